"""Answers requests with deltalake: JSON in, and for each a table's rows as text out."""

import json
import os
import sys
from decimal import Decimal

import polars as pl
from deltalake import DeltaTable, QueryBuilder

OPTIONS = {
    "endpoint_url": os.environ["AWS_ENDPOINT_URL"],
    "allow_http": "true",
    "conditional_put": "etag",
}


def text(value):
    if isinstance(value, Decimal):
        return format(value, "f")
    return None if value is None else str(value)


def answer(request):
    table = DeltaTable(request["uri"], version=request.get("version"), storage_options=OPTIONS)
    if request.get("compact"):
        removed = table.optimize.compact()["numFilesRemoved"]
        table.create_checkpoint()
        table.vacuum(retention_hours=0, enforce_retention_duration=False, dry_run=False, full=True)
        return removed
    rows = pl.DataFrame(QueryBuilder().register("t", table).execute(request["sql"]).read_all())
    return {"columns": rows.columns, "rows": [[text(cell) for cell in row] for row in rows.rows()]}


print(json.dumps([answer(request) for request in json.load(sys.stdin)]))
