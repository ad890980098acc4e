"""The figures of a VaR's backtest, and what they say."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.compounding import as_fractions
from fin_monitor.data import Unit, spells_of
from fin_monitor.questions.var import regulator
from fin_monitor.questions.var.forecasts import Forecasts, Terms, could_be_judged, is_assumed, stated_level
from fin_monitor.questions.var.regulator import BASEL_LEVEL, BASEL_WINDOW, Zone
from fin_monitor.record import Record
from fin_monitor.words import counted, listed, percent, rounded

# So few exceptions are too few if a correct VaR has no more this seldom. It is looked at daily, and at two spans.
_CAUTIOUS, _LATELY = 0.01, 4 * BASEL_WINDOW
_USUAL_LEVELS = (0.9, 0.95, 0.975, 0.99)


@dataclass(frozen=True)
class Figures:
    """Since monitoring began, but for the zone, which is that of the last 250 forecasts or as many as there are.

    ``missing`` counts the returns without a forecast, and ``unjudged_losses`` are those beyond the last one before.
    Each of ``spells_without`` has the date of that forecast, the first and the last date without one, and their number.
    Each of ``listed`` is an exception. The ``regulators_count`` is of the last 250 days, or of ``regulators_window``,
    and takes each without a forecast as an exception.
    """

    terms: Terms
    period: str
    unit: Unit
    observations: int
    exceptions: int
    last_250: int
    window: int
    kupiec_p: float | None
    independence_p: float | None
    too_cautious: tuple[int, int] | None
    missing: int
    unjudged_losses: tuple[date, ...]
    last_forecast: date | None
    ends_without: int
    listed: tuple[dict[str, Any], ...]
    spells_without: tuple[tuple[date, date, date, int], ...]
    regulators_count: int
    regulators_window: int
    in_zone_since: date | None
    last_exception: date | None
    first_row: int
    through: date
    is_assumed: bool

    @classmethod
    def of(cls, design: Design, history: Record, first_row: int = 0) -> "Figures":
        terms, every = Terms.of(design.settings), Forecasts.of(history, design.settings)
        found, latest = every.from_row(first_row), every.exceptions[-BASEL_WINDOW:]
        exceptions, count, size = found.exceptions, int(found.exceptions.sum()), len(found.rows)
        spans = ((int(part.sum()), len(part)) for part in (exceptions, exceptions[-_LATELY:]))
        too_few = (span for span in spans if regulator.chance_of_at_most(*span, terms.p0) < _CAUTIOUS)
        due = np.flatnonzero(could_be_judged(history))
        due = due[due >= every.rows.min(initial=len(history))]
        lacks = ~np.isin(due, every.rows)
        failed = (lacks | np.isin(due, every.rows[every.exceptions]))[-BASEL_WINDOW:]
        rows = due[lacks & (due >= first_row)]
        losses = -as_fractions(history.values[rows], history.unit)
        beyond = tuple(history.dates[rows[losses > every.var[every.rows.searchsorted(rows) - 1]]].tolist())
        last = int(every.rows[-1]) if len(every.rows) else len(history)
        return cls(
            terms=terms,
            period=design.period,
            unit=history.unit,
            observations=size,
            exceptions=count,
            last_250=int(latest.sum()),
            window=len(latest),
            kupiec_p=regulator.p_value(regulator.kupiec(count, size, terms.p0)) if size else None,
            independence_p=regulator.p_value(regulator.independence(exceptions)) if size > 1 else None,
            too_cautious=next(too_few, None)
            if latest.sum() <= len(latest) * terms.p0 and not beyond
            else None,
            missing=len(rows),
            unjudged_losses=beyond,
            last_forecast=history.day(last) if len(every.rows) else None,
            ends_without=int(np.count_nonzero(history.values[last + 1 :])),
            listed=tuple(
                {"date": history.day(row), "loss": -move, "var": var, "ratio": -move / var}
                for row, move, var in zip(*(column[exceptions].tolist() for column in found), strict=True)
            ),
            spells_without=tuple(
                (
                    history.day(due[first - 1]),
                    history.day(due[first]),
                    history.day(due[stop - 1]),
                    stop - first,
                )
                for first, stop in spells_of(lacks)
                if due[stop - 1] >= first_row
            ),
            regulators_count=int(failed.sum()),
            regulators_window=len(failed),
            in_zone_since=history.day(every.rows[_entered_its_zone(every, terms.p0)])
            if len(every.rows)
            else None,
            last_exception=max(history.dates[every.rows[every.exceptions]].tolist(), default=None),
            first_row=first_row,
            is_assumed=is_assumed(design.settings) and not stated_level(history),
            through=history.day(-1) if len(history) else date.min,
        )

    @property
    def expected(self) -> float:
        return self.observations * self.terms.p0

    @property
    def zone(self) -> Zone:
        return regulator.zone_of(self.last_250, self.window, self.terms.p0)

    @property
    def regulators_zone(self) -> Zone:
        return regulator.zone_of(self.regulators_count, self.regulators_window, self.terms.p0)

    @property
    def is_our_own(self) -> bool:
        """Whether its zones are scaled from the regulator's."""
        return self.window < BASEL_WINDOW or self.terms.level != BASEL_LEVEL

    @property
    def has_too_few(self) -> bool:
        """Forecasts, for even one exception to be expected."""
        return self.window * self.terms.p0 < 1

    @property
    def lately(self) -> str:
        return f"{counted(self.last_250, 'exception')} in the last {counted(self.window, self.period)}"

    @property
    def in_short(self) -> str:
        return f"{self.zone}, {self.last_250} in {self.window}" + ", too cautious" * bool(self.too_cautious)

    @property
    def zone_in_words(self) -> str:
        said = f"Its {self.terms.name} is in the {self.zone} zone, with {self.lately}."
        if self.is_assumed:
            said += f" That level is only assumed{self._better_level}: give --var-level."
        if self.is_our_own:
            said += f" These zones are our own: the regulator's are for a 99% VaR and {BASEL_WINDOW} days."
        return said

    @property
    def _better_level(self) -> str:
        if self.kupiec_p is None or self.kupiec_p > _CAUTIOUS or self.exceptions < self.expected:
            return ""
        level = min(
            _USUAL_LEVELS, key=lambda one: regulator.kupiec(self.exceptions, self.observations, 1 - one)
        )
        return f", and its exceptions would fit {100 * level:g}% better" * (level != self.terms.level)

    @property
    def regulators_view(self) -> str:
        return (
            f"A regulator takes each {self.period} without a forecast as an exception, and counts "
            f"{self.regulators_count} in {self.regulators_window}, which is {self.regulators_zone}."
        )

    @property
    def about_zones(self) -> str:
        amber, red = regulator.zone_limits(self.window, self.terms.p0)
        chance = 1 - regulator.chance_of_at_most(amber - 1, self.window, self.terms.p0)
        return (
            f"In {counted(self.window, self.period)}, amber begins at {counted(amber, 'exception')} and red at {red}. "
            f"A correct VaR is amber or worse on {percent(round(chance, 2))} of all {self.period}s."
        )

    @property
    def p_values(self) -> list[str]:
        """Without an exception there is no independence to speak of."""
        found = (self.kupiec_p, self.independence_p if self.exceptions else None)
        return ["p < 0.001" if p < 0.001 else f"p = {p:.2g}" for p in found if p is not None]

    def sentences(self) -> list[str]:
        said = [self.zone_in_words] * bool(self.window)
        said += [self.regulators_view] * (self.regulators_count != self.last_250)
        if self.observations:
            names = ("Kupiec's test of their number gives", "Christoffersen's of their independence")
            tests = ", and ".join(map(" ".join, zip(names, self.p_values, strict=False)))
            said.append(
                f"Since monitoring began there {'was' if self.exceptions == 1 else 'were'} {self.exceptions:,} in "
                f"{counted(self.observations, self.period)}, against {rounded(self.expected)} expected. {tests}."
            )
        if self.too_cautious:
            count, size = self.too_cautious
            said.append(
                f"The VaR is too cautious: {counted(count, 'exception')} in the last {counted(size, self.period)} "
                f"is far fewer than {rounded(size * self.terms.p0)}. That raises no alarm."
            )
        if self.missing:
            none_since = f" There is none after {self.last_forecast}." * bool(self.ends_without)
            said.append(f"Not judged, having no forecast: {counted(self.missing, self.period)}.{none_since}")
        said += [self.about_unjudged] * bool(self.unjudged_losses)
        return [*said, *[self.about_zones] * bool(self.window), self.convention]

    @property
    def about_unjudged(self) -> str:
        days = listed([*map(str, reversed(self.unjudged_losses))], 3)
        return f"There was no forecast for {days}, when it lost more than its last VaR. That is not counted."

    @property
    def convention(self) -> str:
        if self.terms.dated == "same":
            return "Each VaR is taken to be for the date that it has; if it is for the next, give `--var-dated before`."
        return "Each VaR is taken to be for the date after its own."

    def as_json(self) -> dict[str, Any]:
        same = (
            "observations",
            "exceptions",
            "expected",
            "last_250",
            "zone",
            "kupiec_p",
            "independence_p",
            "missing",
        )
        return {
            "level": self.terms.level,
            **{name: getattr(self, name) for name in same},
            "dated": self.terms.dated,
            "too_cautious": bool(self.too_cautious),
            "unjudged_losses": list(self.unjudged_losses),
            "last_forecast": self.last_forecast,
            "listed": list(self.listed),
            "regulators_count": self.regulators_count,
            "regulators_zone": self.regulators_zone,
            "own_zones": self.is_our_own,
        }


def _entered_its_zone(every: Forecasts, p0: float) -> int:
    """The position of the first forecast of the run that is in today's zone."""
    sums = np.cumsum(np.append(0, every.exceptions)).tolist()

    def zone_at(stop: int) -> Zone:
        first = max(stop - BASEL_WINDOW, 0)
        return regulator.zone_of(sums[stop] - sums[first], stop - first, p0)

    size = len(every.rows)
    if (zone := zone_at(size)) == "green":
        return 0
    return next((stop for stop in range(size - 1, 0, -1) if zone_at(stop) != zone), 0)
