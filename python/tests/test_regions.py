"""Regions, with GEOS and GDAL as the judges."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import coverages
import numpy as np
import pandas as pd
import polars as pl
import pyogrio
import pytest
import shapely
from coverages import FLAT, SPHERE, SPHERICAL, assert_coverage, features, lattice, places, vectors

import rectvis

GLOBE = {"metric": "great-circle"}


@pytest.mark.parametrize("name", FLAT)
def test_flat_regions_are_a_valid_coverage_with_the_classifiers_labels(name):
    for seed in range(24):
        coverages.check_flat(name, seed, 200)


@pytest.mark.parametrize("name", SPHERICAL)
def test_spherical_regions_are_a_valid_coverage_with_the_classifiers_labels(name):
    for seed in range(12):
        coverages.check_spherical(name, seed, 60)


def test_segments_stay_within_a_thousandth_of_a_degree_of_their_arcs(rng):
    for height in [*rng.random(12), 1, 1e-2, 1e-4, 1e-6, 1e-9, 1e-12, 1.1e-14, 0.9e-14, 0]:
        row = [[np.degrees(np.arcsin(height)), rng.uniform(-180, 180)]]
        normal = vectors(row)[0]
        found = rectvis.regions([*row, [-row[0][0], row[0][1] + 180]], [0, 1], edges=True, **GLOBE)
        east = np.cross([1e-99, 0, 1], normal) / np.linalg.norm(np.cross([1e-99, 0, 1], normal))
        # Also close to the apex, where the curve turns within a short way.
        near = np.outer([-1, 1], 10.0 ** rng.uniform(-9, 0, 2000)).ravel()
        on_circle = places(coverages.circle(np.append(near, rng.uniform(0, 7, 4000))) @ [np.cross(normal, east), east])
        on_circle = on_circle[np.abs(on_circle[:, 0]) < 90 - 1e-3, ::-1]
        lines = shapely.STRtree(shapely.linestrings(np.reshape(coverages.segments(features(found)[1]), (-1, 2, 2))))
        assert lines.query_nearest(shapely.points(on_circle), return_distance=True)[1].max() < 0.001
        assert len(lines.geometries) < 1000


def test_rows_on_a_fine_grid_lie_in_their_own_regions(rng):
    tables = [[[-1.7899, 19.03], [-1.7897, 19.0298], [-1.7897, 19.0301], [-1.7897, 19.0302]], [[89, 2e-7], [89, 3e-7]]]
    for step in [1e-4, 1e-5] * 20:
        tables.append(np.unique(rng.integers(-4, 5, (12, 2)), axis=0) * step + rng.integers(-7000, 7000, 2) / 100)
    for X in map(np.array, tables):
        shapes = features(rectvis.regions(X, np.arange(len(X)), **GLOBE))[1]
        assert shapely.contains_xy(shapes, X[:, 1], X[:, 0]).all()


def test_mended_segments_stay_as_near(rng):
    assert max(coverages.straying(coverages.track(rng, 80)) for _ in range(6)) < 0.001


def test_holes_within_holes_and_labels_that_meet_at_a_corner():
    X = lattice(9)
    even, odd = features(rectvis.regions(X, np.abs(X - 4).max(axis=1) % 2, bounds=(-0.5, -0.5, 8.5, 8.5)))[1]
    assert [(part.area, len(part.interiors)) for part in even.geoms] == [(32, 1), (16, 1), (1, 0)]
    assert [(part.area, len(part.interiors)) for part in odd.geoms] == [(24, 1), (8, 1)]
    assert [len(own.geoms) for own in features(rectvis.regions(X, X.sum(axis=1) % 2))[1]] == [41, 40]
    # Islands that touch each other and the coast, and so cut the sea in two.
    sea = features(found := rectvis.regions(X, (X[:, 0] == X[:, 1]) | (X == [6, 2]).all(axis=1)))[1][0]
    assert sorted(len(part.interiors) for part in sea.geoms) == [0, 1] and assert_coverage(found)


def test_the_sphere_is_cut_at_the_date_line_and_closed_along_the_poles():
    found = rectvis.regions([[0, -90], [0, 90]], ["west", "east"], **GLOBE)
    assert shapely.equals(features(found)[1], [shapely.box(0, -90, 180, 90), shapely.box(-180, -90, 0, 90)]).all()
    properties, lines = features(rectvis.regions([[0, -90], [0, 90]], ["west", "east"], edges=True, **GLOBE))
    assert properties == [{"left": "east", "right": "west"}] * len(lines)
    assert [line.bounds for line in lines] == [(0, -90, 0, 90), (180, -90, 180, 90)]
    assert all((x == 0) == (y > v) for x, y, _, v in coverages.segments(lines))

    across = rectvis.regions([[0, -90], [0, 90]], ["west", "east"], bounds=(170, 0, -170, 5), edges=True, **GLOBE)
    assert [line.wkt for line in features(across)[1]] == ["LINESTRING (180 0, 180 5)"]

    # An island on the date line, and one on a pole, in a sea of more than a hemisphere.
    X = [[0, 180], [0, 170], [0, -170], [10, 180], [-10, 180], [90, 0], [80, 0], [80, 120], [80, -120]]
    found = rectvis.regions(X, [1, 0, 0, 0, 0, 2, 0, 0, 0], **GLOBE)
    (sea, *_), (_, island, cap) = features(found)
    assert assert_coverage(found) and sea["area"] > 0.98 * SPHERE
    assert np.allclose([part.bounds[::2] for part in island.geoms], [[-180, -175], [175, 180]])
    assert len(cap.geoms) == 1 and cap.bounds[::2] == (-180, 180) and cap.bounds[3] == 90
    in_radians = rectvis.regions(np.radians(X), [1, 0, 0, 0, 0, 2, 0, 0, 0], metric="haversine")
    assert np.allclose(shapely.area(features(in_radians)[1]), shapely.area(features(found)[1]))


def test_an_area_on_the_sphere_is_that_of_the_polygon_as_written(rng):
    properties, shapes = features(rectvis.regions(places(rng.normal(size=(6, 3))), range(6), **GLOBE))
    equal_area = shapely.transform(
        shapely.segmentize(shapes, 0.01), lambda x, y: (x, np.sin(np.radians(y))), interleaved=False
    )
    assert np.allclose([own["area"] for own in properties], shapely.area(equal_area) / 720 * SPHERE, 2e-8, 0)


def test_in_small_bounds_segments_stay_nearer():
    X = [[50, 0], [70, 9]]
    bounds = np.tile(places(vectors(X).sum(axis=0)[None])[0, ::-1], 2) + np.array([-1, -1, 1, 1]) / 100
    line = features(rectvis.regions(X, [0, 1], bounds=bounds, edges=True, **GLOBE))[1]
    points = vectors(shapely.get_coordinates(shapely.segmentize(line, 0.001))[:, ::-1])
    normal = np.diff(vectors(X), axis=0)[0]
    assert np.degrees(np.abs(points @ normal).max() / np.linalg.norm(normal)) < 2e-7


def test_a_place_has_the_label_that_wins_its_vote():
    X, y = [[0, 0]] * 3 + [[2, 2]], list("abbc")

    def labels(**options):
        return [own["label"] for own in features(rectvis.regions(X, y, **options))[0]]

    assert (labels(), labels(sample_weight=[3, 1, 1, 1]), labels(class_weight="balanced")) == (
        ["b", "c"],
        *[["a", "c"]] * 2,
    )
    assert labels(bounds=(-1, -1, 1, 1)) == ["b"]


@pytest.mark.parametrize(
    ("y", "labels", "kind"),
    [
        (["007", 'N"A\n'], ["007", 'N"A\n'], "object"),
        (np.array([-1, 7], np.int8), [-1, 7], "int32"),
        ([1, 2**63 - 2], [1, 2**63 - 2], "int64"),
        (np.array([1, 2**63], np.uint64), ["1", str(2**63)], "object"),
        (np.array([0.5, 2], np.float32), [0.5, 2.0], "float64"),
        ([0.5, np.inf], ["0.5", "inf"], "object"),
        ([False, True], [False, True], "bool"),
        ([b"a", b"b\xe4"], ["a", "b\\xe4"], "object"),
    ],
)
def test_gdal_opens_the_file_with_its_system_and_types(y, labels, kind, tmp_path):
    model, path = rectvis.Classifier([[5e5, 4e6], [6e5, 5e6]], y), tmp_path / "regions.geojson"
    model.save(tmp_path / "model")
    command = [sys.executable, "-m", "rectvis", "regions", tmp_path / "model", "--crs", "EPSG:32633", "-o", path]
    subprocess.run(command, check=True, capture_output=True)
    about, _, _, (found, areas) = pyogrio.raw.read(path)
    assert (about["crs"], about["geometry_type"], found.dtype, found.tolist()) == (
        "EPSG:32633",
        "MultiPolygon",
        kind,
        labels,
    )
    assert areas.tolist() == [pytest.approx(1.21e11 / 2)] * 2
    # Python has the same, to the types.
    written = {key: value for key, value in json.loads(path.read_text()).items() if key != "crs"}
    assert repr(written) == repr(model.regions().__geo_interface__)


def test_gdal_takes_the_sphere_for_longitude_and_latitude(tmp_path):
    for edges, kind, fields in [(False, "MultiPolygon", ["label", "area"]), (True, "LineString", ["left", "right"])]:
        found = rectvis.regions(
            [[-18, 178], [-14, -172]], ["FJ", "WS"], bounds=(170, -20, -170, -10), edges=edges, **GLOBE
        )
        (tmp_path / "a.geojson").write_text(json.dumps(found.__geo_interface__, allow_nan=False))
        about = pyogrio.raw.read(tmp_path / "a.geojson")[0]
        assert (about["crs"], about["geometry_type"], list(about["fields"])) == ("EPSG:4326", kind, fields)


def test_frames_times_and_pickles():
    table = {"lon": [178.0, -172.0, 166.0], "lat": [-18.0, -14.0, -22.0]}
    days = np.array(["2020-01-01", "2020-01-02", "2020-01-01"], "M8[D]")
    expected = rectvis.regions(np.transpose([table["lat"], table["lon"]]), days.astype(str), **GLOBE).__geo_interface__
    for frame in (pd.DataFrame(table), pl.DataFrame(table)):
        assert pickle.loads(pickle.dumps(rectvis.regions(frame, days, **GLOBE))).__geo_interface__ == expected
        assert (
            pickle.loads(pickle.dumps(rectvis.Classifier(frame, days, **GLOBE))).regions().__geo_interface__ == expected
        )
    assert rectvis.regions(pd.DataFrame(table), days, scale={"lat": 9, "lon": 1}).bounds == (
        -189.5,
        -22.4,
        195.5,
        -13.6,
    )


@pytest.mark.parametrize(
    ("X", "options", "words"),
    [
        ([[0, 0], [1, 1]], {"metric": "l1"}, "euclidean, great-circle or haversine metric; not for the manhattan"),
        ([[0, 0], [1, 1]], {"n_neighbors": 2}, "not for 2 neighbours"),
        ([[0, 0, 0], [1, 1, 1]], {"scale": [1, 2, 3]}, "not for 3 features"),
        ([[0, 0], [1, np.nan]], {}, "row 1, column 1"),
        ([[0, 0], [100, 0]], GLOBE, "row 1: the latitude 100"),
        ([[0, 0], [1, 0]], {}, "agree in the second feature.*give bounds"),
        ([[0, 0], [1, 1]], {"bounds": "0,0,1,1"}, "four numbers"),
        ([[0, 0], [1, 1]], {"bounds": (0, 0, 1, None)}, "four numbers"),
        ([[0, 0], [1, 1]], {"bounds": (0, 0, 1, 10**999)}, "not finite"),
        ([[0, 0], [1, 1]], {"scale": "minmax", **GLOBE}, "flat metric"),
    ],
)
def test_refusals(X, options, words):
    with pytest.raises(ValueError, match=words):
        rectvis.regions(X, [0, 1], **options)


def test_a_model_of_an_earlier_release_needs_bounds():
    model = rectvis.Classifier.load(Path(__file__).parent / "release_4e2acc5/array.model")
    with pytest.raises(ValueError, match="give bounds, or fit it again"):
        model.regions()
    assert assert_coverage(model.regions(bounds=(-99, -99, 999, 999)))
