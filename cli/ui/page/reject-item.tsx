import type { ComponentChildren, JSX } from 'preact';
import type { Rejects } from '../api';

/** One rejected row in a list: why it was rejected, and where it is. */
export function RejectItem(props: {
  row: Rejects['rows'][number];
  children?: ComponentChildren;
}): JSX.Element {
  const { file, line, column, code, value, reason } = props.row;
  return (
    <li>
      <span>
        {reason}
        {value !== null && (
          <>
            : <mark>{value}</mark>
          </>
        )}
      </span>
      {props.children}
      <small>
        <bdi>{file}</bdi>, line {line}
        {column !== null && `, ${column}`} <code>{code}</code>
      </small>
    </li>
  );
}
