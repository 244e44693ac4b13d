"""Another library may have told the processor to flush tiny numbers to zero. NumPy would then change our input."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from ._native import with_default_floats

P = ParamSpec("P")
T = TypeVar("T")


def default_floats(function: Callable[P, T]) -> Callable[P, T]:
    """Makes a function run in the default floating-point mode. The thread gets its own mode back afterwards."""

    @functools.wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        return with_default_floats(function, arguments, keywords)

    return guarded
