"""Compiling loops with numba, once for each installation."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

from revoletion.common.warnings import logger

# Sums may be reordered, so that they use vector instructions; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}, "nogil": True}

Unsigned = NDArray[np.uint32]


class _DispensableCache(FunctionCache):
    """numba's own cache fails the call if it cannot read or write a file. Damaged pickles can raise anything."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:
            logger.debug("Compiling anew, as numba's cache in %s cannot be read: %r", self.cache_path, error)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception as error:
            logger.debug("numba's cache in %s cannot be written: %r", self.cache_path, error)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    dispatcher: Any = numba.njit(function, **_OPTIONS)
    with suppress(RuntimeError, OSError):  # no folder for the cache can be written to
        dispatcher._cache = _DispensableCache(function)  # as `cache=True` does with numba's own
    return dispatcher


def unsigned(indices: NDArray[Any]) -> Unsigned:
    """With these, numba does not test each index for a minus sign."""
    return np.ascontiguousarray(indices, np.int32).view(np.uint32)
