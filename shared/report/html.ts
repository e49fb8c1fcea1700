/** Markup that is safe to emit as it is. Only `html` and the stylesheet make any. */
export class Markup {
  constructor(readonly source: string) {}
}

export type Content = Markup | string | number | false | null | undefined | Content[];

const entities: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** A template whose every value is escaped, unless it came from another such template. */
export function html(literals: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(
    literals
      .map((literal, index) => literal.replace(/\n\s*/g, '\n') + render(values[index]))
      .join(''),
  );
}

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(render).join('');
  if (content === false || content === null || content === undefined) return '';
  // eslint-disable-next-line no-control-regex -- HTML cannot hold these, so they are replaced
  return String(content).replace(/[&<>"'\0-\b\v\f\x0e-\x1f\x7f]/g, (c) => entities[c] ?? '\uFFFD');
}

/** How the head of a one-file page starts. The empty icon keeps the browser from asking for one. */
export function standaloneHead(policy: string): Markup {
  return html`<meta charset="utf-8" />
    <meta http-equiv="Content-Security-Policy" content="${policy}" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <link rel="icon" href="data:," />`;
}
