"""The examples in docstrings and docs, and the stubs."""

import doctest
import math
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import dask.dataframe as dd
import pandas as pd
import pytest

import rectvis

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("crates/*/README.md")), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NAMES = {"rectvis": rectvis, "math": math, "pd": pd, "dd": dd}


@pytest.mark.parametrize(
    "name",
    [
        "",
        "._visibility",
        "._condensation",
        "._verification",
        "._index",
        "._pareto",
        "._regions",
        ".sklearn",
        ".dask",
        ".dask._pareto",
        ".dask._prediction",
    ],
)
def test_docstring_examples(name):
    assert rectvis.Classifier.__module__ == "rectvis"  # Once it is loaded, its example counts as the package's.
    result = doctest.testmod(import_module(f"rectvis{name}"), extraglobs=NAMES)
    assert result.attempted and not result.failed


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_manual_examples(page, tmp_path, monkeypatch):
    """The blocks of a page run in order, in a scratch folder that holds `examples/`."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        else:
            test = doctest.DocTestParser().get_doctest(block, names, page.name, page.name, 0)
            result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False)
            assert result.attempted and not result.failed
            names = test.globs


def test_the_stubs_match_the_native_module():
    command = [sys.executable, "-m", "mypy.stubtest", "--mypy-config-file", "pyproject.toml", "rectvis._native"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_public_name_is_there_and_documented():
    assert set(rectvis.__all__) <= set(dir(rectvis))
    assert all(getattr(rectvis, name).__doc__ for name in rectvis.__all__)
    assert not hasattr(rectvis, "settings")
