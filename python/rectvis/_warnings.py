"""Warnings that point at the caller's own line."""

import sys
import warnings
from types import FrameType


class Note(UserWarning):
    """Tells of a choice that nothing speaks against, as a `note:` of the command does. It can be filtered alone."""


def warn(message: str, category: type[UserWarning] = UserWarning) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__", "") in ("rectvis", "rectvis.dask"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
