"""Labels and features as the model file holds them. Two notes in the file keep what only NumPy tells apart."""

import os
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._features import Features
from ._labels import narrowed
from ._native import Model

# The type of the labels, if they would get another without it; and the type of each feature that holds times.
_LABEL_TYPE, _TIME_TYPES = "numpy.labels", "numpy.times"
_TIME = r"(datetime|timedelta)64\[\w+\]"
# A note may come from anywhere, so it can name no type of a size of its own choosing.
_PLAIN = rf"object|bool|(u?int|float)\d+|{_TIME}"
# An array of text gives every label the room of the longest. Beyond this length they stay Python objects.
_LONGEST = 256


def save(path: str | os.PathLike[str], model: Model, classes: NDArray[Any], features: Features) -> None:
    kind = classes.dtype.kind
    plain = classes.astype(str) if kind == "M" else classes.astype(np.int64) if kind == "m" else classes
    labels = [_stored(label) for label in plain.tolist()]
    notes = []
    if re.fullmatch(_PLAIN, classes.dtype.name) and _array(labels).dtype != classes.dtype:
        notes.append((_LABEL_TYPE, classes.dtype.name))
    if features.units:
        notes.append((_TIME_TYPES, ",".join(f"{at}={unit.name}" for at, unit in features.units.items())))
    names = features.names
    model.save(path, labels, names if names and all(isinstance(name, str) for name in names) else None, notes)


def load(path: str | os.PathLike[str], threads: int) -> tuple[Model, NDArray[Any], Features]:
    model, labels = Model.load(path, threads)
    label_type, time_types, schema = model.note(_LABEL_TYPE), model.note(_TIME_TYPES), model.schema()
    try:
        classes = _array(labels) if label_type is None else np.array(labels, _type(label_type, _PLAIN))
        pairs = (entry.split("=") for entry in time_types.split(",")) if time_types else ()
        units = {int(at): _type(name, _TIME) for at, name in pairs}
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{os.fspath(path)}: the model is damaged: its notes do not fit it: {error}") from None
    names = None if schema.names is None else tuple(schema.names)
    return model, classes, Features(schema, names, units, strict=True, classes=classes)


def _stored(label: Any) -> bool | int | float | str | bytes:
    value = label.item() if isinstance(label, np.generic) and label.dtype.kind not in "mM" else label
    if isinstance(value, bool | float | str | bytes) or (isinstance(value, int) and -(2**63) <= value < 2**64):
        return value
    raise TypeError(f"a model file cannot hold the label {label!r}; convert the labels to text, or pickle the model")


def _array(labels: list[Any]) -> NDArray[Any]:
    if set(map(type, labels)) == {int} and max(labels) < 2**63:
        return np.array(labels)
    objects = np.fromiter(labels, object, len(labels))
    is_long = any(isinstance(label, str | bytes) and len(label) > _LONGEST for label in labels)
    return objects if is_long else narrowed(objects)


def _type(name: str, allowed: str) -> np.dtype[Any]:
    if not re.fullmatch(allowed, name):
        raise ValueError(f"{name!r} is no type that it can have")
    return np.dtype(name)
