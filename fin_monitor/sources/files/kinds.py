"""Whether the values are prices, returns as fractions or returns in per cent."""

import re

import numpy as np

from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.labels import PRICE_ROLES
from fin_monitor.sources.files.options import FileKind

KIND_NAMES = {
    "prices": "prices",
    "returns": "returns as fractions (0.01 is 1%)",
    "percent-returns": "returns in per cent (1 is 1%)",
}

_PERCENT_IN_NAME = re.compile(r"(?i)%|percent|per cent|pct|prozent|涨跌幅|漲跌幅|등락률")
_LARGEST_FRACTION = {"daily": 0.05, "slower": 0.12}
"""The median size of a move, above which fractions are no likelier than per cent."""
_ASK_SCALE = "Give --kind returns if 0.01 means 1%, or --kind percent-returns if 1 does."
_ASK_KIND = "Give --kind prices, --kind returns (0.01 means 1%) or --kind percent-returns (1 means 1%)."


def find_kind(samples: list[Floats], role: str | None, name: str, signed: bool, daily: bool) -> FileKind:
    """``samples`` holds each series' values as written; ``signed`` says that they carry per cent signs."""
    swinging = [values for values in samples if _swings(values)]
    levels = [values for values in samples if _is_level(values)]
    if role in PRICE_ROLES[:-1] and not signed:
        if any(len(values) >= 20 for values in swinging) and not levels:
            raise InputError(f"{name} is named as prices but swings around zero like returns. {_ASK_KIND}")
        return "prices"
    if role in ("return", "change"):
        if levels and not swinging and not (signed and len(levels[0]) < 20):
            raise InputError(f"{name} is named as returns but its values look like levels. {_ASK_KIND}")
    elif not swinging:
        if signed:
            raise InputError(f"{name} holds percentages that look like rates, not returns. {_ASK_KIND}")
        if any(_hovers_at_one(values) for values in samples):
            raise InputError(f"{name} looks like gross returns. Subtract 1 from them, or give --kind prices.")
        return "prices"
    elif levels and not signed:
        raise InputError(
            "some series look like prices and others like returns. Choose those of one kind with --column "
            "or --symbol, or give --kind."
        )
    return "percent-returns" if signed else _scale(swinging or samples, name, daily)


def _scale(samples: list[Floats], name: str, daily: bool) -> FileKind:
    moves = np.concatenate([values[values != 0][:2000] for values in samples])
    size = float(np.median(np.abs(moves))) if len(moves) else 0.0
    small = size <= _LARGEST_FRACTION["daily" if daily else "slower"]
    if _PERCENT_IN_NAME.search(name):
        if not small:
            return "percent-returns"
        # pandas' pct_change gives fractions.
        if "%" in name:
            raise InputError(f"{name} is named as per cent but its values look like fractions. {_ASK_SCALE}")
    # Nobody rounds fractions to whole per cents.
    coarse = len(moves) >= 50 and np.allclose(moves * 100, np.round(moves * 100), rtol=0, atol=1e-9)
    if small and not coarse and np.count_nonzero(moves < -1) <= len(moves) / 200:
        return "returns"
    raise InputError(
        f"{name} holds returns with a typical size of {size:.2g}, which may be fractions or per cent. {_ASK_SCALE}"
    )


def _swings(values: Floats) -> bool:
    """Returns keep changing sign; a price below zero is rare, and a spread stays there."""
    negative = values[values != 0] < 0
    if len(negative) < 20:
        return bool(negative.any() and (np.abs(values).max() < 1 or negative.mean() > 0.25))
    changes = np.count_nonzero(np.diff(negative))
    # A steady fund seldom loses, but its returns still jump about by as much as their size.
    jumpy = np.median(np.abs(np.diff(values))) > 0.2 * np.median(np.abs(values))
    return bool(changes > 0.15 * len(negative) or (changes > 0 and jumpy))


def _is_level(values: Floats) -> bool:
    return bool(np.mean(values > 0) > 0.95 and np.median(values) > 0.5)


def _hovers_at_one(values: Floats) -> bool:
    """Gross returns scatter about 1 with no memory, and by more than a pegged price does."""
    centre = np.median(values)
    if len(values) < 50 or abs(centre - 1) > 0.02 or np.median(np.abs(values - centre)) < 0.002:
        return False
    moves = np.clip(values, *np.quantile(values, [0.05, 0.95])) - centre
    return bool(moves[1:] @ moves[:-1] < 0.4 * (moves @ moves))
