"""The same as read_deltalake.py, with Spark and Delta's own connector. Usage: <in.json> <out.json>"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pyspark.sql import SparkSession

spark = (
    SparkSession.builder.config("spark.sql.extensions", "io.delta.sql.DeltaSparkSessionExtension")
    .config("spark.sql.catalog.spark_catalog", "org.apache.spark.sql.delta.catalog.DeltaCatalog")
    .config("spark.sql.session.timeZone", "UTC")
    .config("spark.sql.shuffle.partitions", "1")
    .config("spark.sql.codegen.wholeStage", "false")
    .config("spark.databricks.delta.snapshotPartitions", "1")
    .getOrCreate()
)


def answer(request):
    version = f" VERSION AS OF {request['version']}" if "version" in request else ""
    rows = spark.sql(request["sql"].replace("FROM t", f"FROM delta.`{request['uri']}`{version}"))
    texts = rows.select([rows[name].cast("string") for name in rows.columns])
    return {"columns": rows.columns, "rows": [list(row) for row in texts.collect()]}


with ThreadPoolExecutor(2) as pool:
    answers = list(pool.map(answer, json.loads(Path(sys.argv[1]).read_text())))
Path(sys.argv[2]).write_text(json.dumps(answers))
