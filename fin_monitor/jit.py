"""The one way a function becomes a numba kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from fin_monitor.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and keep the machine code on disk."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # This is what numba's own ``cache=True`` does, with our cache in place of its own.
    compiled._cache = KernelCache(function)
    return cast(F, compiled)
