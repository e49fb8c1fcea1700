/** The two HTML tables on an input's card: the rejected rows, and the columns that the file should have. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { counted } from '../../../shared/core/names';
import type { FormColumn, Receipt } from '../../../shared/schema/links';
import type { PageInput } from '../config';
import { describeColumn, describeFault, describeLayout } from './words';

const FIRST_ROWS = 10;
const WORKBOOK_TYPE = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet';

export function Rejects({ input, receipt }: { input: PageInput; receipt: Receipt }): VNode {
  const { rejects, rowsRejected } = receipt;
  const [isWhole, setWhole] = useState(false);
  const hasValues = rejects.some(({ value }) => value !== null);
  return (
    <div class="rejects">
      <table aria-label={`Rows to correct in ${input.name}`}>
        <thead>
          <tr>
            <th>Line</th>
            <th>Column</th>
            {hasValues && <th>It says</th>}
            <th>What is wrong</th>
          </tr>
        </thead>
        <tbody>
          {rejects.slice(0, isWhole ? undefined : FIRST_ROWS).map((row) => (
            <tr>
              <td class="line">
                {row.line}
                {row.member && <small>{row.member}</small>}
              </td>
              <td>{row.column ?? 'Whole row'}</td>
              {hasValues && <td>{row.value === null ? ' ' : <mark>{row.value}</mark>}</td>}
              <td class="fault">
                {describeFault(row, input).replaceAll(`${input.storedAs}/`, '')}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      {rejects.length > FIRST_ROWS && (
        <button
          type="button"
          onClick={() => {
            setWhole(!isWhole);
          }}
        >
          {isWhole ? 'Show fewer' : `Show ${counted(rejects.length - FIRST_ROWS, 'more row')}`}
        </button>
      )}
      <p class="note soft">
        In a spreadsheet, the line is the number at the left of the row. Only the first problem of
        each row is shown.
        {rowsRejected > rejects.length &&
          ` This list ends after ${counted(rejects.length, 'row')}.`}
      </p>
    </div>
  );
}

export function Columns({ input }: { input: PageInput }): VNode {
  const { name, columns, rules = [], template, workbookTemplate } = input;
  return (
    <details open>
      <summary>What the file should hold</summary>
      <div class="layout">
        <p class="soft">{describeLayout(input)}</p>
        {workbookTemplate !== undefined && (
          <a href={`data:${WORKBOOK_TYPE};base64,${workbookTemplate}`} download={`${name}.xlsx`}>
            Excel template
          </a>
        )}
        {template !== undefined && (
          <a
            href={`data:text/csv;charset=utf-8,${encodeURIComponent(template)}`}
            download={`${name}.csv`}
          >
            CSV template
          </a>
        )}
      </div>
      {columns.length > 0 && (
        <table aria-label={`Columns of ${name}`}>
          <thead>
            <tr>
              <th>Column</th>
              <th>Holds</th>
              <th>Can be empty</th>
            </tr>
          </thead>
          <tbody>
            {columns.map((column) => (
              <tr>
                <td>
                  <b>{column.header}</b>
                  {column.position && <small>Must be column {column.position}</small>}
                </td>
                <td>
                  {describeColumn(column, input)}
                  {column.rules?.map((rule) => (
                    <small>{rule}</small>
                  ))}
                </td>
                <td>{mayBeEmpty(column)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {rules.length > 0 && (
        <div class="rules">
          <h3>Rules for the rows</h3>
          <ul>
            {rules.map((rule) => (
              <li>{rule}</li>
            ))}
          </ul>
        </div>
      )}
    </details>
  );
}

function mayBeEmpty({ key, isSometimesRequired, optional }: FormColumn): string {
  if (key) return 'No';
  if (isSometimesRequired) return 'Only in some rows';
  return optional ? 'Yes, or left out' : 'Yes';
}
