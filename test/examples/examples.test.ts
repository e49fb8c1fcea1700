import { join } from 'node:path';
import { testJob } from '../../index';
import { loadJobFile } from '../../shared/runtime/load-job';
import { filesIn, read, root } from '../cli/support';
import { lines, runOn } from '../support/run';

const jobOf = (name: string) => loadJobFile(join(root, 'examples', name, 'job.ts'));
const run = (name: string, settings = {}) =>
  runOn(jobOf(name), join(root, 'examples', name, 'data'), settings);

describe('orders', () => {
  it('writes the latest version of each order to the folder of its month in Paris', async () => {
    const { out, error, rejects, warnings } = await run('orders');
    expect([error, rejects]).toEqual([null, []]);
    const files = filesIn(out, 'clean').map((file) => [file, read(out, 'clean', file)]);
    const header = 'reference,customer,email,status,amount,placed,due,source';
    expect(Object.fromEntries(files)).toEqual({
      _SUCCESS: '',
      'month=2026-10/part-00000.csv': lines(
        header,
        '00041,Acorn Bakery,acorn@example.org,paid,19.90,2026-10-31,2026-11-30,orders_december.csv',
      ),
      'month=2026-11/part-00000.csv': lines(
        header,
        '00042,Birch Books,birch@example.org,paid,250.00,2026-11-12,2026-12-12,orders_november.csv',
      ),
      'month=2026-12/part-00000.csv': lines(
        header,
        '00043,Cedar Cycles,cedar.example.org,open,74.50,2026-12-01,2027-01-01,orders_november.csv',
        '00044,Dune Dairy,dune@example.org,cancelled,1120.00,2026-12-14,2027-01-14,orders_december.csv',
      ),
    });
    expect(warnings).toEqual([
      { code: 'EXPECTATION_FAILED', message: expect.stringMatching(/has_at.* 1 row/) },
    ]);
  });

  it('fails on a status that it does not know', async () => {
    const orders = [{ id: 1, status: 'lost', amount: 1, placed: '2026-12-01' }];
    await expect(testJob(jobOf('orders'), { orders })).rejects.toMatchObject({
      code: 'EXPECTATION_FAILED',
      message: expect.stringContaining('"status"'),
    });
  });
});

describe('payments', () => {
  it('finds each cent of difference, and what either side lacks', async () => {
    const { csv, codes } = await run('payments');
    expect(csv('differences')).toBe(
      lines(
        'invoice,billed,paid,payments,difference,state',
        'INV-2,100.00,99.99,"P3, P4, P5",-0.01,underpaid',
        'INV-3,59.99,60.00,P6,0.01,overpaid',
        'INV-4,1250.00,,,-1250.00,unpaid',
        'INV-9,,15.00,P7,15.00,no invoice',
        ',,5.00,P8,5.00,no invoice',
      ),
    );
    expect(csv('totals')).toBe(
      lines(
        'state,rows,difference',
        'no invoice,2,20.00',
        'overpaid,1,0.01',
        'settled,1,0.00',
        'underpaid,1,-0.01',
        'unpaid,1,-1250.00',
      ),
    );
    expect(codes).toEqual([]);
  });
});

describe('sessions', () => {
  it('starts a session after a pause of 30 minutes, and not a second sooner', async () => {
    const { csv, codes } = await run('sessions');
    expect(csv('sessions')).toBe(
      lines(
        'visitor,session,started,seconds,pages',
        'v1@example.org,1,2026-12-01 09:00:00,1949,3',
        'v1@example.org,2,2026-12-01 23:55:00,600,2',
        'v2@example.org,1,2026-12-01 09:01:00,240,2',
        'v2@example.org,2,2026-12-01 09:35:00,0,1',
      ),
    );
    expect(csv('paths')).toBe(
      lines('path,sessions', 'home > shop,2', 'help,1', 'home > shop > basket,1'),
    );
    expect(codes).toEqual([]);
  });

  it('takes the pause from its parameter', async () => {
    const { csv } = await run('sessions', { params: { pause: 31 } });
    expect(csv('paths')).toBe(
      lines('path,sessions', 'home > shop,1', 'home > shop > basket,1', 'home > shop > help,1'),
    );
  });
});
