"""What one source says of a series' terms: flags or keywords, a row of a table, fin-monitor.toml, or the store."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from enum import Enum
from typing import Any, Self, get_args

from fin_monitor.data import Beta, CashKind, Dating
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags, stack
from fin_monitor.questions.var.forecasts import COLUMN as VAR
from fin_monitor.questions.var.forecasts import named_level
from fin_monitor.setting import in_per_cent
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.cash import check_cash_kind, parse_rate
from fin_monitor.sources.files import FileSeries
from fin_monitor.sources.spacing import ends_its_month

TERMS = ("group", "since", "benchmark", "beta", "cash")
"""What a mandate or a series' table in fin-monitor.toml says beside design settings."""
ALL_TERMS = (*TERMS, "dating", "cash_kind")

CashSource = float | str | FileSeries
"""A rate a year; the name of a series or of a file; or a series that has been read."""

HURDLE = re.compile(r"(?is)\s*(?P<base>.*[^\W\d_].*?)\s*(?P<margin>(?:\+|(?<=\s)[-−])\s*[\d.,]+[^\d+]*)")
"""A target such as "T-Bills + 3%"."""

_LONGEST_NAME = 100


class Unsaid(Enum):
    """A term that a source does not mention stays as it is. One that it gives as None is taken away."""

    UNSAID = "unsaid"


UNSAID = Unsaid.UNSAID


@dataclass(frozen=True)
class Said:
    """``blank`` names what a row has an empty cell for. ``on_start`` says which day was taken for ``since``."""

    group: str | Unsaid | None = UNSAID
    since: date | Unsaid | None = UNSAID
    benchmark: str | Unsaid | None = UNSAID
    beta: Beta | Unsaid | None = UNSAID
    cash: CashSource | Unsaid | None = UNSAID
    dating: Dating | Unsaid | None = UNSAID
    cash_kind: CashKind | Unsaid | None = UNSAID
    flags: Flags = field(default_factory=Flags)
    blank: frozenset[str] = frozenset()
    on_start: str | None = None

    @classmethod
    def parse(cls, values: Mapping[str, object]) -> Self:
        """By the names of flags. None says nothing, and "none" takes a term away."""
        given = with_hurdle({name: value for name, value in values.items() if value is not None})
        terms = {name: _read(name, given.pop(name)) for name in ALL_TERMS if name in given}
        if (day := terms.get("since")) and ends_its_month(day):
            terms["on_start"] = (
                f"The start {day} is the first day that counts, with the return that is dated so."
            )
        return cls(**terms, flags=Flags.parse(given))

    @property
    def terms(self) -> dict[str, Any]:
        return {name: value for name in ALL_TERMS if (value := getattr(self, name)) is not UNSAID}

    def over(self, lower: "Said") -> "Said":
        """With what ``lower`` says where this is silent."""
        terms = lower.terms | self.terms
        # A number was the beta to one benchmark, whereas "fit" holds for any. A kind is that of one series of cash.
        if self.beta is UNSAID and _replaces(self.benchmark, lower.benchmark) and lower.beta is not UNSAID:
            terms["beta"] = "fit" if lower.beta == "fit" and self.benchmark else None
        if self.cash_kind is UNSAID and _replaces(self.cash, lower.cash):
            terms["cash_kind"] = None
        on_start = lower.on_start if self.since is UNSAID else self.on_start
        return Said(**terms, flags=stack([self.kept_of(lower.flags), self.flags]), on_start=on_start)

    def filled_from(self, command: "Said") -> "Said":
        """A row of a table: an empty cell means none, unless the command has that flag."""
        merged, target = replace(self, blank=frozenset()).over(command), str(self.flags.given.get("target"))
        if isinstance(self.cash, str) and self.cash == merged.benchmark and target.startswith("cash"):
            # Its target names the command's benchmark.
            excess = Flags(merged.flags.given | {"target": target.removeprefix("cash").removeprefix("+")})
            merged = replace(merged, cash=command.cash, flags=excess)
        emptied: dict[str, Any] = {
            name: None for name in self.blank if name in TERMS and name not in merged.terms
        }
        # A kind of cash is meant for the rows that have a series of it.
        has_series = isinstance(merged.cash, str | FileSeries)
        return replace(
            merged, **emptied, cash_kind=command.cash_kind if has_series else UNSAID, blank=self.blank
        )

    def kept_of(self, flags: Flags) -> Flags:
        """A level was that of one column of VaR, and does not pass to another that names its own."""
        column, before = self.flags.given.get(VAR), flags.given.get(VAR)
        has_own_level = column and before and column.casefold() != before.casefold() and named_level(column)
        dropped = {*self.blank, "var_level"} if has_own_level else self.blank
        return Flags({name: value for name, value in flags.given.items() if name not in dropped})


NOTHING_SAID = Said()


def _replaces(new: object, old: object) -> bool:
    if UNSAID in (new, old) or old is None:
        return False
    names = (one.symbol if isinstance(one, FileSeries) else plain_name(str(one)) for one in (new, old))
    return len({name.casefold() for name in names}) > 1


def plain_name(name: str) -> str:
    """Without the mark of a Yahoo symbol."""
    return re.sub(r"(?i)^yahoo:\s*", "", name)


def with_hurdle(values: dict[str, Any]) -> dict[str, Any]:
    """A target of "T-Bills + 3%" says what cash is too. One that names the benchmark is the excess over that."""
    found = HURDLE.fullmatch(target) if isinstance(target := values.get("target"), str) else None
    if found is None or (base := found["base"]).casefold() == "cash":
        return values
    margin = re.sub(r"^(.)\s*", r"\1", found["margin"])
    if base.casefold() in ("benchmark", str(values.get("benchmark")).casefold()):
        return values | {"target": margin.removeprefix("+")}
    if str(values.get("cash", base)).casefold() != base.casefold():
        raise InputError(f"--target is over {base}, and --cash is {values['cash']}: make them agree.")
    return values | {"target": f"cash{margin}", "cash": base}


def _read(name: str, value: object) -> Any:
    if name == "dating" and value not in get_args(Dating):
        raise InputError(f'dating must be "start", "end" or "within", not {value!r}.')
    if name == "cash_kind":
        check_cash_kind(value)
    if name == "beta":
        return parse_beta(value)
    if isinstance(value, FileSeries):
        return value
    if (text := " ".join(str(value).split())).casefold() == "none":
        return None
    if name == "since":
        return read_since(value)
    if name == "cash" and (rate := parse_rate(in_per_cent(value))) is not None:
        return rate
    is_name = isinstance(value, str | int) or name == "cash"
    if not (is_name and text and text.isprintable()) or (name == "group" and len(text) > _LONGEST_NAME):
        raise InputError(f"--{name} takes a name, not {str(value)[:_LONGEST_NAME]!r}.")
    return text if name == "group" else str(value).strip()


def read_since(value: object) -> date:
    """A date years ahead is a slip, and would leave a series unwatched until then."""
    try:
        day = date.fromisoformat(str(value.date() if isinstance(value, datetime) else value))
    except ValueError:
        raise InputError(f"--since takes a date such as 2020-01-31, not {value!r}.") from None
    if day > date.today() + timedelta(days=366):
        raise InputError(f"--since {day} is more than a year ahead: check the year.")
    return day
