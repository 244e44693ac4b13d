"""Draws the pictures in docs/images. Needs matplotlib."""

import argparse
import os
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from common import family

ROOT = Path(__file__).parents[2]
IMAGES = ROOT / "docs" / "images"
CRITERIA = ["--minimize", "body_mass_g", "--maximize", "flipper_length_mm"]
COLOURS = {"noise": "#d55e00", "clusters 2^4": "#e69f00", "apart": "#0072b2", "blobs": "#009e73"}


def by_the_command(binary: str) -> None:
    columns = ["--features", "bill_length_mm,flipper_length_mm", "--label", "species"]
    table_path = str(ROOT / "examples" / "penguins.csv")
    for name, command in {
        "penguins": ["fit", *columns, "-o", os.devnull],
        "pairs": ["pairs", *columns],
        "hasse": ["graph", "--dominance", *CRITERIA],
        "fronts": ["pareto", "--ranks", *CRITERIA],
    }.items():
        subprocess.check_output([binary, *command, table_path, "--plot", str(IMAGES / f"{name}.svg")])
    X, y = family("blobs", 600, seed=3)
    table = pd.DataFrame({"x": X[:, 0] - 5.5 * y, "y": X[:, 1] - 3 * y, "label": y}).to_csv(index=False)
    subprocess.check_output([binary, "explain", "-", "--plot", str(IMAGES / "safe-boxes.svg")], input=table, text=True)


def comparisons(counts: pd.DataFrame) -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "rectvis"})
    figure, axes = plt.subplots(figsize=(7.5, 4), layout="constrained")
    for name, colour in COLOURS.items():
        rows = counts[counts["input"] == name]
        axes.plot(rows["log2_rows"], rows["random"], "o-", color=colour, label=name)
        axes.plot(rows["log2_rows"], rows["adversary"], ":", color=colour)
    rows = counts[counts["input"] == "apart"]
    axes.plot([], [], ":", color="grey", label="against the adversary")
    axes.plot(rows["log2_rows"], rows["merge"], "--", color="black", label="merge solver on apart")
    axes.set(xlabel="log₂ rows", ylabel="comparisons a row", ylim=(0, None))
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(IMAGES / "comparisons.svg", metadata={"Date": None, "Creator": None})


def whole_jobs(per_row: list[float], curves: dict[str, dict[str, list[float]]], path: Path) -> None:
    """A panel for each input and k, as `jobs.py curve` measures them."""
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "rectvis"})
    figure, panels = plt.subplots(2, len(curves) // 2, figsize=(8, 5.5), sharex=True, sharey=True, layout="constrained")
    styles = [("o-", "black"), (":", "black"), *(("-", colour) for colour in COLOURS.values())]
    for axes, (title, times) in zip(panels.flat, curves.items(), strict=True):
        for (name, own), (style, colour) in zip(times.items(), styles, strict=False):
            axes.loglog(per_row, own, style, color=colour, label=name, markersize=3)
        axes.set_title(title, fontsize=10)
    figure.supxlabel("queries a row", fontsize=10)
    figure.supylabel("milliseconds to fit and to answer", fontsize=10)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the rectvis command")
    parser.add_argument("counts", type=Path, help="the file that `rectvis-bench comparisons --csv` wrote")
    arguments = parser.parse_args()
    by_the_command(arguments.binary)
    comparisons(pd.read_csv(arguments.counts))


if __name__ == "__main__":
    main()
