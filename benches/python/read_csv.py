"""Times the command on a large CSV, from start to exit: `points` against polars just reading that file, and `predict`
against polars reading and writing it. Linux only.

usage: read_csv.py BINARY [--rows N] [--file CSV]
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

THREADS = 2
os.environ["POLARS_MAX_THREADS"] = str(THREADS)

import polars as pl  # noqa: E402
from common import best_of, family  # noqa: E402


def write_blobs(path: Path, rows: int) -> None:
    X, label = family("blobs", rows)
    pl.DataFrame({"x": X[:, 0], "y": X[:, 1], "label": label}).write_csv(path)


def peak_bytes(command: list[str]) -> int:
    """The most resident memory that is no page of a file, sampled as often as the system allows."""
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
            peak = max([peak, *(1024 * int(line.split()[1]) for line in lines if line.startswith("RssAnon:"))])
    return peak


def check(command: list[str], frame: pl.DataFrame) -> int:
    """Checks that the rows written are the rows that polars read, and are the same from Parquet. Returns how many."""
    written = pl.read_csv(subprocess.check_output(command))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.parquet")
        frame.write_parquet(copy, compression="uncompressed")
        indices = subprocess.check_output([*command[:2], str(copy), *command[3:], "--indices"])
    if written.is_empty() or not written.equals(frame[[int(row) for row in indices.split()]]):
        raise SystemExit("the rows from CSV and from Parquet differ")
    return len(written)


def report(binary: str, path: Path, repeats: int) -> None:
    command = [binary, "points", str(path), "--threads", str(THREADS), "--quiet"]
    frame = pl.read_csv(path)
    rows, found = len(frame), check(command, frame)
    del frame
    ours, theirs = [], []
    for _ in range(repeats):
        ours.append(best_of(1, subprocess.check_output, command)[0])
        theirs.append(best_of(1, pl.read_csv, path)[0])
    print(f"| rows | file | rows written | rectvis points | polars {pl.__version__} read_csv | ratio | bytes a row |")
    print("|---|---|---|---|---|---|---|")
    print(
        f"| {rows:,} | {path.stat().st_size / 1e6:.0f} MB | {found:,} | {min(ours):.3f} s | {min(theirs):.3f} s "
        f"| {min(ours) / min(theirs):.2f} | {peak_bytes(command) / rows:.1f} |"
    )


def report_predict(binary: str, path: Path, folder: Path, repeats: int) -> None:
    rows, model, output = folder / "rows.csv", folder / "model", folder / "output.csv"
    write_blobs(rows, 10_000)
    subprocess.check_call([binary, "fit", rows, "-o", model, "--quiet"])
    command = [binary, "predict", str(model), str(path), "-o", str(output), "--threads", str(THREADS), "--quiet"]
    ours, theirs = [], []
    for _ in range(repeats):
        output.unlink(missing_ok=True)
        theirs.append(best_of(1, lambda: pl.read_csv(path).write_csv(output))[0])
        output.unlink()
        ours.append(best_of(1, subprocess.check_call, command)[0])
    written = pl.read_csv(output)
    if not written.drop("prediction").equals(pl.read_csv(path)) or (written["prediction"] != written["label"]).any():
        raise SystemExit("the predictions are wrong")
    print("\n| rectvis predict | polars read_csv and write_csv | ratio | peak memory |\n|---|---|---|---|")
    peak = peak_bytes(command) / 1e6
    print(f"| {min(ours):.3f} s | {min(theirs):.3f} s | {min(ours) / min(theirs):.2f} | {peak:.0f} MB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="a release build of rectvis")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--file", type=Path, help="keep the table here, and use it again if it exists")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = arguments.file or Path(folder, "blobs.csv")
        if not path.exists():
            write_blobs(path, arguments.rows)
        report(arguments.binary, path, arguments.repeats)
        report_predict(arguments.binary, path, Path(folder), arguments.repeats)


if __name__ == "__main__":
    main()
