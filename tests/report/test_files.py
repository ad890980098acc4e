import errno
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from fin_monitor.exceptions import StoreError
from fin_monitor.report.files import page_name
from tests.report.samples import alarmed, quiet, write

pytestmark = pytest.mark.usefixtures("no_figures")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@given(st.lists(st.text() | st.text("aA/-_. ", max_size=3), unique=True))
@example(
    ["BRK/B", "BRK-B", "brk-b", "BRK.B", "../x", "..", "", "CON", "nul", "COM1", "NUL.x", "A\n", "\udcff"]
)
@example(["A" * 400, "A" * 401])
def test_page_names_are_safe_on_every_system_and_distinct_without_case(symbols):
    names = [page_name(symbol) for symbol in symbols]
    assert len({name.lower() for name in names}) == len(symbols)
    for name in names:
        assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,60}\.html", name)
        assert not re.fullmatch(r"(?i)(CON|PRN|AUX|NUL|COM\d|LPT\d)\.html", name)


def test_a_plain_ticker_keeps_its_name():
    assert [page_name("SPY"), page_name("BRK-B")] == ["SPY.html", "BRK-B.html"]


def test_only_the_reports_own_outdated_pages_are_removed(tmp_path):
    write(tmp_path / "demo", [quiet("OLD")])
    write(tmp_path, [quiet("OLD"), quiet("KEPT")])
    shutil.copy(tmp_path / "series/OLD.html", tmp_path / "series/OLD-for-Monday.html")
    (tmp_path / "series/notes.html").write_text("mine")
    (tmp_path / "series/folder.html").mkdir()
    before = set(contents(tmp_path))
    write(tmp_path, [quiet("KEPT")])
    assert before - set(contents(tmp_path)) == {str(Path("series/OLD.html"))}


@pytest.mark.parametrize("victim", ["NEW.html", "index.html"])
def test_a_full_disk_leaves_the_old_report_whole(tmp_path, monkeypatch, victim):
    write(tmp_path, [quiet("OLD")])
    before, write_bytes = contents(tmp_path), Path.write_bytes

    def run_out_of_room(path, data):
        if victim not in path.name:
            return write_bytes(path, data)
        write_bytes(path, data[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", run_out_of_room)
    with pytest.raises(StoreError, match=f"{victim}: No space left on device. Check that .* has room"):
        write(tmp_path, [alarmed("NEW")])
    after = contents(tmp_path)
    after.pop(str(Path("series/NEW.html")), None)
    assert after == before


def test_a_file_in_the_folders_place_is_a_store_error(tmp_path):
    (tmp_path / "reports").write_text("")
    with pytest.raises(StoreError, match="is a folder you may write to"):
        write(tmp_path / "reports", [])
