"""The columns of a pandas object as the series of a backtest, each read as the command would read its table."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, cast

import pandas as pd

from fin_monitor.api.arguments import as_arguments
from fin_monitor.api.files import is_named_as_table, read_table
from fin_monitor.api.frames import GivenVar, bars_of, cash_of, columns_of, name_of, neighbours
from fin_monitor.api.subjects import OF_PROFITS, OF_RETURNS, Source, not_read_alike
from fin_monitor.exceptions import InputError
from fin_monitor.setting import in_per_cent
from fin_monitor.sources.cash import Cash, parse_rate
from fin_monitor.sources.files import Asked, FileSeries, is_file
from fin_monitor.sources.files.options import FileKind
from fin_monitor.sources.returns import Settled
from fin_monitor.sources.rows.written import Rows
from fin_monitor.watchlist.mandates import no_such_series

_OF_DATES = ("time_zone", "last_of_day")


class Columns:
    """Each is read once, when it is first needed, so that one which fails does not stop the rest."""

    def __init__(
        self,
        data: "pd.Series[Any] | pd.DataFrame",
        kind: FileKind | None,
        reading: Mapping[str, Any],
        at_risk: GivenVar,
        settled: Settled,
    ) -> None:
        self._data, self.kind, self.reading, self.at_risk, self.settled = (
            data,
            kind,
            reading,
            at_risk,
            settled,
        )
        columns: Mapping[Hashable, pd.Series[Any]] = (
            columns_of(data) if isinstance(data, pd.DataFrame) else {None: data}
        )
        self.own: dict[Hashable, pd.Series[Any] | FileSeries] = dict(columns)
        self._plain = {
            name_of(one, "").casefold(): one for one in columns.values() if isinstance(one, pd.Series)
        }
        self._beside = neighbours(list(self._plain.values()))
        self._sources: dict[object, Source] = {}
        self._warnings: tuple[str, ...] = ()
        self.benchmark_kind: FileKind | None = None
        self.has_cash_kind = False

    def set_aside(self, role: str, given: object) -> object:
        """What stands for a benchmark or cash in the terms. A column that is named is not replayed itself."""
        if (
            isinstance(given, str)
            and isinstance(self._data, pd.DataFrame)
            and given.casefold() in self._plain
        ):
            self.own = {key: one for key, one in self.own.items() if str(key).casefold() != given.casefold()}
        elif isinstance(given, str) and role == "benchmark":
            raise InputError(f"There is no column {given!r} to be the benchmark: name one, or pass a Series.")
        elif isinstance(given, str) and parse_rate(in_per_cent(given)) is None and not is_file(given):
            raise InputError(
                f"cash takes a rate such as 0.04, a Series or the name of a column, not {given!r}."
            )
        elif isinstance(given, pd.Series | pd.DataFrame):
            self._warnings += tuple(map(as_arguments, not_read_alike(self.reading, role)))
        if role == "cash" or given is None or isinstance(given, str):
            return cash_of(given)
        first, *more = (
            columns_of(given).values() if isinstance(given, pd.DataFrame) else [cast("pd.Series[Any]", given)]
        )
        if more:
            raise InputError(f"The benchmark has {1 + len(more)} series: pass the one you mean.")
        name = name_of(first, "benchmark") if isinstance(first, pd.Series) else "benchmark"
        self._sources[role, name.casefold()] = self._benchmark(first, name, {})
        return name

    def read_as_table(self, asked: Asked) -> None:
        """If its options or its names call for that."""
        is_named = not self.at_risk.flags.given and (any(asked.values()) or is_named_as_table(self._data))
        if self.reading or self.at_risk.columns or is_named:
            frame = pd.DataFrame(self.own) if isinstance(self._data, pd.DataFrame) else self._data
            contents = read_table(frame, self.kind, None, self.reading, None, self.at_risk.columns, asked)
            self.own = {one.symbol: one for one in contents.series}
            self._warnings += contents.warnings

    @cached_property
    def keys(self) -> dict[str, Hashable]:
        return {str(key).casefold(): key for key in self.own}

    def source(self, key: Hashable) -> Source:
        if key not in self._sources:
            found, doubts = self.own[key], self._warnings
            if not isinstance(found, FileSeries):
                bars, doubts = bars_of(found, self.kind, "The series", "kind", self._beside)
                found = FileSeries(name_of(found, "series"), "", Rows(bars))
            if self.at_risk.forecasts is not None:
                found = self.at_risk.given_to(found, self.kind, is_alone=len(self.own) == 1)
            self._sources[key] = Source.of(found, self.settled, doubts)
        return self._sources[key]

    def find(self, role: str, name: str) -> Source:
        folded = name.casefold()
        if role == "symbol" and folded in self.keys:
            return self.source(self.keys[folded])
        if (role, folded) not in self._sources:
            if role == "symbol" or (column := self._plain.get(folded)) is None:
                raise InputError(
                    no_such_series(role, name, (name_of(one, "series") for one in self._plain.values()))
                )
            is_of_returns = not self.reading.keys() & {*OF_PROFITS}
            shared = (*OF_RETURNS, *_OF_DATES) if is_of_returns else _OF_DATES
            options = {key: value for key, value in self.reading.items() if key in shared}
            read = self._cash if role == "cash" else self._benchmark
            self._sources[role, folded] = read(column, name_of(column, role), options)
        return self._sources[role, folded]

    def _benchmark(self, column: "pd.Series[Any]", name: str, options: Mapping[str, Any]) -> Source:
        # Profits take no benchmark of any kind, which is the thing to say about them.
        is_money = self.kind == "pnl" and "capital" not in self.reading
        kind = self.benchmark_kind or (
            None if self.kind in ("account", "pnl") and not is_money else self.kind
        )
        if options and not self.benchmark_kind:
            contents = read_table(column, kind, name, options)
            return Source.of(contents.series[0], self.settled, contents.warnings)
        bars, doubts = bars_of(column, kind, "The benchmark", "benchmark_kind")
        return Source.of(FileSeries(name, "", Rows(bars)), self.settled, doubts)

    def _cash(self, column: "pd.Series[Any]", name: str, options: Mapping[str, Any]) -> Source:
        """Beside returns it holds returns too, unless it is said or seen to hold yields."""
        if not self.has_cash_kind and (options or self.kind in ("returns", "percent-returns")):
            with suppress(InputError):
                found = read_table(column, self.kind, name, options).series[0]
                if Cash.of(name, found.bars, None).has_usual_rate:
                    return Source.of(found, self.settled)
        return Source.of(cast(FileSeries, cash_of(column)), self.settled)
