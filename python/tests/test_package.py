"""The examples in docstrings and docs, and the stubs."""

import doctest
import math
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import dask.dataframe as dd
import pandas as pd
import pytest

import rectvis

ROOT = Path(__file__).parents[2]
NAMES = {"rectvis": rectvis, "math": math, "pd": pd, "dd": dd}


@pytest.mark.parametrize(
    "name",
    ["", "._visibility", "._condensation", "._verification", "._index", ".sklearn", ".dask", ".dask._prediction"],
)
def test_docstring_examples(name):
    assert rectvis.Classifier.__module__ == "rectvis"  # Once it is loaded, its example counts as the package's.
    result = doctest.testmod(import_module(f"rectvis{name}"), extraglobs=NAMES)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("page", ["python.md"])
def test_manual_examples(page):
    text = (ROOT / "docs" / page).read_text().replace("\n```", "\n\n```")
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page, page, 0))
    assert result.attempted and not result.failed


def test_the_stubs_match_the_native_module():
    command = [sys.executable, "-m", "mypy.stubtest", "--mypy-config-file", "pyproject.toml", "rectvis._native"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_public_name_is_there_and_documented():
    assert set(rectvis.__all__) <= set(dir(rectvis))
    assert all(getattr(rectvis, name).__doc__ for name in rectvis.__all__)
    assert not hasattr(rectvis, "settings")
