"""Awkward tables for regions, and the judgement of GEOS on what comes of them."""

from collections import Counter

import numpy as np
import shapely
from scipy.spatial import KDTree

import rectvis

SPHERE = 4 * np.pi * 6371.0088**2


def lattice(side):
    return np.indices((side, side)).reshape(2, -1).T.astype(float)


def turned(X, angle):
    return X @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def circle(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def ulps(rng, X, most):
    return X + np.spacing(X) * rng.integers(-most, most + 1, X.shape)


def places(vectors):
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))


def vectors(at):
    latitude, longitude = np.radians(at).T
    return np.column_stack([circle(longitude) * np.cos(latitude)[:, None], np.sin(latitude)])


def tilted(rng, n, height):
    ring = np.column_stack([circle(np.arange(n) * 2 * np.pi / n), np.full(n, height)])
    return places(ring @ np.linalg.qr(rng.normal(size=(3, 3)))[0])


def track(rng, n):
    """Its bisectors run nearer to each other than a chord to its arc."""
    steps = np.arange(n)[:, None] * rng.normal(size=2) + rng.choice([0, 1e-4]) * rng.normal(size=(n, 2))
    return steps * rng.choice([1e-5, 1e-7]) + rng.uniform([-80, -180], [80, 180])


def straying(X):
    """For a label on each row, the most degrees by which a region reaches beyond one of its row's bisectors."""
    most, unit = 0, vectors(X)
    for own, shape in zip(*features(rectvis.regions(X, np.arange(len(X)), metric="great-circle")), strict=True):
        points = vectors(shapely.get_coordinates(shapely.segmentize(shape, 0.2))[:, ::-1])
        normals = np.delete(unit, own["label"], axis=0) - unit[own["label"]]
        most = max(most, (points @ (normals.T / np.linalg.norm(normals, axis=1))).max())
    return np.degrees(most)


def side(n):
    return int(n**0.5) + 1


FLAT = {
    "uniform": lambda rng, n: rng.random((n, 2)),
    "lattice": lambda rng, n: lattice(side(n)) * rng.choice([1, 0.1, 1 / 3]),
    "turned lattice": lambda rng, n: turned(lattice(side(n)), rng.random()) + rng.choice([0, 1e6, 1e12, 1e15]),
    "shaken lattice": lambda rng, n: ulps(rng, lattice(side(n)) * 0.1 + 5, 2),
    "circle": lambda rng, n: circle(np.arange(n) * 2 * np.pi / n) + rng.choice([0, 3, 1e9]),
    "whole circle": lambda rng, n: (L := lattice(131) - 65)[(L**2).sum(axis=1) == 65**2] + rng.choice([0, 0.5, 1e14]),
    "line": lambda rng, n: rng.integers(0, 99, (n, 1)) * rng.integers(-2, 3, 2) + 0.0,
    "rounded line": lambda rng, n: rng.random((n, 1)) * rng.normal(size=2) + rng.choice([0, 1e6]),
    "ulps": lambda rng, n: ulps(rng, np.full((n, 2), rng.choice([1.0, 0.3, -1e9])), rng.choice([1, 3, 20])),
    "clumps": lambda rng, n: ulps(rng, rng.random((5, 2))[rng.integers(0, 5, n)], rng.choice([1, 9])),
    "copies": lambda rng, n: rng.integers(0, 4, (n, 2)) + 0.0,
    "magnitudes": lambda rng, n: rng.normal(size=(n, 2)) * 10.0 ** rng.integers(-12, 12, (n, 1)),
}

SPHERICAL = {
    "uniform": lambda rng, n: places(rng.normal(size=(n, 3))),
    "graticule": lambda rng, n: rng.integers([-6, -12], [7, 13], (n, 2)) * 15.0,
    "octants": lambda rng, n: rng.integers([-2, -4], [3, 5], (min(n, 12), 2)) * 45.0,
    "equator": lambda rng, n: np.column_stack([np.zeros(n), rng.integers(-36, 37, n) * 5.0]),
    "meridian": lambda rng, n: np.column_stack(
        [rng.integers(-90, 91, n), rng.choice([0, 30, 90]) - 180.0 * rng.integers(0, 2, n)]
    ),
    "parallel": lambda rng, n: np.column_stack([np.full(n, rng.choice([-89.9, -30, 60])), rng.uniform(-180, 180, n)]),
    "circle": lambda rng, n: tilted(rng, min(n, 40), rng.choice([0, 0, 1, 1e4])),
    "date line": lambda rng, n: rng.normal(size=(n, 2)) * rng.choice([1e-9, 1e-3, 5]) + [-17, 180],
    "poles": lambda rng, n: np.column_stack(
        [rng.choice([-1, 1], n) * (90 - 10.0 ** rng.integers(-15, 1, n)), rng.uniform(-180, 180, n)]
    ),
    "field": lambda rng, n: lattice(side(min(n, 100))) * rng.choice([1e-6, 1e-4, 0.1]) + [48, 11],
    "track": track,
    "clumps": lambda rng, n: ulps(rng, rng.uniform(-80, 80, (3, 2))[rng.integers(0, 3, min(n, 50))], 4),
}


def labelled(rng, X):
    """Noise, islands, a label for each row, a board, or rings within rings."""
    n, ranks = len(X), np.column_stack([np.unique(column, return_inverse=True)[1] for column in X.T])
    rings = np.abs(ranks - ranks.max(axis=0) // 2).max(axis=1) % 2
    return [rng.integers(0, 3, n), rng.random(n) < 0.2, np.arange(n), ranks.sum(axis=1) % 2, rings][rng.integers(5)]


def boxes(bounds):
    west, south, east, north = bounds
    spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
    return [(low, south, high, north) for low, high in spans if low < high]


def features(found):
    all_of_them = (found if isinstance(found, dict) else found.__geo_interface__)["features"]
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in all_of_them]
    return [feature["properties"] for feature in all_of_them], np.array(shapes, object)


def segments(lines):
    points, line = shapely.get_coordinates(lines, return_index=True)
    return list(map(tuple, np.hstack([points[:-1], points[1:]])[line[:-1] == line[1:]].tolist()))


def assert_coverage(found):
    """Gives the segments inside the bounds, each with the label on its left."""
    properties, shapes = features(found)
    assert set(shapely.is_valid_reason(shapes)) == {"Valid Geometry"}
    assert len({own["label"] for own in properties}) == len(shapes)
    assert shapely.coverage_is_valid(shapes)
    polygons = shapely.get_parts(shapes)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    assert (shapely.is_ccw(rings) == (np.diff(polygon, prepend=-1) > 0)).all()

    # The rings are simple and wound rightly. So they cover each point once if all but the frame cancels.
    left = [
        (segment, own["label"])
        for own, shape in zip(properties, shapes, strict=True)
        for segment in segments(shapely.get_rings(shapely.get_parts(shape)))
    ]
    labels = dict(left)
    assert len(labels) == len(left)
    frame = [segment for segment in labels if segment[2:] + segment[:2] not in labels]
    assert Counter(segment[:2] for segment in frame) == Counter(segment[2:] for segment in frame)
    outline = shapely.line_merge(shapely.multilinestrings(np.reshape(frame, (-1, 2, 2))), directed=True)
    filled = sorted(shapely.get_parts(shapely.polygonize([outline])), key=lambda box: box.bounds)
    assert [box.bounds for box in filled] == sorted(boxes(found.bounds))
    assert all(x == u or y == v for x, y, u, v in frame) and all(box.equals(box.envelope) for box in filled)
    return {segment: label for segment, label in labels.items() if segment[2:] + segment[:2] in labels}


def assert_edges(found, inner):
    """The lines are the segments between two regions, once each."""
    sides = []
    for own, line in zip(*features(found), strict=True):
        assert own["left"] < own["right"]
        for x, y, u, v in segments(line):
            sides += [((x, y, u, v), own["left"]), ((u, v, x, y), own["right"])] * (
                (x, u) != (180, 180) or (x, y, u, v) in inner
            )
    assert sorted(sides) == sorted(inner.items())


def assert_antimeridian(found, edges, latitudes):
    """A line runs along it just where the labels on its two sides differ."""
    (properties, shapes), (sides, lines) = features(found), features(edges)
    for latitude in latitudes:
        west, east = (properties[shapely.intersects_xy(shapes, x, latitude).argmax()]["label"] for x in (180, -180))
        on = np.flatnonzero(shapely.intersects_xy(lines, 180, latitude)) if len(lines) else []
        northwards = [[*sides[at].values()][:: 1 if lines[at].coords[0] < lines[at].coords[-1] else -1] for at in on]
        assert northwards == [[west, east]] * (west != east)


def assert_labels(found, rows, points, labels, tolerance):
    properties, shapes = features(found)
    by_label = {own["label"]: shape for own, shape in zip(properties, shapes, strict=True)}
    expected = np.array([by_label.get(label) for label in labels.tolist()], object)
    shapely.prepare(shapes)
    wrong = ~shapely.intersects_xy(expected, *points.T)
    lines = shapely.multilinestrings(shapely.get_parts(shapely.boundary(shapes)))
    is_near = shapely.distance(lines, shapely.points(points[wrong])) <= tolerance
    # Among rows that are as near as the tolerance, an island may be too small to be written.
    assert (is_near | (KDTree(np.unique(rows, axis=0)).query(points[wrong], 2)[0][:, 1] <= tolerance)).all()


def check_flat(name, seed, most):
    rng = np.random.default_rng(seed)
    X = FLAT[name](rng, rng.integers(1, rng.choice([5, 30, most])))
    y, scale = labelled(rng, X), [None, None, "standard", [0.1, 7]][rng.integers(4)]
    corners = np.sort(X[rng.integers(0, len(X), 2)] / 2 + X[rng.integers(0, len(X), 2)] / 2, axis=0)
    wide = np.abs(X).max() * np.array([-3, -2, 2, 3]) + [-1, -1, 1, 1]
    bounds = [
        None if np.ptp(X, axis=0).all() else wide,
        corners.ravel() if np.ptp(corners, axis=0).all() else wide,
        wide,
    ][seed % 3]
    model = rectvis.Classifier(X, y, scale=scale)
    if bounds is None and scale is not None and not np.ptp(X * model.scale / model.scale, axis=0).all():
        bounds = wide
    found = rectvis.regions(X, y, bounds=bounds, scale=scale)
    assert_edges(model.regions(bounds=bounds, edges=True), assert_coverage(found))
    low, high = np.reshape(found.bounds, (2, 2))
    points = np.clip(np.vstack([X, rng.uniform(low, high, (200, 2))]), low, high)
    assert_labels(found, X, points, model.predict(points), 16 * np.spacing(np.abs(found.bounds).max()))
    properties, shapes = features(found)
    assert np.allclose([own["area"] for own in properties], shapely.area(shapes), 1e-9, 1e-12 * np.prod(high - low))


def check_spherical(name, seed, most):
    rng = np.random.default_rng(seed)
    X = SPHERICAL[name](rng, rng.integers(1, rng.choice([4, 12, most])))
    y, (latitude, longitude), reach = labelled(rng, X), X[0], 10.0 ** rng.integers(-6, 3)
    west, east = (longitude + reach * np.array([-1, 1]) + 180) % 360 - 180
    around = (west, max(latitude - reach, -90), east, min(latitude + reach, 90))
    bounds = [None, None, around, (*rng.choice([[45, -90, 0], [180, -45, -10], [-180, 0, 90]]), 90)][seed % 4]
    found, model = (
        rectvis.regions(X, y, metric="great-circle", bounds=bounds),
        rectvis.Classifier(X, y, metric="great-circle"),
    )
    assert_edges(edges := model.regions(bounds=bounds, edges=True), assert_coverage(found))
    if bounds is None or len(boxes(bounds)) == 2:
        assert_antimeridian(found, edges, rng.uniform(*found.bounds[1::2], 9))
    rows = np.column_stack([X[:, 1] - 360 * np.round(X[:, 1] / 360), X[:, 0]])
    for west, south, east, north in boxes(found.bounds):
        points = rng.uniform([west, south], [east, north], (200, 2))
        assert_labels(found, rows, points, model.predict(points[:, ::-1]), 0.001)
    if bounds is None and name != "track":
        # Unless it is mended, a chord leaves each row on its side, however near.
        assert_labels(found, rows, rows, model.predict(X), 1e-8)
    west, south, east, north = found.bounds
    share = (
        ((east - west) % 360 or 360)
        / 360
        * np.cos(np.radians(north + south) / 2)
        * np.sin(np.radians(north - south) / 2)
    )
    assert np.isclose(sum(own["area"] for own in features(found)[0]), share * SPHERE, 1e-6, 0)
