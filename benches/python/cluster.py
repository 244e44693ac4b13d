"""rectvis.dask on Parquet files, with two workers of 1 GiB each, beside the time that Dask takes to read them."""

import argparse
import logging
import tempfile
from collections.abc import Callable
from functools import partial
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from common import best_of, family, heading, row
from distributed import Client, LocalCluster

import rectvis
import rectvis.dask

FEATURES = ["x", "y"]
# A read and the job take turns so often, and the least time of each counts.
_ROUNDS = 3
T = TypeVar("T")


class Job(NamedTuple):
    call: str
    table: str
    options: tuple[tuple[str, Any], ...] = ()


JOBS = {
    "participating": Job("participating", "blobs"),
    "condense": Job("condense", "disc"),
    "five": Job("condense", "disc", (("n_neighbors", 5),)),
    "predict": Job("predict", "disc"),
    "sorted": Job("condense", "sorted disc"),
    "most": Job("participating", "disc"),
    "checker": Job("condense", "checker"),
}


def write(folder: Path, table: str, rows: int, partitions: int) -> None:
    for number in range(partitions):
        X, y = family(table.split()[-1], rows // partitions, seed=number)
        if table == "sorted disc":
            X[:, 0] = (number + np.sort(X[:, 0])) / partitions
            y = ((X - 0.5) ** 2).sum(axis=1) < 0.09
        part = pd.DataFrame({"x": X[:, 0], "y": X[:, 1], "label": y.astype(np.int8)})
        part.to_parquet(folder / f"{number:05}.parquet", use_dictionary=["label"])


def read(folder: Path) -> None:
    """The unit of time: Dask loads the three columns, and does nothing with them."""
    dd.read_parquet(folder).map_partitions(len).compute()


def prepare(folder: Path, job: Job) -> Callable[[], Any]:
    """The job, from the files to a result on the client."""
    if job.call == "predict":
        model = rectvis.Classifier(*family(job.table, 1_000_000))
        return lambda: rectvis.dask.predict(model, dd.read_parquet(folder), FEATURES).sum().compute()
    call = getattr(rectvis.dask, job.call)
    return lambda: call(dd.read_parquet(folder), FEATURES, "label", **dict(job.options)).compute()


def check(folder: Path, job: Job, found: Any) -> None:
    rows = pd.read_parquet(folder)
    X = np.ascontiguousarray(rows[FEATURES])
    if job.call == "predict":
        assert found == rectvis.Classifier(*family(job.table, 1_000_000)).predict(X).sum(), "the results differ"
    else:
        chosen = getattr(rectvis, job.call)(X, rows["label"].to_numpy(), **dict(job.options))
        assert np.array_equal(found[FEATURES], X[chosen]), "the results differ"


def cost(call: Callable[[], T]) -> tuple[float, float, T]:
    """The seconds on the clock, the CPU seconds of this process and the workers together, and the result."""
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    before = sum(sum(process.cpu_times()[:2]) for process in processes)
    seconds, found = best_of(1, call)
    return seconds, sum(sum(process.cpu_times()[:2]) for process in processes) - before, found


def measure(client: Client, folder: Path, job: Job, rows: int, is_checked: bool) -> None:
    log, steps = logging.getLogger("rectvis.dask"), BufferingHandler(1000)
    log.setLevel(logging.INFO)
    log.handlers, log.propagate = [steps], False
    workers = set(client.scheduler_info()["workers"])
    call, reads, runs = prepare(folder, job), [], []
    for _ in range(_ROUNDS):
        steps.buffer.clear()
        reads.append(cost(partial(read, folder)))
        runs.append(cost(call))
    (unit, cpu_unit, _), (seconds, cpu, found) = min(reads), min(runs, key=lambda run: run[0])
    assert workers == set(client.scheduler_info()["workers"]), "a worker was killed"
    if is_checked:
        check(folder, job, found)
    figures: list[Any] = [record.args for record in steps.buffer]
    moved = sum(step["rows"] for step in figures if step["step"] != "census") / rows
    name = ", ".join([f"`{job.call}`", job.table, *(f"{key}={value}" for key, value in job.options)])
    row(
        name, "" if job.call == "predict" else len(found), unit, seconds, seconds / unit, cpu / cpu_unit, f"{moved:.2%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000)
    parser.add_argument("--partitions", type=int, default=80)
    parser.add_argument("--jobs", choices=JOBS, nargs="+", default=list(JOBS)[:5])
    parser.add_argument("--folder", type=Path, help="where to keep the tables from one run to the next")
    parser.add_argument("--unchecked", action="store_true", help="skip the comparison with the call in memory")
    arguments = parser.parse_args()
    heading("job", "rows chosen", "one read, s", "rectvis, s", "reads", "reads, by CPU time", "rows moved")
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    start = partial(LocalCluster, memory_limit="1GiB", silence_logs=logging.ERROR, **local)
    with tempfile.TemporaryDirectory() as scratch, start() as cluster, Client(cluster) as client:
        client.run(lambda: rectvis.dask.__name__)  # The workers import it before the clock starts.
        for job in map(JOBS.__getitem__, arguments.jobs):
            folder = Path(arguments.folder or scratch, f"{job.table}-{arguments.rows}-{arguments.partitions}")
            if not folder.exists():
                folder.mkdir(parents=True)
                write(folder, job.table, arguments.rows, arguments.partitions)
            measure(client, folder, job, arguments.rows, not arguments.unchecked)


if __name__ == "__main__":
    main()
