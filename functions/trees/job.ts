import * as z from 'zod';
import { type RowOf, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { constant, count, sum, type Table } from '../../shared/transforms';

const columns = {
  species: text({ aliases: ['qSpecies'] }),
  address: text({ aliases: ['qAddress'] }),
  legal_status: text({ aliases: ['qLegalStatus'] }),
  permit_notes: text({ optional: true }),
};

type Trees = Table<RowOf<typeof columns>>;
type Census = { species: 'text'; status: 'text'; permit: 'boolean'; trees: 'integer' };

const PERMIT_NUMBER = /\bpermit\s*(?:number|no\.?)?[\s:#]*\d/i;

/** A few thousand rows however long the list is, from which three of the answers follow. */
function census(trees: Trees): Table<Census> {
  return trees.aggregate(
    (tree) => ({
      species: tree.species,
      status: tree.legal_status,
      permit: tree.permit_notes.matches(PERMIT_NUMBER),
    }),
    () => ({ trees: count() }),
  );
}

export function mostTreesInLocation(trees: Trees): Table<{ address: 'text' }> {
  return trees
    .aggregate(['address'], () => ({ trees: count() }))
    .commonest({ name: 'address', count: 'trees', places: 1 })
    .select(({ name }) => ({ address: name }));
}

/** A species reads `Latin name :: Common name`, and the common name is the tree's type. */
export function mostCommonTrees(
  trees: Trees,
  places: number,
): Table<{ tree_type: 'text'; count: 'integer' }> {
  return census(trees)
    .derive(({ species }) => ({ type: species.extract(/::(.*)/s) }))
    .commonest({ name: 'type', count: 'trees', places })
    .rename({ name: 'tree_type' });
}

export function countPlumTrees(trees: Trees): Table<{ CherryPlumTrees: 'integer' }> {
  return census(trees)
    .filter((kind) => kind.species.contains('Cherry Plum').and(kind.status.is('DPW Maintained')))
    .aggregate([], (plums) => ({ CherryPlumTrees: sum(plums.trees).orElse(0) }));
}

/** Null for a list without permit notes, where the answer is unknown rather than none. */
export function countBanyanTrees(trees: Trees): Table<{ BanyanTreeCount: 'integer' }> {
  const none = constant('integer', trees.supplied('permit_notes') ? 0 : null);
  return census(trees)
    .filter((kind) => kind.species.contains('Banyan Fig').and(kind.permit))
    .aggregate([], (figs) => ({ BanyanTreeCount: sum(figs.trees).orElse(none) }));
}

export const trees = defineJob({
  name: 'trees',
  description: "Four questions about San Francisco's street trees",
  params: { top: z.number().int().min(1).default(5).describe('How many tree types to list.') },
  inputs: { trees: { columns } },
  outputs: {
    most_trees_in_location: { query: (inputs) => mostTreesInLocation(inputs.trees) },
    most_common_trees: { query: (inputs, { top }) => mostCommonTrees(inputs.trees, top) },
    count_plum_trees: { query: (inputs) => countPlumTrees(inputs.trees) },
    count_banyan_trees: { query: (inputs) => countBanyanTrees(inputs.trees) },
  },
  chart: {
    title: 'The commonest trees',
    output: 'most_common_trees',
    label: 'tree_type',
    value: 'count',
  },
});
