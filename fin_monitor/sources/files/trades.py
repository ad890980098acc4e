"""A list of trades: how it is recognised, and which of its rows are results that count once."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Floats, Ints
from fin_monitor.sources.files.companions import is_profit, is_running_total
from fin_monitor.sources.files.header import Header
from fin_monitor.sources.files.labels import fold
from fin_monitor.sources.files.layout import Layout, Row
from fin_monitor.sources.files.numbers import read_number
from fin_monitor.sources.files.stamps import is_written_date, read_stamp

ORDER = re.compile(r"(?i)(?:buy|sell|entry|exit|bought|sold)(?: \w+)?")
SIDE = re.compile(r"(?i)long|short")
_CLOSING = re.compile(r"clos|exit|sold|schlie|ausstieg|cierre|fecha(?:mento|do)|sortie|закрыт|平仓|決済")
_OTHER_DATE = re.compile(r"settle|expir|matur|valu|report")
_NET = re.compile(r"(?<![a-z])(?:net|netto|neto|liquido)(?![a-z])|净|чист")
_ID_COLUMNS = 4


def profit_columns(layout: Layout, header: Header) -> list[int]:
    """Each trade's profit, after costs if there is a choice. Failing a name, it is what entry and exit share."""
    named = [at for at in header.numeric if is_profit(header.labels[at])]
    named = [at for at in named if not is_running_total(header.labels[at])] or named
    if named:
        return [at for at in named if is_net(header, at)] or named
    for at in header.numeric[:30]:
        amounts = np.array([read_number(row[at], "point") for row in layout.rows[:40]], np.float64)
        if len(amounts) >= 10 and (amounts < 0).any() and _pairs(np.arange(len(amounts)) // 2, amounts):
            return [at]
    return []


def is_net(header: Header, column: int) -> bool:
    return _NET.search(fold(header.labels[column].text)) is not None


def is_closing(header: Header, column: int) -> bool:
    return _CLOSING.search(fold(header.labels[column].text)) is not None


def is_trade_list(layout: Layout, header: Header) -> bool:
    """A profit beside orders, or beside a closing date and another. Daily positions have neither."""
    if layout.width > 60 or not (profits := profit_columns(layout, header)):
        return False
    columns = [layout.sample(at, 40) for at in range(layout.width)]

    def mostly(words: re.Pattern[str]) -> bool:
        return any(2 * sum(bool(words.fullmatch(cell)) for cell in cells) > len(cells) for cells in columns)

    dates = [
        at for at, cells in enumerate(columns) if cells and all(map(is_written_date, cells[1:-1] or cells))
    ]
    names = [fold(header.labels[at].text) for at in dates]
    opens_and_closes = len(names) > 1 and any(map(_CLOSING.search, names))
    timed = len({stamp.seconds for stamp in map(read_stamp, columns[layout.anchor]) if stamp}) > 2
    if not is_profit(header.labels[profits[0]]):
        return timed
    return mostly(ORDER) or opens_and_closes or (timed and (len(dates) > 1 or mostly(SIDE)))


def closing_date(layout: Layout, header: Header, dates: list[int]) -> int:
    """Failing a name, the second of two that nearly every row has: the opening comes first."""
    fullest = max(len(layout.sample(at)) for at in dates)
    full = [at for at in dates if len(layout.sample(at)) > 0.9 * fullest]
    others = [at for at in full if not _OTHER_DATE.search(fold(header.labels[at].text))]
    return next((at for at in dates if is_closing(header, at)), (others[:2] or full[:1])[-1])


def uncounted(
    rows: list[Row], moments: Floats, amounts: Floats, is_open: NDArray[np.bool_]
) -> Iterator[tuple[NDArray[np.bool_], str]]:
    """The rows that are no closed trade's result, each sort with its reason. No row is of two sorts."""
    left = np.ones(len(rows), np.bool_)

    def take(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
        taken = mask & left
        left[taken] = False
        return taken

    ids = [
        np.unique([row[at].zfill(20) for row in rows], return_inverse=True)[1]
        for at in range(min(_ID_COLUMNS, *map(len, rows)))
        if all(row[at].isdecimal() and not is_written_date(row[at]) for row in rows[:20])
    ]
    lines = np.unique(["\n".join(row) for row in rows], return_index=True)[1]
    # Without a number, two like lines may be two like trades.
    if any(_numbers_them(one[np.sort(lines)]) for one in ids):
        yield take(~np.isin(np.arange(len(rows)), lines)), "repeating another"
    places = np.flatnonzero(left)
    filled = np.array([sum(map(bool, row)) for row in rows])
    for one in (*(one[places] for one in ids), np.arange(len(places)) // 2):
        if _pairs(one, amounts[places]):
            entries, alone = np.zeros((2, len(rows)), np.bool_)
            order = np.lexsort((filled[places], moments[places], one))
            is_pair = (np.diff(one[order]) == 0) & (np.diff(amounts[places][order]) == 0)
            entries[places[order[:-1][is_pair]]] = True
            alone[places[np.bincount(one)[one] == 1]] = True
            yield take(entries), "of entries, whose profit counts at the exit"
            # An exit may lack its entry only where the list begins.
            yield take(alone & (moments > moments[left & ~alone].min())), "of trades that are still open"
            break
    yield take(is_open & (amounts != 0)), "of trades that are still open"


def _numbers_them(ids: Ints) -> bool:
    """A trade's number rises with time, and is on its entry and its exit at most. A quantity does neither."""
    if len(ids) < 5 or np.bincount(ids).max() > 2:
        return False
    return bool(abs(np.corrcoef(ids, np.arange(len(ids)))[0, 1]) > 0.8)


def _pairs(ids: Ints, amounts: Floats) -> bool:
    """Whether nearly every id has two rows, with one amount between them that is not that of all the others."""
    counts = Counter(zip(ids.tolist(), amounts.tolist(), strict=True))
    twice = [amount for (_, amount), count in counts.items() if count == 2]
    if not twice or np.bincount(ids).max() > 2:
        return False
    return 2 * len(twice) >= min(0.9 * len(ids), len(ids) - 1) and len(set(twice)) > min(2, len(twice) / 4)
