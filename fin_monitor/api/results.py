"""What `backtest` returns: results that can show themselves as tables, figures, pages and JSON."""

import html
import json
from collections.abc import Hashable, Iterator, Mapping
from datetime import UTC, date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fin_monitor.api.plain import jsonable, table
from fin_monitor.engine import backtest as engine
from fin_monitor.engine.alarm import FIRST_COLUMNS, LAST_COLUMNS
from fin_monitor.engine.replay import design_spans
from fin_monitor.engine.traces import trace_charts
from fin_monitor.engine.views import view_for
from fin_monitor.report import pages
from fin_monitor.report.files import INDEX, write_page
from fin_monitor.report.timelines import Story, main_panels
from fin_monitor.words import counted, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALARM_COLUMNS = [
    *FIRST_COLUMNS,
    *(f"return_next_{months}m" for months in engine.FOLLOW_UP_MONTHS),
    *LAST_COLUMNS,
]
_SUMMARY = ["since", "observations", "alarms", "expected_false_alarms", "chance", "open_episodes"]
_TARGET = ["verdict", "promised", "realised", "low", "high"]
_ALARMS_SHOWN = 10


class Backtest(engine.Backtest):
    """The result of `backtest` for one series.

    Attributes
    ----------
    alarms : tuple of Alarm
        By date.
    since, observations
        The first day monitored, and the number of observations from then on.
    expected_false_alarms, expected_by_kind
        What chance alone would have raised in that time: in all, and for each question asked.
    chance : float
        The chance of this many alarms or more with no change.
    target
        Under a promise its ``verdict`` ("too-early", "on-track", "behind", "shortfall" or "in-doubt"),
        with ``promised``,
        ``realised``, ``low`` and ``high`` as returns a year. Otherwise None.
    drawdown : float
        How far the series ends below its highest point.
    doubts : list of date
        Moves since monitoring began that may be splits or crashes. They are left out until they are settled.
    warnings : tuple of str
        Doubts about the data, the benchmark or the model.

    Examples
    --------
    >>> from arch.data import sp500
    >>> from fin_monitor import Settings, backtest
    >>> result = backtest(sp500.load()["Adj Close"], Settings(target="7%"), since="2018-10-01")
    >>> result.target.promised, len(result.to_frame())
    (0.07, 63)
    """

    def __repr__(self) -> str:
        return f"<Backtest of {self.subject.name}: {self._headline}>"

    @property
    def _headline(self) -> str:
        verdict = f"{self.target.words}; " if self.target else ""
        return (
            f"{verdict}{counted(len(self.alarms), 'alarm')} from {self.since} to {self.subject.history.day(-1)}, "
            f"{rounded(self.expected_false_alarms)} expected by chance"
        )

    def _repr_html_(self) -> str:
        said = self.target.sentences(relative=bool(self.subject.benchmark)) if self.target else []
        said += [f"Warning: {warning}" for warning in self.warnings]
        said.append(f"Watched for: {', '.join(self.designs[-1].questions)}.")
        rows = [
            [one.date, one.finding, one.fact, one.evidence, one.end_date or "open"] for one in self.alarms
        ]
        alarms = pd.DataFrame(rows, columns=["date", "alarm", "what happened", "evidence", "until"])
        return (
            f"<div><p><b>{html.escape(self.subject.name)}</b>: {html.escape(self._headline)}.</p>"
            f"<p>{'<br>'.join(map(html.escape, said))}</p>"
            f"{alarms.to_html(index=False, max_rows=_ALARMS_SHOWN, border=0) if rows else ''}</div>"
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each observation monitored.

        Returns
        -------
        DataFrame
            Indexed by date. ``return`` is what the charts saw: a log return for prices. ``statistic``, ``lower`` and
            ``upper`` are the first chart's: its count or, under a promise, its CUSUM in per cent of the threshold.
            ``episode`` is "up", "down" or "" for that question, and ``alarm`` marks the day one began. A loss
            chart adds ``losses``, ``losses_limit`` and ``losses_episode``.
        """
        history = self.subject.history
        first, *others = trace_charts(history, self.periods)
        columns: dict[str, Any] = {
            "return": history.values.copy(),
            "statistic": first.lines[0],
            "lower": first.lower,
            "upper": first.upper,
        }
        columns["episode"] = self._episodes(first.chart.question)
        columns["alarm"] = np.isin(
            history.dates, np.array([one.date for one in self.alarms], "datetime64[D]")
        )
        for other in reversed(others):
            if (kind := other.chart.question) != first.chart.question:
                columns |= {kind: other.lines[0], f"{kind}_limit": other.upper}
                columns[f"{kind}_episode"] = self._episodes(kind) != ""
        frame = pd.DataFrame(columns, index=pd.DatetimeIndex(history.dates, name="date"))
        shown = columns["alarm"].copy()
        for design, begin, end in design_spans(history, self.designs):
            view = view_for(history, design)
            seen = view[view.count_rows_before(begin) : view.count_rows_before(end)]
            frame.iloc[seen.rows, 0], shown[seen.rows] = seen.values, True
        return frame.iloc[np.flatnonzero(shown)]

    def _episodes(self, question: str) -> Any:
        history = self.subject.history
        sides = np.full(len(history), "", object)
        for alarm in self.alarms:
            if alarm.kind == question:
                sides[
                    history.count_before(alarm.date) : history.count_through(alarm.end_date or date.max)
                ] = alarm.direction
        return sides

    def alarms_frame(self) -> pd.DataFrame:
        """A row for each alarm.

        Returns
        -------
        DataFrame
            The attributes of `Alarm`, and the summed returns of the 1, 3 and 12 months after it.
        """
        return table(self.alarm_rows(), _ALARM_COLUMNS)

    @property
    def var(self) -> dict[str, Any] | None:
        """The figures under that key of the JSON. ``pandas.DataFrame(result.var["listed"])`` has the exceptions."""
        return self.answer.json.get("var")

    def plot(self) -> "Figure":
        """Growth of 100 with the alarms, and each chart between its limits. Under a promise, in its cone.

        Returns
        -------
        matplotlib.figure.Figure
            It is made without pyplot, and leaves the backend and the style as they were.
        """
        from fin_monitor.report.drawing import for_notebook

        return for_notebook(self.subject.name, main_panels(Story.of(self)))

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """The page that the command writes: one file that needs no network.

        Parameters
        ----------
        path : optional
            Where to save it.

        Returns
        -------
        str
            The page.
        """
        return _saved(pages.backtest_page(self, INDEX, datetime.now(UTC)), path)

    def as_json(self) -> dict[str, Any]:
        """This series' part of ``backtest --json``.

        Returns
        -------
        dict
            Ready for ``json.dumps``.
        """
        document: dict[str, Any] = jsonable(super().as_json())
        return document

    def to_json(self, path: str | PathLike[str] | None = None) -> str:
        """`as_json` as text.

        Parameters
        ----------
        path : optional
            Where to save it.

        Returns
        -------
        str
            The document.
        """
        return _saved(json.dumps(self.as_json(), indent=2), path)


class Backtests(Mapping[Hashable, Backtest]):
    """The results of `backtest` for a DataFrame: a mapping from column to `Backtest`.

    Attributes
    ----------
    failures : dict
        For each column that could not be replayed, why. Those columns are not in the mapping.

    Examples
    --------
    >>> from arch.data import frenchdata
    >>> from fin_monitor import Settings, backtest
    >>> factors = frenchdata.load()[["HML", "SMB"]] / 100
    >>> results = backtest(factors, Settings(target="3%"), kind="returns", since="2018-01-01")
    >>> results.summary()["observations"].to_dict()
    {'HML': 11, 'SMB': 11}
    """

    def __init__(self, results: Mapping[Hashable, Backtest], failures: Mapping[Hashable, str]) -> None:
        self._results, self.failures = dict(results), dict(failures)

    def __getitem__(self, column: Hashable) -> Backtest:
        if column in self.failures:
            raise KeyError(f"{column} could not be replayed: {self.failures[column]}")
        return self._results[column]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        alarms, expected = (
            sum(len(one.alarms) for one in self.values()),
            sum(one.expected_false_alarms for one in self.values()),
        )
        failed = f"; {len(self.failures):,} failed" if self.failures else ""
        raised = f"{counted(alarms, 'alarm')}, {rounded(expected)} expected by chance"
        return f"<Backtests of {counted(len(self), 'series')}: {raised}{failed}>"

    def _repr_html_(self) -> str:
        shown = self.summary().dropna(axis=1, how="all")
        rows = shown.to_html(max_rows=30, border=0, na_rep="", float_format="{:.3g}".format)
        return f"<div><p>{html.escape(repr(self)[1:-1])}.</p>{rows}</div>"

    def summary(self) -> pd.DataFrame:
        """A row for each column, those that failed included.

        Returns
        -------
        DataFrame
            The time monitored, the alarms beside chance, the open episodes, any verdict, and ``error``.
        """
        rows = [
            {
                name: getattr(one, name)
                for name in ("since", "observations", "expected_false_alarms", "chance")
            }
            | (
                one.target.as_json() | {"since": one.since, "observations": one.observations}
                if one.target
                else {}
            )
            | {"series": column, "alarms": len(one.alarms), "group": one.subject.group}
            | {"open_episodes": ", ".join(alarm.finding for alarm in one.alarms if alarm.end_date is None)}
            for column, one in self.items()
        ]
        rows += [{"series": column, "error": message} for column, message in self.failures.items()]
        frame = table(rows, ["series", *_SUMMARY, *_TARGET, "error", "group"], "series")
        return frame.astype(
            {"observations": "Int64", "alarms": "Int64"} | dict.fromkeys(_TARGET[1:], "float64")
        )

    def alarms_frame(self) -> pd.DataFrame:
        """The alarms of all the series.

        Returns
        -------
        DataFrame
            As `Backtest.alarms_frame`, by date.
        """
        rows = (row for one in self.values() for row in one.alarm_rows())
        return table(sorted(rows, key=lambda row: row["date"]), _ALARM_COLUMNS)


def _saved(text: str, path: str | PathLike[str] | None) -> str:
    if path is not None:
        write_page(Path(path).expanduser(), text)
    return text
