"""Decision regions on one thread, beside every Voronoi cell from GEOS, dissolved by label.

python benches/python/regions.py [--data FOLDER] [--shapes FILE.py] [--rows N]
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from common import Data, best_of, family, globe, heading, in_turns, read, row, shapes
from numpy.typing import NDArray

import rectvis


def by_geos(X: NDArray[np.float64], y: NDArray[np.int64]) -> str:
    """A place with several labels gets its first. Tells whether each label's cells could be joined."""
    places, first = np.unique(X, axis=0, return_index=True)
    try:
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(places), ordered=True))
    except shapely.errors.GEOSException:
        return "no cells"
    order, outcome = np.argsort(y[first], kind="stable"), "done"
    for own in np.split(cells[order], np.flatnonzero(np.diff(y[first][order])) + 1):
        try:
            shapely.coverage_union_all(own)
        except shapely.errors.GEOSException:
            outcome = "no union"
    return outcome


def ours(X: NDArray[np.float64], y: NDArray[np.int64], metric: Any) -> dict[str, Any]:
    return rectvis.regions(X, y, metric=metric, threads=1).__geo_interface__


def checked(X: NDArray[np.float64], y: NDArray[np.int64], metric: Any) -> int:
    """The number of vertices, if the regions are valid and hold the rows that get their labels."""
    some = X[:: len(X) // 500 + 1]
    labels, total = rectvis.Classifier(X, y, metric=metric).predict(some), 0
    is_inside = np.zeros(len(some), bool)
    for feature in ours(X, y, metric)["features"]:
        shape, own = shapely.geometry.shape(feature["geometry"]), labels == feature["properties"]["label"]
        assert shape.is_valid
        is_inside[own] |= shapely.intersects_xy(shape, some[own][:, :: 1 if metric == "euclidean" else -1])
        total += shapely.get_num_coordinates(shape)
    assert is_inside.all()
    return int(total)


def places(rows: int, labels: int) -> Data:
    """Uniform on the globe, each with the label of the nearest of some capitals."""
    X = globe(rows)
    return X, rectvis.Classifier(globe(labels, 1), np.arange(labels), metric="great-circle").predict(X)


def turned_lattice(rows: int) -> Data:
    X = np.indices([int(rows**0.5)] * 2).reshape(2, -1).T @ np.array([[0.8, 0.6], [-0.6, 0.8]]) + 1e6
    return X, np.random.default_rng(0).integers(0, 2, len(X))


def compare(name: str, X: NDArray[np.float64], y: NDArray[np.int64], are_places: bool) -> None:
    rounds = 9 if len(X) < 50_000 else 2
    peer, outcome = best_of(rounds // 2, by_geos, X, y)
    metrics = ["euclidean", "great-circle"][: 1 + are_places]
    flat, *sphere = in_turns(rounds, [lambda metric=metric: ours(X, y, metric) for metric in metrics])  # type: ignore[misc]
    vertices, *_ = (checked(X, y, metric) for metric in metrics)
    row(name, len(X), vertices, 1e3 * flat, flat / peer, outcome, sphere[0] / flat if sphere else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--shapes", type=Path)
    parser.add_argument("--rows", type=int, default=1_000_000)
    given = parser.parse_args()
    heading("input", "rows", "vertices", "ms", "of GEOS's time", "GEOS", "sphere over flat")
    for name in ("cities15000", "cities15000 by zone", "housing", "cluto-t7-10k", "banana"):
        if data := read(given.data, name):
            X = data[0][:, ::-1].copy() if name == "housing" else data[0]
            compare(name, X, data[1], name.startswith(("cities", "housing")))
    compare("places, 200 labels", *places(given.rows, 200), True)
    compare("places, labels at random", globe(given.rows), family("noise", given.rows)[1], True)
    compare("turned lattice, labels at random", *turned_lattice(given.rows), False)
    for name, (X, y) in shapes(given.shapes, given.rows // 10).items():
        if X.shape[1] == 2 and np.ptp(X, axis=0).all():
            compare(name, X, y, name.startswith("globe"))


if __name__ == "__main__":
    main()
