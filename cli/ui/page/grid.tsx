/** Shows rows of text as a table. */
import type { ComponentChildren, JSX } from 'preact';
import { linkTo, type Place } from './address';
import { Scroll } from './parts';

/** Null is SQL's null. Undefined is a cell whose value is not known. */
type Cell = string | null | undefined | JSX.Element;

const fitsNumbers = (cell: Cell): boolean =>
  typeof cell === 'string' ? /^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(cell) : !cell;

function shown(cell: Cell): ComponentChildren {
  if (cell === null) return <i class="soft">null</i>;
  // The stylesheet writes "empty" in a cell that has no content.
  return cell === '' ? null : (cell ?? ' ');
}

export function Grid(props: {
  label: string;
  columns: string[];
  rows: Cell[][];
  /** For each row, the view that traces it. */
  traces?: Place[];
}): JSX.Element {
  const { label, columns, rows, traces } = props;
  const classes = columns.map((_, at) =>
    rows.every((row) => fitsNumbers(row[at])) ? 'number' : undefined,
  );
  return (
    <Scroll label={label}>
      <table class="grid">
        <thead>
          <tr>
            {traces && <th class="trace">Source</th>}
            {columns.map((name, at) => (
              <th key={at} class={classes[at]}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, line) => (
            <tr key={line}>
              {traces?.[line] && (
                <th scope="row" class="trace">
                  <a href={linkTo(traces[line])} aria-label={`Trace row ${line + 1}`}>
                    Trace
                  </a>
                </th>
              )}
              {row.map((cell, at) => (
                <td key={at} class={classes[at]}>
                  {shown(cell)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroll>
  );
}
