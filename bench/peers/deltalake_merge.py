"""Merges a CSV file of orders into a Delta table. Usage: deltalake_merge.py <table> <file> <batch>"""

import sys

import polars as pl
from deltalake import DeltaTable


def main(table: str, file: str, batch: str) -> None:
    types = {"amount": pl.Decimal(10, 2), "updated": pl.Datetime("us", "UTC")}
    rows = pl.read_csv(file, schema_overrides=types).with_columns(_batch=pl.lit(batch))
    (
        DeltaTable(table)
        .merge(rows, predicate="old.id = new.id", source_alias="new", target_alias="old")
        .when_matched_update_all(predicate="new.updated >= old.updated")
        .when_not_matched_insert_all()
        .execute()
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
