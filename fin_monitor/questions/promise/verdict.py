"""A verdict on a promise: its figures, and what they say."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.data import Unit
from fin_monitor.words import amount, duration, listed, move, promised_a_year, rounded

Word = Literal["too-early", "on-track", "behind", "shortfall", "in-doubt"]
WORDS: dict[Word, str] = {
    "too-early": "too early",
    "on-track": "on track",
    "behind": "behind but within chance",
    "shortfall": "shortfall",
    "in-doubt": "in doubt",
}

# A promise that takes longer than this to tell from the floor, at one-sided 95%, cannot be judged.
_PATIENCE_YEARS = 15
# However volatile a strategy is, it is neither too early nor on track once it has lost this much.
GRAVE_LOSS = -0.5


@dataclass(frozen=True)
class Verdict:
    """Returns are compounded, a year, or money a year. ``low`` and ``high`` are a 95% interval.

    ``since`` is the last day before the promise, and ``total`` the return since then. Half of all strategies that
    had fallen to the floor are found within ``years_to_find``, which is None if that is over 20.

    A promise ``judged_as`` a ratio is kept or not by the Sharpe ratio, and comes to ``promised_at_size`` at the
    volatility since then. ``cash`` is what cash earned a year, if that was given; the returns are ``over_cash`` for
    a hurdle such as cash+4%. The figures leave out the moves of the dates in ``doubts``, but for those ``if_real``.

    ``recent`` is the latest stretch in words: since the change behind an open episode, since the alarm of one from
    which it is ``recovering``, or else the last year. ``alarmed_on`` is the day of its latest alarm. Its
    chart began ``charted_after`` a day, which is later than ``since`` if it had to wait for a baseline.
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
    judged_as: Literal["return", "ratio"] = "return"
    promised_at_size: float | None = None
    cash: float | None = None
    over_cash: bool = False
    doubts: tuple[date, ...] = ()
    total_if_real: float | None = None
    realised_if_real: float | None = None
    ruined: bool = False
    recent: str | None = None
    is_behind_of_late: bool = False
    recovering: bool = False
    alarmed_on: date | None = None
    charted_after: date | None = None

    @property
    def words(self) -> str:
        """An interval below the promise is no alarm: the charts allow for being looked at every day."""
        if self.ruined:
            return "shortfall, with everything lost"
        if self.recovering and self.verdict in ("on-track", "behind"):
            return (
                "on track again, after a shortfall"
                if self.verdict == "on-track"
                else "behind, but recovering"
            )
        if self.verdict == "behind" and self.alarmed_on is not None:
            return "behind, after an earlier shortfall"
        if self.verdict == "behind" and self._is_far_behind:
            return "far behind, with no shortfall alarm"
        if self.verdict == "on-track" and self.is_behind_of_late:
            return "on track, but behind of late"
        if self.verdict == "shortfall" and self.is_short_only_of_late:
            return "shortfall, of late"
        return WORDS[self.verdict]

    @property
    def in_a_word(self) -> str:
        if self.verdict == "behind" and self._is_far_behind:
            return "far behind"
        words = {"too-early": "too early to say", "behind": "behind", "shortfall": "falling short"}
        return words.get(self.verdict, WORDS[self.verdict])

    @property
    def plainly(self) -> str:
        """For a reader who has never seen the manual."""
        flagged, late = (
            f"flagged on {self.alarmed_on}",
            ", though not over the last year" * self.is_behind_of_late,
        )
        if self.ruined:
            return "Everything has been lost."
        if self.doubts:
            return f"A large move on {self.doubts[0]} may be an error. If it is real, it delivered {self.if_real}."
        if self.verdict == "shortfall":
            lately = " of late" * self.is_short_only_of_late
            return f"It has fallen short{lately} by more than bad luck explains, and was {flagged}."
        if self.verdict == "too-early":
            return f"It has been judged for {self.span}, too little to tell skill from luck."
        earlier = f"{'but ahead of it since' if self.recovering else 'after'} a shortfall {flagged}"
        if self.verdict == "on-track":
            earlier = f", after a shortfall {flagged}" * bool(self.alarmed_on)
            return f"Since the start it has delivered its promise{earlier}{late}."
        if self.alarmed_on:
            return f"It is behind its promise, {earlier}."
        if self._is_far_behind:
            return f"It is far behind its promise, though its chart has raised no alarm{self._chart_began}."
        slight = (
            " The promise is too small beside its ups and downs to expect a clear answer." * self.is_slight
        )
        return f"It is behind its promise, but bad luck could explain that.{slight}"

    def terms(self, against: str | None) -> str:
        """Such as "3% a year above SPY"."""
        if self.judged_as == "ratio":
            return f"a Sharpe ratio of {self.promised_sharpe:g}" + f" against {against}" * bool(against)
        return promised_a_year(self.promised, self.unit, against or ("cash" if self.over_cash else None))

    @property
    def _judged(self) -> tuple[float, float | None, float | None]:
        """The promise, what was realised, and the top of its interval."""
        if self.judged_as == "ratio":
            return self.promised_sharpe, self.realised_sharpe, self.sharpe_high
        return self.promised, self.realised, self.high

    @property
    def is_plainly_short(self) -> bool:
        promised, _, high = self._judged
        return high is not None and high < promised

    @property
    def is_short_only_of_late(self) -> bool:
        promised, realised, _ = self._judged
        floor = self.floor if self.judged_as == "return" else 0.0
        is_mostly_kept = realised is not None and realised >= min(promised, (promised + floor) / 2)
        return is_mostly_kept and not self.is_plainly_short

    @property
    def _is_far_behind(self) -> bool:
        return self.is_plainly_short or (self.total <= GRAVE_LOSS and self.unit != "money")

    @property
    def _chart_began(self) -> str:
        return (
            f" since it began, after {self.charted_after}"
            if (self.charted_after or self.since) > self.since
            else ""
        )

    @property
    def in_short(self) -> str:
        """The figure by which it is judged, beside the promise."""
        if self.judged_as == "ratio" and self.realised_sharpe is not None and not self.ruined:
            return f"ratio {self.realised_sharpe:z.2f} over {self.span}, {self.promised_sharpe:g} promised"
        if self.realised is None:
            return "nothing yet"
        basis, promised = (
            " over cash" if self.over_cash else "",
            amount(self.promised_at_size or self.promised, self.unit),
        )
        if self.has_rate:
            return f"{amount(self.realised, self.unit)} a year{basis or f' for {self.span}'}, {promised} promised"
        return f"{move(self.total, self.unit)}{basis} in {self.span}, {promised} a year promised"

    @property
    def is_slight(self) -> bool:
        """Whether the promise is too small beside the noise to expect a verdict that has not come yet."""
        return self.years_to_tell > _PATIENCE_YEARS and self.verdict not in ("shortfall", "in-doubt")

    @property
    def can_be_timed(self) -> bool:
        """For a slight promise, the time to find a failure would be mostly the wait for a false alarm."""
        return self.years_to_tell <= _PATIENCE_YEARS

    @property
    def has_rate(self) -> bool:
        """A yearly rate over a shorter span would mislead, and so would one of a total loss."""
        return self.years >= 0.95 and not self.ruined

    @property
    def span(self) -> str:
        return duration(self.observations, self.observations / self.years) if self.observations else "no time"

    @property
    def time_to_find(self) -> str:
        return (
            "over 20 years"
            if self.years_to_find is None
            else duration(YEAR_DAYS * self.years_to_find, YEAR_DAYS)
        )

    @property
    def promise(self) -> str:
        """The return a year that was promised, in a few words."""
        if self.judged_as == "ratio":
            return f"{amount(self.promised_at_size or self.promised, self.unit)} at its size"
        return (
            f"cash {amount(self.promised, self.unit)}" if self.over_cash else amount(self.promised, self.unit)
        )

    @property
    def delivered(self) -> str:
        if self.realised is None or self.low is None or self.high is None:
            return "nothing yet"
        if self.has_rate:
            cash = " against cash" * self.over_cash
            realised, low, high = (amount(value, self.unit) for value in (self.realised, self.low, self.high))
            said = f"{realised} a year{cash} over {self.span} (95%: {low} to {high})"
        else:
            cash = " against cash" * (self.over_cash and not self.ruined)
            said = f"{move(self.total, self.unit)}{cash} in {self.span}"
        return f"{said}, or {self.if_real} if real" if self.doubts else said

    @property
    def if_real(self) -> str:
        """What was delivered if the moves in doubt are real."""
        assert self.total_if_real is not None
        assert self.realised_if_real is not None
        if self.has_rate and self.total_if_real > -1:
            return f"{amount(self.realised_if_real, self.unit)} a year"
        return move(self.total_if_real, self.unit)

    def sentences(self, *, relative: bool = False) -> list[str]:
        """All but the verdict itself. Against a benchmark, a Sharpe ratio is an information ratio."""
        name = "information ratio" if relative else "Sharpe ratio"
        basis = (
            "" if relative or self.unit == "money" else " before cash" if self.cash is None else " after cash"
        )
        ratio = f"{name} {self.promised_sharpe:.2f}{basis}"
        if self.judged_as == "ratio" and (self.promised_at_size or 0) < 0 < self.promised_sharpe:
            compounded = amount(self.promised_at_size or 0, self.unit)
            said = [f"Promised: {ratio}. It is so volatile that even this compounds to {compounded} a year."]
        elif self.judged_as == "ratio":
            said = [f"Promised: {ratio}, which is {self.promise.replace(' at', ' a year at')}."]
        else:
            said = [f"Promised {self.promise} a year, {ratio}."]
        if self.is_slight:
            years = "over 100" if self.years_to_tell > 100 else f"some {rounded(self.years_to_tell)}"
            said.insert(
                0,
                f"This promise is too small beside the noise: telling it from the floor takes {years} years.",
            )
        delivered = self.delivered.partition(", or ")[0]
        if self.realised_sharpe is not None and not self.ruined:
            delivered += (
                f", {name} {self.realised_sharpe:z.2f} ({self.sharpe_low:z.1f} to {self.sharpe_high:z.1f})"
            )
        said.append(f"Delivered: {delivered}.")
        looks_equal = amount(self.realised or 0, self.unit) == amount(self.promised, self.unit)
        if looks_equal and self.verdict == "behind" and self.judged_as == "return":
            said.append("It is short of the promise by less than these figures show.")
        if self.has_rate:
            said.append(f"That is {amount(self.total, self.unit)} in all since {self.since}.")
        if self._chart_began:
            said.append(
                f"The returns up to {self.charted_after} count in this, but its chart needed them as a baseline."
            )
        if self.recent:
            said.append(f"Of late: {self.recent}.")
        if self.doubts:
            moves = f"move{'s' * (len(self.doubts) > 1)} of {listed([*map(str, self.doubts)], 3)}"
            return [*said, f"It leaves out the {moves}, in doubt. If real, it delivered {self.if_real}."]
        if self.ruined or not self.can_be_timed:
            return said
        if self.years_to_find is None:
            return [*said, "If it had stopped working, most such cases would not be found within 20 years."]
        return [*said, f"If it had stopped working, half of such cases are found within {self.time_to_find}."]

    @staticmethod
    def table(
        verdicts: Sequence[tuple[str, "Verdict", bool]],
    ) -> tuple[list[str], list[list[str]], list[str]]:
        """Headers, rows and notes. Each verdict comes between a name and whether that has a benchmark."""
        rows = [
            [
                *(name, one.in_a_word, one.in_short),
                "too slight" if one.is_slight else one.time_to_find if one.can_be_timed else "-",
            ]
            for name, one, _ in verdicts
        ]
        notes = [
            f"{name}, of late: {one.recent}."
            for name, one, _ in verdicts
            if one.recent and (one.is_failure or one.recovering or one.is_behind_of_late)
        ]
        notes += ["Found in: if it had stopped working, half of such cases are found within this time."]
        ratios = (one for _, one, relative in verdicts if one.judged_as == "ratio" and not relative)
        if any(one.cash is None and one.unit != "money" for one in ratios):
            notes.append("Sharpe ratios are before cash, unless --cash is given.")
        if any(row[-1] == "too slight" for row in rows):
            notes.append(
                "Too slight: the promise is too small beside the noise to be judged within 15 years."
            )
        return (
            ["Series", "Verdict", "Delivered", "Found in"],
            rows,
            notes,
        )

    @property
    def is_failure(self) -> bool:
        return self.verdict == "shortfall"

    def as_json(self) -> dict[str, Any]:
        return asdict(self)
