/** DuckDB's allocator reads its settings as the native code loads, so later would be too late. */
import { availableParallelism } from 'node:os';
import { bundle } from '../../infra/bundle';
import { bin, folderWith, start } from '../cli/support';

const SPY = `data:text/javascript,const { dlopen } = process; process.dlopen = (...args) => { console.error('allocator', process.env.DUCKDB_JE_MALLOC_CONF); return dlopen(...args) }`;
const USUAL = `narenas:${Math.ceil(availableParallelism() / 2)}`;
const AT_ONCE = `${USUAL},dirty_decay_ms:0,muzzy_decay_ms:0`;

async function settingAtLoad(args, env) {
  const { stderr } = await start(process.execPath, ['--import', SPY, ...args], { env }).ended;
  return /^allocator (.*)$/m.exec(stderr)?.[1];
}

describe('freed memory', () => {
  it.each([
    [{ BUCKETLINE_MEMORY_MB: '1024' }, AT_ONCE],
    [{ BUCKETLINE_MEMORY_MB: '3008' }, USUAL],
    [{ BUCKETLINE_MEMORY_MB: '1024', DUCKDB_JE_MALLOC_CONF: 'narenas:7' }, 'narenas:7'],
  ])('in the command, given %j, is under the setting %s', async (env, setting) => {
    const input = folderWith({ 'events.csv': 'CPID,PluginDuration\nA,1\n' });
    const args = [bin('bucketline'), 'run', 'chargepoints', input, '--out', folderWith()];
    expect(await settingAtLoad(args, env)).toBe(setting);
  });

  it('in a small function goes back at once', async () => {
    const code = bundle({ entryPoints: [require.resolve('../../functions/clients/handler')] });
    const env = {
      AWS_LAMBDA_FUNCTION_MEMORY_SIZE: '1024',
      NODE_PATH: `${__dirname}/../../node_modules`,
    };
    const args = [`${folderWith({ 'index.js': code })}/index.js`];
    expect(await settingAtLoad(args, env)).toBe(AT_ONCE);
  });
});
