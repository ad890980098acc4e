"""Where pages go: safe names, replacement in one step, and removal of pages that are out of date."""

import hashlib
import re
import secrets
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from fin_monitor.exceptions import StoreError

INDEX = "index.html"
COMMITTEE = "committee.html"
SERIES = "series"

_PLAIN = re.compile(r"[A-Z0-9][A-Z0-9-]{0,39}")
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d")
_HEAD_BYTES = 512


def page_name(symbol: str) -> str:
    """A plain ticker keeps its name. Any other gets a hash, so names differ even where case does not count."""
    if _PLAIN.fullmatch(symbol) and not _WINDOWS_DEVICE.fullmatch(symbol):
        return f"{symbol}.html"
    readable = re.sub(r"[^A-Za-z0-9]+", "-", symbol)[:40].strip("-") or "series"
    digest = hashlib.sha256(symbol.encode(errors="surrogatepass")).hexdigest()[:12]
    return f"{readable}_{digest}.html"


def signature(name: str) -> str:
    """Marks a page as ours. It holds the file's name, so a copy the reader keeps under another is left alone."""
    return f'<meta name="generator" content="fin-monitor {name}">'


def write_page(path: Path, html: str) -> None:
    """A reader sees the old page or the new one, never part of either."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(html.encode(errors="replace"))
        draft.replace(path)
    except OSError as error:
        raise _store_error("write", path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def remove_outdated(folder: Path, current: Collection[str]) -> None:
    """Delete the pages of an earlier report, except those named in ``current``."""
    for path in (*(folder / SERIES).glob("*.html"), folder / COMMITTEE):
        if path.name not in current and _is_ours(path):
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                raise _store_error("remove the outdated page", path, error) from error


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return signature(path.name).encode(errors="replace") in file.read(_HEAD_BYTES)
    except OSError:
        return False


def _store_error(action: str, path: Path, error: OSError) -> StoreError:
    return StoreError(
        f"Could not {action} {path}: {error.strerror or error}. Check that {path.parent} is a folder you "
        "may write to and that its disk has room, then run the command again."
    )
