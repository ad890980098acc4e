"""Where compiled kernels are kept, and when they are compiled again."""

import getpass
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self

from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile

from fin_monitor.kernel_sources import fingerprint

_PYTHON = sys.implementation.cache_tag


@cache
def announce_compiling() -> None:
    """Once a process, and at a level that Python prints only if the application asks for it."""
    logging.getLogger("fin_monitor").info(
        "Compiling the numerical code, which can take a minute. Later runs reuse it."
    )


class _LastResort:
    """numba's locator for an account that can write neither beside the source nor to a cache folder."""

    def __init__(self, source: str) -> None:
        self._py_file = source
        self._folder = _private_folder()

    @classmethod
    def from_function(cls, function: object, source: str) -> Self:
        return cls(source)

    def get_cache_path(self) -> str:
        """Without even a temporary folder, code that was compiled at installation can still be read."""
        beside = _beside(self._py_file)
        return str(self._folder / beside.parent.name if self._folder else beside)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(exist_ok=True)

    def get_source_stamp(self) -> None:
        """The fingerprint in the file's name does this job."""

    def get_disambiguator(self) -> str:
        return ""


class _Storage(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*CompileResultCacheImpl._locator_classes, _LastResort)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, with the fingerprint of a kernel's sources in the names of its files.

    numba would compare a stamp inside the file. To get at it, it unpickles the kernel's argument types, which
    fails once an upgrade has renamed one.
    """

    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._function = function
        source = function.__code__.co_filename
        self._stem = f"{Path(source).stem}.{function.__qualname__}".replace("<", "").replace(">", "")
        # numba passes over a folder that it cannot write to, even if it was filled as an image was built.
        self._folders = [Path(self.cache_path)]
        if not os.access(_beside(source), os.W_OK):
            self._folders.append(_beside(source))

    @cached_property
    def _file_name(self) -> str:
        """Worked out at the first call, when the helpers and constants below the kernel exist too."""
        return f"{self._stem}-{_PYTHON}-{fingerprint(self._function.__module__)}"

    def load_overload(self, signature: object, context: object) -> Any:
        for folder in self._folders:
            self._select(folder)
            # A damaged file fails in many ways, in pickle or in LLVM, and compiling again mends them all.
            with suppress(Exception):
                if (found := super().load_overload(signature, context)) is not None:
                    return found
        announce_compiling()
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        folder = self._folders[0]
        self._select(folder)
        # A full disk costs the next run a compilation. It must not cost this run its result.
        with suppress(OSError):
            try:
                super().save_overload(signature, compiled)
            except Exception:
                self.flush()  # Replaces an index that cannot be read.
                super().save_overload(signature, compiled)
            for path in folder.glob(f"{self._stem}-{_PYTHON}-*.nb[ic]"):
                if not path.name.startswith(self._file_name):
                    path.unlink()

    def _select(self, folder: Path) -> None:
        line = self._function.__code__.co_firstlineno
        self._cache_file = IndexDataCacheFile(str(folder), f"{self._file_name}-{line}", None)


def _beside(source: str) -> Path:
    return Path(source).parent / "__pycache__"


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
