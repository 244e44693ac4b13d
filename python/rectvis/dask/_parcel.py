"""A model on its way to the workers. The scheduler sees only bytes, and a process opens them at most once."""

import hashlib
import pickle
import threading
from collections import deque
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle
from dask.delayed import Delayed, delayed

from .._classifier import Classifier

_LOCK = threading.Lock()
# The models of this process, by the digest of their pickle. One lives as long as Dask holds a parcel of it.
_OPEN: WeakValueDictionary[str, Classifier] = WeakValueDictionary()
# The last one that was opened stays, since the next computation is likely to want it again.
_LAST: deque[Classifier] = deque(maxlen=1)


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


class _Wrapping(bytes):
    """A pickled parcel. It keeps the model alive for tasks in this process, and is plain bytes in any other."""

    model: Classifier

    def __reduce__(self) -> tuple[Any, ...]:
        return bytes, (bytes(self),)


def packed(model: Classifier) -> Delayed:
    """A parcel of the model, as one key of the graph that all tasks share."""
    pickled = cloudpickle.dumps(model)
    digest = hashlib.sha256(pickled).hexdigest()
    wrapping = _Wrapping(pickle.dumps(Parcel(digest, pickled)))
    wrapping.model = _OPEN.setdefault(digest, model)
    return delayed(pickle.loads)(wrapping, dask_key_name=f"rectvis-model-{digest}")
