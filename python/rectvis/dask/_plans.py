"""Dask's query plans, where it has no public way to keep partitions as they are.

Dask joins the partitions of Parquet files when it reads fewer columns of them, and cuts by size after it has dropped
columns. Only recent versions have an option against the first, and a lazy result cannot carry an option.
"""

from typing import Any

import dask.dataframe as dd
from dask.dataframe.dask_expr import from_graph, new_collection
from dask.dataframe.dask_expr._expr import Blockwise


def kinds(step: Any) -> set[str]:
    """The names of a step's class and its base classes. Dask does not export those."""
    return {kind.__name__ for kind in type(step).__mro__}


def lowered(plan: Any) -> Any:
    """The plan as Dask optimises it, but without the tuning that joins partitions, and not yet fused."""
    return plan.simplify().lower_completely().simplify()


def planned(frame: dd.DataFrame) -> dd.DataFrame:
    """As `frame.optimize()`, with no partitions joined. It must not be optimised again."""
    return new_collection(lowered(frame.expr).fuse())


def finished(frame: dd.DataFrame) -> dd.DataFrame:
    """The frame with no partitions joined, as a graph that no optimisation changes."""
    return new_collection(_finished(frame.expr))


def in_declared_partitions(series: dd.Series) -> dd.Series:
    """The series, such that it is computed in the partitions of its frame unless it is combined with other data."""
    is_at_risk = any("ReadParquet" in kinds(step) or _cuts_by_size(step) for step in series.expr.walk())
    return new_collection(_Declared(series.expr)) if is_at_risk else series


class _Declared(Blockwise):
    """A step that vanishes as soon as the plan is simplified, on the client.

    If the computation has no other input, a finished graph takes its place. Otherwise Dask must be free to join the
    partitions of all inputs alike, or they would not line up.
    """

    _parameters = ["frame"]  # noqa: RUF012

    @property
    def _meta(self) -> Any:
        return self.frame._meta

    def _lower(self) -> Any:
        return self.frame

    def __dask_graph__(self) -> Any:
        """Older Dask asks this of a step from another package, before any lowering."""
        return self.frame.lower_completely().__dask_graph__()

    def simplify_once(self, dependents: Any, simplified: Any) -> Any:
        if self._is_the_only_input(dependents) and not self._would_change_its_index(dependents):
            return _finished(self.frame)
        return self.frame.simplify_once(dependents, simplified)

    def _would_change_its_index(self, dependents: Any) -> bool:
        """Arrow's reader counts rows across joined files. Gathered, the series must have the gathered frame's index."""
        is_gathered = any("Repartition" in kinds(reference()) for reference in dependents[self._name])
        return is_gathered and any("ReadParquetPyarrowFS" in kinds(step) for step in self.walk())

    def _is_the_only_input(self, dependents: Any) -> bool:
        """`dependents` has weak references to the users of each step of the whole computation."""
        own = {step._name for step in self.walk()}
        users = [reference() for references in dependents.values() for reference in references]
        pending, seen = [user for user in users if user is not None and user._name not in own], {self._name}
        while pending:
            if (step := pending.pop())._name not in seen:
                if not step.dependencies():
                    return False
                seen.add(step._name)
                pending += step.dependencies()
        return True


def _cuts_by_size(step: Any) -> bool:
    return type(step).__name__ == "Repartition" and step.operand("partition_size") is not None


def _finished(plan: Any) -> Any:
    for step in [step for step in plan.walk() if step is not plan and _cuts_by_size(step)]:
        plan = plan.substitute(step, _finished(step))
    plan = lowered(plan).fuse()
    return from_graph(plan.__dask_graph__(), plan._meta, plan.divisions, plan.__dask_keys__(), "rectvis").expr
