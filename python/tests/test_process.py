"""Signals, threads, forks and the command."""

import errno
import multiprocessing
import os
import signal
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

import numpy as np
import oracle
import pytest

import rectvis

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")

# Left alone, each call takes many seconds. Another thread can send the signal only if the GIL is free.
INTERRUPTED = """
import os, signal, threading, numpy, rectvis
signal.signal(signal.SIGINT, signal.default_int_handler)
X = numpy.random.default_rng(0).random((200_000, 12))
y, queries = X[:, 0] > 0.5, numpy.tile(1 - X, (5, 1))
model = rectvis.Classifier(X[:50_000], y[:50_000])
wide = numpy.random.default_rng(0).standard_normal((60_000, 400), "f")
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {call}
except KeyboardInterrupt:
    print(rectvis.count_pairs([[0], [1]], [0, 1]))
"""


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


@posix
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "call",
    [
        "rectvis.verify(X, y, numpy.arange(0, len(X), 2), threads={})",
        "model.predict(queries, threads={})",
        "rectvis.Classifier(wide, y[:60_000], metric='cosine').predict(-wide, threads={})",
    ],
)
def test_ctrl_c_stops_a_long_call(call, threads):
    assert run(sys.executable, "-c", INTERRUPTED.format(call=call.format(threads))).stdout == "1\n"


def test_other_threads_run_during_a_call(rng):
    X, y = oracle.facing(rng, 200_000)
    rectvis.count_pairs(X[:2], y[:2])
    worker = threading.Thread(target=rectvis.count_pairs, args=(X, y))
    interval = sys.getswitchinterval()
    # With this interval, `start` returns before the worker ends only if the call gives up the GIL.
    sys.setswitchinterval(100)
    try:
        worker.start()
        assert worker.is_alive()
    finally:
        sys.setswitchinterval(interval)
        worker.join()


@posix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_does_not_hang(rng):
    X, y = oracle.disc(rng, 300_000)
    expected = rectvis.participating(X, y, threads=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(rectvis.participating, (X, y), {"threads": 2}).get(60), expected)


@posix
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("features", [2, 8])
def test_a_forked_worker_asks_an_inherited_classifier_and_fits_its_own(rng, features):
    X, queries = rng.random((3000, features)), rng.random((100_000, features))
    y = X[:, 0] > X[:, 1]
    model = rectvis.Classifier(X, y, threads=2)
    expected = model.predict(queries, threads=2)

    def work():
        for classifier in (model, rectvis.Classifier(X, y, threads=2)):
            assert np.array_equal(classifier.predict(queries, threads=2), expected)

    # Another thread is in the middle of a batch when the process forks.
    busy = threading.Thread(target=lambda: [model.predict(queries, threads=2) for _ in range(3)])
    child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    busy.start()
    child.start()
    child.join(60)
    busy.join()
    assert child.exitcode == 0


@posix
def test_a_save_that_fails_halfway_leaves_the_old_file(tmp_path):
    path = tmp_path / "old.model"
    rectvis.Classifier([[0], [1]], ["a", "b"]).save(path)
    old = path.read_bytes()
    script = (
        "import resource, sys, rectvis\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))\n"
        "try: rectvis.Classifier([[x] for x in range(1000)], [0, 1] * 500).save(sys.argv[1])\n"
        "except OSError as error: print(error.errno)"
    )
    assert int(run(sys.executable, "-c", script, path).stdout) == errno.EFBIG
    assert path.read_bytes() == old and list(tmp_path.iterdir()) == [path]


def test_numpy_is_the_only_dependency_imported():
    script = "import sys, rectvis; rectvis.condense([[0], [1]], ['a', 'b']); print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", script).stdout.split())
    assert "numpy" in loaded and not loaded & {"dask", "pandas", "polars", "scipy", "sklearn"}


def test_the_command_is_installed():
    command = Path(sysconfig.get_path("scripts"), "rectvis")
    done = run(command, "points", "-", "--indices", input="x,y,label\n0,0,a\n1,1,a\n2,2,b\n")
    assert (done.returncode, done.stdout) == (0, "1\n2\n")
    assert run(command, "--version").stdout == f"rectvis {rectvis.__version__}\n"
    assert run(sys.executable, "-m", "rectvis", "points").returncode == 2


@posix
def test_ctrl_c_stops_the_command(rng, tmp_path):
    np.savetxt(tmp_path / "facing.csv", oracle.facing(rng, 5000)[0], delimiter=",", header="x,y", comments="")
    script = "import signal, rectvis._command as c; signal.signal(signal.SIGINT, signal.default_int_handler); c.main()"
    with subprocess.Popen(
        [sys.executable, "-c", script, "graph", tmp_path / "facing.csv"], stdout=subprocess.PIPE
    ) as child:
        assert child.stdout.readline() == b"i,j\n"
        child.send_signal(signal.SIGINT)
        assert child.wait(60) in (-signal.SIGINT, 128 + signal.SIGINT)
