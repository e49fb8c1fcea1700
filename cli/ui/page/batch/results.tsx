/** The cards for a batch's results: files to download, rejects, and the report. */
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { counted } from '../../../../shared/core/names';
import { formatBytes, formatNumber } from '../../../../shared/report/wording';
import type { BatchView, Rejects } from '../../api';
import type { BatchName } from '../address';
import { Alert, Pager, Scroll } from '../parts';
import { api, useFetched } from '../requests';
import { RejectItem } from '../reject-item';

const RUN_FILES = [
  ['rejects', '_rejects.csv', 'Rows set aside'],
  ['report', '_report.html', 'A page to send on'],
  ['manifest', '_manifest.json', 'Versions and counts'],
] as const;

export function Downloads({
  name,
  view,
}: {
  name: BatchName;
  view: BatchView;
}): JSX.Element | null {
  const { outputs, versions, row } = view;
  const isRetracted = row?.state === 'retracted';
  // A retraction leaves the old report, which still says that the batch succeeded.
  const runFiles = RUN_FILES.filter(([key]) => versions[key] && !(key === 'report' && isRetracted));
  if (outputs.length + runFiles.length === 0) return null;
  const item = (path: string, about: string): JSX.Element => (
    <li key={path}>
      <a href={api('file', { ...name, name: path })} download>
        {path}
      </a>
      <span class="soft">{about}</span>
    </li>
  );
  const more = outputs.reduce((total, { moreParts }) => total + moreParts, 0);
  return (
    <section class="half">
      <h2>Downloads</h2>
      {isRetracted ? (
        <p class="soft note">These files are from before the batch was retracted.</p>
      ) : (
        outputs.length > 0 &&
        row?.state !== 'succeeded' && (
          <p class="soft note">The outputs are those of the last run that succeeded.</p>
        )
      )}
      <Scroll label="Downloads">
        <ul class="items">
          {outputs.flatMap(({ rows, parts }) =>
            parts.map(({ path, bytes }) =>
              item(
                path,
                `${parts.length === 1 ? `${counted(rows, 'row')}, ` : ''}${formatBytes(bytes)}`,
              ),
            ),
          )}
          {runFiles.map(([, path, about]) => item(path, about))}
        </ul>
      </Scroll>
      {more > 0 && (
        <p class="soft note">
          And {counted(more, 'more part')}. "bucketline download" fetches them all.
        </p>
      )}
    </section>
  );
}

export function RejectsCard({ name, version }: { name: BatchName; version: string }): JSX.Element {
  const [offset, setOffset] = useState(0);
  const { data, problem } = useFetched<Rejects>(api('rejects', { ...name, offset }), { version });
  return (
    <section>
      <h2>Rows set aside {data && <span>{formatNumber(data.total)} listed</span>}</h2>
      <Alert problem={problem} />
      <ul class="items rejects">
        {data?.rows.map((row, at) => (
          <RejectItem key={at} row={row} />
        ))}
      </ul>
      {data && <Pager page={data} onMove={setOffset} />}
    </section>
  );
}

/** Shows the report in a frame that cannot run scripts. The frame is same-origin only so that its height can be read. */
export function Report({ name }: { name: BatchName }): JSX.Element {
  const [height, setHeight] = useState(0);
  const observer = useRef<ResizeObserver | undefined>(undefined);
  useEffect(() => () => observer.current?.disconnect(), []);
  return (
    <iframe
      title="The run's report"
      sandbox="allow-same-origin"
      src={api('report', name)}
      style={{ height: `${height}px` }}
      onLoad={({ currentTarget: { contentDocument } }) => {
        const root = contentDocument?.documentElement;
        if (!root) return;
        observer.current = new ResizeObserver(() => {
          setHeight(root.offsetHeight);
        });
        observer.current.observe(root);
      }}
    />
  );
}
