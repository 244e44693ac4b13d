from collections.abc import Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from ._settings import Settings

_Coordinates: TypeAlias = NDArray[np.float64] | list[NDArray[Any]]
_Labels: TypeAlias = NDArray[np.unsignedinteger[Any]]
_Rows: TypeAlias = NDArray[np.intp]
_Change: TypeAlias = tuple[list[float], list[float], list[int], list[int], int]

__all__ = [
    "VERSION",
    "Index",
    "condense",
    "count_conflicts",
    "count_pairs",
    "count_within",
    "dominance",
    "explain",
    "graph",
    "pairs",
    "participating",
    "prune",
    "run_command",
    "seeing_across",
    "staircases",
    "verify",
]

VERSION: str

def participating(x: _Coordinates, y: _Labels, settings: Settings) -> _Rows: ...
def count_pairs(x: _Coordinates, y: _Labels, settings: Settings) -> int: ...
def pairs(x: _Coordinates, y: _Labels, most: int, settings: Settings) -> _Rows: ...
def graph(x: _Coordinates, most: int, settings: Settings) -> _Rows: ...
def dominance(x: _Coordinates, most: int, settings: Settings) -> _Rows: ...
def condense(x: _Coordinates, y: _Labels, metric: str, stretch: float, settings: Settings) -> _Rows: ...
def count_conflicts(x: _Coordinates, y: _Labels, metric: str, stretch: float, settings: Settings) -> int: ...
def verify(
    full: tuple[_Coordinates, NDArray[np.uint64]],
    reduced: tuple[_Coordinates, NDArray[np.uint64]],
    metric: str,
    stretch: float,
    settings: Settings,
) -> tuple[int, int, _Change | None, bool]: ...
def explain(x: _Coordinates, y: _Labels, settings: Settings) -> tuple[float, int, _Rows, _Rows]: ...
def prune(x: _Coordinates, y: _Labels, metric: str, stretch: float, settings: Settings) -> _Rows: ...
def staircases(x: _Coordinates, cells: NDArray[np.uint32], settings: Settings) -> _Rows: ...
def seeing_across(
    x: _Coordinates, y: _Labels, columns: NDArray[np.uint32], rows: NDArray[np.uint32], near: str, settings: Settings
) -> _Rows: ...
def count_within(
    x: _Coordinates, y: _Labels, weights: NDArray[np.uint32], groups: NDArray[np.uint32], settings: Settings
) -> int: ...
def run_command(arguments: Sequence[str]) -> int: ...

@final
class Index:
    def __new__(cls, keys: NDArray[np.int64], features: int) -> Index: ...
    def visible_from(self, point: Sequence[int], rectangle: str) -> _Rows: ...
    def insert(self, point: Sequence[int]) -> int: ...
    def remove(self, id: int) -> None: ...
    def contains(self, id: int) -> bool: ...
    def __len__(self) -> int: ...
