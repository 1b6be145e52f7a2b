"""Compiling loops with numba, once for each installation."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

# Sums may be reordered, so that they use vector instructions; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}, "nogil": True}

Unsigned = NDArray[np.uint32]


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # no folder for the cache can be written to
        return numba.njit(function, **_OPTIONS)


def unsigned(indices: NDArray[Any]) -> Unsigned:
    """With these, numba does not test each index for a minus sign."""
    return np.ascontiguousarray(indices, np.int32).view(np.uint32)
