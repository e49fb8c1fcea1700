import { join } from 'node:path';
import { blocksOf, followBlocks } from '../cli/page';
import { folderWith, root } from '../cli/support';

const [{ code }] = blocksOf('../README.md');

it('starts with a job whose table follows a corrected file', async () => {
  const folder = folderWith({
    'job.ts': code,
    'first/supplier/orders_2026-12-01.csv':
      'id,amount,email\n1,10,a@example.com\n2,5,b@example.com\n',
    'corrected/supplier/orders_2026-12-01.csv': 'id,amount,email\n1,12.5,a@example.com\n',
  });
  const commands = [
    'run job.ts first --tables tables',
    'run job.ts corrected --tables tables',
    "query \"select count(*) || ' of ' || sum(amount) || ' on ' || max(day) from supplier.orders\" --tables tables",
  ];
  const blocks = [
    { language: 'sh', code: commands.join('\n') },
    { language: 'text', code: '1 of 12.50 on 2026-12-01' },
  ];
  const bin = join(root, 'dist', 'bucketline.js');
  expect(await followBlocks(blocks, folder, (line) => `node ${bin} ${line}`)).toBe(1);
}, 120_000);
