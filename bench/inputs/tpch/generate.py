"""Writes TPC-H's tables as CSV files into a folder, and prints its queries and answers as JSON."""

import json
import sys
from importlib.resources import files

import duckdb

folder, scale = sys.argv[1], float(sys.argv[2])
extensions = files("duckdb_extension_tpch") / "extensions" / f"v{duckdb.__version__}"

db = duckdb.connect()
db.load_extension(str(extensions / "tpch.duckdb_extension"))
db.execute("SET enable_progress_bar = false")
db.execute(f"CALL dbgen(sf = {scale})")
for (table,) in db.execute("SHOW TABLES").fetchall():
    db.table(table).write_csv(f"{folder}/{table}.csv", header=True)

official = db.execute(
    """
    SELECT query_nr, query, coalesce(answer, '')
    FROM tpch_queries()
    LEFT JOIN (FROM tpch_answers() WHERE scale_factor = ?) USING (query_nr)
    ORDER BY query_nr
    """,
    [scale],
).fetchall()
json.dump(
    {
        f"q{number}": {"text": text, "answer": answer, "types": list(map(str, db.sql(text).types))}
        for number, text, answer in official
    },
    sys.stdout,
)
