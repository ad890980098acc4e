"""All that is asked of a series, and the one function that makes it from what its sources say."""

import json
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, cast, get_args

from sqlalchemy import Connection

from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Beta, CashKind, Dating, Kind, unit_of
from fin_monitor.exceptions import InputError
from fin_monitor.home.config import Config
from fin_monitor.home.flags import Flags
from fin_monitor.home.said import NOTHING_SAID, CashSource, Said, plain_name
from fin_monitor.question import asked_by
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.cash import check_takes_cash
from fin_monitor.store import watchlist
from fin_monitor.store.watchlist import Series


class Stored(NamedTuple):
    """What a home has of a series' terms. ``configured`` are those that it last took from fin-monitor.toml, as text."""

    said: Said = NOTHING_SAID
    configured: str | None = None

    @classmethod
    def of(cls, connection: Connection, series: Series) -> "Stored":
        benchmark, cash = (
            watchlist.get(connection, one).symbol if one else None
            for one in (series.benchmark_id, series.cash_id)
        )
        # Earlier releases stored any word as a dating.
        dating = cast("Dating", series.dating) if series.dating in get_args(Dating) else None
        said = Said(
            *(
                series.group_name,
                series.since_asked,
                benchmark,
                parse_beta(series.beta),
                cash or series.cash_rate,
            ),
            *(dating, cast("CashKind | None", series.cash_kind), Flags.stored(series.overrides)),
        )
        return cls(said, series.configured)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """``flags`` are the design settings that stay with the series, and ``settings`` those in force."""

    settings: Settings
    flags: Flags
    group: str | None = None
    since: date | None = None
    benchmark: str | None = None
    beta: Beta | None = None
    cash: CashSource | None = None
    dating: Dating | None = None
    cash_kind: CashKind | None = None
    on_start: str | None = field(default=None, compare=False)

    def check(self, symbol: str, kind: Kind) -> None:
        """Raises InputError if they cannot be asked of a series of that kind."""
        if self.cash is not None:
            check_takes_cash(symbol, kind)
        has_cash = self.cash is not None and self.benchmark is None
        for question in asked_by(self.settings):
            question.check_series(self.settings, unit_of(kind, relative=False), has_cash=has_cash)


def resolve(
    config: Config, symbol: str, stored: Stored | None = None, said: Said = NOTHING_SAID, shares: int = 1
) -> Terms:
    """What is ``said`` now comes before what is stored, and that before the environment and fin-monitor.toml.

    A term of the series' table there counts as said when it is new or has changed. A budget is divided by ``shares``.
    """
    kept, configured = stored or Stored()
    whole = said.over(changes_in(config, symbol, configured).over(kept))
    terms: dict[str, Any] = whole.terms
    terms |= {
        name: plain_name(terms[name]) for name in ("benchmark", "cash") if isinstance(terms.get(name), str)
    }
    if terms.get("benchmark") is None and terms.pop("beta", None) not in (None, 1):
        raise InputError(f"--beta is a multiple of a benchmark, and {symbol} has none: give --benchmark.")
    if terms.get("cash_kind") and isinstance(terms.get("cash"), float | None):
        raise InputError("--cash-kind says what a series of cash holds: name one with --cash.")
    settings = config.settings(symbol, said.kept_of(kept.flags), said.flags, watchlist=shares)
    return Terms(settings=settings, flags=whole.flags, on_start=whole.on_start, **terms)


def configured_text(config: Config, symbol: str) -> str | None:
    terms = config.terms.get(symbol.casefold(), NOTHING_SAID).terms
    return json.dumps({name: str(value) for name, value in terms.items()}) if terms else None


def changes_in(config: Config, symbol: str, configured: str | None) -> Said:
    """The terms of the series' table in fin-monitor.toml that are not as they were ``configured``."""
    if (text := configured_text(config, symbol)) is None and configured is None:
        return NOTHING_SAID
    table = config.terms.get(symbol.casefold(), NOTHING_SAID)
    before, now = json.loads(configured or "{}"), json.loads(text or "{}")
    changed: dict[str, Any] = {
        name: table.terms.get(name) for name in before | now if before.get(name) != now.get(name)
    }
    return Said(**changed, on_start=table.on_start if "since" in changed else None)
