import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { filesIn, read, root } from '../cli/support';

const pages = [
  'README.md',
  ...filesIn(root, 'docs')
    .filter((file) => file.endsWith('.md'))
    .map((file) => join('docs', file)),
];

const proseOf = (page: string) => read(root, page).replace(/^ *```[^]*?^ *```$/gm, '');

/** As GitHub makes them. */
const anchorsOf = (page: string) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

it.each(pages)('every link of %s leads somewhere', (page) => {
  const links = [...proseOf(page).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)].map(([, link]) => link);
  const broken = links.filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});
