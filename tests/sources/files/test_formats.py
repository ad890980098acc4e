import gzip
import io
import subprocess
import sys
import zipfile
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import body, limits, read_file
from tests.sources.files.helpers import PLAIN, TWO_DAYS, business_days, everything, only, said, table
from tests.sources.files.test_columns import SEVERAL
from tests.sources.files.test_layout import LAYOUTS

ROWS = [["Date", "Close"], [date(2024, 1, 30), 10.5], [datetime(2024, 1, 31, 16), 11.25]]


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def zipped(**members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *(
            (name, "Fecha,Máximo,Último")
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("cp1252", "Fecha,Máximo,Último"),
        ("mac_roman", "Date,Ouverture,Clôture"),
        ("cp1250", "Data,Najwyższy,Zamknięcie"),
        ("cp1251", "Дата,Откр.,Цена"),
        ("cp1254", "Tarih,Açılış,Kapanış"),
        ("gbk", "日期,开盘,收盘"),
        ("big5", "日期,開盤價,收盤價"),
        ("cp932", "日付,始値,終値"),
        ("cp949", "날짜,시가,종가"),
    ],
)
def test_the_encoding_is_found_from_the_header_alone(read, encoding, header):
    contents = read(f"{header}\n2024-01-30,1,10.5\n2024-01-31,2,11.25\n".encode(encoding))
    assert only(contents) == TWO_DAYS
    assert contents.series[0].column == header.split(",")[-1]


def test_a_name_repeated_on_every_row_does_not_outvote_the_header(read):
    text = table("日期,名称,收盘", business_days(300), ["柑膏茎胶"] * 300, range(1, 301))
    assert list(everything(read(text.encode("gbk")))) == ["柑膏茎胶"]


def test_the_encoding_flag_is_obeyed_or_refused(read, refusal):
    data = "date,name,close\n2024-01-30,Ωμέγα,1\n".encode("cp1253")
    assert list(everything(read(data, encoding="cp1253"))) == ["Ωμέγα"]
    assert "not valid" in refusal(data, encoding="utf-8")
    assert "unknown" in refusal(data, encoding="hex")


def test_a_stray_byte_does_not_spoil_utf8(read):
    data = "日期,收盘价,x\n2024-01-30,10.5,a\n2024-01-31,11.25,caf".encode() + b"\xe9\n"
    assert read(data).series[0].column == "收盘价"


def test_standard_input_is_read(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode("utf-16"))))
    assert everything(read_file("-")) == {"stdin": TWO_DAYS}


def test_compressed_files_are_unpacked(read, refusal):
    assert everything(read(gzip.compress(PLAIN.encode()), name="spx.csv.gz")) == {"spx": TWO_DAYS}
    assert only(read(zipped(one=PLAIN))) == TWO_DAYS
    assert "2 files" in refusal(zipped(one=PLAIN, two=PLAIN))
    assert "damaged" in refusal(gzip.compress(PLAIN.encode())[:-9])


def test_a_workbook_is_read_whatever_its_name_and_lines_are_its_rows(read):
    rows = [[], [None, "My fund"], *([None, *row] for row in ROWS), [None, date(2024, 2, 1), "#N/A"]]
    contents = read(workbook(Notes=[["Read me"]], Prices=rows), name="export.csv")
    assert only(contents) == TWO_DAYS
    assert 'Sheet "Prices"' in said(contents)
    assert "line 6" in said(contents)


def test_a_stored_number_is_never_taken_for_a_grouped_one(read):
    rows = [["Datum", "Kurs", "Umsatz"], ["30.01.2024", 1.234, "1.000,5"]]
    assert only(read(workbook(One=rows))) == {"2024-01-30": 1.234}


def test_several_sheets_of_prices_need_the_flag(read, refusal):
    data = workbook(First=[ROWS[0], [date(2020, 1, 1), 1]], Second=ROWS)
    assert '--sheet one of "First", "Second"' in refusal(data)
    assert only(read(data, sheet="second")) == only(read(data, sheet="2")) == TWO_DAYS
    assert "no sheet" in refusal(data, sheet="Third")


def test_prices_are_preferred_to_a_sheet_of_dividends(read):
    assert (
        only(read(workbook(Paid=[["Date", "Dividend"], [date(2024, 1, 5), 0.2]], History=ROWS))) == TWO_DAYS
    )


@pytest.mark.parametrize(
    ("start", "row", "cell", "end"),
    [
        ("<html><table>", "<tr>{}</tr>", "<td><b>{}</b>&nbsp;</td>", "</table>"),
        (
            '<?xml version="1.0"?><ss:Workbook><ss:Worksheet ss:Name="A"><ss:Table>',
            "<ss:Row>{}</ss:Row>",
            "<ss:Cell><ss:Data>{}</ss:Data></ss:Cell>",
            "</ss:Table></ss:Worksheet></ss:Workbook>",
        ),
    ],
)
def test_markup_served_as_xls_is_read(read, start, row, cell, end):
    rows = [row.format("".join(map(cell.format, line.split(",")))) for line in PLAIN.split()]
    assert only(read(start + "\n".join(rows) + end, name="export.xls")) == TWO_DAYS


def test_a_damaged_workbook_is_refused(refusal):
    assert "damaged" in refusal(workbook(One=ROWS)[:-200])
    assert "damaged" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: there is no such file"):
        read_file(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="folder"):
        read_file(tmp_path)


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_BYTES", 30, PLAIN),
        ("MAX_BYTES", 500, gzip.compress(PLAIN.encode() * 100)),
        ("MAX_BYTES", 500, zipped(one=PLAIN * 100)),
        ("MAX_WORKBOOK_BYTES", 10_000, workbook(One=ROWS)),
        ("MAX_LINES", 2, PLAIN),
    ],
    ids=["size", "gzip", "zip", "workbook", "lines"],
)
def test_a_file_past_a_size_limit_is_refused(monkeypatch, refusal, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    assert "over the limit" in refusal(content)


def test_too_many_columns_and_too_long_a_cell_are_refused(refusal):
    assert "20,000 columns" in refusal("date" + ",a" * 20_000 + "\n2024-01-30" + ",1" * 20_000)
    assert "line 4 has a cell over" in refusal(PLAIN + "2024-02-01," + "9" * 40_000)
    assert "line 1 has a cell over" in refusal("x" * 200_000 + "\n" + PLAIN)


def test_one_far_cell_in_a_small_workbook_is_refused(refusal):
    book = Workbook()
    book.active["A1"], book.active["ZZ40000"] = 1, 1
    saved = io.BytesIO()
    book.save(saved)
    assert "40,000 rows by 702 columns" in refusal(saved.getvalue())


def test_the_size_of_a_block_does_not_change_the_result(read, monkeypatch):
    prices = [*range(1, 2000), "$7", "null", *range(1, 1000)]
    text = table("date,code,close", business_days(1000).repeat(3), ["007", "8", "NA"] * 1000, prices)
    whole = read(text)
    monkeypatch.setattr(body, "_SMALLEST_BLOCK", 1)
    parts = read(text)
    assert list(everything(whole)) == ["007", "8", "NA"]
    assert (everything(parts), parts.understood) == (everything(whole), whole.understood)


PIECES = st.sampled_from(
    [*',;\t\n" -.%:/()019eé', "", "date", "close", "2024-01-30", "1e999", "202401", "Jan"]
)


@settings(max_examples=300)
@given(
    st.sampled_from([*LAYOUTS.values(), *SEVERAL.values()]),
    st.lists(st.tuples(st.integers(0, 200), st.integers(0, 12), PIECES), min_size=1, max_size=4),
)
def test_a_damaged_file_gives_sound_series_or_an_input_error(tmp_path, text, edits):
    for at, length, piece in edits:
        at %= len(text) + 1
        text = text[:at] + piece + text[at + length :]
    path = tmp_path / "damaged.csv"
    path.write_bytes(text.encode())
    try:
        contents = read_file(path)
    except InputError:
        return
    for series in contents.series:
        assert len(series.bars) > 0
        assert (series.bars.dates[1:] > series.bars.dates[:-1]).all()
        assert (abs(series.bars.values) < float("inf")).all()


def test_importing_the_package_does_not_import_pandas():
    check = "import sys, fin_monitor.sources.files; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
