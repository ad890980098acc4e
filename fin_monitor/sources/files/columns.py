"""Which columns hold the dates, the symbols and the values."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.shape import close_by_shape, has_highs_and_lows
from fin_monitor.sources.files.header import Header
from fin_monitor.sources.files.labels import DATE_ROLES, PRICE_ROLES, SYMBOL_ROLES, read_label
from fin_monitor.sources.files.layout import Layout, is_date_or_serial, is_word, is_written_date
from fin_monitor.sources.files.options import ReadOptions

_TICKER = re.compile(r"[A-Z0-9^][A-Z0-9^.=_/:&-]+")
_SURE_ROLES = ("adjusted", "close")
_SIDE_ROLES = {
    "close": ("close", "raw", "settlement", "last", "price"),
    "volume": ("volume",),
    "dividend": ("dividend",),
    "split": ("split",),
}


@dataclass(frozen=True)
class Pick:
    """A column of values. ``symbol`` is None where the header does not name the series."""

    column: int
    dates: tuple[int, ...]
    symbol: str | None
    role: str | None
    sides: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """``spare`` columns hold text, and may turn out to tell apart the rows of one date."""

    picks: list[Pick]
    symbols: int | None
    spare: list[int]
    time: int | None
    remark: str = ""


def plan_columns(layout: Layout, header: Header, options: ReadOptions) -> Plan:
    dates = _date_columns(layout, header, options)
    symbols = _symbol_column(layout, header, options, dates)
    calendar = header.with_role(*DATE_ROLES, "year")
    times = [at for at in header.with_role("time") if at not in dates] or [
        at for at in range(min(layout.width, 10)) if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", layout.rows[0][at])
    ]
    taken = {*dates, symbols, *times}
    numeric = set(header.numeric)
    # In a long list of tickers, DAY and DATA are companies.
    not_values = set() if layout.width > 60 else {*calendar, *header.with_role(*SYMBOL_ROLES[:2])}
    candidates = [
        at
        for at in range(layout.width)
        if at not in taken | not_values
        and (at in numeric or (header.labels[at].text and not layout.sample(at)))
        and not _is_row_number(layout, header, at, dates[0])
    ]
    columns, named, remark = _value_columns(layout, header, options, candidates, symbols is not None)
    panels = [] if options.date_column or len(columns) == 1 else _panel_dates(layout, header, columns)
    picks = _picks(header, columns, candidates, named, dates, panels)
    spare = [
        at
        for at in range(min(layout.width, 30))
        if symbols is None and at not in taken | numeric and _holds_words(layout, at)
    ]
    return Plan(picks, symbols, spare[:4], times[0] if times else None, remark)


def _holds_words(layout: Layout, column: int) -> bool:
    cells = layout.sample(column, 20)
    return len(cells) > 0 and 2 * sum(is_word(cell) and not is_written_date(cell) for cell in cells) > len(
        cells
    )


def _holds_dates(layout: Layout, header: Header, column: int) -> bool:
    cells = layout.sample(column, 10)
    looks = is_date_or_serial if header.labels[column].means(*DATE_ROLES) else is_written_date
    return len(cells) > 0 and sum(map(looks, cells)) > 0.8 * len(cells)


def _date_columns(layout: Layout, header: Header, options: ReadOptions) -> tuple[int, ...]:
    if options.date_column:
        return (header.find(options.date_column, "--date-column")[0],)
    parts = [found[0] for role in ("year", "month", "day") if (found := header.with_role(role))]
    if layout.anchor in parts and len(parts) > 1 and header.labels[layout.anchor].means("year"):
        return tuple(parts)

    def merit(column: int) -> tuple[bool, bool, bool, int]:
        cells = layout.sample(column)
        varies = len(set(cells)) > 0.5 * len(set(layout.sample(layout.anchor)))
        return varies, header.labels[column].means("date"), is_written_date(cells[0]), -column

    rivals = [at for at in range(min(layout.width, 40)) if _holds_dates(layout, header, at)]
    rivals = [at for at in rivals if at not in header.numeric or header.labels[at].means(*DATE_ROLES)]
    return (max({layout.anchor, *rivals}, key=merit),)


def _symbol_column(
    layout: Layout, header: Header, options: ReadOptions, dates: tuple[int, ...]
) -> int | None:
    if options.symbol_column:
        column = header.find(options.symbol_column, "--symbol-column")[0]
        if column in dates:
            raise InputError(f"{header.shown(column)} holds the dates. Give --symbol-column another column.")
        return column
    for role in SYMBOL_ROLES:
        for column, label in enumerate(header.labels):
            if label.role != role or column in dates or not (cells := layout.sample(column)):
                continue
            if column not in header.numeric:
                if label.exact:
                    return column
            elif label.exact and role != "name" and all(cell.strip("'=\"").isdecimal() for cell in cells):
                # An "id" that never repeats numbers the rows, unless all rows have one date.
                if role != "code" or len(set(cells)) < len(cells):
                    return column
    return None


def _is_row_number(layout: Layout, header: Header, column: int, date_column: int) -> bool:
    label = header.labels[column]
    unnamed = not label.text or label.text.lower().startswith(
        ("unnamed", "index", "#", "no", "sno", "id", "row")
    )
    if not unnamed or column > date_column:
        return False
    return all(cell.isdecimal() for cell in layout.sample(column, 50))


def _value_columns(
    layout: Layout, header: Header, options: ReadOptions, candidates: list[int], long: bool
) -> tuple[list[int], bool, str]:
    """The columns to read; whether their names are fields rather than series; and a remark on the choice."""
    fields = _field_columns(header, candidates, options)
    if options.columns:
        columns = [at for name in options.columns for at in header.find(name, "--column")]
        named = bool(fields) or all(header.labels[at].exact for at in columns)
        return list(dict.fromkeys(columns)), named and (len(fields) > 1 or _one_name(header, columns)), ""
    if fields:
        return fields, True, ""
    numeric = set(header.numeric)
    filled = [at for at in candidates if at in numeric]
    if not filled:
        raise InputError(f"no column holds prices or returns. Give --column one of: {header.choices()}.")
    if header.line is None and (close := close_by_shape(layout, filled)) is not None:
        return [close], True, "the close of four columns that behave as open, high, low and close"
    side = [at for at in filled if header.labels[at].means("volume", "other", "change", "dividend", "split")]
    if len(filled) - len(side) == 1:
        return [at for at in filled if at not in side], False, ""
    ruled_out = 2 * sum(header.labels[at].exact for at in filled) > len(filled)
    if ruled_out or (len(filled) > 1 and (long or header.line is None or has_highs_and_lows(layout, filled))):
        raise InputError(
            f"no column is named as a close or a return. Give --column one of: {header.choices(filled)}."
        )
    if len(filled) == 1 and (long or header.line is None):
        return filled, False, ""
    kept = [at for at in candidates if at in numeric or header.labels[at].role != "other"]
    return kept, False, ""


def _one_name(header: Header, columns: list[int]) -> bool:
    return len({header.labels[at].text for at in columns}) == 1


def _field_columns(header: Header, candidates: list[int], options: ReadOptions) -> list[int]:
    """The best of columns named Close, Price, Return and so on; none if the names are those of series."""
    labels = header.labels
    numeric = set(header.numeric)
    filled = [at for at in candidates if at in numeric]
    unknown = [labels[at].text for at in filled if labels[at].role in (None, *SYMBOL_ROLES)]
    # PX, NAV and RET are tickers too.
    tickers = len(unknown) > max(2, 0.7 * len(filled)) and all(map(_TICKER.fullmatch, unknown[:50]))
    returns = ("return", "change")
    roles = (*returns, *PRICE_ROLES) if options.kind not in (None, "prices") else (*PRICE_ROLES, *returns)
    for role in roles:
        found = [at for at in candidates if labels[at].role == role]
        if role == "change":
            found = [at for at in found if re.search("(?i)%|pct|percent|幅|率|률", labels[at].text)]
        if not numeric.intersection(found) or (tickers and (role not in _SURE_ROLES or len(filled) > 60)):
            continue
        if exact := [at for at in found if labels[at].exact and (len(found) > 1 or at in numeric)]:
            if numeric.intersection(exact):
                # pandas writes a repeated name as Close, Close.1, Close.2.
                return exact + [at for at in found if at not in exact and labels[at].rest.isdecimal()]
            found = [at for at in found if at not in exact]
        # "Gold price" beside "Volume" is a field; "T. Rowe Price" beside "Apple" is a series.
        beside_fields = sum(labels[at].exact for at in filled) > 1 or role in _SURE_ROLES
        if (beside_fields and 2 * len(unknown) < len(filled)) or (
            not unknown and _alike(header, found, filled)
        ):
            return found
    return []


def _alike(header: Header, found: list[int], filled: list[int]) -> bool:
    """Whether every other column is a plain field, or a field of one of the same series."""
    rests = {header.labels[at].rest for at in found}
    return all(header.labels[at].exact or header.labels[at].rest in rests for at in filled)


def _panel_dates(layout: Layout, header: Header, columns: list[int]) -> list[int]:
    """The date columns of tables set side by side, where each series has its own."""
    values = set(columns)
    dates = [at for at in range(max(columns)) if at not in values and _holds_dates(layout, header, at)]
    return dates if dates and dates[-1] > min(columns) else []


def _picks(
    header: Header,
    columns: list[int],
    candidates: list[int],
    named: bool,
    dates: tuple[int, ...],
    panels: list[int],
) -> list[Pick]:
    keys = _series_names(header, columns, named, panels)
    by_role: dict[tuple[str | None, str | None], list[int]] = {}
    for at in candidates:
        by_role.setdefault((header.labels[at].role, keys[at]), []).append(at)
    picks = []
    for column in columns:
        label = header.labels[column]
        role = label.role if named or label.exact or (len(columns) == 1 and label.role == "return") else None
        sides = {}
        for side, roles in _SIDE_ROLES.items() if role in PRICE_ROLES else ():
            found = [at for each in roles for at in by_role.get((each, keys[column]), []) if at != column]
            found = [at for at in found if header.labels[at].exact or header.labels[at].rest == label.rest]
            if found and (side != "close" or role == "adjusted"):
                sides[side] = found[0]
        own = max((at for at in panels if at < column), default=None)
        picks.append(Pick(column, dates if own is None else (own,), keys[column], role, sides))
    return picks


def _series_names(header: Header, columns: list[int], named: bool, panels: list[int]) -> list[str | None]:
    """For every column, the series that it belongs to, where the header tells."""
    labels = header.labels
    if len(columns) == 1:
        return [_only_name(header, columns[0], named)] * len(labels)

    def distinct(names: list[str]) -> bool:
        return all(names[at] for at in columns) and len({names[at] for at in columns}) == len(columns)

    texts = [label.text for label in labels]
    spread = [_spread(row, panels) for row in header.others[:4]]
    keyed = [row for row in header.others if read_label(row[0]).means("symbol")]
    rests = [label.rest for label in labels]
    options = [*keyed, *spread, rests, texts] if named else [texts, *keyed, *spread]
    if names := next(filter(distinct, options), None):
        return list(names)
    counts = Counter(texts[at] for at in columns)
    twins = [at for at in columns if not texts[at] or counts[texts[at]] > 1]
    raise InputError(
        f"the header does not tell these columns apart: {header.choices(twins)}. "
        "Name them, or give --column the number of one and --symbol its name."
    )


def _spread(row: list[str], panels: list[int]) -> list[str]:
    """A name written once above a group of columns holds until the next."""
    starts = set(panels)
    cells = [(cell, at in starts) for at, cell in enumerate(row)]
    if not panels and (read_label(row[0]).exact or any(row[1:2])):
        cells[0] = ("", False)
    return [cell for cell, _ in accumulate(cells, lambda last, new: new if new[0] or new[1] else last)]


def _only_name(header: Header, column: int, named: bool) -> str | None:
    label = header.labels[column]
    several = sum(other.text == label.text for other in header.labels) > 1
    for row in header.others:
        key, _, inline = row[0].partition(":")
        if read_label(key).means("symbol") or key.lower() == "security":
            name = _spread(row, [])[column] or inline.strip()
            if name and not read_label(name).exact:
                return name
    for row in header.others[:1]:
        name = _spread(row, [])[column]
        if named and _TICKER.fullmatch(name) and read_label(f"close {name}").rest == name:
            if not read_label(f"close {name}").exact and (several or row.count(name) > 1):
                return name
    if named:
        shared = sum(other.rest == label.rest for other in header.labels) > 1
        return (
            label.rest
            if not label.exact and (shared or _TICKER.fullmatch(label.rest)) and label.rest
            else None
        )
    among_others = len(header.numeric) > 1 and not label.exact
    like_an_id = label.role is None and re.fullmatch(r"[A-Z0-9^][A-Z0-9^.=_/:& -]+|[a-z]+\d\w+", label.text)
    return label.text if label.text and (among_others or like_an_id) else None
