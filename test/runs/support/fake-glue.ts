import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import type { Json } from '../../infra/template';
import { glueEvent } from './glue-events';

const ACTIVE = ['STARTING', 'RUNNING', 'STOPPING'];
const PAGE = 3;

/** The parameters that Glue's API reference marks as required. */
const REQUIRED = {
  StartJobRun: ['JobName'],
  GetJobRun: ['JobName', 'RunId'],
  GetJobRuns: ['JobName'],
  BatchStopJobRun: ['JobName', 'JobRunIds'],
};

export interface JobRun {
  Id: string;
  JobName: string;
  JobRunState: string;
  Arguments: Record<string, string>;
  /** Seconds since 1970. */
  StartedOn: number;
  ErrorMessage?: string;
}

export class GlueError extends Error {
  constructor(
    override readonly name: string,
    readonly status = 400,
  ) {
    super(name);
  }
}

/** The four calls that Bucketline makes of one Glue job, in Glue's own protocol, on 127.0.0.1. */
export class FakeGlue {
  readonly runs: JobRun[] = [];
  readonly calls: { action: string; input: Json }[] = [];
  /** Stands between the SDK and the service. It may throw a GlueError. */
  intercept = (_action: string, serve: () => object): object | Promise<object> => serve();

  private readonly server = createServer(async (request, response) => {
    const action = String(request.headers['x-amz-target']).replace('AWSGlue.', '');
    const input: Json = await json(request);
    this.calls.push({ action, input });
    response.setHeader('content-type', 'application/x-amz-json-1.1');
    try {
      response.end(JSON.stringify(await this.intercept(action, () => this.serve(action, input))));
    } catch (error) {
      const { name, message, status = 400 } = error as GlueError;
      response.writeHead(status).end(JSON.stringify({ __type: name, Message: message }));
    }
  });

  constructor(
    readonly jobName: string,
    private readonly maxConcurrentRuns: number,
  ) {}

  /** Gives the endpoint. */
  async listen() {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  async close() {
    this.server.closeAllConnections();
    await once(this.server.close(), 'close');
  }

  /** Ends a run, and gives the event for it. */
  end(run: JobRun, state: string, message?: string) {
    Object.assign(run, { JobRunState: state, ErrorMessage: message });
    return glueEvent(this.jobName, run.Id, state, message);
  }

  private serve(action: string, input: Json): object {
    if (REQUIRED[action]?.some((name) => input[name] === undefined) ?? true) {
      throw new GlueError('InvalidInputException');
    }
    if (input.JobName !== this.jobName) throw new GlueError('EntityNotFoundException');
    return this[action](input);
  }

  StartJobRun({ JobName, Arguments }) {
    const active = this.runs.filter(({ JobRunState }) => ACTIVE.includes(JobRunState));
    if (active.length >= this.maxConcurrentRuns) {
      throw new GlueError('ConcurrentRunsExceededException');
    }
    const Id = `jr_${String(this.runs.length).padStart(64, '0')}`;
    const StartedOn = Date.now() / 1000;
    this.runs.push({ Id, JobName, Arguments, JobRunState: 'RUNNING', StartedOn });
    return { JobRunId: Id };
  }

  GetJobRun({ RunId }) {
    const run = this.runs.find(({ Id }) => Id === RunId);
    if (run === undefined) throw new GlueError('EntityNotFoundException');
    return { JobRun: run };
  }

  /** Newest first, and in short pages, which the service is free to give. */
  GetJobRuns({ NextToken = '0', MaxResults = 200 }) {
    if (MaxResults > 200) throw new GlueError('InvalidInputException');
    const end = Number(NextToken) + PAGE;
    const JobRuns = this.runs.toReversed().slice(end - PAGE, end);
    return { JobRuns, NextToken: end < this.runs.length ? String(end) : undefined };
  }

  BatchStopJobRun({ JobName, JobRunIds }) {
    const stopped = this.runs.filter(
      ({ Id, JobRunState }) => JobRunIds.includes(Id) && ACTIVE.includes(JobRunState),
    );
    for (const run of stopped) run.JobRunState = 'STOPPING';
    return { SuccessfulSubmissions: stopped.map(({ Id }) => ({ JobName, JobRunId: Id })) };
  }
}
