"""rectvis.dask on Parquet files, with two workers of 1 GiB each, beside the call on all rows in memory."""

import argparse
import logging
import tempfile
from collections.abc import Callable
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from common import best_of, family, heading, row
from distributed import Client, LocalCluster

import rectvis
import rectvis.dask

JOBS = {"participating": "blobs", "condense": "disc"}


def write(folder: Path, name: str, rows: int, partitions: int) -> None:
    for number in range(partitions):
        X, y = family(name, rows // partitions, seed=number)
        part = pd.DataFrame({"x": X[:, 0], "y": X[:, 1], "label": y.astype(np.int8)})
        part.to_parquet(folder / f"{number:05}.parquet", use_dictionary=["label"])


def in_memory(folder: Path, call: Callable[..., Any]) -> tuple[float, np.ndarray]:
    """The time of the call alone, and the points that it chose."""
    rows = pd.read_parquet(folder)
    X = np.ascontiguousarray(rows[["x", "y"]])
    seconds, chosen = best_of(1, call, X, rows["label"].to_numpy(), threads=2)
    return seconds, X[chosen]


def measure(client: Client, job: str, rows: int, partitions: int) -> None:
    log, steps = logging.getLogger("rectvis.dask"), BufferingHandler(1000)
    log.setLevel(logging.INFO)
    log.handlers, log.propagate = [steps], False
    workers = set(client.scheduler_info()["workers"])
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), JOBS[job], rows, partitions)
        call = getattr(rectvis.dask, job)
        seconds, found = best_of(1, lambda: call(dd.read_parquet(folder), ["x", "y"], "label").compute())
        alone, expected = in_memory(Path(folder), getattr(rectvis, job))
    assert np.array_equal(found[["x", "y"]], expected), "the results differ"
    assert workers == set(client.scheduler_info()["workers"]), "a worker was killed"
    figures: list[Any] = [record.args for record in steps.buffer]
    largest = max(rows // partitions, *(step["largest"] for step in figures))
    moved = sum(step["bytes"] for step in figures) / rows
    row(f"`{job}`, {JOBS[job]}", partitions, len(found), seconds, alone, moved, f"{largest / rows:.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000)
    parser.add_argument("--partitions", type=int, nargs="+", default=[80, 160])
    parser.add_argument("--jobs", choices=JOBS, nargs="+", default=list(JOBS))
    arguments = parser.parse_args()
    heading("job", "partitions", "rows chosen", "Dask, s", "in memory, s", "bytes shuffled a row", "largest task")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(memory_limit="1GiB", silence_logs=logging.ERROR, **options) as cluster, Client(cluster) as client:
        for job in arguments.jobs:
            for partitions in arguments.partitions:
                measure(client, job, arguments.rows, partitions)


if __name__ == "__main__":
    main()
