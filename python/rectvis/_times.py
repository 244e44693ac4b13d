"""Times as features. Their order needs no unit, but a distance does."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._warnings import warn

_UNITS = {
    "Y": "years",
    "M": "months",
    "W": "weeks",
    "D": "days",
    "h": "hours",
    "m": "minutes",
    "s": "seconds",
    "ms": "milliseconds",
    "us": "microseconds",
    "ns": "nanoseconds",
}


def as_time(value: Any) -> np.datetime64 | np.timedelta64 | None:
    """A date, time or duration of any library as NumPy's; or None. A time with a zone becomes UTC."""
    if isinstance(value, datetime.date | datetime.timedelta) and hasattr(value, "to_numpy"):
        value = value.to_numpy()
    elif isinstance(value, datetime.datetime) and value.tzinfo is not None:
        value = np.datetime64(value.astimezone(datetime.timezone.utc).replace(tzinfo=None))
    elif isinstance(value, datetime.date):
        value = np.datetime64(value)
    elif isinstance(value, datetime.time) and value.tzinfo is None:
        value = np.timedelta64(datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min)
    elif isinstance(value, datetime.timedelta):
        # NumPy counts microseconds, and wraps round beyond 292,000 years.
        held = np.timedelta64(value)
        value = held if held.item() == value else None
    return value if isinstance(value, np.datetime64 | np.timedelta64) else None


def from_objects(values: list[Any], place: str) -> NDArray[Any]:
    """A column that begins with a time, in the finest unit among its values."""
    times: list[Any] = [as_time(value) for value in values]
    for row, (value, time) in enumerate(zip(values, times, strict=True)):
        if value is None or (time is not None and np.isnat(time)):
            raise ValueError(f"row {row}, {place} is {'missing' if value is None else 'NaT'}")
        if type(time) is not type(times[0]) or _has_zone(value) != _has_zone(values[0]):
            raise ValueError(f"row {row}, {place} is {value!r}, which cannot be compared with {values[0]!r} in row 0")
    units = {time.dtype for time in times}
    try:
        finest = np.result_type(*units)
    except (TypeError, OverflowError):
        raise ValueError(f"{place} mixes {' and '.join(sorted(map(str, units)))}, which share no unit") from None
    column = np.empty(len(times), finest)
    for unit in units:
        rows = np.flatnonzero([time.dtype == unit for time in times])
        column[rows] = _refined(np.array([times[row] for row in rows], unit), finest, rows, place)
    return column


def counts(times: NDArray[Any], unit: np.dtype[Any], place: str) -> NDArray[Any]:
    """The times as multiples of `unit`: integers, or with a warning floats if some time falls between two."""
    if times.dtype == unit:
        return times.view(np.int64)
    if times.dtype.kind != unit.kind or not np.can_cast(times.dtype, unit, "same_kind"):
        raise ValueError(f"{place} holds {times.dtype}, which cannot be compared with {unit}")
    if np.can_cast(times.dtype, unit, "safe"):
        return _refined(times, unit, np.arange(len(times)), place).view(np.int64)
    whole = times.astype(unit)
    start, end = whole.astype(times.dtype), (whole.view(np.int64) + 1).view(unit).astype(times.dtype)
    if (start == times).all():
        return whole.view(np.int64)
    warn(f"{place} is measured in {unit_name(unit)}, so its finer times are rounded to 64-bit floats of that unit")
    return np.asarray(whole.view(np.int64) + (times - start) / (end - start))


def warn_of_units(units: Mapping[str, np.dtype[Any]]) -> None:
    """Says what a distance means along each of these columns of times, if there are any."""
    if units:
        measures = ", and ".join(f"{place} is measured in {unit_name(unit)}" for place, unit in units.items())
        warn(
            f"{measures}: one of them counts as a distance of 1, so another unit gives another classifier. "
            "To choose the scale, convert the times to numbers"
        )


def unit_name(dtype: np.dtype[Any]) -> str:
    unit, steps = np.datetime_data(dtype)
    name = _UNITS.get(unit, f"units of {unit}")
    return f"{name if steps == 1 else f'steps of {steps} {name}'} ({dtype})"


def _has_zone(value: Any) -> bool:
    return getattr(value, "tzinfo", None) is not None


def _refined(times: NDArray[Any], unit: np.dtype[Any], rows: NDArray[np.intp], place: str) -> NDArray[Any]:
    """The times in a finer unit. NumPy wraps round on overflow, and the way back shows that."""
    refined = times.astype(unit)
    lost = refined.astype(times.dtype) != times
    if lost.any():
        at = lost.argmax()
        raise ValueError(f"row {rows[at]}, {place} is {times[at]}, which {unit} cannot hold; use one coarser unit")
    return refined
