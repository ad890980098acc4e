"""What is wanting in a series' data, its benchmark's or its cash: where nothing found would mean nothing.

A stretch without sound values is known by the last date before it. So it is one finding, told once, while it turns
from late to stale and at last into a hole in the record.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from fin_monitor.finding import DATA, Finding
from fin_monitor.home.monitored import CASH_UNKNOWN
from fin_monitor.home.records import read_lapses
from fin_monitor.record import months_from
from fin_monitor.sources.cash import LONGEST_ASSUMED
from fin_monitor.sources.lapses import Lapse, Role
from fin_monitor.sources.spacing import is_overdue, staleness
from fin_monitor.standing.case import Case
from fin_monitor.store.watchlist import Series

MOST_BEHIND = 3
"""Observations that a series may be behind another, as after a holiday on one exchange."""

_WEEKLY, _MONTHLY = 6, 24
_SETTLE = "Check the source, and acknowledge it if that is right."


def supply_findings(case: Case) -> list[Finding]:
    """Of those about one stretch, the first counts."""
    series = case.series
    if series.last_date is None:
        return [Finding(DATA, "no-data", "unknown", "no data", "It has no values yet.", telling="never")]
    lapses = [
        one for one in read_lapses(series.lapses) if one.shows_on <= case.today and one.until > case.start
    ]
    found = [_of_lapse(case, one) for one in lapses]
    if not series.is_ruined or case.judged_through < (series.last_scored or date.min):
        found = [*_stale(case, lapses), *_stale_cash(case), *_stale_inputs(case), *_late(case), *found]
    return [one for one in found if one]


def _stale_finding(
    whose: Role, after: date | None, text: str, remedy: str = "", title: str = "stale"
) -> Finding:
    fact, about = (
        (f"nothing after {after}", f"{whose} values after {after}") if after else ("", f"{whose} values")
    )
    return Finding(
        DATA,
        "stale",
        "unknown",
        title if whose == "own" else f"{whose} {title}",
        text,
        fact,
        remedy,
        after,
        about,
    )


def _stale(case: Case, lapses: list[Lapse]) -> Iterator[Finding]:
    """Judged by what was scored, not by what arrived."""
    series, benchmark, spacing = case.series, case.benchmark, case.series.spacing or 1.0
    assert series.last_date is not None
    if benchmark is not None and case.behind > MOST_BEHIND:
        since = f"has no value after {benchmark.last_date}" if benchmark.last_date else "has no values"
        text = f"Its benchmark {benchmark.symbol} {since}, so the {case.behind:,} latest observations are not scanned."
        yield _stale_finding("benchmark", benchmark.last_date, text, "Update it.")
    elif message := staleness(series.last_date, spacing, case.today, case.grace):
        # A history that had ended before it was first seen is no news, unless others of its file go on.
        has_ended = case.expected.get(series.id, date.min) <= series.last_date
        yield replace(
            _stale_finding("own", series.last_date, message), telling="later" if has_ended else "always"
        )
    elif benchmark is not None and (found := _stale_benchmark(case, benchmark, lapses)):
        yield found
    elif series.last_scored is None:
        if series.spacing is not None and (series.matching is not None or benchmark is None):
            yield _stale_finding(
                "own",
                None,
                series.matching or "None of its returns can be scored.",
                "" if series.matching else "See `fin-monitor notices`.",
            )
    elif is_overdue(
        series.last_scored,
        max(spacing, (benchmark and benchmark.spacing) or 1.0),
        min(case.today, benchmark.last_date or date.max) if benchmark and case.behind else case.today,
        case.grace + (series.flat_days or 0),
    ):
        text = (
            f"Nothing has been scored since {series.last_scored}, though values arrive. They are unchanged for longer "
            "than is usual for it, as from a frozen feed, or withheld."
        )
        yield _stale_finding(
            "own", series.last_scored, text, "Check the source, and `fin-monitor notices`.", "frozen"
        )
    elif case.unfollowed:
        yield _stale_finding("own", None, case.unfollowed, title="another frequency")


def _stale_benchmark(case: Case, benchmark: Series, lapses: list[Lapse]) -> Finding | None:
    """A frozen one would leave the series' own returns posing as relative ones."""
    spacing, last = benchmark.spacing or 1.0, benchmark.last_date
    if benchmark.is_ruined:
        return _stale_finding(
            "benchmark",
            None,
            f"The record of its benchmark {benchmark.symbol} has ended in ruin.",
            "Name another.",
            "ruined",
        )
    if last and (message := staleness(last, spacing, case.today, case.grace)):
        return _stale_finding("benchmark", last, f"Its benchmark {benchmark.symbol} is stale. {message}")
    for one in (one for one in lapses if (one.whose, one.kind) == ("benchmark", "flat")):
        if one.until >= min(last or date.max, case.today) and is_overdue(
            one.after, spacing, case.today, case.grace
        ):
            text = f"Its benchmark {benchmark.symbol} is unchanged since {one.after}, as from a frozen feed."
            return _stale_finding("benchmark", one.after, text, "Check its source.", "frozen")
    return None


def _stale_cash(case: Case) -> Iterator[Finding]:
    series, cash = case.series, case.cash
    if cash is None:
        return
    if series.cash_note and series.cash_note.startswith(CASH_UNKNOWN):
        yield _stale_finding("cash", None, series.cash_note, title="unknown")
    elif cash.last_date and (last := min(series.last_date or date.min, case.today)) > cash.last_date:
        text = f"Its cash {cash.symbol} has no value after {cash.last_date}, so that rate is assumed."
        found = _stale_finding("cash", cash.last_date, text, "Update it.")
        if (last - cash.last_date).days > LONGEST_ASSUMED + (cash.spacing or 0):
            yield found
        elif _is_in_its_file(case, cash) or is_overdue(cash.last_date, cash.spacing or 1.0, last, case.grace):
            yield replace(found, what="late", grade="watch", title="cash late")


def _stale_inputs(case: Case) -> Iterator[Finding]:
    scored = case.series.last_scored
    for name, last in case.inputs_through.items():
        if (
            last
            and scored
            and case.settings
            and is_overdue(last, case.series.spacing or 1.0, min(scored, case.today), case.grace)
        ):
            column = dict(case.settings.further)[name]
            text = f'Its column "{column}" has no value after {last}, so the days since are not judged.'
            found = _stale_finding("own", last, text, "Check its source.", f"{column} missing")
            yield replace(found, question=name, about=f"values after {last}")


def _late(case: Case) -> Iterator[Finding]:
    """A period is due once another series of the same file has it, or some days after its end."""
    legs: tuple[tuple[Role, Series | None], ...] = (("own", case.series), ("benchmark", case.benchmark))
    for whose, series in legs:
        if series is None or series.last_date is None or series.spacing is None:
            continue
        is_past_its_end = (
            series.spacing >= _WEEKLY and (case.today - _next_period(series)[1]).days > case.grace
        )
        if is_past_its_end or _is_in_its_file(case, series):
            who = "It" if whose == "own" else f"Its benchmark {series.symbol}"
            text = f"{who} has no figures after {series.last_date}, though later ones are due."
            yield replace(_stale_finding(whose, series.last_date, text, title="late"), what="late")


def _is_in_its_file(case: Case, series: Series) -> bool:
    """Whether another series of its file has a period that it lacks. Days may be its own market's holidays."""
    others, last = min(case.expected.get(series.id, date.min), case.today), series.last_date or date.max
    if others <= last:
        return False
    if (series.spacing or 1.0) < _WEEKLY:
        return bool(np.busday_count(last, others) > MOST_BEHIND + (series.flat_days or 0))
    return others >= _next_period(series)[0] - timedelta(4 if (series.spacing or 0) >= _MONTHLY else 2)


def _next_period(series: Series) -> tuple[date, date]:
    """The date that it would have, and the day on which it ends."""
    last, spacing = series.last_date or date.min, series.spacing or 1.0
    months = round(spacing / 30.44) if spacing >= _MONTHLY else 0
    dated, after = (
        months_from(last, n * months) if months else last + timedelta(n * spacing) for n in (1, 2)
    )
    looks_begun = last.day <= MOST_BEHIND if months else last.weekday() == 0
    is_dated_by_its_start = series.dating != "end" and (looks_begun or series.dating == "start")
    return dated, after - timedelta(1) if is_dated_by_its_start else dated


def _of_lapse(case: Case, lapse: Lapse) -> Finding | None:
    if lapse.kind == "unknown":
        return _before_the_record(case, lapse.until)
    other = {"own": None, "benchmark": case.benchmark, "cash": case.cash}[lapse.whose]
    who, prefix = (f"Its {lapse.whose} {other.symbol}", f"{lapse.whose} ") if other else ("It", "")
    about, until = f"{lapse.whose} values after {lapse.after}", min(lapse.until, case.today)
    if lapse.kind in ("flat", "repeated"):
        fact = f"{'unchanged' if lapse.kind == 'flat' else 'the same return'} from {lapse.after} to {until}"
        is_idle = lapse.kind == "flat" and other is None
        cause = ": out of the market, or a frozen source" if is_idle else ", as if its source had frozen"
        text = f"{who} {'was' if lapse.kind == 'flat' else 'had'} {fact}{cause}."
        if lapse.kind == "flat" and until < min((other or case.series).last_date or until, case.today):
            text += " If it was frozen, the next move is that of the whole time."
        return Finding(
            DATA,
            "frozen",
            "watch",
            f"{prefix}frozen",
            text,
            fact,
            _SETTLE,
            lapse.shows_on,
            about,
            asks_a_look=True,
        )
    fact = (
        f"no value between {lapse.after} and {lapse.until}"
        if until == lapse.until
        else f"no value after {lapse.after}"
    )
    is_lost = lapse.kind == "lost"
    return Finding(
        DATA,
        "missing",
        "watch" if lapse.whose == "cash" else "unknown",
        f"{prefix}values missing",
        f"{who} has {fact}, so these figures may be wrong.",
        fact,
        "Import them." if is_lost else "Import them, or acknowledge it if the market was closed.",
        lapse.shows_on,
        about,
        asks_a_look=not is_lost,
    )


def _before_the_record(case: Case, first: date) -> Finding | None:
    """Only a promise and a limit have figures that run from the start."""
    start, settings = case.series.since_asked, case.settings
    if start is None or settings is None or not (settings.has_promise or settings.max_drawdown):
        return None
    if not is_overdue(
        start, max((one and one.spacing) or 1.0 for one in (case.series, case.benchmark)), first, case.grace
    ):
        return None
    fact, remedy = (
        f"no return from its start to {first}",
        "Import the earlier ones, move the start, or acknowledge it.",
    )
    text = f"It starts on {start}, but the first return that can be judged is that of {first}."
    return Finding(
        DATA,
        "missing",
        "unknown",
        "values missing",
        text,
        fact,
        remedy,
        start,
        f"values before {first}",
        asks_a_look=True,
    )
