"""The one way a function becomes a numba kernel."""

import getpass
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and keep the machine code on disk.

    numba caches beside the source or, where that is read-only, in the user's cache folder. A service
    account may have neither; it gets a private temporary folder.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        folder = _private_folder()
        if folder is not None:
            numba.config.CACHE_DIR = str(folder)
        return cast(F, numba.njit(cache=folder is not None, **options)(function))


def _private_folder() -> Path | None:
    """A folder only this user can write to: the cache holds code that will be run."""
    posix = hasattr(os, "getuid")
    try:
        folder = Path(tempfile.gettempdir(), f"fin-monitor-{os.getuid() if posix else getpass.getuser()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    if posix and (found.st_uid != os.getuid() or found.st_mode & 0o077):
        return None
    return folder
