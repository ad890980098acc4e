"""The one way a function becomes a numba kernel.

numba takes longer to load than an ordinary night's scan takes to run. So it is imported at a kernel's first call,
and a little work is done without it, by the same functions as plain Python.
"""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from fin_monitor.kernel_sources import source_hash

F = TypeVar("F", bound=Callable[..., Any])


class _Interpreter:
    """Both ways give the same result, so it does no harm that threads share this."""

    active = False
    # In steps of a chart, of about a microsecond each: roughly what loading numba costs.
    allowance = 600_000


class _Kernel:
    is_kernel = True

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        source_hash(function.__module__)

    def _dispatcher(self, *, from_python: bool) -> Any:
        import numba

        options = {"no_cfunc_wrapper": True, "no_cpython_wrapper": not from_python}
        return numba.njit(nogil=True, error_model="numpy", **options)(self.py_func)

    @functools.cached_property
    def compiled(self) -> Any:
        from fin_monitor.kernel_cache import KernelCache

        compiled = self._dispatcher(from_python=True)
        # This is what numba's own ``cache=True`` does, with our cache in place of its own.
        compiled._cache = KernelCache(self.py_func)
        return compiled

    @functools.cached_property
    def _helper(self) -> Any:
        """What another kernel calls. It becomes part of that one, so it needs no cache and no entry from Python."""
        return self._dispatcher(from_python=False)

    @property
    def _numba_type_(self) -> Any:
        return self._helper._numba_type_

    @property
    def stats(self) -> Any:
        return self.compiled.stats

    def __call__(self, *arguments: Any) -> Any:
        return (self.py_func if _Interpreter.active else self.compiled)(*arguments)


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and keep the machine code on disk."""
    return cast(F, _Kernel(function))


@contextmanager
def interpreted_if_little(steps: int) -> Iterator[None]:
    """Run kernels as plain Python, unless numba is loaded already or would by now have repaid its loading."""
    before = _Interpreter.active
    if "numba" not in sys.modules and steps <= _Interpreter.allowance:
        _Interpreter.active, _Interpreter.allowance = True, _Interpreter.allowance - steps
    try:
        yield
    finally:
        _Interpreter.active = before
