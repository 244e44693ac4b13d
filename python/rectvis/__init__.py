"""Rectangular visibility, Pareto fronts, and a fast exact nearest-neighbour classifier from the rows that decide.

>>> import rectvis
>>> X = [[0, 0], [1, 1], [2, 2], [3, 3]]
>>> rectvis.condense(X, ["a", "a", "b", "b"]).tolist()
[1, 2]
>>> rectvis.Classifier(X, ["a", "a", "b", "b"]).predict([[0, 2], [9, 0]]).tolist()
['a', 'b']

`X` is a 2-D array, a list of rows, or a pandas, polars or Arrow frame, of numbers or times. `y` holds one label
for each row. Results are row numbers, as `numpy.take` and `DataFrame.iloc` count them.

The estimators are in `rectvis.sklearn`, and the calls for Dask frames in `rectvis.dask`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import VERSION as __version__
from ._warnings import Note

__all__ = [
    "Change",
    "Classifier",
    "Explanation",
    "Note",
    "Regions",
    "Scores",
    "Verification",
    "VisibilityIndex",
    "__version__",
    "adjacency",
    "condense",
    "count_pairs",
    "dominance",
    "explain",
    "graph",
    "pairs",
    "pareto",
    "pareto_ranks",
    "participating",
    "regions",
    "score",
    "verify",
]

if TYPE_CHECKING:
    from ._classifier import Classifier
    from ._condensation import condense
    from ._geojson import Regions
    from ._index import VisibilityIndex
    from ._pareto import pareto, pareto_ranks
    from ._regions import regions
    from ._scores import Scores, score
    from ._verification import Change, Verification, verify
    from ._visibility import Explanation, adjacency, count_pairs, dominance, explain, graph, pairs, participating
else:
    # Names load on first use, so that the command starts without NumPy and no extra is imported unasked.
    _MODULES = ("visibility", "pareto", "condensation", "classifier", "regions", "scores", "verification", "index")

    def __getattr__(name: str) -> object:
        if name in ("sklearn", "dask"):
            return import_module(f".{name}", __name__)
        if name in __all__:
            for module in _MODULES:
                names = vars(import_module(f"._{module}", __name__))
                if name in names:
                    return globals().setdefault(name, names[name])
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
