"""Whether the values are prices, returns as fractions, returns in per cent, or profits in money."""

import re
from contextlib import suppress

import numpy as np

from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.companions import (
    is_account,
    is_profit,
    is_running_total,
    named_span,
    without_running,
)
from fin_monitor.sources.files.labels import PRICE_ROLES, Label, read_label
from fin_monitor.sources.files.options import FileKind
from fin_monitor.sources.files.wording import flags, quoted
from fin_monitor.sources.rows.to_date import EVER

KIND_NAMES = {
    "prices": "prices",
    "account": "an account's values, which have no splits",
    "returns": "returns as fractions (0.01 is 1%)",
    "percent-returns": "returns in per cent (1 is 1%)",
    "pnl": "each period's profit or loss in money",
}

_PERCENT_IN_NAME = re.compile(r"(?i)%|percent|per cent|pct|prozent|涨跌幅|漲跌幅|등락률")
_LARGEST_FRACTION = {"daily": 0.05, "slower": 0.12}
"""The median size of a move, above which fractions are no likelier than per cent."""
_MONEY = 10
_ASK_SCALE = "Give --kind returns if 0.01 means 1%, or --kind percent-returns if 1 does."
_ASK_KIND = (
    "Give --kind prices, --kind returns (0.01 means 1%), --kind percent-returns (1 means 1%) "
    "or --kind pnl (money)."
)
_ASK_TO_DATE = f"{_ASK_KIND} For returns or profits to date, add --cumulative."


class RatesError(InputError):
    """The values are percentages that never swing around zero, as yields are."""


def is_named_as_return(label: Label) -> bool:
    """By period or to date. A P&L in per cent is one."""
    plain = read_label(without_running(label.text))
    is_bare = named_span(label) != EVER and not plain.text.strip(" %()")
    in_percent = _PERCENT_IN_NAME.search(label.text) and is_profit(
        read_label(_PERCENT_IN_NAME.sub("", label.text))
    )
    return plain.role == "return" or plain.text.casefold() == "twr" or bool(in_percent) or is_bare


def is_in_basis_points(label: Label) -> bool:
    return re.search(r"(?i)[ _(]bps?\b|basis.?p", label.text) is not None and label.role in (
        "return",
        "change",
    )


def is_named_to_date(label: Label, values: Floats, is_given: bool) -> bool:
    """Whether the name says so, and the values agree. ``is_given`` says that the user has said what kind they are."""
    if not is_running_total(label) or not (is_given or is_profit(label) or is_named_as_return(label)):
        return False
    if len(values) >= 20 and np.diff(values).var() > 1.4 * values.var() and named_span(label) == EVER:
        return False
    return is_profit(label) or is_given or not (begins_as_index(values) or begins_as_index(values / 100))


def begins_as_index(fractions: Floats) -> bool:
    """The growth of 1 is often called a cumulative return too."""
    step = np.sqrt(np.mean(np.diff(fractions[:20]) ** 2)) if len(fractions) > 1 else 0.01
    return bool(abs(fractions[0] - 1) <= min(4 * step, 0.15))


def is_among_returns(values: Floats, beside: list[Floats]) -> bool:
    """Whether the columns beside it are returns, and it is no larger than they are."""
    others = [other for other in beside if len(other)]
    return (
        bool(others)
        and all(map(_swings, others))
        and values.max() < min(1, *(np.abs(other).max() for other in others))
    )


def kind_to_date(samples: list[Floats], role: str | None, name: str, signed: bool, daily: bool) -> FileKind:
    """Of results to date, by their changes."""
    if signed or role == "pnl":
        return "percent-returns" if signed else "pnl"
    kind = _scale([np.diff(values, prepend=0.0)[len(values) > 1 :] for values in samples], name, daily)
    if kind == "returns" and min(values.min() for values in samples) < -1:
        raise InputError(f"{name} falls below -1, which as a fraction is more than everything. {_ASK_KIND}")
    return kind


def find_kind(
    samples: list[Floats], names: list[str], role: str | None, signed: bool, daily: bool
) -> FileKind:
    """``samples`` holds each series' values as written; ``signed`` says that they carry per cent signs."""
    swinging = [values for values in samples if _swings(values)]
    levels = [values for values in samples if _is_level(values)]
    own = next((name for name, values in zip(names, samples, strict=True) if _swings(values)), names[0])
    name = quoted(own)
    alone = flags(
        "--column", own, *["--kind", "pnl"] * bool(swinging and np.median(np.abs(swinging[0])) > _MONEY)
    )
    if len(accounts := [*filter(is_account, names)]) == 1:
        alone = flags("--column", *accounts)
    if role == "pnl" and not signed:
        return "pnl"
    if role in PRICE_ROLES[:-1] and not signed:
        if any(len(values) >= 20 for values in swinging) and not levels:
            raise InputError(f"{name} is named as prices but swings around zero like returns. {_ASK_KIND}")
        return "prices"
    if role in ("return", "change"):
        if levels and not swinging and not (signed and len(levels[0]) < 20):
            raise InputError(f"{name} is named as returns but its values look like levels. {_ASK_TO_DATE}")
    elif not swinging:
        if signed:
            raise RatesError(f"{name} holds percentages that look like rates, not returns. {_ASK_TO_DATE}")
        if any(_hovers_at_one(values) for values in samples):
            raise InputError(f"{name} looks like gross returns. Subtract 1 from them, or give --kind prices.")
        return "prices"
    elif levels and not signed:
        raise InputError(
            f"some series look like prices and others, such as {name}, like returns or profits. Choose those of one "
            f"kind, as with {alone} or --symbol, or give --kind."
        )
    elif swinging and not signed and any(_counts(values) for values in samples):
        raise InputError(
            f"{name} swings around zero, and other columns hold counts. To read one alone, give {alone}."
        )
    if swinging and not signed and all(map(is_running_sum, swinging)) and not _PERCENT_IN_NAME.search(name):
        with suppress(InputError):
            return _scale(swinging, name, daily)
        raise InputError(f"each value of {name} stays near the one before. {_ASK_TO_DATE}")
    return "percent-returns" if signed else _scale(swinging or samples, name, daily)


def check_kind(values: Floats, kind: FileKind | None, daily: bool, name: str, argument: str) -> str | None:
    """For values passed from Python. Raises InputError if they are plainly not of this kind, or by default
    prices, and returns a warning if they may not be."""
    if not values.any():
        return None
    ask = f'Give {argument}="returns" for fractions, "percent-returns" for per cent or "pnl" for money.'
    if kind in (None, "prices", "account"):
        if _swings(values) and not _is_level(values):
            raise InputError(f"{name} swings around zero like returns, and would be read as prices. {ask}")
        if kind is None and _hovers_at_one(values):
            raise InputError(
                f'{name} looks like gross returns. Subtract 1 and give {argument}="returns", or else give '
                f'{argument}="prices".'
            )
        if (
            kind is None
            and len(values) >= 20
            and np.median(np.abs(np.diff(values))) > 0.3 * np.median(values)
        ):
            raise InputError(f'{name} jumps about like returns. {ask} For prices, give {argument}="prices".')
        return None
    if kind == "pnl":
        return None
    if _is_level(values) and not _swings(values) and (kind == "returns" or is_running_sum(values)):
        raise InputError(
            f'{name} looks like prices or gross returns, not {KIND_NAMES[kind]}. Give {argument}="prices", or '
            "pass returns."
        )
    if kind == "percent-returns":
        return None
    size, largest = (
        float(np.median(np.abs(values[values != 0]))),
        _LARGEST_FRACTION["daily" if daily else "slower"],
    )
    doubt = (
        f"{name} has returns with a typical size of {size:.2g}, which as a fraction is {size:.0%}. "
        f'If they are in per cent, give {argument}="percent-returns"; if in money, {argument}="pnl".'
    )
    if size > 2 * largest or np.count_nonzero(values < -1) > max(1, len(values) / 200):
        raise InputError(doubt)
    return doubt if size > largest else None


def is_running_sum(values: Floats) -> bool:
    """A sum to date stays near its last value, whereas one period's profit says little about the next."""
    return len(values) >= 20 and bool(np.diff(values).var() < 0.5 * values.var())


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
    if size > _MONEY:
        raise InputError(
            f"{name} has a typical size of {size:,.0f}, like profits in money. If they are, give --kind pnl. For "
            "returns, give --kind percent-returns (1 means 1%) or --kind returns (0.01 does)."
        )
    raise InputError(
        f"{name} holds returns with a typical size of {size:.2g}, which may be fractions or per cent. {_ASK_SCALE} "
        "If they are profits in money, give --kind pnl."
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


def _counts(values: Floats) -> bool:
    return bool(len(values) >= 5 and values.min() >= 0 and values.max() > 1 and not (values % 1).any())


def _is_level(values: Floats) -> bool:
    return bool(np.mean(values > 0) > 0.95 and np.median(values) > 0.5)


def _hovers_at_one(values: Floats) -> bool:
    """Gross returns scatter about 1 with no memory, and by more than a pegged price does."""
    centre = np.median(values)
    if len(values) < 50 or abs(centre - 1) > 0.02 or np.median(np.abs(values - centre)) < 0.002:
        return False
    moves = np.clip(values, *np.quantile(values, [0.05, 0.95])) - centre
    return bool(moves[1:] @ moves[:-1] < 0.4 * (moves @ moves))
