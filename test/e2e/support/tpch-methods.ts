/** TPC-H's 22 questions, asked with the methods of `Table`. */
import {
  average,
  constant,
  count,
  countDistinct,
  defineJob,
  type Expr,
  min,
  type TablesOf,
  sum,
} from '../../../index';
import { inputs } from '../../../bench/inputs/tpch/inputs';

type Tables = TablesOf<typeof inputs>;
type Amount = Expr<'numeric', 'row'>;

/** What a line brings in after its discount. */
const net = (line: { l_extendedprice: Amount; l_discount: Amount }) =>
  line.l_extendedprice.times(constant('numeric', 1).minus(line.l_discount));

const inQuarter = (day: Expr<'date', 'row'>, first: string) => day.truncate('quarter').eq(first);

const nationsOf = ({ nation, region }: Tables, name: string) =>
  nation.join(region, { on: { n_regionkey: 'r_regionkey' } }).filter((r) => r.r_name.eq(name));

const suppliersIn = ({ supplier, nation }: Tables, name: string) =>
  supplier.join(nation, { on: { s_nationkey: 'n_nationkey' } }).filter((r) => r.n_name.eq(name));

const pricingSummary = ({ lineitem }: Tables) =>
  lineitem
    .filter((r) => r.l_shipdate.lte('1998-09-02'))
    .aggregate(['l_returnflag', 'l_linestatus'], (r) => ({
      sum_qty: sum(r.l_quantity),
      sum_base_price: sum(r.l_extendedprice),
      sum_disc_price: sum(net(r)),
      sum_charge: sum(net(r).times(r.l_tax.plus(1))),
      avg_qty: average(r.l_quantity),
      avg_price: average(r.l_extendedprice),
      avg_disc: average(r.l_discount),
      count_order: count(),
    }))
    .sort({ l_returnflag: 'asc', l_linestatus: 'asc' });

const cheapestSuppliers = (t: Tables) =>
  t.part
    .filter((r) => r.p_size.eq(15).and(r.p_type.endsWith('BRASS')))
    .join(t.partsupp, { on: { p_partkey: 'ps_partkey' } })
    .join(t.supplier, { on: { ps_suppkey: 's_suppkey' } })
    .join(nationsOf(t, 'EUROPE'), { on: { s_nationkey: 'n_nationkey' } })
    .filter((r) => r.ps_supplycost.eq(min(r.ps_supplycost).over({ by: [r.p_partkey] })))
    .select([
      's_acctbal',
      's_name',
      'n_name',
      'p_partkey',
      'p_mfgr',
      's_address',
      's_phone',
      's_comment',
    ])
    .sort({ s_acctbal: 'desc', n_name: 'asc', s_name: 'asc', p_partkey: 'asc' })
    .limit(100);

const unshippedOrders = ({ customer, orders, lineitem }: Tables) =>
  lineitem
    .join(orders, { on: { l_orderkey: 'o_orderkey' } })
    .filter((r) => r.o_orderdate.lt('1995-03-15').and(r.l_shipdate.gt('1995-03-15')))
    .join(customer, { on: { o_custkey: 'c_custkey' } })
    .filter((r) => r.c_mktsegment.eq('BUILDING'))
    .aggregate(['l_orderkey', 'o_orderdate', 'o_shippriority'], (r) => ({ revenue: sum(net(r)) }))
    .select(['l_orderkey', 'revenue', 'o_orderdate', 'o_shippriority'])
    .sort({ revenue: 'desc', o_orderdate: 'asc' })
    .limit(10);

const lateOrdersByPriority = ({ orders, lineitem }: Tables) => {
  const late = lineitem.filter((r) => r.l_receiptdate.gt(r.l_commitdate));
  return orders
    .filter((r) => inQuarter(r.o_orderdate, '1993-07-01'))
    .join(late, { on: { o_orderkey: 'l_orderkey' }, how: 'semi' })
    .aggregate(['o_orderpriority'], () => ({ order_count: count() }))
    .sort({ o_orderpriority: 'asc' });
};

const domesticRevenue = (t: Tables) =>
  t.lineitem
    .join(t.orders, { on: { l_orderkey: 'o_orderkey' } })
    .filter((r) => r.o_orderdate.year().eq(1994))
    .join(t.customer, { on: { o_custkey: 'c_custkey' } })
    .join(t.supplier, { on: { l_suppkey: 's_suppkey' } })
    .filter((r) => r.c_nationkey.eq(r.s_nationkey))
    .join(nationsOf(t, 'ASIA'), { on: { s_nationkey: 'n_nationkey' } })
    .aggregate(['n_name'], (r) => ({ revenue: sum(net(r)) }))
    .sort({ revenue: 'desc' });

const discountsGiven = ({ lineitem }: Tables) =>
  lineitem
    .filter((r) => r.l_shipdate.year().eq(1994))
    .filter((r) => r.l_discount.between(0.05, 0.07).and(r.l_quantity.lt(24)))
    .aggregate([], (r) => ({ revenue: sum(r.l_extendedprice.times(r.l_discount)) }));

const tradeBetweenNations = ({ lineitem, orders, customer, supplier, nation }: Tables) => {
  const pair = nation.filterBy('n_name', ['FRANCE', 'GERMANY']).select(['n_nationkey', 'n_name']);
  return lineitem
    .derive((r) => ({ l_year: r.l_shipdate.year() }))
    .filter((r) => r.l_year.between(1995, 1996))
    .join(supplier, { on: { l_suppkey: 's_suppkey' } })
    .join(pair.rename({ n_name: 'supp_nation' }), { on: { s_nationkey: 'n_nationkey' } })
    .join(orders, { on: { l_orderkey: 'o_orderkey' } })
    .join(customer, { on: { o_custkey: 'c_custkey' } })
    .join(pair.rename({ n_name: 'cust_nation' }), { on: { c_nationkey: 'n_nationkey' } })
    .filter((r) => r.supp_nation.ne(r.cust_nation))
    .aggregate(['supp_nation', 'cust_nation', 'l_year'], (r) => ({ revenue: sum(net(r)) }))
    .sort({ supp_nation: 'asc', cust_nation: 'asc', l_year: 'asc' });
};

const marketShare = (t: Tables) =>
  t.lineitem
    .join(t.part, { on: { l_partkey: 'p_partkey' } })
    .filter((r) => r.p_type.eq('ECONOMY ANODIZED STEEL'))
    .join(t.orders, { on: { l_orderkey: 'o_orderkey' } })
    .derive((r) => ({ o_year: r.o_orderdate.year() }))
    .filter((r) => r.o_year.between(1995, 1996))
    .join(t.customer, { on: { o_custkey: 'c_custkey' } })
    .join(nationsOf(t, 'AMERICA'), { on: { c_nationkey: 'n_nationkey' }, how: 'semi' })
    .join(t.supplier, { on: { l_suppkey: 's_suppkey' } })
    .join(t.nation, { on: { s_nationkey: 'n_nationkey' } })
    .aggregate(['o_year'], (r) => ({
      mkt_share: sum(net(r))
        .where(r.n_name.eq('BRAZIL'))
        .orElse(0)
        .dividedBy(sum(net(r))),
    }))
    .sort({ o_year: 'asc' });

const profitByNation = ({ lineitem, part, partsupp, supplier, nation, orders }: Tables) =>
  lineitem
    .join(part, { on: { l_partkey: 'p_partkey' } })
    .filter((r) => r.p_name.contains('green'))
    .join(partsupp, { on: { l_partkey: 'ps_partkey', l_suppkey: 'ps_suppkey' } })
    .join(supplier, { on: { l_suppkey: 's_suppkey' } })
    .join(nation, { on: { s_nationkey: 'n_nationkey' } })
    .join(orders, { on: { l_orderkey: 'o_orderkey' } })
    .aggregate(
      (r) => ({ nation: r.n_name, o_year: r.o_orderdate.year() }),
      (r) => ({ sum_profit: sum(net(r).minus(r.ps_supplycost.times(r.l_quantity))) }),
    )
    .sort({ nation: 'asc', o_year: 'desc' });

const customersWhoReturn = ({ lineitem, orders, customer, nation }: Tables) =>
  lineitem
    .filter((r) => r.l_returnflag.eq('R'))
    .join(orders, { on: { l_orderkey: 'o_orderkey' } })
    .filter((r) => inQuarter(r.o_orderdate, '1993-10-01'))
    .aggregate(
      (r) => ({ c_custkey: r.o_custkey }),
      (r) => ({ revenue: sum(net(r)) }),
    )
    .join(customer, { on: 'c_custkey' })
    .join(nation, { on: { c_nationkey: 'n_nationkey' } })
    .select([
      'c_custkey',
      'c_name',
      'revenue',
      'c_acctbal',
      'n_name',
      'c_address',
      'c_phone',
      'c_comment',
    ])
    .sort({ revenue: 'desc' })
    .limit(20);

const valuableStock = (t: Tables) =>
  t.partsupp
    .join(suppliersIn(t, 'GERMANY'), { on: { ps_suppkey: 's_suppkey' } })
    .aggregate(['ps_partkey'], (r) => ({ value: sum(r.ps_supplycost.times(r.ps_availqty)) }))
    .filter((r) => r.value.gt(sum(r.value).over().times(0.0001)))
    .sort({ value: 'desc' });

const lateLinesByMode = ({ lineitem, orders }: Tables) =>
  lineitem
    .filterBy('l_shipmode', ['MAIL', 'SHIP'])
    .filter((r) => r.l_receiptdate.year().eq(1994))
    .filter((r) => r.l_shipdate.lt(r.l_commitdate).and(r.l_receiptdate.gt(r.l_commitdate)))
    .join(orders, { on: { l_orderkey: 'o_orderkey' } })
    .derive((r) => ({ pressing: r.o_orderpriority.isIn(['1-URGENT', '2-HIGH']) }))
    .aggregate(['l_shipmode'], (r) => ({
      high_line_count: count().where(r.pressing),
      low_line_count: count().where(r.pressing.not()),
    }))
    .sort({ l_shipmode: 'asc' });

const customersByOrderCount = ({ customer, orders }: Tables) => {
  const ordinary = orders.filter((r) => r.o_comment.matches(/special.*requests/).not());
  return customer
    .leftJoin(ordinary, { on: { c_custkey: 'o_custkey' } })
    .aggregate(['c_custkey'], (r) => ({ c_count: count(r.o_orderkey) }))
    .aggregate(['c_count'], () => ({ custdist: count() }))
    .sort({ custdist: 'desc', c_count: 'desc' });
};

const promotedShare = ({ lineitem, part }: Tables) =>
  lineitem
    .filter((r) => r.l_shipdate.truncate('month').eq('1995-09-01'))
    .join(part, { on: { l_partkey: 'p_partkey' } })
    .aggregate([], (r) => ({
      promo_revenue: sum(net(r))
        .where(r.p_type.startsWith('PROMO'))
        .times(100)
        .dividedBy(sum(net(r))),
    }));

const topSupplier = ({ lineitem, supplier }: Tables) => {
  const best = lineitem
    .filter((r) => inQuarter(r.l_shipdate, '1996-01-01'))
    .aggregate(['l_suppkey'], (r) => ({ total_revenue: sum(net(r)) }))
    .top('total_revenue', 1);
  return supplier
    .join(best, { on: { s_suppkey: 'l_suppkey' } })
    .select(['s_suppkey', 's_name', 's_address', 's_phone', 'total_revenue'])
    .sort({ s_suppkey: 'asc' });
};

const suppliersByKindOfPart = ({ part, partsupp, supplier }: Tables) => {
  const complainedOf = supplier.filter((r) => r.s_comment.matches(/Customer.*Complaints/));
  return part
    .filterBy('p_size', [3, 9, 14, 19, 23, 36, 45, 49])
    .filter((r) => r.p_brand.ne('Brand#45').and(r.p_type.startsWith('MEDIUM POLISHED').not()))
    .join(partsupp, { on: { p_partkey: 'ps_partkey' } })
    .join(complainedOf, { on: { ps_suppkey: 's_suppkey' }, how: 'anti' })
    .aggregate(['p_brand', 'p_type', 'p_size'], (r) => ({
      supplier_cnt: countDistinct(r.ps_suppkey),
    }))
    .sort({ supplier_cnt: 'desc', p_brand: 'asc', p_type: 'asc', p_size: 'asc' });
};

const smallOrderRevenue = ({ lineitem, part }: Tables) =>
  lineitem
    .join(part, { on: { l_partkey: 'p_partkey' } })
    .filter((r) => r.p_brand.eq('Brand#23').and(r.p_container.eq('MED BOX')))
    .derive((r) => ({ usual: average(r.l_quantity).over({ by: [r.l_partkey] }) }))
    .filter((r) => r.l_quantity.lt(r.usual.times(0.2)))
    .aggregate([], (r) => ({ avg_yearly: sum(r.l_extendedprice).dividedBy(7) }));

const largeOrders = ({ customer, orders, lineitem }: Tables) =>
  lineitem
    .aggregate(['l_orderkey'], (r) => ({ sum: sum(r.l_quantity) }))
    .filter((r) => r.sum.gt(300))
    .join(orders, { on: { l_orderkey: 'o_orderkey' } })
    .join(customer, { on: { o_custkey: 'c_custkey' } })
    .rename({ l_orderkey: 'o_orderkey', o_custkey: 'c_custkey' })
    .select(['c_name', 'c_custkey', 'o_orderkey', 'o_orderdate', 'o_totalprice', 'sum'])
    .sort({ o_totalprice: 'desc', o_orderdate: 'asc' })
    .limit(100);

const handDeliveredRevenue = ({ lineitem, part }: Tables) =>
  lineitem
    .filter((r) => r.l_shipmode.isIn(['AIR', 'AIR REG']))
    .filter((r) => r.l_shipinstruct.eq('DELIVER IN PERSON'))
    .join(part, { on: { l_partkey: 'p_partkey' } })
    .filter((r) => {
      const kind = (brand: string, containers: string[], largest: number, fewest: number) =>
        r.p_brand
          .eq(brand)
          .and(r.p_container.isIn(containers))
          .and(r.p_size.between(1, largest))
          .and(r.l_quantity.between(fewest, fewest + 10));
      return kind('Brand#12', ['SM CASE', 'SM BOX', 'SM PACK', 'SM PKG'], 5, 1)
        .or(kind('Brand#23', ['MED BAG', 'MED BOX', 'MED PKG', 'MED PACK'], 10, 10))
        .or(kind('Brand#34', ['LG CASE', 'LG BOX', 'LG PACK', 'LG PKG'], 15, 20));
    })
    .aggregate([], (r) => ({ revenue: sum(net(r)) }));

const overstockedSuppliers = (t: Tables) => {
  const shipped = t.lineitem
    .filter((r) => r.l_shipdate.year().eq(1994))
    .aggregate(['l_partkey', 'l_suppkey'], (r) => ({ shipped: sum(r.l_quantity) }));
  const excess = t.partsupp
    .join(t.part, { on: { ps_partkey: 'p_partkey' } })
    .filter((r) => r.p_name.startsWith('forest'))
    .join(shipped, { on: { ps_partkey: 'l_partkey', ps_suppkey: 'l_suppkey' } })
    .filter((r) => r.ps_availqty.gt(r.shipped.times(0.5)));
  return suppliersIn(t, 'CANADA')
    .join(excess, { on: { s_suppkey: 'ps_suppkey' }, how: 'semi' })
    .select(['s_name', 's_address'])
    .sort({ s_name: 'asc' });
};

/** Suppliers who were the only late one on an order that they shared. */
const suppliersWhoKeptOrdersWaiting = (t: Tables) => {
  const late = t.lineitem.filter((r) => r.l_receiptdate.gt(r.l_commitdate));
  return late
    .join(suppliersIn(t, 'SAUDI ARABIA'), { on: { l_suppkey: 's_suppkey' } })
    .join(t.orders, { on: { l_orderkey: 'o_orderkey' } })
    .filter((r) => r.o_orderstatus.eq('F'))
    .join(t.lineitem, {
      on: 'l_orderkey',
      how: 'semi',
      where: (own, other) => own.l_suppkey.ne(other.l_suppkey),
    })
    .join(late, {
      on: 'l_orderkey',
      how: 'anti',
      where: (own, other) => own.l_suppkey.ne(other.l_suppkey),
    })
    .aggregate(['s_name'], () => ({ numwait: count() }))
    .sort({ numwait: 'desc', s_name: 'asc' })
    .limit(100);
};

const wealthyProspects = ({ customer, orders }: Tables) =>
  customer
    .derive((r) => ({ cntrycode: r.c_phone.substring(1, 2) }))
    .filterBy('cntrycode', ['13', '17', '18', '23', '29', '30', '31'])
    .filter((r) => r.c_acctbal.gt(average(r.c_acctbal).where(r.c_acctbal.gt(0)).over()))
    .join(orders, { on: { c_custkey: 'o_custkey' }, how: 'anti' })
    .aggregate(['cntrycode'], (r) => ({ numcust: count(), totacctbal: sum(r.c_acctbal) }))
    .sort({ cntrycode: 'asc' });

export const withMethods = defineJob({
  name: 'tpch-methods',
  description: 'TPC-H, with methods',
  inputs,
  outputs: {
    q1: { query: pricingSummary },
    q2: { query: cheapestSuppliers },
    q3: { query: unshippedOrders },
    q4: { query: lateOrdersByPriority },
    q5: { query: domesticRevenue },
    q6: { query: discountsGiven },
    q7: { query: tradeBetweenNations },
    q8: { query: marketShare },
    q9: { query: profitByNation },
    q10: { query: customersWhoReturn },
    q11: { query: valuableStock },
    q12: { query: lateLinesByMode },
    q13: { query: customersByOrderCount },
    q14: { query: promotedShare },
    q15: { query: topSupplier },
    q16: { query: suppliersByKindOfPart },
    q17: { query: smallOrderRevenue },
    q18: { query: largeOrders },
    q19: { query: handDeliveredRevenue },
    q20: { query: overstockedSuppliers },
    q21: { query: suppliersWhoKeptOrdersWaiting },
    q22: { query: wealthyProspects },
  },
});
