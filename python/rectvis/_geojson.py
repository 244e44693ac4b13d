"""Regions as a GeoJSON feature collection."""

import gc
import math
import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._labels import as_objects

if TYPE_CHECKING:
    from ._native import _Regions

# Four numbers in a tuple, a list or an array.
Bounds: TypeAlias = Any


@contextmanager
def _no_collections() -> Iterator[None]:
    """The collector would go through the new lists again and again, which takes as long as making them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Regions:
    """Where a classifier gives each label, or the lines between those regions.

    `__geo_interface__` is a GeoJSON feature collection of plain types, for `json.dump` or
    `geopandas.GeoDataFrame.from_features`. Each region is a MultiPolygon with the properties `label` and `area`, and
    each edge a LineString with the labels on its `left` and `right`. It can be pickled.

    Attributes
    ----------
    bounds : tuple of four floats
        West, south, east and north.
    """

    def __init__(self, found: "_Regions", classes: NDArray[Any]) -> None:
        self._found, self._classes = found, classes
        self.bounds = tuple(found["bounds"])

    @cached_property
    @_no_collections()
    def __geo_interface__(self) -> dict[str, Any]:
        found, names = self._found, _plain(self._classes)
        labels, parts = [names[at] for at in found["classes"].tolist()], found["vertices"].tolist()
        for ends in found["ends"]:
            parts = [parts[start:end] for start, end in pairwise([0, *ends.tolist()])]
        kind = self._geometry
        if kind == "LineString":
            properties = [{"left": labels[at], "right": labels[at + 1]} for at in range(0, len(labels), 2)]
        else:
            areas = [area if math.isfinite(area) else None for area in found["areas"].ravel().tolist()]
            properties = [{"label": own, "area": area} for own, area in zip(labels, areas, strict=True)]
        features = [
            {"type": "Feature", "properties": own, "geometry": {"type": kind, "coordinates": coordinates}}
            for own, coordinates in zip(properties, parts, strict=True)
        ]
        return {"type": "FeatureCollection", "bbox": list(self.bounds), "features": features}

    @property
    def _geometry(self) -> str:
        return "LineString" if len(self._found["ends"]) == 1 else "MultiPolygon"

    def __getstate__(self) -> dict[str, Any]:
        return {"found": self._found, "classes": self._classes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Regions.__init__(self, state["found"], state["classes"])

    def __repr__(self) -> str:
        features, kind = len(self._found["ends"][-1]), self._geometry
        return f"<Regions: {features:,} {kind} feature{'s' * (features != 1)} within {self.bounds}>"


# A pickle names the class by its public name, so that the modules behind it may change.
Regions.__module__ = "rectvis"


def plan(bounds: Bounds | None, edges: bool) -> tuple[list[float] | None, bool]:
    """For the native module, which checks the values."""
    if edges not in (False, True):
        raise TypeError(f"edges must be True or False, not {edges!r}")
    if bounds is None:
        return None, bool(edges)
    given = np.asarray(bounds, object)
    if given.shape != (4,) or not all(isinstance(bound, numbers.Real) for bound in given):
        raise ValueError(f"bounds must be four numbers, west, south, east and north, not {bounds!r}")
    try:
        return [float(bound) for bound in given], bool(edges)
    except OverflowError:
        raise ValueError("the bounds are not finite as floats") from None


def _plain(classes: NDArray[Any]) -> list[Any]:
    """The labels as they are, if JSON and GDAL can hold them all, and otherwise all as text."""
    labels = [
        own.item() if isinstance(own, np.generic) and own.dtype.kind not in "mM" else own for own in as_objects(classes)
    ]
    if all(map(_is_plain, labels)):
        return labels
    return [label.decode(errors="backslashreplace") if isinstance(label, bytes) else str(label) for label in labels]


def _is_plain(label: Any) -> bool:
    kind = type(label)
    return (
        kind in (str, bool) or (kind is int and -(2**63) <= label < 2**63) or (kind is float and math.isfinite(label))
    )
