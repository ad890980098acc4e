"""Whether a header names fields (Close, Volume) or series (AAPL, Gold), and which series a column is of."""

import re
from collections import Counter

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.header import Header
from fin_monitor.sources.files.labels import PRICE_ROLES, SYMBOL_ROLES, Label, read_label
from fin_monitor.sources.files.options import FileKind

TICKER = re.compile(r"[A-Z0-9^][A-Z0-9^.=_/:&-]*")
_RETURN_ROLES = ("return", "change")
_RELATIVE = re.compile("(?i)%|pct|percent|幅|率|률")


def field_columns(header: Header, candidates: list[int], kind: FileKind | None, long: bool) -> list[int]:
    """The best of columns named Close, Price, Return and so on; none if the names are those of series."""
    labels = header.labels
    numeric = set(header.numeric)
    filled = [labels[at] for at in candidates if at in numeric]
    roles = (
        (*PRICE_ROLES, *_RETURN_ROLES)
        if kind in (None, "prices", "account")
        else (*_RETURN_ROLES, *PRICE_ROLES)
    )
    for role in roles:
        found = [at for at in candidates if labels[at].role == role]
        if role == "change":
            found = [at for at in found if _RELATIVE.search(labels[at].text)]
        exact = [at for at in found if labels[at].exact]
        if numeric.intersection(exact):
            if long or not _is_a_series(labels[exact[0]], filled):
                # pandas writes a repeated name as Close, Close.1, Close.2.
                return [at for at in found if at in exact or re.search(r"\.\d+$", labels[at].text)]
        elif numeric.intersection(found) and role != "value":
            found = [at for at in found if at not in exact]
            if _among_fields([labels[at] for at in found], filled):
                return found
    return []


def _is_a_series(label: Label, filled: list[Label]) -> bool:
    """PX, NAV and TRI are tickers too, and Value may stand beside Growth."""
    unknown = [other.text for other in filled if other.role in (None, *SYMBOL_ROLES)]
    if label.role == "value":
        return len(unknown) >= sum(other.exact for other in filled if other.role not in SYMBOL_ROLES)
    like_tickers = all(map(TICKER.fullmatch, [label.text, *unknown[:50]]))
    return like_tickers and len(label.text) <= 4 and len(unknown) >= max(2, 0.4 * len(filled))


def _among_fields(found: list[Label], filled: list[Label]) -> bool:
    """Beside Volume, "Gold price" is a field; beside Apple, "T. Rowe Price" is a series."""
    rests = {label.rest for label in found}
    others = [label for label in filled if label.role != found[0].role]
    fields = sum(label.exact or label.rest in rests for label in others)
    return fields == len(others) or 3 * fields >= 2 * len(others)


def series_names(header: Header, columns: list[int], named: bool, panels: list[int]) -> list[str | None]:
    """For every column, the series that it belongs to, where the header tells."""
    labels = header.labels
    if len(columns) == 1:
        return [_only_name(header, columns[0], named)] * len(labels)

    def distinct(names: list[str]) -> bool:
        return (
            bool(names)
            and all(names[at] for at in columns)
            and len({names[at] for at in columns}) == len(columns)
        )

    texts = [label.text for label in labels]
    spread = [_spread(row, panels) for row in header.others[:4]]
    keyed = [row for row in header.others if read_label(row[0]).means("symbol")]
    rests = [label.rest for label in labels]
    options = [*keyed, *spread, rests, texts] if named else [texts, *keyed, *spread]
    # A name may be wrapped over several rows, or stand below that of its group.
    wrapped = _joined(header.stack)
    grouped = _joined([_spread(row, panels) for row in header.stack[: len(header.stack) - named]])
    if names := next(filter(distinct, options), None):
        # "Real" and "Return", above "Price" twice, are pieces of names.
        pieces = named and names in spread and any(_is_header_word(names[at]) for at in columns)
        return list(wrapped if pieces and len(header.stack) > 2 and distinct(wrapped) else names)
    if names := next(
        filter(distinct, (grouped, wrapped) if len(header.stack) < 3 else (wrapped, grouped)), None
    ):
        return list(names)
    # One repeated name must not block the other series: `numbered` tells its columns apart.
    fullest = max(
        (names for names in options if all(names[at] for at in columns)),
        key=lambda names: len({names[at] for at in columns}),
        default=texts,
    )
    if all(fullest[at] for at in columns) and len({fullest[at] for at in columns}) > 1:
        return list(fullest)
    counts = Counter(texts[at] for at in columns)
    twins = [at for at in columns if not texts[at] or counts[texts[at]] > 1]
    raise InputError(
        f"the header does not tell these columns apart: {header.choices(twins)}. "
        "Name them, or give --column the number of one and --symbol its name."
    )


def numbered(names: list[str | None]) -> list[str | None]:
    """The second BIRCH becomes "BIRCH (2)". Letter case does not count, unless nothing else differs at all."""
    if len({name and name.casefold() for name in names}) == 1:
        return names
    seen: Counter[str] = Counter()
    result: list[str | None] = []
    for name in names:
        seen[key := (name or "").casefold()] += 1
        result.append(f"{name} ({seen[key]})" if name and seen[key] > 1 else name)
    return result


def _joined(rows: list[list[str]]) -> list[str]:
    return [" ".join(filter(None, cells)) for cells in zip(*rows, strict=True)]


def _is_header_word(name: str) -> bool:
    return read_label(name).exact and not TICKER.fullmatch(name)


def _spread(row: list[str], panels: list[int]) -> list[str]:
    """A name written once above a group of columns holds until the next."""
    starts = set(panels)
    names = [row[0] if panels else ""]
    for at, cell in enumerate(row[1:], 1):
        names.append(cell if cell or at in starts else names[-1])
    return names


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
        as_field = read_label(f"close {name}")
        ticker = TICKER.fullmatch(name) and as_field.rest == name and not as_field.exact
        if named and ticker and (several or row.count(name) > 1):
            return name
    if named:
        shared = sum(other.rest == label.rest for other in header.labels) > 1
        return (
            label.rest
            if not label.exact and (shared or TICKER.fullmatch(label.rest)) and label.rest
            else None
        )
    among_others = (
        sum(
            header.labels[at].role is None and at != column for at in header.numeric if header.labels[at].text
        )
        > 0
    )
    like_an_id = label.role is None and re.fullmatch(r"[A-Z0-9^][A-Z0-9^.=_/:& -]+|[a-z]+\d\w+", label.text)
    an_index = label.role == "value" and not label.exact and TICKER.fullmatch(label.rest)
    return label.text if label.text and (among_others or like_an_id or an_index) else None
