"""Settings that belong to the whole process, and so are changed by one thread at a time."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fin_monitor.exceptions import FinMonitorWarning

SETTINGS_LOCK = threading.RLock()
"""Hold it from changing one until it is put back. Two threads that overlap would put back each other's change."""


@contextmanager
def without_warnings() -> Iterator[None]:
    """It holds the lock too.

    The filters are changed in place. `warnings.catch_warnings` would swap the list for another, and a library that
    did the same in another thread could then put ours back for good.
    """
    with SETTINGS_LOCK:
        filters: Any = warnings.filters
        before = filters.copy()
        filters.insert(0, ("ignore", None, Warning, None, 0))
        try:
            yield
        finally:
            filters[:] = before


def warn(message: str, stacklevel: int) -> None:
    """It waits for any thread that has silenced warnings. ``stacklevel`` counts from the caller."""
    with SETTINGS_LOCK:
        warnings.warn(message, FinMonitorWarning, stacklevel=stacklevel + 1)
