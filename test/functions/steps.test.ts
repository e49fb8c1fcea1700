import { getEnglishName, getStartYear, getTrend } from '../../functions/birds/job';
import { extractAvgPrice, extractCouncils, extractSalesVolume } from '../../functions/councils/job';
import { calcAverageEfficiency, findFaultyVehicles } from '../../functions/vehicles/job';
import { decimal, integer, text } from '../../shared/job/columns';
import { select } from '../../shared/transforms';
import { answer } from '../support/query';

describe('the steps of councils', () => {
  it('extractCouncils stacks the four lists and marks each with its type', async () => {
    const list = (row) => [{ council: text(), county: text() }, row];
    const lists = {
      district_councils: list('A,x'),
      london_boroughs: list('B,x'),
      metropolitan_districts: list('C,x'),
      unitary_authorities: list('D,x'),
    };
    expect(await answer(lists, extractCouncils)).toEqual([
      'council,county,council_type',
      'A,x,District Council',
      'B,x,London Borough',
      'C,x,Metropolitan District',
      'D,x,Unitary Authority',
    ]);
  });

  it.each([
    [extractAvgPrice, 'avg_price_nov_2019', decimal(), 'A,3.0'],
    [extractSalesVolume, 'sales_volume_sep_2019', integer(), 'A,3'],
  ])('%p renames local_authority', async (step, name, column, row) => {
    const figures = [{ local_authority: text(), [name]: column }, 'A,3'];
    expect(await answer({ figures }, (t) => step(t.figures))).toEqual([`council,${name}`, row]);
  });
});

describe('the functions of birds', () => {
  it.each([
    [getEnglishName, text(), 'Greenfinch (Chloris chloris)', 'Greenfinch'],
    [getEnglishName, text(), 'Tit (Great) (Parus', 'Tit'],
    [getEnglishName, text(), 'Rook', 'Rook'],
    [getStartYear, text(), '(1970-2014)', '1970'],
    [getStartYear, text(), 'unknown', '""'],
    [getTrend, decimal(), '-0.5', 'weak decline'],
    [getTrend, decimal(), 'NA', '""'],
  ])('give their result in case %#', async (fn, column, given, result) => {
    const query = ({ t }) => select(t, (row) => ({ result: fn(row.given) }));
    expect(await answer({ t: [{ given: column }, given] }, query)).toEqual(['result', result]);
  });
});

describe('the steps of vehicles', () => {
  const columns = { vehicleId: text(), fuelEfficiency: decimal() };

  it("calcAverageEfficiency averages each vehicle's readings", async () => {
    const t = [columns, 'a,1', 'a,2', 'b,0.1', 'b,0.2', 'b,0.3'];
    const rows = await answer({ t }, (tables) => calcAverageEfficiency(tables.t));
    expect(rows.slice(1)).toEqual(['a,1.5', 'b,0.2']);
  });

  it('findFaultyVehicles keeps those at or past the tolerance', async () => {
    const tables = { seen: [columns, 'a,1', 'b,2', 'c,7'], due: [columns, 'a,4', 'b,4', 'c,4'] };
    const rows = await answer(tables, ({ seen, due }) => findFaultyVehicles(seen, due, 3));
    expect(rows.slice(1)).toEqual(['a,1.0', 'c,7.0']);
  });
});
