/** Decodes UTF-8, and cuts it into pieces that each end with the separator, except for the last. */
export async function* splitAfter(
  separator: string,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let rest = '';
  for await (const chunk of chunks) {
    const pieces = (rest + decoder.decode(chunk, { stream: true })).split(separator);
    rest = pieces.pop() ?? '';
    for (const piece of pieces) yield piece + separator;
  }
  if (rest !== '') yield rest;
}
