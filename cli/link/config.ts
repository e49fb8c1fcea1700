/** The configuration that `bucketline link` embeds in a link's page. The command and the page both import it. */
import type { FormInput } from '../../shared/schema/links';

/** The form field that holds the sender's original file name, URL-encoded. S3 stores it as the object's metadata. */
export const NAME_FIELD = 'x-amz-meta-filename';

/** The presigned requests for one input. */
export interface Requests {
  /** A POST request that uploads or replaces the input's single file. */
  upload: { url: string; fields: Record<string, string> };
  /** The URL for a HEAD request on that file. Its signature does not allow a GET. */
  fileUrl: string;
  receiptUrl: string;
}

export interface Expiry {
  /** A time in ISO 8601 format. */
  expiresAt: string;
  /** What sets the expiry. `unknown` means that the credentials are temporary, and may expire before `expiresAt`. */
  limitedBy: 'request' | 'credentials' | 'unknown';
}

/** The largest files that can be sent. */
export interface Limits {
  maxBytes: number;
  /** The limit for an Excel workbook, which is at most `maxBytes`. */
  maxWorkbookBytes: number;
}

/** All the data that a link's page is given. */
export interface PageConfig extends Expiry, Limits {
  job: string;
  batch: string;
  description: string;
  inputs: PageInput[];
}

export interface PageInput extends FormInput, Requests {
  /** The file's name in the bucket, which is also the name that receipts use. */
  storedAs: string;
  /** A CSV template to download. It is present only if a header row is enough to describe the file. */
  template?: string;
  /** The same as an Excel workbook, in base64. */
  workbookTemplate?: string;
}
