/**
 * This folder is the console's page: a Preact app that shows jobs, batches and tables from the server's JSON.
 * This file is its entry point, and picks the view from the URL.
 */
import { type JSX, render } from 'preact';
import 'uplot/dist/uPlot.min.css';
import { usePlace } from './address';
import { BatchPage } from './batch/batch';
import { JobPage } from './job';
import { OverviewPage } from './overview';
import { TablePage } from './table';
import { TracePage } from './trace';
import './controls.css';
import './frame.css';
import './jobs.css';
import './rows.css';
import './batch/batch.css';

function Console(): JSX.Element {
  const { job, batch, table, filter = '', sql, trace, where = '' } = usePlace();
  // Each view has its own key, so that it does not start with the previous view's data.
  const key = JSON.stringify([job, batch, table, trace]);
  if (job === undefined) return <OverviewPage />;
  if (trace !== undefined) return <TracePage key={key} {...{ job, batch, trace, where }} />;
  if (table !== undefined) return <TablePage key={key} {...{ job, table, sql }} />;
  if (batch !== undefined) return <BatchPage key={key} job={job} batch={batch} />;
  return <JobPage key={key} job={job} filter={filter} />;
}

// By default the browser opens a file that is dropped outside a drop zone, which would replace this page.
for (const type of ['dragover', 'drop'] as const) {
  addEventListener(type, (event) => {
    if (event.dataTransfer?.types.includes('Files')) event.preventDefault();
  });
}

render(<Console />, document.body.appendChild(document.createElement('div')));
