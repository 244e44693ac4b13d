"""A model on its way to the workers. The scheduler sees only bytes, and a process opens them at most once."""

import hashlib
import pickle
import threading
import uuid
from collections import deque
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import cloudpickle
from dask.delayed import Delayed, delayed

from .._classifier import Classifier

_LOCK = threading.Lock()
# The models of this process, by the digest of their pickle. One lives as long as Dask holds a parcel of it.
_OPEN: WeakValueDictionary[str, Classifier] = WeakValueDictionary()
# The last one that was opened stays, since the next computation is likely to want it again.
_LAST: deque[Classifier] = deque(maxlen=1)
# The key of each model in a graph.
_NAMES: WeakKeyDictionary[Classifier, str] = WeakKeyDictionary()


class Parcel:
    """A pickled model. Dask may copy it between workers or spill it to disk, and neither opens it."""

    def __init__(self, digest: str, pickled: bytes) -> None:
        self._digest, self._pickled = digest, pickled
        self._model: Classifier | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self._digest, self._pickled)

    def __sizeof__(self) -> int:
        return len(self._pickled)

    def open(self) -> Classifier:
        with _LOCK:
            self._model = _OPEN.get(self._digest)
            if self._model is None:
                _LAST.clear()
                self._model = _OPEN[self._digest] = pickle.loads(self._pickled)
                _LAST.append(self._model)
            return self._model


class _Wrapping:
    """The model itself for tasks in this process. Only on its way to another is it pickled, which condenses it."""

    def __init__(self, model: Classifier) -> None:
        self._model = model

    def open(self) -> Classifier:
        return self._model

    @cached_property
    def _parcel(self) -> bytes:
        pickled = cloudpickle.dumps(self._model)
        digest = hashlib.sha256(pickled).hexdigest()
        _OPEN.setdefault(digest, self._model)
        return pickle.dumps(Parcel(digest, pickled))

    def __reduce__(self) -> tuple[Any, ...]:
        return bytes, (self._parcel,)


def packed(model: Classifier) -> Delayed:
    """Something that opens as the model, as one key of the graph that all tasks share."""

    # A local function is pickled as its code, so the scheduler imports nothing of ours.
    def unwrap(wrapping: Any) -> Any:
        return pickle.loads(wrapping) if isinstance(wrapping, bytes) else wrapping

    name = _NAMES.setdefault(model, f"rectvis-model-{uuid.uuid4().hex}")
    return delayed(unwrap)(_Wrapping(model), dask_key_name=name)
