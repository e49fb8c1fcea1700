import { settingsSchema } from '../../shared/job/settings';
import { codeIn, examplesIn, pages, proseOf } from './markdown';

const blocks = examplesIn('json').map((each) => ({ ...each, value: JSON.parse(each.code) }));

/** Settings within a sentence, such as `"engine": "duckdb"`. */
const inline = pages.flatMap((page) =>
  codeIn(proseOf(page))
    .filter((code) => /^"\w+": [^…]+$/.test(code))
    .map((code) => ({ site: `${page}: ${code}`, lead: '', value: JSON.parse(`{${code}}`) })),
);

/** An example is a job.json if it starts with a setting, or if the sentence that leads to it names that file. */
const settings = [...blocks, ...inline].filter(
  ({ value, lead }) =>
    Object.keys(value)[0] in settingsSchema().shape || /`job\.json`[^.]*:$/.test(lead),
);

it.each(settings)('accepts the job.json at $site', ({ value }) => {
  expect(settingsSchema().safeParse(value).error?.issues).toBeUndefined();
});
