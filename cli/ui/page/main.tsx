import { type JSX, render } from 'preact';
import 'uplot/dist/uPlot.min.css';
import { usePlace } from './address';
import { BatchPage } from './batch/batch';
import { JobPage } from './job';
import { OverviewPage } from './overview';
import { TablePage } from './table';
import './controls.css';
import './frame.css';
import './jobs.css';
import './batch/batch.css';

function Console(): JSX.Element {
  const { job, batch, table, filter = '' } = usePlace();
  // With a key of its own, no view starts with the data of the last.
  const key = JSON.stringify([job, batch, table]);
  if (job === undefined) return <OverviewPage />;
  if (table !== undefined) return <TablePage key={key} job={job} table={table} />;
  if (batch !== undefined) return <BatchPage key={key} job={job} batch={batch} />;
  return <JobPage key={key} job={job} filter={filter} />;
}

// A file that is dropped where none is wanted would take the place of the page.
for (const type of ['dragover', 'drop'] as const) {
  addEventListener(type, (event) => {
    if (event.dataTransfer?.types.includes('Files')) event.preventDefault();
  });
}

render(<Console />, document.body.appendChild(document.createElement('div')));
