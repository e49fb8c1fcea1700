/**
 * A PostgreSQL connection on which every call has a time limit. PostgreSQL's error messages can quote a value, so
 * they are dropped here. Only the error's code is kept, with the name of the constraint or the column that it is about.
 */
import { pipeline } from 'node:stream/promises';
import type { Client, DatabaseError } from 'pg';
import { forLater } from '../../core/parallel';
import { errorName, refused, unavailable } from '../attempt';
import type { Address } from './address';

const CONNECT_TIMEOUT_MS = 5_000;

/** A statement gets this much more time for each row that it may have to handle. */
const MS_PER_ROW = 0.1;

/** The server ends a transaction after this long without a statement, in case its client has been frozen. */
const IDLE_TIMEOUT_MS = 900_000;

/** What the SQLSTATE codes mean that need a person. A key of two characters stands for a whole class of codes. */
const REFUSALS: Record<string, string> = {
  '22': 'could not store a value. Check that the encoding of the database is UTF8',
  '23': 'refused a row because of a constraint. Remove the constraint, or correct the rows',
  '23502': 'refused a null. Let the column be null, give it a default, or correct the rows',
  '23503':
    'refused a change because of a foreign key. Correct the rows on either side of it, or remove it',
  '23505':
    'refused a row because of a unique index. Correct the rows, or remove the index. If rows only exchange their values, make it a DEFERRABLE constraint',
  '28': 'refused the user or the password. Check the secret',
  '3D': 'has no database of the name that the secret gives',
  '25006': 'is read-only. Name the primary server in the secret',
  '42': 'does not allow the copy on this table. Check its generated columns, triggers and rules',
  '42501': 'denied the user a privilege. Let the user own the table, or create it',
  '54': 'found a row or a key too large, or the columns too many',
  '55000':
    'cannot change the table as it is set up. If it is in a publication, give it REPLICA IDENTITY FULL',
};

export class Connection {
  /** How many rows the next statements may have to handle. It extends their time limit. */
  private rows = 0;

  private constructor(
    private readonly client: Client,
    private readonly timeoutMs: number,
    private readonly signal?: AbortSignal,
  ) {}

  /** Connects, and calls `use`. A transaction that `use` leaves open is rolled back. */
  static async with<T>(
    address: Address,
    { timeoutMs, signal }: { timeoutMs: number; signal?: AbortSignal },
    use: (connection: Connection) => Promise<T>,
  ): Promise<T> {
    const { Client } = (await import('pg')).default;
    const client = new Client({ ...address, application_name: 'bucketline', keepAlive: true });
    // The current or the next call fails too, and reports the error.
    client.on('error', () => undefined);
    const connection = new Connection(client, timeoutMs, signal);
    try {
      await connection.limited(() => client.connect(), CONNECT_TIMEOUT_MS);
      return await use(connection);
    } finally {
      // Do not wait for the server's goodbye, which a server that hangs would never send.
      void forLater(client.end());
      client.connection.stream.destroy();
    }
  }

  /** The settings last only for the transaction, so they also suit a pooler such as PgBouncer. */
  async begin(): Promise<void> {
    await this.query(
      "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO, YMD'; " +
        `SET LOCAL extra_float_digits = 3; SET LOCAL lock_timeout = ${Math.ceil(this.timeoutMs / 3)}; ` +
        `SET LOCAL idle_in_transaction_session_timeout = ${IDLE_TIMEOUT_MS}`,
    );
    await this.allowTimeFor(0);
  }

  /** Sets the time limit of later statements, here and on the server. */
  async allowTimeFor(rows: number): Promise<void> {
    this.rows = rows;
    await this.query(`SET LOCAL statement_timeout = ${this.limitMs()}`);
  }

  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller's SQL decides the row
  async query<Row extends object>(
    sql: string,
    values?: unknown[],
  ): Promise<{ rows: Row[]; count: number }> {
    const { rows, rowCount } = await this.limited(() => this.client.query<Row>(sql, values));
    return { rows, count: rowCount ?? 0 };
  }

  /** Runs a `COPY … FROM STDIN` with these bytes, and returns the number of rows copied. */
  async copy(sql: string, bytes: AsyncIterable<Buffer>): Promise<number> {
    const { from } = (await import('pg-copy-streams')).default;
    return this.limited(async () => {
      const stream = this.client.query(from(sql));
      await pipeline(bytes, stream);
      return stream.rowCount;
    });
  }

  private limitMs(): number {
    return Math.ceil(this.timeoutMs + this.rows * MS_PER_ROW);
  }

  private async limited<T>(call: () => Promise<T>, limitMs = this.limitMs()): Promise<T> {
    const { signal } = this;
    signal?.throwIfAborted();
    let stop = (): void => undefined;
    const stopped = new Promise<'stopped'>((resolve) => {
      stop = () => {
        resolve('stopped');
      };
    });
    const timer = setTimeout(stop, limitMs);
    signal?.addEventListener('abort', stop);
    const outcome = await Promise.race([call().then((result) => ({ result })), stopped])
      .catch((error: unknown) => {
        throw explained(error);
      })
      .finally(() => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', stop);
      });
    if (outcome !== 'stopped') return outcome.result;
    throw unavailable(`The database did not answer within ${Math.round(limitMs / 1000)} seconds.`);
  }
}

/** Names the constraint or the column that refused a row. A trigger's own RAISE could put a value in either field. */
function subjectOf({ constraint, column, routine }: DatabaseError): string {
  if (routine === 'exec_stmt_raise') return '';
  if (constraint !== undefined) return `, constraint "${constraint}"`;
  return column === undefined ? '' : `, column "${column}"`;
}

function explained(error: unknown): Error {
  const code = errorName(error);
  const { severity, message } = Object(error) as { severity?: string; message?: string };
  if (severity !== undefined) {
    const refusal = REFUSALS[code] ?? REFUSALS[code.slice(0, 2)];
    if (refusal !== undefined)
      return refused(
        `PostgreSQL ${refusal} (SQLSTATE ${code}${subjectOf(error as DatabaseError)}).`,
      );
    return unavailable(
      code === '55P03'
        ? 'Another session holds a lock on the table.'
        : `PostgreSQL stopped with SQLSTATE ${code}. Its own log has the details.`,
    );
  }
  if (/CERT|SIGNATURE|ISSUER/.test(code)) {
    return refused(
      `The server's TLS certificate could not be verified (${code}). Check the host, or give its certificate authority in the secret, as sslrootcert or ca.`,
    );
  }
  if (message?.includes('does not support SSL'))
    return refused('The server does not offer TLS. Turn it on there.');
  if (message?.startsWith('SASL')) return refused('The login failed. Check the secret.');
  return unavailable(
    `The database could not be reached, or the connection was lost${code === 'Error' ? '' : ` (${code})`}.`,
  );
}
