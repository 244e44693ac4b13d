"""Calls in a process whose address space is capped. The cap counts Rust's allocations as well as Python's."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on the address space")

PRELUDE = """
import os, resource, numpy as np, rectvis
rng = np.random.default_rng(0)
rectvis.verify([[0], [1]], [0, 1], rectvis.participating([[0], [1]], [0, 1]))

def allow(more):
    used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    resource.setrlimit(resource.RLIMIT_AS, (used + more, resource.getrlimit(resource.RLIMIT_AS)[1]))

def fits(call, *arguments):
    try:
        call(*arguments, threads=1)
    except MemoryError:
        return False
    return True
"""


def printed(script):
    # Otherwise glibc keeps freed memory, which would serve later requests without counting against the cap.
    env = {**os.environ, "MALLOC_ARENA_MAX": "1", "MALLOC_MMAP_THRESHOLD_": "65536"}
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script], capture_output=True, text=True, env=env, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("call", ["condense", "participating"])
def test_refused_memory_is_an_exception(call):
    script = f"""
X, y = rng.random((2_000_000, 2)), rng.integers(0, 2, 2_000_000)
for megabytes in (2, 4, 8, 16):
    allow(megabytes << 20)
    print(fits(rectvis.{call}, X, y), fits(rectvis.{call}, X[:100], y[:100]))
"""
    assert printed(script) == ["False", "True"] * 4


@pytest.mark.parametrize(
    ("features", "call"),
    [
        (2, "condense"),
        (3, "condense"),
        (5, "condense"),
        (2, "partial(rectvis.condense, metric='manhattan')"),
        (2, "partial(rectvis.condense, metric='great-circle')"),
        (2, "partial(rectvis.condense, n_neighbors=3)"),
        (4, "partial(rectvis.condense, within=0)"),
        (2, "Classifier"),
        (8, "Classifier"),
    ],
)
def test_no_cap_ends_the_process(features, call):
    """The cap rises in steps until the call fits.

    Only large allocations can be errors. So the heap is first given holes, which serve the small ones under any cap.
    """
    script = f"""
from functools import partial
from rectvis import Classifier, condense
X, y = rng.random((60_000, {features})), rng.integers(0, 2, 60_000)
X[:, 0] += 1000 * y * ({features} == 5)
X, y = (X[:20_000], y[:20_000]) if {features} == 5 else (X, y)
pins = [bytes(30_000) for _ in range(2000)][::2]
call, caps = {call}, range(1 << 20, 80 << 20, 3 << 18)
print(next(step for step, cap in enumerate(caps) if allow(cap) or fits(call, X, y)))
"""
    assert int(printed(script)[0]) > 0


def test_float64_with_integer_labels_is_not_copied():
    script = """
y = rng.integers(0, 2, 4_000_000)
X = rng.random((len(y), 2)) + y[:, None]
labels, by_column = [y.astype(kind) for kind in (np.int8, np.int32, np.int64, bool)], np.asfortranarray(X)
allow(X.nbytes // 4)
print(*(fits(rectvis.participating, X, y) for y in labels), fits(rectvis.participating, by_column, y))
"""
    assert printed(script) == ["True"] * 4 + ["False"]


def test_a_batch_of_queries_is_not_copied():
    script = """
model, Q = rectvis.Classifier([[0, 0], [1, 1]], [False, True]), rng.random((4_000_000, 2))
by_column = np.asfortranarray(Q)
allow(2 * len(Q))
print(fits(model.predict, Q), fits(model.predict, by_column), fits(model.predict_proba, Q))
"""
    assert printed(script) == ["True", "False", "False"]
