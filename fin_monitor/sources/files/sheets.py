"""Workbooks, and the HTML and XML tables that sites serve as .xls, turned into comma-separated text."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from html.parser import HTMLParser
from typing import Any

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import limits
from fin_monitor.sources.files.source import ARCHIVE_FAULTS
from fin_monitor.sources.files.wording import quoted
from fin_monitor.words import listed

_DECLARATION = re.compile(r"^<\?xml[^>]*>|\0")
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


class _DamagedError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "the workbook is damaged or has a password. Save it again as xlsx or CSV, without one."
        )


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_markup(text: bytes) -> bool:
    tags = rb"\?xml|!doctype|!--|html|head|body|meta|style|table|div|(?:ss:)?workbook"
    return re.match(rb"(?i)(?:\xef\xbb\xbf|\s)*<(?:%b)" % tags, text[:1000]) is not None


def as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell_text(cell) for cell in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell_text(cell: object) -> str:
    if not isinstance(cell, float):
        return " ".join(str(cell).split())
    if cell.is_integer():
        return str(int(cell))
    # A fourth decimal keeps a stored 1.234 from looking like a grouped thousand.
    text = repr(cell)
    return text + "0" if text[-4:-3] == "." else text


class NoSheetError(InputError):
    """No sheet or section has the name that was given."""


def wanted_sheets(names: list[str], sheet: str | None) -> list[str]:
    if sheet is None:
        return names
    if named := [name for name in names if name.strip().casefold() == sheet.strip().casefold()]:
        return named[:1]
    if sheet.isdecimal() and len(sheet) < 9 and 1 <= int(sheet) <= len(names):
        return [names[int(sheet) - 1]]
    raise NoSheetError(
        f"there is no sheet {quoted(sheet)}. Give --sheet one of {listed([*map(quoted, names)])}."
    )


def workbook_sheets(data: bytes, sheet: str | None, *, hidden: bool = False) -> Iterator[tuple[str, bytes]]:
    """The sheet named, or else all that are visible or, with ``hidden``, all that are not."""
    done = set()
    try:
        for name, text in _calamine_sheets(data, sheet, hidden):
            done.add(name)
            yield name, text
    except _DamagedError:
        if data.startswith(b"PK"):
            raise
        # Some writers of the old format break rules that Excel and xlrd do not mind.
        yield from ((name, text) for name, text in _xlrd_sheets(data, sheet, hidden) if name not in done)


def _xlrd_sheets(data: bytes, sheet: str | None, hidden: bool) -> list[tuple[str, bytes]]:
    import xlrd  # type: ignore[import-untyped,unused-ignore]

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment.date() if cell.value.is_integer() else moment
        # An error such as #N/A is stored as a small whole number, which must not pass for a price.
        return "" if cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN) else cell.value

    try:
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
        )
        names = [one.name for one in book.sheets() if sheet or bool(one.visibility) == hidden]
        return [
            (one.name, as_csv([*map(value, row), *[""] * (one.ncols - len(row))] for row in one.get_rows()))
            for one in map(book.sheet_by_name, wanted_sheets(names, sheet))
        ]
    except InputError:
        raise
    except Exception:  # xlrd meets a damaged file with whichever error its parsing runs into.
        raise _DamagedError from None


def _calamine_sheets(data: bytes, sheet: str | None, hidden: bool) -> Iterator[tuple[str, bytes]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if data.startswith(b"PK"):
            data = _checked_archive(data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            about.name
            for about in workbook.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
            and (sheet or (about.visible != SheetVisibleEnum.Visible) == hidden)
        ]
        for name in wanted_sheets(names, sheet):
            yield name, as_csv(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False))
    except InputError:
        raise
    except (CalamineError, ValueError, OverflowError, *ARCHIVE_FAULTS):
        raise _DamagedError from None
    except BaseException as error:
        # A panic in the Rust reader is not an Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise _DamagedError from None


def _checked_archive(data: bytes) -> bytes:
    """With its XML in UTF-8, which is all that the reader takes. MetaTrader 5 writes UTF-16."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            raise InputError(
                f"unpacked, the workbook is over the limit of {limits.MAX_WORKBOOK_BYTES / 1e6:,.0f} MB. "
                "Save the sheet as CSV."
            )
        if any(_is_utf16(archive, member) for member in archive.namelist()):
            with zipfile.ZipFile(converted := io.BytesIO(), "w") as new:
                for member in archive.namelist():
                    part = archive.read(member)
                    new.writestr(
                        member,
                        _DECLARATION.sub("", part.decode("utf-16")) if _is_utf16(archive, member) else part,
                    )
            return _checked_archive(converted.getvalue())
        for member in archive.namelist():
            if "worksheets/" in member and member.endswith(".xml"):
                _check_extent(archive, member)
    return data


def _is_utf16(archive: zipfile.ZipFile, member: str) -> bool:
    with archive.open(member) as stream:
        return stream.read(4) in (b"\xff\xfe<\0", b"\xfe\xff\0<", b"<\0?\0")


def _check_extent(archive: zipfile.ZipFile, member: str) -> None:
    """The reader allocates the whole rectangle, so one far cell in a tiny file could take all memory."""
    height, width, tail = 0, 0, b""
    with archive.open(member) as stream:
        while block := stream.read(1 << 22):
            cells = _FILLED_CELL.findall(tail + block)
            tail = block[-200:]
            height = max([height, *map(int, {row for _, row in cells})])
            for letters in {column for column, _ in cells}:
                width = max(width, sum((code - 64) * 26**at for at, code in enumerate(letters[::-1])))
    if height * width > limits.MAX_SHEET_CELLS:
        raise InputError(
            f"a sheet spans {height:,} rows by {width:,} columns, over the limit of "
            f"{limits.MAX_SHEET_CELLS:,} cells. Delete stray cells, or save the table as CSV."
        )


class _Tables(HTMLParser):
    """Collects the tables of a web page or of Excel's 2003 XML. It expands no entities and opens nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, list[list[str]]] = {}
        self._rows: list[list[str]] = []
        self._sheet = ""
        self._cell: int | None = None
        self._cells = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        if tag == "worksheet":
            self._sheet = given.get("name", "")
        elif tag == "table":
            self._rows = self.tables.setdefault(self._sheet or str(len(self.tables) + 1), [])
            self._cell = None
        elif tag in ("tr", "row"):
            self._rows.append([])
            self._cell = None
        elif tag in ("td", "th") and "hidden" in given.get("class", "").split():
            self._cell = None  # MetaTrader has such a cell in each row, and none in the header.
        elif tag in ("td", "th", "cell") and self._rows:
            self._open_cell(given)

    def _open_cell(self, given: dict[str, str]) -> None:
        def count(name: str) -> int:
            return int(given[name][:6]) if given.get(name, "").isdecimal() else 0

        row = self._rows[-1]
        self._cell = max(len(row), count("index") - 1)
        added = self._cell - len(row) + max(count("colspan"), count("mergeacross") + 1)
        self._cells += added
        if self._cells > limits.MAX_SHEET_CELLS:
            raise InputError(f"the tables are over the limit of {limits.MAX_SHEET_CELLS:,} cells. Use CSV.")
        row.extend([""] * added)

    def handle_endtag(self, tag: str) -> None:
        if tag.rpartition(":")[2] in ("td", "th", "cell", "tr", "row", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._rows[-1][self._cell] += data


def markup_sheets(text: bytes, sheet: str | None) -> Iterator[tuple[str, bytes]]:
    parser = _Tables()
    try:
        parser.feed(text.decode())
    except AssertionError:
        raise InputError("the HTML or XML is damaged. Export the table again, as CSV or xlsx.") from None
    if not parser.tables:
        raise InputError(
            "this is a web page or XML without a table, perhaps from a failed download. "
            "Export the prices as CSV or xlsx."
        )
    for name in wanted_sheets(list(parser.tables), sheet):
        yield name, as_csv(parser.tables[name])
