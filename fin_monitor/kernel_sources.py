"""A fingerprint of everything that goes into a kernel's machine code.

numba copies a kernel's helpers, its constants and the layout of its named tuples into the machine code, but
watches only the kernel's own file for changes.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np


@cache
def source_hash(module: str) -> str:
    """Call this as the module is imported: by a kernel's first use, an upgrade may have replaced the file."""
    try:
        loaded: Any = sys.modules[module]
        source = loaded.__loader__.get_data(loaded.__file__)
    except (KeyError, AttributeError, OSError):
        source = b""  # Typed at a prompt: numba's own check of the kernel's byte code remains.
    return hashlib.sha256(source).hexdigest()


def fingerprint(module: str) -> str:
    """Covers the module's source, that of each module whose compiled code it imports, and their constants.

    Constants count by value, wherever they were defined or computed. So a file that holds no compiled code
    can be edited freely, as long as the constants and named tuples that kernels take from it stay the same.
    """
    package, reached, parts = module.partition(".")[0], [module], []
    for name in reached:  # The list grows as further modules are found.
        parts.append(f"{name} {source_hash(name)}")
        for key, value in sorted(getattr(sys.modules.get(name), "__dict__", {}).items()):
            if key.startswith("__"):
                continue
            parts += [f"{key} {text}" for text in _frozen(value)]
            origin = _origin(value)
            if origin.partition(".")[0] == package and origin not in reached:
                reached.append(origin)
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


def _frozen(value: object) -> Iterator[str]:
    """What numba would copy from this global into machine code, as text."""
    if isinstance(value, bool | int | float | complex | str | bytes | Enum | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, np.dtype):
        yield str(value)
    elif isinstance(value, tuple):
        for item in (type(value), *value):
            yield from _frozen(item)
    elif isinstance(value, type) and issubclass(value, Enum):
        yield repr(list(value))
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield repr(value._fields)
        for part in (
            *getattr(value, "_field_defaults", {}).values(),
            *inspect.get_annotations(value).values(),
        ):
            yield from _frozen(part)


def _origin(value: object) -> str:
    """The module from which this global may bring compiled code, or "" if it can bring none."""
    if isinstance(value, ModuleType):
        return value.__name__
    # Kernels and intrinsics wrap a plain function. The stub of an overload is one itself.
    function = inspect.unwrap(value) if callable(value) and not isinstance(value, type) else None
    if not inspect.isfunction(function):
        return ""
    return function.__module__ if any(map(_is_numba, function.__globals__.values())) else ""


def _is_numba(value: object) -> bool:
    if getattr(type(value), "is_kernel", False):
        return True
    names = [type(value).__module__]
    if isinstance(value, ModuleType):
        names.append(value.__name__)
    elif inspect.isfunction(value):
        names.append(str(value.__module__))
    return any(name.partition(".")[0] == "numba" for name in names)
