/** The steps that read an input which is a table. Its values are typed already, and are taken as they are. */
import type { Input } from '../../../job/job';
import { schemaOfInput } from '../../../job/plan-job';
import type { Partition } from '../../../schema/tables';
import { inputRelation } from '../../../sql/compile-relation';
import { sqlType } from '../../../sql/dialects/dialect';
import { spark as d } from '../../../sql/dialects/spark';
import { partitionValueSql } from '../../metadata';
import type { SparkStep } from '../steps';
import { withFileNumber } from './group';

export interface RemoteTableFile {
  uri: string;
  bytes: number;
  partition: Partition;
}

export function tableSteps(
  name: string,
  declared: Input,
  files: readonly RemoteTableFile[],
  id: string,
): SparkStep[] {
  const schema = schemaOfInput(declared);
  const view = (valueOf: (field: (typeof schema)[number]) => string, rest: string): SparkStep => {
    const list = schema.map(
      (field) => `CAST(${valueOf(field)} AS ${sqlType(d, field)}) AS ${d.id(field.name)}`,
    );
    return {
      do: 'view',
      name: inputRelation(name),
      sql: `SELECT ${list.join(', ')} ${rest}`,
    };
  };
  if (files.length === 0) return [view(() => 'NULL', 'FROM range(0)')];

  const stored = schema.filter(({ name }) => !Object.hasOwn(files[0]?.partition ?? {}, name));
  const types = stored.map(
    (field) =>
      `${d.id(field.name)} ${field.type === 'timestamp' ? 'TIMESTAMP' : sqlType(d, field)}`,
  );
  // Under names of our own, since a table may have a column called f.
  const list = stored.map(({ name }, at) => `t.${d.id(name)} AS c${at}`).join(', ');
  // Numbered from -1 down, apart from the batch's files.
  const numbered = files.map(({ uri }, at) => ({ f: -1 - at, uri }));
  return [
    {
      do: 'read',
      name: id,
      format: 'parquet',
      schema: types.join(', '),
      options: {},
      files: numbered,
    },
    view(
      (field) => partitionValueSql(d, field, files, '-1 - f') ?? `c${stored.indexOf(field)}`,
      `FROM (${withFileNumber(id, numbered, list)})`,
    ),
  ];
}
