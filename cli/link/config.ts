import type { FormInput } from '../../shared/schema/links';

/** The form field for the sender's own name for a file, URL-encoded. It is kept as the object's metadata. */
export const NAME_FIELD = 'x-amz-meta-filename';

/** The presigned requests for one input. */
export interface Requests {
  /** A POST that can replace the input's one file. */
  upload: { url: string; fields: Record<string, string> };
  /** A HEAD of that file. Its signature is no good for a GET. */
  fileUrl: string;
  receiptUrl: string;
}

export interface Expiry {
  /** An ISO time. */
  expiresAt: string;
  /** `unknown`: the credentials are temporary, and may end sooner than `expiresAt`. */
  limitedBy: 'request' | 'credentials' | 'unknown';
}

/** All that the page of a link knows. */
export interface PageConfig extends Expiry {
  job: string;
  batch: string;
  description: string;
  maxBytes: number;
  inputs: PageInput[];
}

export interface PageInput extends FormInput, Requests {
  /** What receipts call the file. */
  storedAs: string;
  /** The text of a CSV file, where a header is all that there is to give. */
  template?: string;
}
