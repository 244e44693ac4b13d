"""The manual's table of what works with what, against the code."""

import math
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import rectvis
import rectvis.dask

PAGE = (Path(__file__).parents[2] / "docs/condensation.md").read_text("utf-8")
LINES = [line for line in PAGE.split("## What works with what")[1].split("\n## ")[0].splitlines() if line[:2] == "| "]
HEADER, *ROWS = ([cell.strip(" `") for cell in line.strip("|").split("|")] for line in LINES)


def on_dask(X, y, **options):
    frame = pd.DataFrame(X).add_prefix("f")
    return rectvis.dask.condense(dd.from_pandas(frame.assign(label=y), 2), list(frame), "label", **options).compute()


def classifier(X, y, stretch, **options):
    if stretch != 1:
        with pytest.raises(TypeError):
            rectvis.Classifier(X, y, stretch=stretch, **options)
        raise ValueError("there is no such option")
    return rectvis.Classifier(X, y, **options).rows


CALLS = {
    "classifier": (classifier, [{"n_neighbors": 1}, {"n_neighbors": 3}]),
    "condense, k = 1": (rectvis.condense, [{}]),
    "condense, k > 1": (rectvis.condense, [{"n_neighbors": 3}]),
    "within": (rectvis.condense, [{"within": 0.1}, {"within": 0.1, "n_neighbors": 3}]),
    "Dask, k = 1": (on_dask, [{}]),
    "Dask, k > 1": (on_dask, [{"n_neighbors": 3}]),
}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(row[:2]))
def test_each_cell(row):
    assert HEADER[2:] == list(CALLS)
    metric = {"metric": row[0], "stretch": math.inf if row[1] == "any" else float(row[1])}
    for cell, (call, variants) in zip(row[2:], CALLS.values(), strict=True):
        for features in (1, 2, 3, 5):
            X = np.random.default_rng(0).random((30, features))
            for options in variants:
                if cell == "any" or str(features) in cell.split(", "):
                    assert len(call(X, X[:, 0] < 0.5, **metric, **options)) >= 2
                else:
                    with pytest.raises(ValueError):
                        call(X, X[:, 0] < 0.5, **metric, **options)
