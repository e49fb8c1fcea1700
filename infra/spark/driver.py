"""Runs a Bucketline plan on Spark: spark-submit driver.py --plan <URI of the plan's JSON>.

A plan is a list of steps in Spark SQL, described in shared/engines/spark/steps.ts. Nothing
here knows a job. Files are read and written through Hadoop, and only under the plan's workUri.
"""

import argparse
import json
import logging
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import unquote

from py4j.protocol import Py4JJavaError  # type: ignore[import-untyped]
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as fn

Json = dict[str, Any]

# An error that one of these throws is the file's own, and no retry would mend it.
DECODERS = re.compile(r"hadoop\.io\.compress|util\.zip|parquet|snappy|zstd|lz4|aircompressor")
PLATFORM = re.compile(r"java\.(?!util\.zip)|jdk\.|sun\.")
# Causes that only an error's words tell. They are logged as spelt here, and no more.
SYMPTOMS = (
    "java.lang.OutOfMemoryError",
    "No space left on device",
    "ExecutorLostFailure",
    "FetchFailedException",
    "spark.driver.maxResultSize",
)
AT_ONCE = 4


class StepError(Exception):
    """Holds a step's name and Spark's error, whose words must not be printed."""

    def __init__(self, step: str, error: Exception) -> None:
        super().__init__(step)
        self.step, self.error = step, error


class Files:
    """Hadoop's file systems, whichever the URI names."""

    def __init__(self, spark: SparkSession) -> None:
        self.jvm: Any = spark.sparkContext._jvm
        self.conf: Any = spark.sparkContext._jsc.hadoopConfiguration()

    def locate(self, uri: str) -> tuple[Any, Any]:
        path = self.jvm.org.apache.hadoop.fs.Path(uri)
        return path.getFileSystem(self.conf), path

    def read(self, uri: str) -> bytes:
        system, path = self.locate(uri)
        stream = system.open(path)
        try:
            return bytes(self.jvm.org.apache.commons.io.IOUtils.toByteArray(stream))
        finally:
            stream.close()

    def write(self, uri: str, content: str) -> None:
        system, path = self.locate(uri)
        stream = system.create(path, True)
        stream.write(content.encode())
        stream.close()

    def copy(self, source: str, target: str) -> None:
        system, path = self.locate(source)
        # A checksum file is named after its file, which fails for a name with a colon.
        if system.getScheme() == "file":
            system = system.getRawFileSystem()
        self.jvm.org.apache.hadoop.fs.FileUtil.copy(
            system, path, *self.locate(target), False, self.conf
        )

    def parts(self, folder: str) -> list[str]:
        """The part files that hold anything, in the order of the tasks that wrote them."""
        system, path = self.locate(folder)
        names = [each.getPath().getName() for each in system.listStatus(path) if each.getLen() > 0]
        parts = [name for name in names if name.startswith("part-")]
        return [f"{folder}/{name}" for name in sorted(parts, key=lambda n: int(n.split("-")[1]))]

    def folders(self, parent: str, prefix: str) -> list[str]:
        system, path = self.locate(parent)
        names = (each.getPath().getName() for each in system.listStatus(path))
        return [name for name in names if name.startswith(prefix)]

    def as_spark_names(self, uri: str) -> str:
        """The URI as it stands in _metadata.file_path."""
        system, path = self.locate(uri)
        return str(self.locate(system.makeQualified(path).toString())[1].toUri().toString())


class Run:
    """One plan's steps, and what they have found so far."""

    def __init__(self, spark: SparkSession, files: Files) -> None:
        self.spark = spark
        self.files = files
        self.numbers: dict[str, int] = {}
        self.result: Json = {"formatVersion": 1, "answers": {}, "parts": {}}

    def follow(self, step: Json) -> bool:
        """Returns false where the step ends the plan."""
        if "when" in step and not self.holds(step["when"]):
            return True
        if "unless" in step and self.holds(step["unless"]):
            return True
        if step["do"] == "stop":
            return False
        if step["do"] == "steps":
            return all(map(self.follow, step["steps"]))
        if step["do"] == "together":
            with ThreadPoolExecutor(AT_ONCE) as pool:
                return all(list(pool.map(self.follow, step["steps"])))
        name = f"{step['do']} {step.get('name', '')}".strip()
        self.spark.sparkContext.setJobDescription(name)
        try:
            getattr(self, f"do_{step['do']}")(step)
        except (PySparkException, Py4JJavaError) as error:
            raise StepError(name, error) from None
        return True

    def holds(self, condition: Json) -> bool:
        answer = self.result["answers"].get(condition["answer"], {"rows": []})
        if not answer["rows"] or "column" not in condition:
            return bool(answer["rows"])
        at = answer["columns"].index(condition["column"])
        return any(row[at] == "true" for row in answer["rows"])

    def do_copy(self, step: Json) -> None:
        self.files.copy(step["from"], step["to"])

    def do_read(self, step: Json) -> None:
        uris = [file["uri"] for file in step["files"]]
        rows = self.load(step["format"], step["schema"], uris, step["options"])
        rows.select("*", "_metadata").createOrReplaceTempView(step["name"])
        numbers = {self.files.as_spark_names(file["uri"]): file["f"] for file in step["files"]}
        self.numbers.update(numbers)
        if len(uris) == 1:
            return
        pairs = ", ".join(f"(string(X'{path.encode().hex()}'), {f})" for path, f in numbers.items())
        names = self.spark.sql(f"SELECT * FROM VALUES {pairs} AS files(path, f)")
        names.createOrReplaceTempView(f"{step['name']}_files")

    def do_view(self, step: Json) -> None:
        rows = self.spark.sql(step["sql"])
        (rows.cache() if step.get("cache") else rows).createOrReplaceTempView(step["name"])

    def do_store(self, step: Json) -> None:
        rows = self.spark.sql(step["sql"])
        rows.write.mode("overwrite").parquet(step["uri"])
        self.load("parquet", rows.schema, [step["uri"]], {}).createOrReplaceTempView(step["name"])

    def do_ask(self, step: Json) -> None:
        rows = self.spark.sql(step["sql"])
        found = [list(row) for row in as_text(rows).collect()]
        self.result["answers"][step["name"]] = {"columns": rows.columns, "rows": found}

    def do_write(self, step: Json) -> None:
        writer = self.spark.sql(step["sql"]).write.mode("overwrite").format(step["format"])
        writer.save(step["uri"], partitionBy=step.get("partitionBy"))
        if "partitionBy" in step:
            for folder in self.files.folders(step["uri"], f"{step['partitionBy']}="):
                name = f"{step['name']}_{folder.split('=')[1]}"
                self.result["parts"][name] = self.files.parts(f"{step['uri']}/{folder}")
            return
        parts = self.files.parts(step["uri"])
        if not parts:
            parts = [f"{step['uri']}/empty"]
            self.files.write(parts[0], step["empty"])
        self.result["parts"][step["name"]] = parts

    def load(self, kind: str, schema: Any, uris: list[str], options: Json) -> DataFrame:
        # A path is never a pattern, and a folder named like `a=b` is never a column.
        literal = {"__globPaths__": "false", "recursiveFileLookup": "true"}
        return self.spark.read.format(kind).schema(schema).options(**literal, **options).load(uris)

    def blame(self, error: Exception) -> Json | None:
        """What the job or its input did wrong, in Spark's name for it. None for a fault."""
        chain = list(causes(error))
        for cause in chain:
            if not self.is_a(cause, "org.apache.spark.SparkThrowable"):
                continue
            condition, state = cause.getCondition() or "", cause.getSqlState() or ""
            if condition.startswith("FAILED_READ_FILE"):
                path = unquote(cause.getMessageParameters().get("path"))
                file = self.numbers.get(self.files.as_spark_names(path))
                is_damage = file is not None and self.is_from_a_decoder(chain[-1])
                return {"condition": condition, "file": file} if is_damage else None
            if condition == "USER_RAISED_EXCEPTION":
                raised = cause.getMessageParameters().get("errorMessage")
                if raised.startswith("bucketline:"):
                    return {"condition": condition, "raised": raised}
            # SQL's classes for bad values and bad queries. 42K03 is a path that is gone.
            if state[:2] in ("22", "42") and state != "42K03":
                return {"condition": condition}
        return None

    def describe(self, step: str, error: Exception) -> str:
        """The step, classes and conditions of an error. Never its words, which can quote a cell."""
        chain = list(causes(error))
        kinds = ", caused by ".join(map(self.kind_of, chain)) or type(error).__name__
        frames = chain[-1].getStackTrace() if chain else []
        place = f" at {frames[0].toString()}" if len(frames) > 0 else ""
        words = " ".join(cause.toString() for cause in chain)
        symptoms = "".join(f" ({symptom})" for symptom in SYMPTOMS if symptom in words)
        return f'Bucketline: the step "{step}" failed with {kinds}{symptoms}{place}.'

    def kind_of(self, cause: Any) -> str:
        name = str(cause.getClass().getName())
        condition = self.is_a(cause, "org.apache.spark.SparkThrowable") and cause.getCondition()
        return f"{name} [{condition}]" if condition else name

    def is_from_a_decoder(self, cause: Any) -> bool:
        classes = (frame.getClassName() for frame in cause.getStackTrace())
        thrower = next((name for name in classes if not PLATFORM.match(name)), "")
        return self.is_a(cause, "java.lang.Exception") and bool(DECODERS.search(thrower))

    def is_a(self, value: Any, name: str) -> bool:
        return bool(getattr(self.files.jvm, name)._java_lang_class.isInstance(value))


def as_text(rows: DataFrame) -> DataFrame:
    names = [f"c{at}" for at in range(len(rows.columns))]
    return rows.toDF(*names).select([fn.col(name).cast("string") for name in names])


def causes(error: Exception) -> Iterator[Any]:
    """The Java exceptions behind a Python one, outermost first."""
    cause = getattr(error, "java_exception", None) or getattr(error, "_origin", None)
    while cause is not None:
        yield cause
        cause = cause.getCause()


def attempt(run: Run, steps: list[Json]) -> str | None:
    """Returns what to say of a fault. Raising here would put Spark's error in the traceback."""
    try:
        run.follow({"do": "steps", "steps": steps})
    except StepError as failed:
        try:
            description, blamed = run.describe(failed.step, failed.error), run.blame(failed.error)
        except Exception:  # noqa: BLE001 - the JVM may be gone, and this error holds the first
            return f'Bucketline: the step "{failed.step}" failed, and Spark could not say why.'
        if blamed is None:
            return description
        print(description, file=sys.stderr, flush=True)
        run.result["failure"] = blamed
    return None


def run_plan(spark: SparkSession, uri: str) -> None:
    """Writes result.json, last of all. Raises only for a fault that is not the input's."""
    files = Files(spark)
    plan = json.loads(files.read(uri))
    if plan["formatVersion"] != 1:
        sys.exit("Bucketline: the plan was made by another release than this driver.")
    # The text of an error can quote a cell, and Spark logs it before we see it.
    spark.sparkContext.setLogLevel("OFF")
    logging.disable()
    run = Run(spark.newSession(), files)
    for name, value in plan["config"].items():
        run.spark.conf.set(name, value)
    fault = attempt(run, plan["steps"])
    if fault is not None:
        sys.exit(fault)
    run.spark.catalog.clearCache()
    files.write(f"{plan['workUri']}/result.json", json.dumps(run.result))


def start() -> SparkSession:
    settings: Json = {
        "spark.executor.syncLogLevel.enabled": True,
        # A plan brings no code, and isolation has executors ask the driver for every class.
        "spark.sql.artifact.isolation.enabled": False,
    }
    spark = SparkSession.builder.appName("bucketline").config(map=settings).getOrCreate()
    if int(spark.version.split(".")[0]) < 4:
        sys.exit(f"Bucketline: Spark 4 is needed, and this is Spark {spark.version}.")
    return spark


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--plan", required=True, help="the URI of the plan's JSON")
    uri = parser.parse_known_args()[0].plan
    run_plan(start(), uri)


if __name__ == "__main__":
    main()
