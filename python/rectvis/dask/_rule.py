"""What a condensation was asked for, and how a task applies it to the points that it holds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._settings import POLES, Settings, settings
from ._points import Points, array, arrays, axes


@dataclass(frozen=True)
class Rule:
    """The arguments of `condense`, with the metric under its own name."""

    metric: str
    stretch: float
    n_neighbors: int
    conflicts: str

    @property
    def pole(self) -> float | None:
        """The latitude of the north pole, on the sphere."""
        return POLES.get(self.metric)

    @property
    def counts_copies(self) -> bool:
        return self.n_neighbors > 1 or self.conflicts == "commonest"

    @property
    def settings(self) -> Settings:
        return settings(1, n_neighbors=self.n_neighbors, conflicts=self.conflicts)

    def check(self) -> None:
        """Raises what one machine would, if the options do not go together."""
        replace(self, n_neighbors=min(self.n_neighbors, 2))._try_on(2)

    def check_rows(self, rows: int) -> None:
        """Raises what one machine would, if there are too few rows."""
        if rows < self.n_neighbors:
            self._try_on(rows)

    def _try_on(self, rows: int) -> None:
        _native.condense(np.zeros((rows, 2)), np.zeros(rows, np.uint8), self.metric, self.stretch, self.settings)

    def places(self, points: Points) -> list[NDArray[Any]]:
        """The coordinates, such that a place has only one pair: on the sphere, longitudes lie within one turn."""
        x, y = axes(points)
        if self.pole is None:
            return [x, y]
        half = 2 * self.pole
        beyond = np.flatnonzero((y < -half) | (y >= half))
        y, far = y.copy(), y[beyond]
        # In degrees every step is exact. No float is a whole turn in radians, but sines reduce by the true one.
        far = np.fmod(far, 360) if self.metric == "great-circle" else np.arctan2(np.sin(far), np.cos(far))
        y[beyond] = far - 2 * half * (far >= half) + 2 * half * (far < -half)
        y[np.abs(x) == self.pole] = 0
        return [x, y]

    def rows(self, points: Points) -> Points:
        """The rows that the points stand for, as far as they matter, by partition, and by order if they have one.

        The points must include every row of their places.
        """
        if self.conflicts == "commonest":
            points = points[
                _native.winners(*arrays(points), array(points, "weight"), self.metric, self.stretch, settings(1))
            ]
        order = np.lexsort([points[name].to_numpy() for name in ("order", "partition") if name in points])
        if not self.counts_copies:
            return points.take(order)
        copies = np.minimum(points["weight"].to_numpy()[order].astype(np.intp), self.n_neighbors)
        return points.take(np.repeat(order, copies)).assign(weight=np.uint32(1))

    def conflicts_among(self, kept: Points) -> int:
        """The number of places with several labels."""
        return _native.count_conflicts(*arrays(kept), self.metric, self.stretch, settings(1))
