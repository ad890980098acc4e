"""The tables that `Monitor` returns."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from fin_monitor.api.plain import table
from fin_monitor.engine.alarm import FIRST_COLUMNS, LAST_COLUMNS
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.review.export import Row, exports
from fin_monitor.review.results import Overview, SeriesStatus
from fin_monitor.store.notices import RESTATED_KEYS, StoredNotice
from fin_monitor.watchlist.imported import Imported

_LOGGED = ["once_in_years", "superseded", "acknowledged_at", "acknowledged_by", "note"]
_IMPORTED = [
    "symbol",
    "kind",
    "n_values",
    "first_date",
    "last_date",
    "added",
    "corrected",
    "watched",
    "matching",
]
_STATUS = [
    *("symbol", "benchmark", "condition", "questions", "open_episodes", "once_in_years", "unacknowledged"),
    *(
        "last_month",
        "drawdown",
        "count",
        "window",
        "lower",
        "upper",
        "verdict",
        "promised",
        "realised",
        "low",
        "high",
    ),
    *(
        "false_alarms_per_year",
        "last_date",
        "scanned_through",
        "error",
        "stale",
        "waiting",
        "unwatched_losses",
        "doubt",
        "near",
        "zone",
        "group",
        "standing",
        "reason",
    ),
]


def alarms(found: Iterable[LoggedAlarm]) -> pd.DataFrame:
    frame = table((one.as_json() for one in found), ["id", *FIRST_COLUMNS, *_LOGGED, *LAST_COLUMNS, "so_far"])
    return frame.assign(acknowledged_at=pd.to_datetime(frame["acknowledged_at"], utc=True))


def imported(found: Iterable[Imported]) -> pd.DataFrame:
    return table((one.as_json() for one in found), _IMPORTED, "symbol")


def status(overview: Overview) -> pd.DataFrame:
    return table(map(_flat, overview.series), _STATUS, "symbol")


def _flat(row: SeriesStatus) -> dict[str, Any]:
    document: dict[str, Any] = row.as_json()
    return {
        **(document["reading"] or {}),
        **(document["target"] or {}),
        **document,
        "zone": document["var"] and document["var"]["zone"],
        "reason": row.standing.reason.text,
        "questions": ", ".join(document["questions"]),
        "near": ", ".join(document["near"]),
        "open_episodes": ", ".join(one.alarm.finding for one in row.open_episodes),
        "once_in_years": row.strongest and row.strongest.years,
        "unacknowledged": len(row.unacknowledged),
        "false_alarms_per_year": row.design and row.design.performance.false_alarms_per_year,
    }


def notices(found: Iterable[StoredNotice]) -> pd.DataFrame:
    columns = ["symbol", "date", "kind", "message", "quarantined", "released", "in_doubt", "dismissed"]
    frame = table((one.as_json() for one in found), [*columns, *RESTATED_KEYS])
    return frame.assign(restated_at=pd.to_datetime(frame["restated_at"], utc=True))


def exported(what: str, rows: Sequence[Row]) -> pd.DataFrame:
    return table(rows, list(rows[0]) if rows else exports()[what])
