import type { Input } from '../../../job/job';
import { schemaOfInput } from '../../../job/plan-job';
import type { InputNeeds } from '../../../sql/compile-plan';
import type { PartitionFile } from '../../workbench';
import { FILE, takeRows } from '../rows';
import type { Session } from '../session';
import { scanSql, SOURCE } from './scan';

/** Reads an input that is a table. Its values are typed already, and are taken as they are. */
export class TableLoader {
  readonly absent = [];

  constructor(
    private readonly session: Session,
    readonly name: string,
    private readonly declared: Input,
    private readonly files: readonly PartitionFile[],
  ) {}

  async open(): Promise<void> {
    await this.session.rows(`SET TimeZone = 'UTC'`);
  }

  async load(needs: InputNeeds | undefined): Promise<void> {
    const rows = `SELECT * EXCLUDE (${SOURCE}), 0 AS ${FILE} FROM ${scanSql(this.files, schemaOfInput(this.declared))}`;
    await takeRows(this.session, this.name, rows, 1, needs);
  }
}
