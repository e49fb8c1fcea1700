/** The rows of a page's tables, each as its cells by their headings. */
export function tableRows(page: string): Record<string, string>[] {
  const cellsOf = (line: string) =>
    line
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => cell.trim().replaceAll('\\|', '|'));
  return (page.match(/(?:^\|.*\n)+/gm) ?? []).flatMap((table) => {
    const [headings, , ...rows] = table.trimEnd().split('\n').map(cellsOf);
    return rows.map((row) => Object.fromEntries(headings.map((name, at) => [name, row[at]])));
  });
}

/** What a text has between backticks. */
export function codeIn(text = ''): string[] {
  return [...text.matchAll(/`` (.+?) ``|`(.+?)`/g)].map(([, long, short]) => long ?? short);
}
