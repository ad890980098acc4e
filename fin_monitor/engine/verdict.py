"""Is a series delivering what was promised? The charts decide on a shortfall; the rest describes the record."""

import math
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal

from fin_monitor.calibration.design import Design
from fin_monitor.compounding import drag, from_additive
from fin_monitor.data import Unit
from fin_monitor.engine.record import Record
from fin_monitor.words import amount, duration, move, rounded

Word = Literal["too-early", "on-track", "behind", "shortfall"]
WORDS: dict[Word, str] = {
    "too-early": "too early",
    "on-track": "on track",
    "behind": "behind but within chance",
    "shortfall": "shortfall",
}

# It is too early for this share of the time that finding a failure takes, unless the record is plain already.
_EARLY_SHARE, _MOST_EARLY_YEARS = 0.5, 3
# Fewer observations say too little about their own spread.
_FEWEST = 6
# A promise that takes longer than this to tell from the floor, at one-sided 95%, cannot be judged.
_PATIENCE_YEARS, _ONE_SIDED = 15, 1.645


@dataclass(frozen=True)
class Verdict:
    """Returns are compounded, a year, or money a year. ``low`` and ``high`` are a 95% interval.

    ``since`` is the last day before the promise, and ``total`` the return since then. Half of all strategies that
    had fallen to the floor are found within ``years_to_find``, which is None if that is over 20.
    """

    verdict: Word
    promised: float
    realised: float | None
    low: float | None
    high: float | None
    floor: float
    promised_sharpe: float
    realised_sharpe: float | None
    sharpe_low: float | None
    sharpe_high: float | None
    since: date
    observations: int
    years: float
    total: float
    years_to_find: float | None
    years_to_tell: float
    unit: Unit

    @property
    def words(self) -> str:
        """An interval below the promise is no alarm: the charts allow for being looked at every day."""
        if self.verdict == "behind" and self.high is not None and self.high < self.promised:
            return "behind, with no alarm"
        if self.verdict == "shortfall" and self.realised is not None and self.realised >= self.promised:
            return "shortfall, of late"
        return WORDS[self.verdict]

    @property
    def is_slight(self) -> bool:
        """Whether the promise is too small beside the noise to expect a verdict that has not come yet."""
        return self.years_to_tell > _PATIENCE_YEARS and self.verdict != "shortfall"

    @property
    def has_rate(self) -> bool:
        """A yearly rate over a shorter span would mislead."""
        return self.years >= 0.95

    @property
    def span(self) -> str:
        return duration(self.observations, self.observations / self.years) if self.observations else "no time"

    @property
    def time_to_find(self) -> str:
        return (
            "over 20 years" if self.years_to_find is None else duration(365.25 * self.years_to_find, 365.25)
        )

    @property
    def delivered(self) -> str:
        if self.realised is None or self.low is None or self.high is None:
            return "nothing yet"
        if not self.has_rate:
            return f"{move(self.total, self.unit)} in {self.span}"
        realised, low, high = (amount(value, self.unit) for value in (self.realised, self.low, self.high))
        return f"{realised} a year over {self.span} (95%: {low} to {high})"

    def sentences(self, *, relative: bool = False) -> list[str]:
        """All but the verdict itself. Against a benchmark, a Sharpe ratio is an information ratio."""
        ratio = "information ratio" if relative else "Sharpe ratio"
        said = [f"Promised {amount(self.promised, self.unit)} a year, {ratio} {self.promised_sharpe:.2f}."]
        if self.is_slight:
            years = "over 100" if self.years_to_tell > 100 else f"some {rounded(self.years_to_tell)}"
            said.insert(
                0,
                f"This promise is too small beside the noise: telling it from the floor takes {years} years.",
            )
        said.append(f"Delivered: {self.delivered}.")
        if self.realised_sharpe is not None:
            interval = f"{self.sharpe_low:.1f} to {self.sharpe_high:.1f}"
            said[-1] = f"Delivered: {self.delivered}, {ratio} {self.realised_sharpe:.2f} ({interval})."
        if self.years_to_find is None:
            return [*said, "If it had stopped working, most such cases would not be found within 20 years."]
        return [*said, f"If it had stopped working, half of such cases are found within {self.time_to_find}."]

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


def judge(design: Design, record: Record | None, *, in_episode: bool, has_alarmed: bool) -> Verdict | None:
    """``has_alarmed`` says whether there has been any alarm under this promise."""
    promise, per_year, unit = design.promise, design.per_year, design.unit
    if promise is None or record is None:
        return None
    n, delay = record.observations, design.performance.delays[0]
    years, years_to_find = n / per_year, None if delay.missed >= 0.5 else delay.median / per_year
    returns: tuple[float | None, ...] = (None,) * 3
    ratios: tuple[float | None, ...] = (None,) * 3
    word: Word = "too-early"
    if n:
        sd = math.sqrt(max(record.squares - record.total**2 / n, 0) / max(n - 1, 1))
        spread = (max(sd, design.sigma) if n < 20 else sd) * _student(n) / math.sqrt(n)
        realised, low, high = (
            from_additive((record.growth / n + step * spread) * per_year, unit) for step in (0, -1, 1)
        )
        returns = realised, low, high
        if n >= _FEWEST and sd > 0:
            sharpe = (record.total / n + drag(sd, unit)) / sd * math.sqrt(per_year)
            ratios = tuple(sharpe + step * _student(n) / math.sqrt(years) for step in (0, -1, 1))
        early = years < min(_EARLY_SHARE * (years_to_find or math.inf), _MOST_EARLY_YEARS) or n < _FEWEST
        plain = n >= max(_FEWEST, per_year / 4) and (low > promise.floor or high < promise.promised)
        if in_episode or (has_alarmed and high < promise.promised):
            word = "shortfall"
        elif plain or not early:
            word = "on-track" if realised >= promise.promised else "behind"
    return Verdict(
        verdict=word,
        promised=promise.promised,
        realised=returns[0],
        low=returns[1],
        high=returns[2],
        floor=promise.floor,
        promised_sharpe=promise.sharpe,
        realised_sharpe=ratios[0],
        sharpe_low=ratios[1],
        sharpe_high=ratios[2],
        since=promise.after,
        observations=n,
        years=years,
        total=from_additive(record.growth, unit),
        years_to_find=years_to_find,
        years_to_tell=(_ONE_SIDED / promise.gap) ** 2,
        unit=unit,
    )


def _student(n: int) -> float:
    """The 97.5% point of Student's t for a sample of n, to within 2% from n = 6."""
    return 1.96 + 2.6 / max(n - 1.6, 4)
