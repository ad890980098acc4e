"""The one way a function becomes a numba kernel.

numba is slow to import, and most commands run no kernel. So it is imported at a kernel's first call.
"""

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from fin_monitor.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_SETTING_UP = threading.Lock()


@functools.cache
def announce_compiling() -> None:
    """Once a process, and at a level that Python prints only if the application asks for it."""
    logging.getLogger("fin_monitor").info(
        "Compiling the numerical code, which can take a minute. Later runs reuse it."
    )


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._cache, self._signatures = function, KernelCache(function), 0

    @functools.cached_property
    def compiled(self) -> Any:
        """numba takes a function's cache folder from a setting of the whole process, which is put back at once."""
        numba = _numba()
        with _SETTING_UP:
            before = numba.config.CACHE_DIR
            folder = self._cache.open(before)
            numba.config.CACHE_DIR = str(folder)
            try:
                return numba.njit(nogil=True, error_model="numpy", cache=folder is not None)(self.py_func)
            finally:
                numba.config.CACHE_DIR = before

    def __call__(self, *arguments: Any) -> Any:
        compiled = self.compiled
        if not self._signatures and self._cache.is_empty:
            announce_compiling()
        try:
            return compiled(*arguments)
        except OSError:
            # The code was compiled but could not be saved, as on a full disk. That must not cost the result.
            return compiled(*arguments)
        finally:
            if len(compiled.overloads) != self._signatures:
                self._signatures = len(compiled.overloads)
                self._cache.seal()


@functools.cache
def _numba() -> Any:
    """Imported, and told how one kernel calls another. The caller's code holds both, so one cache serves."""
    import numba
    from numba.extending import typeof_impl

    as_helper = functools.cache(numba.njit(error_model="numpy"))
    typeof_impl.register(_Kernel)(lambda called, _: numba.typeof(as_helper(called.py_func)))
    return numba


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and keep the machine code on disk."""
    return cast(F, _Kernel(function))
