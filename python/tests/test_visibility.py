import networkx as nx
import numpy as np
import oracle
import pytest
from libpysal.graph import Graph
from scipy.sparse import csr_array

import rectvis
from rectvis import _memory


@pytest.mark.parametrize("features", [1, 2, 3, 5])
def test_every_operation_follows_the_definition(rng, rectangle, features):
    for side in (3, 8, 1000):
        X, y = oracle.tied(rng, 40, features, side)
        edges = oracle.graph(X, rectangle)
        pairs = [[i, j] for i, j in edges if y[i] != y[j]]
        for algorithm in ["auto", "instance-optimal", "merge"] if features <= 2 else ["auto"]:
            options = {"rectangle": rectangle, "algorithm": algorithm}
            assert rectvis.graph(X, **options).tolist() == edges
            assert rectvis.pairs(X, y, **options).tolist() == pairs
            assert rectvis.count_pairs(X, y, **options) == len(pairs)
            assert rectvis.participating(X, y, **options).tolist() == np.unique(pairs).tolist()


@pytest.mark.parametrize("features", [2, 3])
def test_dominance_is_the_transitive_reduction(rng, features):
    X, _ = oracle.tied(rng, 120, features, side=10)
    below = (X[:, None] <= X).all(axis=2) & (X[:, None] != X).any(axis=2)
    reduction = nx.transitive_reduction(nx.DiGraph(below))
    assert rectvis.dominance(X).tolist() == sorted(map(list, reduction.edges))


def test_rows_at_one_location_see_each_other():
    X, y = [[0, 0], [0, 0], [5, 5]], ["A", "B", "A"]
    assert rectvis.graph(X).tolist() == [[0, 1], [0, 2], [1, 2]]
    assert rectvis.participating(X, y).tolist() == rectvis.condense(X, y).tolist() == [0, 1, 2]
    assert len(rectvis.graph([[0, 0]] * 3 + [[1, 1]] * 3)) == 15
    assert len(rectvis.graph([[0.0, 1], [-0.0, 1], [0, 2]])) == 3


def test_a_lattice_gives_its_grid_and_a_chain_its_links():
    assert len(rectvis.graph([[i, j] for i in range(10) for j in range(10)])) == 180
    assert len(rectvis.dominance(np.arange(200_000).reshape(-1, 2))) == 99_999


@pytest.mark.parametrize("X", [[], np.empty((0, 2)), np.empty((0, 3), np.int64), [[1, 2]], [[1, 2]] * 3])
def test_nothing_to_see(X):
    y = ["a"] * len(X)
    assert rectvis.participating(X, y).shape == (0,)
    assert rectvis.pairs(X, y).shape == rectvis.dominance(X).shape == (0, 2)
    assert rectvis.adjacency(X, y).shape == (len(X), len(X))
    assert rectvis.condense(X, y).tolist() == [0][: len(X)]


def test_networkx_and_libpysal_take_the_adjacency_matrix(rng):
    X, _ = oracle.tied(rng, 60)
    matrix, edges = rectvis.adjacency(X), rectvis.graph(X)
    assert isinstance(matrix, csr_array) and matrix.has_canonical_format and (matrix != matrix.T).nnz == 0
    assert sorted(map(sorted, nx.from_scipy_sparse_array(matrix).edges)) == edges.tolist()
    assert Graph.from_sparse(matrix).cardinalities.tolist() == np.bincount(edges.ravel()).tolist()


def test_the_matrix_is_square_when_the_last_row_has_no_edge():
    matrix = rectvis.adjacency([[0, 0], [1, 1], [2, 2], [3, 3]], [0, 1, 1, 1])
    assert matrix.shape == (4, 4) and matrix.nnz == 2


def test_too_many_pairs_are_counted_but_not_listed(rng):
    X, y = oracle.facing(rng, 1_000_000)
    assert rectvis.count_pairs(X, y) == 250_000_000_000
    with pytest.raises(MemoryError, match=r"250000000000 pairs \(3725.3 GiB\).*count_pairs"):
        rectvis.pairs(X, y)


def test_the_limit_is_the_memory_that_is_free(rng, monkeypatch):
    X, y = oracle.facing(rng, 2000)
    monkeypatch.setattr(_memory, "available", lambda: 30_000_000)
    assert len(rectvis.pairs(X, y)) == 1_000_000
    with pytest.raises(MemoryError, match="1000000 pairs"):
        rectvis.adjacency(X, y)
    monkeypatch.setattr(_memory, "available", lambda: 10_000_000)
    for call in (rectvis.graph, rectvis.dominance):
        with pytest.raises(MemoryError):
            call(X)


def test_the_limit_of_a_container_counts(tmp_path):
    (tmp_path / "job/step").mkdir(parents=True)
    for group, limit in [("job", "1000"), ("job/step", "max")]:
        for name, text in [("max", limit), ("current", "700"), ("stat", "anon 600\ninactive_file 100")]:
            (tmp_path / group / f"memory.{name}").write_text(text + "\n")
    assert list(_memory.room_in_groups("0::/job/step\n", tmp_path)) == [400]


def test_explain_tells_easy_from_hard(rng):
    X, y = rng.random((2000, 2)), rng.integers(0, 2, 2000)
    easy, hard = rectvis.explain(X + y[:, None], y), rectvis.explain(X, y)
    assert easy.entropy < 4 < 10 < hard.entropy and 0 < easy.comparisons < hard.comparisons
    assert easy.participating.tolist() == rectvis.participating(X + y[:, None], y).tolist()
    shares = np.bincount(easy.parts) / len(y)
    assert easy.entropy == pytest.approx(-(shares * np.log2(shares)).sum())
