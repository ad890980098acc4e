"""A stored series' returns as they are monitored, computed from its bars. Nothing here writes."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple, cast, get_args

from sqlalchemy import Connection

from fin_monitor.calibration.settings import Settings
from fin_monitor.data import Bars, CashKind, Dating, Returns
from fin_monitor.engine.views import check_record
from fin_monitor.exceptions import InputError
from fin_monitor.home.config import Config
from fin_monitor.home.flags import Flags
from fin_monitor.home.written import load_bars
from fin_monitor.questions.var.forecasts import COLUMN as VAR
from fin_monitor.questions.var.forecasts import is_another_var
from fin_monitor.record import Record
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.cash import Cash
from fin_monitor.sources.files import Reading
from fin_monitor.sources.lapses import Lapse, lapses_of_cash
from fin_monitor.sources.relative import Leg, Relative, relative_returns
from fin_monitor.sources.returns import UNSETTLED, Settled
from fin_monitor.store import columns, history, notices, watchlist
from fin_monitor.store.notices import StoredNotice
from fin_monitor.store.watchlist import Series

CASH_UNKNOWN = "Its figures are before cash, which cannot be read."


class Monitored(NamedTuple):
    """``relative`` is None without a benchmark. ``cash_note`` says how cash was read, or why it could not be."""

    returns: Returns
    relative: Relative | None
    cash_note: str | None


def monitored_returns(
    connection: Connection, series: Series, benchmark_id: int | None, beta: str | None
) -> Returns | None:
    """The series' returns under any benchmark and stored beta, such as an earlier era's. None without data."""
    if (own := load_leg(connection, series)) is None:
        return None
    return (
        Benchmarks(connection).monitored(series._replace(benchmark_id=benchmark_id, beta=beta), own).returns
    )


def load_record(connection: Connection, series_id: int, since: date | None = None) -> Record:
    """As scans see it: all of it, or from the last return on or before ``since``."""
    record = Record.of(history.load_returns(connection, series_id, since))
    return record.with_inputs(columns.load_inputs(connection, series_id))


def check_inputs(connection: Connection, config: Config, series: Series) -> None:
    """What is new is checked together with what was stored."""
    settings = config.settings(series.symbol, Flags.stored(series.overrides))
    check_record(load_record(connection, series.id), settings, is_relative=series.benchmark_id is not None)


def check_forecasts(connection: Connection, series_id: int, settings: Settings) -> None:
    """The stored forecasts are those of the column that was read, whichever one the settings name."""
    if wanted := dict(settings.further).get(VAR):
        read = dict(Reading.stored(watchlist.reading(connection, series_id)).flags.get("inputs", ())).get(
            VAR, ""
        )
        if is_another_var(read, wanted):
            raise InputError(
                f'Its stored forecasts are those of "{read}", not of "{wanted}". Import its whole history with '
                f'--var "{wanted}", or give --var "{read}".'
            )


def load_leg(connection: Connection, series: Series, also: Settled = UNSETTLED) -> Leg | None:
    """The series' bars and returns without regard to any benchmark. A backtest may ``also`` settle moves."""
    if (bars := load_bars(connection, series)) is None:
        return None
    return leg_of(series, bars, notices.of_checks(connection, series.id), also)


def leg_of(series: Series, bars: Bars, stored: Iterable[StoredNotice], also: Settled = UNSETTLED) -> Leg:
    released, dismissed = set(also.released), set(also.dismissed)
    for one in (one for one in stored if one.notice.date not in (*also.released, *also.dismissed)):
        released |= {one.notice.date} if one.released else set()
        dismissed |= {one.notice.date} if one.dismissed else set()
    # Earlier releases stored any word as a dating.
    dating = cast("Dating", series.dating) if series.dating in get_args(Dating) else None
    return Leg.of(series.symbol, bars, Settled(released, dismissed), dating)


class Benchmarks:
    """Reads a benchmark, or cash, once for all the series that share it. Use it within one transaction."""

    # Enough for a benchmark a sector, and little memory where each series has its own.
    _KEPT = 64

    def __init__(self, connection: Connection, also: Settled = UNSETTLED) -> None:
        self._connection, self._also = connection, also
        self._legs: dict[int, Leg | None] = {}

    def leg(self, series_id: int) -> Leg | None:
        if series_id not in self._legs:
            if len(self._legs) == self._KEPT:
                self.forget(next(iter(self._legs)))
            series = watchlist.get(self._connection, series_id)
            self._legs[series_id] = load_leg(self._connection, series, self._also)
        return self._legs[series_id]

    def forget(self, series_id: int) -> None:
        """Call when a series' bars have changed."""
        self._legs.pop(series_id, None)

    def cash(self, series: Series) -> Cash | None:
        """Raises InputError if the series has cash that cannot be read."""
        if series.cash_id is None:
            return None if series.cash_rate is None else Cash.at_rate(series.cash_rate)
        if (leg := self.leg(series.cash_id)) is None:
            raise InputError(f"{watchlist.get(self._connection, series.cash_id).symbol} has no data yet.")
        return Cash.of(leg.symbol, leg.bars, cast("CashKind | None", series.cash_kind))

    def lapses(self, series: Series, own: Leg, returns: Returns) -> list[Lapse]:
        """All that bear on the series' monitored ``returns``."""
        first: list[date] = returns.dates[:1].tolist()
        found = [*(Lapse("unknown", date.min, day, day) for day in first), *own.lapses]
        if series.benchmark_id and (leg := self.leg(series.benchmark_id)):
            found += [one._replace(whose="benchmark") for one in leg.lapses]
        with suppress(InputError):  # Cash that cannot be read makes the series stale.
            if series.cash_id and (leg := self.leg(series.cash_id)) and (cash := self.cash(series)):
                found += lapses_of_cash(leg.bars, cash)
        return found

    def monitored(self, series: Series, own: Leg) -> Monitored:
        try:
            cash = self.cash(series)
            note = cash.account if cash else None
        except InputError as error:
            cash, note = None, f"{CASH_UNKNOWN} {error}"
        if series.benchmark_id is None:
            return Monitored(cash.beside(own.returns) if cash else own.returns, None, note)
        relative = relative_returns(own, self.leg(series.benchmark_id), parse_beta(series.beta), cash)
        return Monitored(relative.returns, relative, note)
