"""A table of mandates, as people type one: a row a series, and columns named as the flags are."""

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from fin_monitor.calibration.settings import declared
from fin_monitor.exceptions import InputError
from fin_monitor.home.said import HURDLE, TERMS, Said
from fin_monitor.setting import in_per_cent
from fin_monitor.sources.files import is_file
from fin_monitor.sources.files.grids import HEAD_LINES, Rows, sheets_of, splits
from fin_monitor.sources.files.labels import fold
from fin_monitor.sources.files.numbers import MISSING_MARKS, read_number, weigh_marks
from fin_monitor.sources.files.options import DateOrder, DecimalMark
from fin_monitor.sources.files.stamps import Stamp, is_written_date, read_stamp
from fin_monitor.sources.files.wording import quoted
from fin_monitor.sources.spacing import ends_its_month, next_weekday
from fin_monitor.watchlist.mandates import Mandate, MandateTable

# Of several columns that could be one thing, the earlier name counts.
_OTHER_NAMES = {
    "symbol": "ticker|series|fund|manager|name|account|desk|strategy",
    "group": "sleeve|asset class|category|team",
    "since": "start|start date|inception|inception date|from|hired|hire date"
    "|go live|go live date|live|live date|live since|launch|launch date",
    "target": "target return|return target|promise",
    "target_sharpe": "sharpe|sharpe ratio|sharpe target|target sharpe ratio|target ir|target information ratio",
    "max_drawdown": "maximum drawdown|max dd|drawdown|drawdown limit|max draw down",
    "cash": "risk free|risk free rate|cash rate",
}
_IN_PER_CENT = ("target", "floor", "max_drawdown", "cash", "var_level")
_TAKE_NONE = ("target", "max_drawdown", "with", "var")
_NAMES = ("symbol", "group", "benchmark", "since", "var")
_A_YEAR = re.compile(r"(?i)\s*(?:p\.? ?a\.?|(?:a|per) (?:year|annum)|/ ?y(?:ea)?r)\W*$")
# A formula that failed must not take a limit away.
_BROKEN = re.compile(r"(?i)#|[-+]?inf")
_YEAR = re.compile(r"(19|20)\d\d")
_NUMBER = re.compile(r"[-−]?\d[\d.,' ]*%?")


def read_mandates(path: Path | str, order: DateOrder | None = None) -> MandateTable:
    """Of a workbook, from the first sheet that has such a table."""
    path = Path(path)
    try:
        grids = [rows for lines in sheets_of(path) for rows in splits(lines)]
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    return mandates_in(path.name, grids, order, path.parent)


def mandates_in(
    name: str, grids: Sequence[Rows], order: DateOrder | None = None, folder: Path = Path()
) -> MandateTable:
    headers = ((rows, line, _columns(row)) for rows in grids for line, row in enumerate(rows[:HEAD_LINES]))
    found = next((one for one in headers if "symbol" in one[2] and len(one[2]) > 1), None)
    if found is None:
        raise InputError(
            f"{name} has no header with a column called symbol and another, such as group, since or target."
        )
    rows, line, columns = found
    header, numbered = rows[line], enumerate(rows[line + 1 :], line + 2)
    cells = {
        number: {key: row[at] if at < len(row) else "" for key, at in columns.items()}
        for number, row in numbered
        if any(row[at] for at in columns.values() if at < len(row)) and not row[0].startswith("#")
    }
    if not cells:
        raise InputError(f"{name} has no rows below its header.")
    amounts = (
        found
        for row in cells.values()
        for key, cell in row.items()
        if key not in _NAMES
        for found in _NUMBER.findall(cell)
    )
    reader = _Cells(
        {
            key
            for key, at in columns.items()
            if key in _IN_PER_CENT and re.search("(?i)%|per ?cent", header[at])
        },
        {
            key
            for key, at in columns.items()
            if key in _IN_PER_CENT and re.search(r"(?i)\bbps?\b", header[at])
        },
        weigh_marks(amounts)[0] or "point",
        order or _date_order([row.get("since", "") for row in cells.values()]),
        folder,
    )
    mandates = [reader.mandate(number, row) for number, row in cells.items()]
    unread = [cell for at, cell in enumerate(header) if cell and at not in columns.values()]
    if slips := (*_slips(unread, columns), *_other_periods(header, columns)):
        mandates.insert(0, Mandate(place=f"row {line + 1}", mistakes=slips))
    has_start = any(isinstance(one.said.since, date) for one in mandates)
    warnings = _unread_dates(name, header, rows[line + 1 :], columns, has_start=has_start)
    headings = {key: header[at] for key, at in columns.items()}
    return MandateTable(name, tuple(_in_accord(mandates)), headings, tuple(unread), tuple(warnings))


def _unread_dates(
    name: str, header: Sequence[str], rows: Rows, columns: dict[str, int], *, has_start: bool
) -> Iterator[str]:
    """Verdicts from the wrong start look right. Beside a start, only a heading that could be one counts."""
    for at in (at for at in range(len(header)) if at not in columns.values()):
        cells = [row[at] for row in rows if at < len(row) and row[at] not in MISSING_MARKS]
        are_dates = 2 * sum(is_written_date(cell) or bool(_YEAR.fullmatch(cell)) for cell in cells) > len(
            cells
        )
        if are_dates and (not has_start or _words(header[at]) in _known()["since"]):
            instead = (
                f"the starts are those of {quoted(header[columns['since']])}"
                if has_start
                else "no series has a start"
            )
            yield (
                f"{name}: {quoted(header[at])} holds dates and is NOT read, and {instead}. If those are the days from "
                'which to judge, head the column "Since". Otherwise every verdict runs from another day.'
            )


def _other_periods(header: Sequence[str], columns: dict[str, int]) -> Iterator[str]:
    for heading in (header[columns[key]] for key in ("target", "floor", "cash") if key in columns):
        if re.search(r"(?i)month|quarter|week|daily|\bday\b|\bp\.? ?[mq]\b", heading):
            yield f"{quoted(heading)} must be a rate a year: give that, and take the period out of the heading."


def _known() -> dict[str, list[str]]:
    keys = ("symbol", *TERMS, *(name for name in declared() if name != "false_alarms_per_year"))
    return {key: [key.replace("_", " "), *filter(None, _OTHER_NAMES.get(key, "").split("|"))] for key in keys}


def _words(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|\(.*?\)", " ", _A_YEAR.sub("", heading))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"\bin (?=%|bp)|per ?cent|\bbps?\b", "", fold(spaced))))


def _columns(header: Sequence[str]) -> dict[str, int]:
    words = [_words(cell) for cell in header]
    found = {
        key: next((words.index(name) for name in names if name in words), None)
        for key, names in _known().items()
    }
    return {key: at for key, at in found.items() if at is not None}


def _slips(unread: Sequence[str], columns: dict[str, int]) -> Iterator[str]:
    """A limit in a misspelt column must not go unwatched."""
    own = {names[0]: key for key, names in _known().items()}
    for heading in unread:
        words = _words(heading)
        for close in difflib.get_close_matches(words, own, 1, 0.8):
            if close == words:
                yield f"there are two columns {quoted(heading)}: keep one."
            elif own[close] not in columns:
                yield f'{quoted(heading)} is not a column of mandates: did you mean "{close}"?'


def _date_order(cells: Sequence[str]) -> DateOrder | None:
    """As the dates themselves show it."""
    parts = [stamp.parts for cell in cells if (stamp := read_stamp(cell)) and stamp.form == "open"]
    day_first, month_first = (any(one[at] > 12 for one in parts) for at in (0, 1))
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def _in_accord(mandates: Sequence[Mandate]) -> Iterator[Mandate]:
    """A series has one row, and a group one spelling."""
    places: dict[str, str] = {}
    groups: dict[str, str] = {}
    for one in mandates:
        first = places.setdefault(one.symbol.casefold(), one.place.partition(" (")[0])
        twice = (f"it is in {first} already: keep one.",) * (
            bool(one.symbol) and first != one.place.partition(" (")[0]
        )
        name = one.said.group
        said = (
            replace(one.said, group=groups.setdefault(name.casefold(), name))
            if isinstance(name, str)
            else one.said
        )
        yield one._replace(said=said, mistakes=(*one.mistakes, *twice))


@dataclass(frozen=True)
class _Cells:
    """The first two are the columns whose heading gives their unit. A file of cash is looked for in the ``folder``."""

    in_per_cent: set[str]
    in_points: set[str]
    decimal: DecimalMark
    order: DateOrder | None
    folder: Path

    def mandate(self, number: int, cells: dict[str, str]) -> Mandate:
        symbol = " ".join(cells["symbol"].split())
        values: dict[str, object] = {}
        blank, mistakes = set(), [] if symbol else ["it has no symbol."]
        for key, cell in ((key, cell) for key, cell in cells.items() if key != "symbol"):
            is_blank, flag = cell in MISSING_MARKS or cell in ("–", "—"), f"--{key.replace('_', '-')}"
            try:
                if is_blank and _BROKEN.match(cell):
                    raise InputError(f"its {flag} is {cell}: correct the formula, or empty the cell.")
                if is_blank or (cell.casefold() == "none" and key not in (*TERMS, *_TAKE_NONE)):
                    blank.add(key)
                else:
                    Said.parse(value := {key: self._value(key, cell)})
                    values |= value
            except InputError as error:
                mistakes.append(str(error))
        try:
            said = self._from_the_close(Said.parse(values))
        except InputError as error:
            said, mistakes = Said(), [*mistakes, str(error)]
        place = f"row {number} ({symbol})" if symbol else f"row {number}"
        return Mandate(symbol, replace(said, blank=frozenset(blank)), place, tuple(mistakes))

    @staticmethod
    def _from_the_close(said: Said) -> Said:
        """In a table, a month's end is its close, after which the next month begins."""
        if not isinstance(day := said.since, date) or not ends_its_month(day):
            return said
        first = next_weekday(day).replace(day=1)
        return replace(
            said,
            since=first,
            on_start=f"The start {day} is taken as that day's close: the first day that counts is {first}.",
        )

    def _value(self, key: str, cell: str) -> object:
        if key == "since":
            return self._day(cell)
        if key == "cash" and is_file(str(self.folder / cell)):
            return str(self.folder / cell)
        text = _A_YEAR.sub("", cell)
        if key == "target" and (over := HURDLE.fullmatch(text)) and over["base"].casefold() != "cash":
            return over["base"] + " " + str(self._value(key, f"cash{over['margin']}")).removeprefix("cash")
        is_in_points = (
            key in self.in_points and read_number(text, self.decimal) is not None and "%" not in text
        )
        text = in_per_cent(f"{text} bps" if is_in_points else text)
        if key in _NAMES or (key == "cash" and read_number(text, self.decimal) is None):
            return cell
        text = text.casefold()
        word, digits = re.fullmatch(r"(cash\s*\+?\s*)?(.*)", text, re.DOTALL).groups("")  # type: ignore[union-attr]
        if (number := read_number(digits, self.decimal)) is None:
            return text
        is_per_cent = "%" in digits or (key in self.in_per_cent and abs(number) >= 1)
        if key in self.in_per_cent and not is_per_cent and abs(number) >= 0.25 and key != "max_drawdown":
            raise InputError(
                f'--{key.replace("_", "-")} {cell} may be a fraction or per cent: write it with its "%".'
            )
        return (
            f"{'cash+' * bool(word) if number >= 0 else 'cash' * bool(word)}{number:.15g}{'%' * is_per_cent}"
        )

    def _day(self, cell: str) -> object:
        """A month or a year stands for its first day."""
        if _YEAR.fullmatch(cell):
            return date(int(cell), 1, 1)
        try:
            return self._date_of(stamp, cell) if (stamp := read_stamp(cell)) else cell
        except (ValueError, OverflowError) as error:
            if isinstance(error, InputError):
                raise
            return cell

    def _date_of(self, stamp: Stamp, cell: str) -> date:
        year, month, day = stamp.parts
        if stamp.form == "number":
            whole = stamp.digits.partition(".")[0]
            return (
                date.fromordinal(date(1899, 12, 30).toordinal() + int(whole))
                if len(whole) == 5
                else date.fromisoformat(whole)
            )
        if stamp.form == "month":
            month, day = month - 2 * ("q" in cell.casefold()), 1
        elif stamp.form == "open":
            day, month, year = stamp.parts
            order = (
                "dmy"
                if stamp.digits == "named" or day == month or ("." in cell and not self.order)
                else self.order
            )
            if order is None:
                raise InputError(
                    f"--since {cell} may have its day or its month first: write it as YYYY-MM-DD."
                )
            year, month, day = {"dmy": (year, month, day), "mdy": (year, day, month), "ymd": stamp.parts}[
                order
            ]
        century = 0 if year >= 100 else 2000 if year <= date.today().year % 100 + 1 else 1900
        return date(century + year, month, day)
