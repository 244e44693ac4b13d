"""The decision regions of a table."""

from . import _native
from ._classifier import Scale, check_scale, factors
from ._coordinates import Table
from ._features import measured
from ._floats import default_floats
from ._geojson import Bounds, Regions, plan
from ._labels import Labels, classes_of
from ._settings import DEFAULT_METRIC, Metric, metric_name, settings
from ._weights import ClassWeight, SampleWeight, weighted


@default_floats
def regions(
    X: Table,
    y: Labels,
    *,
    metric: Metric = DEFAULT_METRIC,
    bounds: Bounds | None = None,
    threads: int | None = None,
    edges: bool = False,
    scale: Scale | None = None,
    sample_weight: SampleWeight | None = None,
    class_weight: ClassWeight | None = None,
    n_neighbors: int = 1,
) -> Regions:
    """The polygons within which the nearest row has each label. They cover the bounds without gap or overlap.

    In the plane a vertex is the two features in their order, before any `scale`, and an area is in their units. On the
    sphere a vertex is a longitude and a latitude in degrees, as RFC 7946 has it, and an area is in square kilometres. A
    label that has no area within the bounds has no feature. `Classifier.regions` gives the same for a model.

    Parameters
    ----------
    X : array, tensor, list or data frame of shape (rows, 2)
    y : array, list or series of shape (rows,)
        A place with several labels has the one that wins its vote.
    metric : {"euclidean", "great-circle", "haversine"}
    bounds : four numbers, optional
        West, south, east and north. By default the box of `X` and a twentieth more on each side, or the whole sphere.
        On the sphere they are degrees, and west may exceed east.
    edges : bool
        Gives the boundary as lines instead, each with its two labels.
    scale, sample_weight, class_weight, threads
        As in `Classifier`.
    n_neighbors : int
        Only 1.

    Raises
    ------
    ValueError
        As in `Classifier`; for another metric or number of features or neighbours; for bounds that are empty, not
        finite or not on the sphere; and without bounds, if all rows agree in a feature.

    Examples
    --------
    >>> found = rectvis.regions([[1, 1], [3, 1]], ["west", "east"], bounds=(0, 0, 5, 2))
    >>> east, west = found.__geo_interface__["features"]
    >>> west["properties"], west["geometry"]["coordinates"]
    ({'label': 'west', 'area': 4.0}, [[[[0.0, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0], [0.0, 0.0]]]])
    """
    name, options, wanted = metric_name(metric), settings(threads, n_neighbors=n_neighbors), plan(bounds, edges)
    check_scale(scale, name)
    (x, features), (classes, numbers) = measured(X, name), classes_of(y)
    options = weighted(options, sample_weight, class_weight, classes)
    return Regions(_native.regions((x, numbers), name, factors(scale, features.names), wanted, options), classes)
