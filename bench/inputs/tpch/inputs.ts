import { date, integer, numeric, text } from 'bucketline';

const key = integer({ key: true });
const amount = numeric(15, 2);
/** Comments and addresses may start or end with a space, which the answers keep. */
const verbatim = text({ trim: false });

export const inputs = {
  region: { columns: { r_regionkey: key, r_name: text(), r_comment: verbatim } },
  nation: { columns: { n_nationkey: key, n_name: text(), n_regionkey: key, n_comment: verbatim } },
  supplier: {
    columns: {
      s_suppkey: key,
      s_name: text(),
      s_address: verbatim,
      s_nationkey: key,
      s_phone: text(),
      s_acctbal: amount,
      s_comment: verbatim,
    },
  },
  customer: {
    columns: {
      c_custkey: key,
      c_name: text(),
      c_address: verbatim,
      c_nationkey: key,
      c_phone: text(),
      c_acctbal: amount,
      c_mktsegment: text(),
      c_comment: verbatim,
    },
  },
  part: {
    columns: {
      p_partkey: key,
      p_name: text(),
      p_mfgr: text(),
      p_brand: text(),
      p_type: text(),
      p_size: integer(),
      p_container: text(),
      p_retailprice: amount,
      p_comment: verbatim,
    },
  },
  partsupp: {
    columns: {
      ps_partkey: key,
      ps_suppkey: key,
      ps_availqty: integer(),
      ps_supplycost: amount,
      ps_comment: verbatim,
    },
  },
  orders: {
    columns: {
      o_orderkey: key,
      o_custkey: key,
      o_orderstatus: text(),
      o_totalprice: amount,
      o_orderdate: date(),
      o_orderpriority: text(),
      o_clerk: text(),
      o_shippriority: integer(),
      o_comment: verbatim,
    },
  },
  lineitem: {
    columns: {
      l_orderkey: key,
      l_partkey: key,
      l_suppkey: key,
      l_linenumber: key,
      l_quantity: amount,
      l_extendedprice: amount,
      l_discount: amount,
      l_tax: amount,
      l_returnflag: text(),
      l_linestatus: text(),
      l_shipdate: date(),
      l_commitdate: date(),
      l_receiptdate: date(),
      l_shipinstruct: text(),
      l_shipmode: text(),
      l_comment: verbatim,
    },
  },
};
