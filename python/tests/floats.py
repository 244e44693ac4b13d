"""Does to a thread what a library that was built with -ffast-math does."""

import ctypes
import ctypes.util
import platform
import sys

import pytest

CAN_FLUSH = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="sets MXCSR through the C library of Linux"
)

TINY = 5e-324


def flush_to_zero():
    """Sets flush-to-zero and denormals-are-zero in this thread. Gives a function that undoes it."""
    libm, before = ctypes.CDLL(ctypes.util.find_library("m")), (ctypes.c_uint32 * 8)()
    libm.fegetenv(before)
    libm.fesetenv((ctypes.c_uint32 * 8)(*before[:7], before[7] | 0x8040))
    assert is_flushing()
    return lambda: libm.fesetenv(before)


def is_flushing():
    return TINY * 2 == 0
