/** One file of a batch, before and after it is given to an input. */
import type { KeyMatch } from '../../job/file-patterns';
import type { Partitioned } from '../../readers/hive';
import type { Member } from '../../readers/zip/directory';
import type { StoredObject } from '../../storage/object-store';

export interface BatchFile extends StoredObject, Partitioned {
  /** The file's path within the batch. The path decides the file's role, such as which input it belongs to. */
  path: string;
  /** The file's name in messages. */
  name: string;
  /** Set for a member of a zip archive. A member's `key` does not name a real object. */
  zipped?: { archive: BatchFile; member: Member };
  /** The log of a Delta table lists this file, so it is read even if another file has the same bytes. */
  isLive?: true;
  /** Set for a file that was found by the `from` patterns of these inputs. */
  matches?: KeyMatch[];
}

export interface DataFile extends BatchFile {
  input: string;
  /** Set for a `.json` file whose input has other data files too. Only its content shows whether it is data. */
  isInDoubt?: true;
}
