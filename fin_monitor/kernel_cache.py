"""The folder in which numba keeps a kernel's machine code. numba's own choice would fail in three ways.

It copies a kernel's helpers and constants into the code, but watches only the kernel's own file for changes. It
passes over a folder that it cannot write to, even one that was filled as an image was built. And it runs whatever
it finds, so a damaged file crashes the process.
"""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent
# A kernel may take code and constants from these, and from its own folder.
_SHARED_SOURCES = ("charts", "calibration")


class KernelCache:
    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(function.__code__.co_filename)
        self._beside = source.parent / "__pycache__"
        # Read as the module is imported: by the kernel's first use, an upgrade may have replaced the files.
        self._version = _fingerprint(source.parent)
        self._folder: Path | None = None
        place = hashlib.sha256(os.fsencode(source)).hexdigest()[:8]
        self._name = Path(f"{source.stem}.{function.__name__}-{place}-{sys.implementation.cache_tag}")

    def open(self, chosen: str) -> Path | None:
        """A folder that can be written to, with sound code of this version or none. ``chosen`` is NUMBA_CACHE_DIR."""
        for root in self._roots(chosen):
            with suppress(OSError):
                self._folder = self._prepared(root / self._name / self._version)
                return self._folder
        return None

    def _roots(self, chosen: str) -> Iterator[Path]:
        yield from [Path(chosen)] * bool(chosen)
        yield self._beside
        with suppress(RuntimeError):  # A container's user may have no home.
            yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fin-monitor")
        with suppress(OSError):
            yield _private_folder()

    def _prepared(self, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for outdated in set(folder.parent.iterdir()) - {folder}:
            shutil.rmtree(outdated, ignore_errors=True)
        if not _is_sound(folder):
            for path in _files(folder):
                path.unlink(missing_ok=True)
            built = self._beside / self._name / self._version
            if not os.access(self._beside, os.W_OK) and _is_sound(built):
                for path in (*_files(built), built / "checksum"):
                    (copy := folder / path.relative_to(built)).parent.mkdir(exist_ok=True)
                    shutil.copyfile(path, copy)
        return folder

    @property
    def is_empty(self) -> bool:
        return self._folder is None or not _files(self._folder)

    def seal(self) -> None:
        """Call when numba may have written. Files that were never sealed count as damaged, and are made again."""
        if self._folder is not None and not _is_sound(self._folder):
            with suppress(OSError):
                (self._folder / "checksum").write_bytes(_checksum(_files(self._folder)).encode())


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob("*/*.nb[ic]"))


def _is_sound(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / "checksum").read_bytes() == _checksum(_files(folder)).encode()
    return False


def _checksum(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


@cache
def _fingerprint(own: Path) -> str:
    folders = {own, *(_PACKAGE / name for name in _SHARED_SOURCES)}
    return _checksum(sorted(path for folder in folders for path in folder.glob("*.py")))


def _private_folder() -> Path:
    """A folder only this user can write to: it holds code that will be run."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"fin-monitor-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if user is not None and (found.st_uid != user or found.st_mode & 0o077):
        raise PermissionError(folder)
    return folder
