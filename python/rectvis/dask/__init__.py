"""Exact results on Dask data frames with two features, and Pareto fronts and predictions with any number.

Each search is done at once, on the default scheduler, and so raises its errors at once. `participating` and
`condense` then return a lazy frame, which reads the chosen rows from the input when it is computed. That of `pareto`
takes them from the workers' memory. `predict` is lazy throughout.

The logger `rectvis.dask` reports the size of each step, at the level INFO.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

try:
    from dask.dataframe import DataFrame
except ImportError as error:
    raise ImportError("rectvis.dask needs Dask: pip install 'rectvis[dask]'") from error

from .. import _condensation, _visibility
from .._floats import default_floats
from .._names import latitude_first
from .._settings import DEFAULT_METRIC, Conflicts, Metric, Rectangle, metric_name, settings
from .._times import warn_of_units
from . import _filter, _slabs, _tiles
from ._exchange import Found
from ._pareto import pareto
from ._partitions import check_columns
from ._prediction import predict
from ._reader import Columns
from ._rule import Rule
from ._table import Table

__all__ = ["condense", "count_pairs", "pareto", "participating", "predict"]

_NO_ROWS = (np.empty((0, 2)), np.empty(0, np.uint8))


@default_floats
def participating(
    frame: DataFrame,
    features: Sequence[Hashable],
    label: Hashable,
    *,
    rectangle: Rectangle = "closed",
    max_rows: int | None = None,
) -> DataFrame:
    """The rows that see a row of another label, as `rectvis.participating` finds them.

    Rows that provably see no other label are dropped where they lie. The coordinates and labels of the rest go to one
    task if they fit, and are shuffled twice if not. Rows at one location see each other.

    Parameters
    ----------
    frame : dask.dataframe.DataFrame
        Partitioned in any way. It is read up to four times, and each partition must hold the same rows each time.
    features : two column names
        Numbers or times, with nothing missing.
    label : column name
        Numbers, strings, booleans or categories, with nothing missing.
    rectangle : {"closed", "open"}
        Whether a row on the edge of a rectangle blocks the view ("closed") or not.
    max_rows : int, optional
        The most rows that one task may take. By default it follows from the workers' memory.

    Returns
    -------
    dask.dataframe.DataFrame
        A lazy frame of the chosen rows, with all their columns, in their partitions and in their order.

    Raises
    ------
    MemoryError
        If the work cannot be split into tasks of `max_rows`. The message gives the size.
    ValueError
        For a value that is missing, with its row and partition; and for a partition that holds other rows on another
        reading, which the lazy frame also checks.

    Examples
    --------
    >>> rows = pd.DataFrame({"x": [0, 1, 2, 3], "y": [0, 1, 2, 3], "label": list("aabb")})
    >>> rectvis.dask.participating(dd.from_pandas(rows, 2), ["x", "y"], "label").compute().index.tolist()
    [1, 2]
    """
    _visibility.participating(*_NO_ROWS, rectangle=rectangle)
    table = Table(frame, Columns(_two_features(frame, features, label), label), max_rows)
    found = _slabs.choose(_filter.may_see(table), _slabs.Seeing(rectangle)) if table.labels > 1 else Found([], 0)
    return table.select(found.pieces, found.size, copies=None)


@default_floats
def count_pairs(
    frame: DataFrame,
    features: Sequence[Hashable],
    label: Hashable,
    *,
    rectangle: Rectangle = "closed",
    max_rows: int | None = None,
) -> int:
    """The number of visible pairs whose labels differ, as `rectvis.count_pairs` gives it.

    The arguments, the cost and the errors are those of `participating`.

    Examples
    --------
    >>> rows = pd.DataFrame({"x": [0, 1, 2, 3], "y": [0, 1, 2, 3], "label": list("aabb")})
    >>> rectvis.dask.count_pairs(dd.from_pandas(rows, 2), ["x", "y"], "label")
    1
    """
    _visibility.count_pairs(*_NO_ROWS, rectangle=rectangle)
    table = Table(frame, Columns(_two_features(frame, features, label), label), max_rows, weighted=True)
    return _slabs.count(_filter.may_see(table), rectangle) if table.labels > 1 else 0


@default_floats
def condense(
    frame: DataFrame,
    features: Sequence[Hashable],
    label: Hashable,
    *,
    metric: Metric = DEFAULT_METRIC,
    stretch: float = 1,
    n_neighbors: int = 1,
    within: None = None,
    conflicts: Conflicts = "keep",
    p: float = 2,
    max_rows: int | None = None,
) -> DataFrame:
    """The rows that a k-nearest-neighbour classifier needs, as a lazy frame.

    The guarantee is that of `rectvis.condense`, and so are the rows, except that ties under "manhattan" or a finite
    stretch may keep other rows, and so may a result that is not minimal. Of rows with the same location and label, the
    first in the frame are kept.

    Rows that are provably needless are dropped where they lie. The rest go to one task if they fit, and are shuffled
    first if not. With a finite stretch, the rows near the boundaries must fit one task.

    `metric`, `stretch`, `n_neighbors`, `conflicts`, `p` and the warnings are those of `rectvis.condense`. `within` is
    refused. All else is as in `participating`.

    Examples
    --------
    >>> rows = pd.DataFrame({"x": range(6), "y": 0, "label": list("aaabbb")})
    >>> rectvis.dask.condense(dd.from_pandas(rows, 2), ["x", "y"], "label").compute().index.tolist()
    [2, 3]
    """
    if within is not None:
        raise ValueError("within does not work on Dask; condense without it, and pass the result to rectvis.condense")
    rule = Rule(metric_name(metric, p), stretch, settings(1, n_neighbors=n_neighbors).neighbors, conflicts)
    rule.check()
    names, measured = _two_features(frame, features, label), stretch != math.inf
    if rule.pole is not None:
        names = tuple(names[at] for at in latitude_first(names))
    columns = Columns(names, label, measured, rule.pole, apart=1 if rule.pole is None else rule.n_neighbors)
    table = Table(frame, columns, max_rows, weighted=rule.counts_copies)
    if measured:
        warn_of_units({f"column {name!r}": unit for name, unit in table.feature_types.items() if unit.kind in "mM"})
    rule.check_rows(table.rows)

    if table.labels < 2:
        found = Found([], 0)
    elif measured:
        found = _tiles.needed(table, _filter.may_be_needed(table, rule), rule)
    else:
        found = _slabs.choose(_filter.may_see(table), _slabs.Condensing(rule))
    _condensation.warn_of_conflicts(found.conflicts)
    _condensation.warn_of_budget(found.is_over_budget)
    if found.pieces:
        return table.select(found.pieces, found.size, copies=rule.n_neighbors)
    # There is one label, at least after the vote.
    rule.check_rows(sum(table.rows_with(found.label)))
    return table.first_rows(found.label, rule.n_neighbors)


def _two_features(frame: DataFrame, features: Sequence[Hashable], label: Hashable) -> tuple[Hashable, ...]:
    if isinstance(features, str) or len(features) != 2:
        raise ValueError(f"rectvis.dask takes exactly two features, not {features!r}")
    check_columns(frame, [*features, label])
    return tuple(features)
