/** Finds the words of labels.ts in UTF-8 or Windows-1252 bytes. Most files have none, so the bytes are not decoded. */
import { Kernel } from '../kernel/kernel';
import { kernelModule } from '../kernel/module';

/** This kernel has no columns. It is used only for its search. */
let kernel: Kernel | undefined;

function search(bytes: Buffer, isWhole: boolean): number[] {
  return (kernel ??= new Kernel(kernelModule(), [])).findLabelWords(bytes, { isWhole });
}

/** The offsets of the label words that are not part of a longer word. */
export function wordOffsets(bytes: Buffer): number[] {
  return search(bytes, true);
}

/** Whether the bytes have a label word, even as part of a longer word. */
export function mayHaveWords(bytes: Buffer): boolean {
  return search(bytes, false).length > 0;
}
