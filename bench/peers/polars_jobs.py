"""Some of the jobs in Polars. Like the other peers, they trust their input.

Usage: polars_jobs.py <job> <input folder> <output folder>
"""

import sys
from pathlib import Path

import polars as pl


def part(out: Path, name: str, extension: str) -> Path:
    (out / name).mkdir(parents=True)
    return out / name / f"part-0.{extension}"


def chargepoints(source: Path, out: Path) -> None:
    def rounded(value: pl.Expr) -> pl.Expr:
        # Settled in hundredths, where a half is exact in binary.
        return (value * 100).round(7).round(0, mode="half_away_from_zero") / 100

    schema = pl.Schema(
        {
            "ChargingEvent": pl.Int64,
            "CPID": pl.String,
            "StartDate": pl.Date,
            "StartTime": pl.Time,
            "EndDate": pl.Date,
            "EndTime": pl.Time,
            "Energy": pl.Float64,
            "PluginDuration": pl.Float64,
        }
    )
    duration = pl.col("PluginDuration")
    (
        pl.scan_csv(source / "charging_events.csv", schema=schema)
        .group_by(chargepoint_id="CPID")
        .agg(max_duration=duration.max(), avg_duration=duration.mean())
        .with_columns(rounded(pl.col("max_duration", "avg_duration")))
        .sort("chargepoint_id")
        .sink_parquet(part(out, "durations", "parquet"))
    )


def clients(source: Path, out: Path) -> None:
    def scan(file: str, *texts: str) -> pl.LazyFrame:
        schema = pl.Schema({"id": pl.Int64, **dict.fromkeys(texts, pl.String)})
        return pl.scan_csv(source / file, schema=schema)

    (
        scan("client_data.csv", "first_name", "last_name", "email", "country")
        .filter(pl.col("country").str.to_lowercase().is_in(["united kingdom", "netherlands"]))
        .join(scan("clients_cards.csv", "btc_a", "cc_t", "cc_n"), on="id")
        .select(
            client_identifier="id",
            email="email",
            country="country",
            bitcoin_address="btc_a",
            credit_card_type="cc_t",
        )
        .sort(pl.all())
        .sink_csv(part(out, "client_data", "csv"))
    )


def vehicles(source: Path, out: Path) -> None:
    schema = pl.Schema({"vehicleId": pl.String, "fuelEfficiency": pl.Float64})
    required = pl.scan_csv(source / "vehicles_required_efficiency.csv", schema=schema)
    (
        pl.scan_csv(source / "vehicles_observed_efficiency.csv", schema=schema)
        .group_by("vehicleId")
        .agg(average=pl.col("fuelEfficiency").mean().round(9))
        .join(required, on="vehicleId")
        .filter((pl.col("average") - pl.col("fuelEfficiency")).abs().round(9) >= 5)
        .select("vehicleId", "average")
        .sort("vehicleId")
        .sink_csv(part(out, "faulty_vehicles", "csv"), include_header=False)
    )


def workbook(source: Path, out: Path) -> None:
    columns = ["id", "payee", "amount", "paid_on"]
    (
        pl.read_excel(source / "payments.xlsx", engine="calamine", columns=columns)
        .group_by("payee")
        .agg(
            total=pl.col("amount").sum().round(2).cast(pl.Decimal(18, 2)),
            last_paid=pl.col("paid_on").max(),
        )
        .sort("payee")
        .write_csv(part(out, "totals", "csv"))
    )


JOBS = {job.__name__: job for job in (chargepoints, clients, vehicles, workbook)}

if __name__ == "__main__":
    name, source, out = sys.argv[1:]
    JOBS[name](Path(source), Path(out))
