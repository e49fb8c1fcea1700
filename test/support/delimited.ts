import { defineJob } from '../../shared/job/job';
import { text } from '../../shared/job/columns';

const query = ({ rows }) => rows;

/** A job with outputs that no commas separate, its files, and each output's text. */
export const delimited = {
  job: defineJob({
    name: 'delimited',
    description: '',
    inputs: { rows: { columns: { 'a|b': text(), c: text() } } },
    outputs: {
      tabs: { query, delimiter: '\t' },
      pipes: { query: ({ rows }) => rows.derive((r) => ({ c: r.c.concat('#') })), delimiter: '|' },
    },
  }),
  files: { 'rows.csv': 'a|b,c\n"x,y",p|q\n"x\ty",\n' },
  expected: ['a|b\tc\n"x\ty"\t\nx,y\tp|q\n', '"a|b"|c\nx\ty|\nx,y|"p|q#"\n'],
};
