/** Queries of the awkward rows, `v`. Each must give the same rows on both engines. */

const places = (value: string) => `round(${value}, 6)::decimal(38, 6)`;
const OVER = 'over (partition by b order by i desc, id)';

const groups = [
  `select k, count(*), count(i), count(distinct n), count_if(b), sum(big), sum(n), sum(w), sum(distinct i),
     min(s), max(s), min(t), max(b), bool_and(b), bool_or(b), arg_min(s, id), arg_max(i, id), min_by(d, id), max_by(n, -id),
     count(*) filter (where b), sum(n) filter (where i > 0),
     string_agg(s, '|' order by i desc nulls first, id), listagg(distinct s, '' order by s),
     group_concat(i order by id) filter (where b),
     (mean(i) * 1e15)::hugeint, (avg(n) * 1e15)::hugeint, (avg(f) * 1e18)::hugeint, ${places('median(i)')}, ${places('median(x)')},
     ${['sum', 'avg', 'stddev', 'stddev_samp', 'stddev_pop', 'variance', 'var_samp', 'var_pop'].map((name) => places(`${name}(f::double)`)).join()}
   from v group by all`,
  'select count(*), sum(i), count_if(b), max(s), avg(n)::int from v where id < 0',
  // The alias is the column's name too, and GROUP BY and ORDER BY do not mean the same by it.
  'select -K as k, count(*) as "N", k + 1 as next, "n" * 2 as twice from (select k from v) group by k having count(*) > 1 order by k limit 2',
  'select k, b, grouping(k, b), count(*) from v group by cube (k, b)',
  'select k, count(*) from v where id < 0 group by rollup (k)',
  'select distinct k, b from v',
  'select distinct on (k) k, s from v order by k, n desc nulls first, id',
  'select id from v order by k desc, s nulls first, id limit 4 offset 7',
  'pivot (select k, b, n from v) on k in (1, 2) using sum(n)',
];

const windows = [
  `select id, row_number() ${OVER}, rank() over w, dense_rank() over w, ntile(3) ${OVER},
     ${places('percent_rank() over w')}, ${places('cume_dist() over w')}, sum(n) over w, count(*) over (),
     lag(s) ${OVER}, lead(n, 2, 0) ${OVER}, lag(k ignore nulls) ${OVER}, lead(k, 2 ignore nulls) ${OVER},
     first_value(k) ${OVER}, last_value(k) ${OVER}, last_value(k ignore nulls) ${OVER}, nth_value(k, 2) ${OVER},
     nth_value(k, 2 ignore nulls) over (r rows between 2 preceding and 1 following),
     sum(big) over (r rows 1 preceding), ${places('avg(n) over (r rows between 1 following and 2 following)')},
     max(s) over (w range between current row and unbounded following), count(*) filter (where b) over w,
     last_value(id) over (r rows between unbounded preceding and unbounded following)
   from v window w as (order by k), r as (order by k, id)`,
  'select k, id from v qualify row_number() over (partition by k order by n desc, id) = 1',
];

const joins = [
  ...['', 'left', 'right', 'full'].map(
    (how) => `select a.id, b.id from v a ${how} join v b on a.k = b.i and a.id < b.id`,
  ),
  ...['semi', 'anti'].map((how) => `select a.id from v a ${how} join v b on a.k = b.i`),
  'select * from (select k, i from v) full join (select i as k, n from v) using (k)',
  'select a.id, b.id from v a left join v b on a.k + b.k = 3 or a.s = b.s',
  'select a.id, l.id from v a, lateral (select id from v b where b.k = a.k order by id desc limit 2) l',
  'select k from v union select n from v',
  '(select k from v except all select i from v) union all (select k from v intersect all select i from v)',
  '(select k from v except select i from v) union all (select k from v intersect select i from v)',
  "select * from (values (1, 'a', date '2024-1-1'), (2.5, null, null)) t(a, b, c) union all by name select 7 as b",
];

const subqueries = [
  `select id, i in (select k from v), i not in (select k from v where k > 1), i in (select k from v where id < 0),
     i > any (select k from v), i <> all (select k from v where k = 1), i <= all (select k from v where k > 2) from v`,
  `select id, exists (select 1 from v b where b.k = a.i), i in (select i from v b where b.k = a.k and b.id <> a.id),
     i > all (select i from v b where b.k = a.k and b.id < a.id) from v a`,
  `select id, (select count(*) from v b where b.k > a.k), (select s from v b where b.id = a.i),
     (select max(i) from v) between i and big, (select id from v where id < 0), exists (select 1 from v where id > 12) from v a`,
  'select id from v where i not in (select k from v) or k not in (select i from v where i > 2)',
  `select a.id, c.id from v a, v c where a.k = c.i and (a.k, a.b) in (select i, b from v)
     and not exists (select 1 from v b where b.i = a.id and b.b)
     and exists (select 1 from v b where b.k = c.k and b.n >= (select min(n) from v e where e.k = a.k and e.id <> b.id))`,
  'with totals as (select k, sum(n) as n from v group by k) select k from totals where n = (select max(n) from totals)',
];

export const QUERIES = { groups, windows, joins, subqueries };
