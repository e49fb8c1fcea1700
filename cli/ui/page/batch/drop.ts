/** Receives the files and folders that are dropped on the page. */
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

/** A file that a person dropped or picked. In a dropped folder, `path` starts with that folder's name. */
export interface Picked {
  path: string;
  file: File;
}

/** The console plans an upload in one request, which holds every path. */
const MAX_FILES = 1000;

/** Accepts files that are dropped anywhere on the page. Returns true while files are being dragged over the page. */
export function useDrop(onDrop: (picked: Promise<Picked[]>) => void): boolean {
  const [isOver, setOver] = useState(false);
  const latest = useRef(onDrop);
  latest.current = onDrop;
  // A plain effect runs after the next paint, and a drop before then would be lost.
  useLayoutEffect(() => {
    const controller = new AbortController();
    for (const type of ['dragover', 'dragleave', 'drop'] as const) {
      const listener = ({ dataTransfer }: DragEvent): void => {
        const items = [...(dataTransfer?.items ?? [])].filter(({ kind }) => kind === 'file');
        setOver(type === 'dragover' && items.length > 0);
        if (type === 'drop' && items.length > 0) latest.current(filesOf(items));
      };
      addEventListener(type, listener, { signal: controller.signal });
    }
    return () => {
      controller.abort();
    };
  }, []);
  return isOver;
}

async function filesOf(items: DataTransferItem[]): Promise<Picked[]> {
  // The items can be read only while the event is being handled, so read them all before the first await.
  const dropped = items.map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  const found: Picked[] = [];
  const add = (path: string, file: File): void => {
    if (found.push({ path, file }) <= MAX_FILES) return;
    throw new Error('That is more than 1,000 files. Zip them, or use "bucketline upload".');
  };
  for (const { entry, file } of dropped) {
    if (entry?.isDirectory) await walk(entry, add);
    else if (file) add(file.name, file);
  }
  if (found.length === 0) throw new Error('The folder holds no files.');
  return found.sort((a, b) => a.path.localeCompare(b.path));
}

async function walk(
  entry: FileSystemEntry,
  add: (path: string, file: File) => void,
): Promise<void> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => {
      (entry as FileSystemFileEntry).file(resolve, reject);
    });
    add(entry.fullPath.slice(1), file);
    return;
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  // Each call gives only some of the entries: 100 in Chromium.
  for (;;) {
    const entries = await new Promise<FileSystemEntry[]>((resolve, reject) => {
      reader.readEntries(resolve, reject);
    });
    if (entries.length === 0) return;
    for (const each of entries) await walk(each, add);
  }
}
