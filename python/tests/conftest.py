import math

import numpy as np
import pytest

METRICS = [("euclidean", 1), ("manhattan", 1), ("chebyshev", 1), ("chebyshev", 4), ("chebyshev", math.inf)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=METRICS, ids=lambda metric: f"{metric[0]}-{metric[1]}")
def metric(request):
    """The keyword arguments of each kind of condensation."""
    return dict(zip(("metric", "stretch"), request.param, strict=True))


@pytest.fixture(params=["closed", "open"])
def rectangle(request):
    return request.param
