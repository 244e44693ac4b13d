"""Cuts from a sample whose column `rows` says how many points each stands for."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def at_shares(sample: pd.DataFrame, axis: str, shares: NDArray[np.float64]) -> NDArray[Any]:
    """For each share from 0 to 1, a sampled coordinate with about that share of the points below it."""
    order = np.argsort(sample[axis].to_numpy())
    totals = np.cumsum(sample["rows"].to_numpy()[order])
    ranks = np.searchsorted(totals, shares * totals[-1], side="right")
    return sample[axis].to_numpy()[order[np.minimum(ranks, len(order) - 1)]]


def quantiles(sample: pd.DataFrame, axis: str, slabs: int) -> NDArray[Any]:
    """The distinct cuts that make at most `slabs` slabs of about one size."""
    return np.unique(at_shares(sample, axis, np.arange(1, slabs) / slabs))


def slab_of(cuts: NDArray[Any], coordinates: pd.Series) -> NDArray[np.uint32]:
    """A slab begins at its cut, so equal coordinates are never parted."""
    return np.searchsorted(cuts, coordinates.to_numpy(), side="right").astype(np.uint32)
