"""What cash earned, from a rate or from a series of yields, of returns or of a fund's prices."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import get_args

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.data import Bars, CashKind, Dates, Floats, Kind, Returns, spacings_of
from fin_monitor.exceptions import InputError
from fin_monitor.sources.moves import is_price, log_changes
from fin_monitor.words import percent

LONGEST_ASSUMED = 92
"""For so many days, the last known rate is good enough."""

_NAMED_AS_YIELD = re.compile(
    r"(?i)(?<![a-z])(?:yields?|yld|rates?|zins(?:en|satz)?|taux|tasa|tasso|sofr|sonia|estr|eonia|saron|effr|dff)(?![a-z])"
    r"|[a-z]ibor|fed ?funds|利率|金利|금리|^\^?(?:irx|fvx|tnx|tyx)$|^(?:dgs|dtb|gs|tb)\d"
)
_DISCOUNT = re.compile(
    r"(?i)(?<![a-z])(?:irx|[dw]?tb(?:3|(?P<month>4wk)|(?P<half>6)|(?P<year>1yr))(?:ms)?)(?![a-z\d])"
)
_BOND_EQUIVALENT = re.compile(r"(?i)(?<![a-z])(?:[dw]?gs\d+(?:mo?)?|fvx|tnx|tyx)(?![a-z\d])")
_OVERNIGHT = re.compile(
    r"(?i)(?<![a-z])(?:sofr|effr|dff|fed ?funds|estr|eonia|saron|(?P<sterling>sonia))(?![a-z])"
)
_NAMED_AS_PRICE = re.compile(r"(?i)high.?yield|floating|exchange|fx|index|fund\b|etf|return|dividend")
_NAMED_AS_RETURN = re.compile(r"(?i)(?<![a-z])(?:rf|returns?|ret|ror)(?![a-z])")
_MEANINGS: dict[CashKind, str] = {
    "percent-yields": "yields in per cent a year",
    "yields": "yields a year as fractions",
    "percent-returns": "each period's return in per cent",
    "returns": "each period's return as a fraction",
    "prices": "the prices of a fund or index",
}
# Cash is taken to earn less than this a year, unless its name says that it is a yield.
_HIGHEST_RATE = 0.2
# The price of cash varies by less than this a year.
_HIGHEST_VOLATILITY = 0.03


@dataclass(frozen=True, eq=False)
class Cash:
    """It earns ``rates[i]``, a logarithm a day, from ``days[i]`` on. Before the first day it earns the first rate.

    A rate holds until the next is known, as a deposit's does. ``account`` says how the source was read.
    """

    days: Floats
    rates: Floats
    account: str
    kind: CashKind | None = None

    @classmethod
    def at_rate(cls, rate: float) -> "Cash":
        return cls(
            np.zeros(1), np.array([math.log1p(rate) / YEAR_DAYS]), f"Cash earns {100 * rate:g}% a year."
        )

    @classmethod
    def of(cls, name: str, bars: Bars, kind: CashKind | None, column: str = "") -> "Cash":
        """Raises InputError if the values leave their kind open."""
        known = np.isfinite(bars.values)
        dates, values = bars.dates[known], bars.values[known]
        if bars.kind == "pnl" or len(dates) < 2:
            raise InputError(
                f"{name} cannot stand for cash: give a rate, or a series of yields or of returns."
            )
        if bars.kind == "returns":  # They are fractions by now, however they were written.
            kind = "yields" if kind in ("yields", "percent-yields") else "returns"
        kind = kind or cash_kind_of(name, column, dates, values)
        if kind == "prices":
            dates, values = dates[is_price(values)], values[is_price(values)]
        days, spans = dates.astype(np.float64), spacings_of(dates)
        fractions = np.maximum(values / (100 if kind.startswith("percent") else 1), -0.99)
        quoted = ""
        if kind == "prices":
            days, rates = days[:-1], log_changes(values) / spans[1:]
        elif kind.endswith("yields"):
            quoted, rate_of = _convention(name)
            rates = rate_of(fractions)
        else:
            days, rates = days - spans, np.log1p(fractions) / spans
        if not kind.endswith("yields"):
            # One day's return says little about the rate, so the last month's goes on.
            end, lately = dates[-1:].astype(np.float64), days >= min(days[-1], days[-1] - 30)
            weights = np.diff(np.append(days, end))[lately]
            days, rates = np.append(days, end), np.append(rates, np.average(rates[lately], weights=weights))
        latest = math.expm1(min(rates[-1] * YEAR_DAYS, 20))
        if not -0.05 < np.median(rates) * YEAR_DAYS < 1:
            raise InputError(
                f"Read as {_MEANINGS[kind]}, {name} earns {percent(latest)} a year, which is not cash. {_ask()}"
            )
        account = f"Cash is {name}, read as {_MEANINGS[kind]}{quoted}: lately {percent(latest)} a year."
        if (
            kind.endswith("returns")
            and np.std(fractions) * math.sqrt(YEAR_DAYS / np.mean(spans)) > _HIGHEST_VOLATILITY
        ):
            account += " It moves like an investment, not like cash: if it is one, make it the benchmark."
        return cls(days, rates, account, kind)

    @property
    def has_usual_rate(self) -> bool:
        return bool(np.median(self.rates) * YEAR_DAYS < _HIGHEST_RATE)

    def earned(self, dates: Dates) -> Floats:
        """The log return over the period that ends on each date."""
        ends = dates.astype(np.float64)
        return self._level(ends) - self._level(ends - spacings_of(dates))

    def beside(self, returns: Returns) -> Returns:
        return returns if returns.unit == "money" else replace(returns, cash=self.earned(returns.dates))

    def lacking(self, first: date, last: date) -> str | None:
        """A warning if its rate had to be assumed for much of that time."""
        begins, ends = self.days[[0, -1]].astype(np.int64).astype("datetime64[D]").tolist()
        if len(self.days) == 1 or (
            (begins - first).days <= LONGEST_ASSUMED and (last - ends).days <= LONGEST_ASSUMED
        ):
            return None
        return f"Cash is known from {begins} to {ends}. Outside that time its nearest rate is assumed."

    def _level(self, days: Floats) -> Floats:
        levels = np.append(0.0, np.cumsum(self.rates[:-1] * np.diff(self.days)))
        latest = np.maximum(self.days.searchsorted(days, side="right") - 1, 0)
        return np.asarray(levels[latest] + self.rates[latest] * (days - self.days[latest]))


def _convention(name: str) -> tuple[str, Callable[[Floats], Floats]]:
    """How a yield of this name is quoted, and what makes it a logarithm a day. Any other is an effective rate."""
    if bill := _DISCOUNT.search(name):
        days = 28 if bill["month"] else 182 if bill["half"] else 364 if bill["year"] else 91
        return " (a discount)", lambda rate: -np.log1p(-np.minimum(rate, 0.9) * days / 360) / days
    if _BOND_EQUIVALENT.search(name):
        return " (compounded twice a year)", lambda rate: 2 * np.log1p(rate / 2) / YEAR_DAYS
    if overnight := _OVERNIGHT.search(name):
        year = 365 if overnight["sterling"] else 360
        return f" (overnight, of {year} days)", lambda rate: np.log1p(rate / year)
    return "", lambda rate: np.log1p(rate) / YEAR_DAYS


def parse_rate(given: object) -> float | None:
    """A rate a year such as "4%" or 0.04. None for other text, which names a series or a file."""
    text = str(given).strip().replace("−", "-")
    try:
        rate = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return None
    if not -0.05 < rate < 1:
        raise InputError(f"--cash takes a rate a year such as 4% or 0.04, a series or a file, not {given}.")
    return rate


def check_takes_cash(symbol: str, kind: Kind) -> None:
    if kind == "pnl":
        raise InputError(
            f"{symbol} is profit and loss in money, with no capital for cash to be earned on: leave --cash out."
        )


def check_cash_kind(kind: object) -> None:
    if kind not in (None, *get_args(CashKind)):
        raise InputError(f"--cash-kind takes one of {', '.join(get_args(CashKind))}, not {kind!r}.")


def is_named_as_yield(*names: str) -> bool:
    """A high-yield fund and an exchange rate are prices."""
    return any(map(_NAMED_AS_YIELD.search, names)) and not any(map(_NAMED_AS_PRICE.search, names))


def cash_kind_of(name: str, column: str, dates: Dates, values: Floats) -> CashKind:
    """The one reading under which these values are cash. Their name, or their column's, decides between two."""
    per_year = (len(dates) - 1) * YEAR_DAYS / float(spacings_of(dates)[1:].sum())
    highest, as_yield = float(np.quantile(np.abs(values), 0.99)), is_named_as_yield(name, column)
    if not as_yield and _accrues(values, per_year):
        return "prices"
    # Per cents are published to two or three decimals. Fractions so coarse would hardly ever change.
    coarse = np.allclose(values, values.round(3), rtol=0, atol=1e-9) and len(np.unique(values)) > 3
    yearly: dict[CashKind, float] = {
        "returns": highest * per_year,
        "percent-returns": highest * per_year / 100,
        "yields": highest,
        "percent-yields": highest / 100,
    }
    fitting = [
        kind for kind, rate in yearly.items() if rate < (1 if as_yield and highest > 1 else _HIGHEST_RATE)
    ]
    fitting = [kind for kind in fitting if kind.startswith("percent") or not coarse]
    if as_yield or _NAMED_AS_RETURN.search(f"{name} {column}"):
        fitting = [kind for kind in fitting if kind.endswith("yields") == as_yield] or fitting
    if as_yield and coarse and highest < _HIGHEST_RATE:
        fitting = ["percent-yields", "yields"]
    elif fitting and not coarse and highest < _HIGHEST_RATE:
        # The other readings come to a tenth or a hundredth of a rate that is low already.
        return max(fitting, key=lambda kind: (not kind.startswith("percent"), yearly[kind]))
    if len(fitting) == 1:
        return fitting[0]
    could_be = " or ".join(_MEANINGS[kind] for kind in fitting)
    raise InputError(
        f"{name} may hold {could_be}. {_ask()}" if fitting else f"{name} does not look like cash. {_ask()}"
    )


def _accrues(values: Floats, per_year: float) -> bool:
    """A price of cash rises, slowly and steadily. A yield does not for long."""
    if not is_price(values).all():
        return False
    changes = log_changes(values)
    calm = changes.std() * math.sqrt(per_year) < _HIGHEST_VOLATILITY
    rising = int(np.sum(changes > 0)) > max(len(changes) / 2, 4.0 * int(np.sum(changes < 0)))
    return bool(
        calm and (rising or values.min() > 100 * _HIGHEST_RATE) and changes.mean() * per_year < _HIGHEST_RATE
    )


def _ask() -> str:
    *some, last = get_args(CashKind)
    return f"Say what it holds with --cash-kind {', '.join(some)} or {last}."
