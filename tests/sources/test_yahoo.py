"""The client through the real yfinance and libcurl, against a stand-in on the loopback interface."""

import math
import pickle
import sqlite3
import stat
import sys
import traceback
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from fin_monitor.exceptions import InputError, OutageError, RateLimitError, UnknownSymbolError
from fin_monitor.sources import yahoo_transport
from fin_monitor.sources.returns import derive_returns
from fin_monitor.sources.yahoo import FetchPolicy, YahooClient, symbol_warning
from fin_monitor.sources.yahoo_transport import first_unfinished_day, mirror_session
from tests.sources.series import adjust, assert_same_bars, events, walk
from tests.yahoo_server import CRUMB, YahooServer, isolated_yfinance, reset_yfinance, sessions

QUICK = FetchPolicy(pause=0, backoff=0)
DAYS = sessions(120)
CLOSES = walk(120)


@pytest.fixture
def yahoo():
    with isolated_yfinance(), YahooServer() as server:
        server.set_history("AAA", DAYS, CLOSES)
        yield server


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def connect(yahoo, cache):
    return lambda **policy: YahooClient(cache, replace(QUICK, **policy), yahoo.url)


@pytest.fixture
def client(connect):
    return connect()


@pytest.fixture
def stored(yahoo, client):
    """The first 100 sessions, fetched before the last 20 were known."""
    yahoo.set_history("AAA", DAYS[:100], CLOSES[:100])
    bars = client.update("AAA", None).bars
    yahoo.set_history("AAA", DAYS, CLOSES)
    yahoo.requests.clear()
    return bars


def test_the_first_fetch_takes_the_whole_history_in_one_request(yahoo, client):
    days = [date(1962, 1, 2), *DAYS[1:]]
    yahoo.set_history("AAA", days, CLOSES)
    merged = client.update("AAA", None)
    assert merged.bars.dates.tolist() == days
    assert merged.bars.values == pytest.approx(CLOSES)
    assert (merged.added, len(yahoo.charts())) == (120, 1)


def test_a_later_fetch_asks_only_for_an_overlap_and_what_is_new(yahoo, client, stored):
    merged = client.update("AAA", stored)
    (request,) = yahoo.charts()
    assert DAYS[70] < request.start < DAYS[90]
    assert merged.bars.values == pytest.approx(CLOSES)
    assert (merged.added, merged.corrected, merged.rescaled) == (20, 0, False)
    assert_same_bars(client.update("AAA", merged.bars).bars, merged.bars)


def test_a_split_reloads_the_history_and_leaves_no_jump(yahoo, client, stored):
    yahoo.set_history("AAA", DAYS, CLOSES / 4, splits={DAYS[110]: 4})
    merged = client.update("AAA", stored)
    assert yahoo.charts()[-1].start < DAYS[0]
    assert merged.bars.values == pytest.approx(CLOSES / 4)
    assert merged.bars.close == pytest.approx(CLOSES / 4)
    assert (merged.rescaled, merged.bars.split[110]) == (True, 4)
    assert derive_returns(merged.bars)[1] == ()


def test_a_dividend_reloads_the_history_and_changes_no_past_return(yahoo, client, stored):
    adjusted = adjust(CLOSES, events(120, {110: 1.5}))
    yahoo.set_history("AAA", DAYS, CLOSES, adjusted=adjusted, dividends={DAYS[110]: 1.5})
    merged = client.update("AAA", stored)
    returns, notices = derive_returns(merged.bars)
    assert merged.bars.values == pytest.approx(adjusted)
    assert returns.values[:99] == pytest.approx(derive_returns(stored)[0].values, abs=1e-12)
    assert (merged.bars.dividend[110], notices, len(yahoo.charts())) == (1.5, (), 2)


def test_noise_between_replies_causes_no_reload(yahoo, client, stored):
    yahoo.set_history("AAA", DAYS, CLOSES, adjusted=CLOSES * (1 + 3e-7 * (-1) ** np.arange(120)))
    assert list(client.update("AAA", stored).bars.values[:100]) == list(stored.values)
    assert len(yahoo.charts()) == 1


def test_a_failed_reload_is_a_failure_rather_than_a_join(yahoo, client, stored):
    yahoo.set_history("AAA", DAYS, CLOSES / 4)
    yahoo.fail("AAA", 503, after=1)
    with pytest.raises(OutageError):
        client.update("AAA", stored)


def test_a_short_reply_erases_nothing_even_when_restated(yahoo, client, stored):
    yahoo.set_history("AAA", DAYS[95:], CLOSES[95:] / 2)
    assert client.update("AAA", stored).bars.values == pytest.approx(CLOSES / 2)


def test_a_reply_without_overlap_is_joined_only_across_a_gap(yahoo, client, stored):
    yahoo.set_history("AAA", DAYS[100:], CLOSES[100:] * 0.9)
    with pytest.raises(OutageError, match="too short"):
        client.update("AAA", stored)
    yahoo.set_history("AAA", DAYS[115:], CLOSES[115:] * 0.9)
    merged = client.update("AAA", stored)
    assert merged.joined_blind
    assert [notice.kind for notice in derive_returns(merged.bars)[1]] == ["gap"]


def test_an_empty_reply_is_a_failure(yahoo, client, stored):
    yahoo.fail("AAA", "empty")
    with pytest.raises(UnknownSymbolError, match="sent no closing prices"):
        client.update("AAA", stored)


@pytest.mark.parametrize(("hours_to_close", "kept"), [(2, False), (-0.1, False), (-2, True)])
def test_todays_bar_is_taken_only_well_after_the_close(yahoo, client, hours_to_close, kept):
    # A zone in which it is now about noon, so that the test does not depend on the time of day.
    zone = f"Etc/GMT{datetime.now(UTC).hour - 12:+d}"
    now = datetime.now(ZoneInfo(zone))
    session = now - timedelta(hours=4), now + timedelta(hours=hours_to_close)
    yahoo.set_history("AAA", [*DAYS[-3:], now.date()], CLOSES[:4], timezone=zone, session=session)
    assert client.update("AAA", None).bars.dates.tolist() == DAYS[-3:] + [now.date()] * kept


@pytest.mark.parametrize(
    ("now", "opens", "closes", "first_unfinished"),
    [
        ("05 08:00", "04 09:30", "04 16:00", 5),
        ("05 08:00", "05 09:30", "05 16:00", 5),
        ("05 01:00", "04 18:00", "05 03:00", 4),
        ("05 09:00", "04 18:00", "05 03:00", 5),
        ("05 20:00", None, None, 5),
    ],
)
def test_a_session_that_is_old_unknown_or_overnight_never_vouches_for_today(
    now, opens, closes, first_unfinished
):
    times = (text and datetime.fromisoformat(f"2024-03-{text}") for text in (now, opens, closes))
    assert first_unfinished_day(*times) == date(2024, 3, first_unfinished)


@pytest.mark.parametrize("row", [99, 60])
def test_a_late_price_stays_pending_and_is_picked_up(yahoo, client, row):
    yahoo.set_history("AAA", DAYS[:100], np.where(np.arange(100) == row, math.nan, CLOSES[:100]))
    waiting = client.update("AAA", None).bars
    assert np.flatnonzero(np.isnan(waiting.values)).tolist() == [row]
    yahoo.set_history("AAA", DAYS, CLOSES)
    assert client.update("AAA", waiting).bars.values == pytest.approx(CLOSES)
    assert len(yahoo.charts()) == 2


@pytest.mark.parametrize("repeat", [CLOSES[99], math.nan])
def test_a_duplicate_row_gives_one_date_and_never_blanks_its_price(yahoo, client, stored, repeat):
    yahoo.set_history("AAA", [*DAYS[:100], DAYS[99]], [*CLOSES[:100], repeat])
    assert_same_bars(client.update("AAA", stored).bars, stored)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Pacific/Auckland", "Europe/Berlin", "America/Sao_Paulo"])
def test_dates_are_the_exchanges_own(yahoo, client, zone):
    yahoo.set_history("7203.T", DAYS, CLOSES, timezone=zone, dividends={DAYS[50]: 1})
    bars = client.update("7203.T", None).bars
    assert bars.dates.tolist() == DAYS
    assert np.flatnonzero(bars.dividend).tolist() == [50]


def test_unknown_symbols_are_not_retried_and_do_not_stop_the_next(yahoo, client):
    for symbol in "NOPE", "NADA", "NIL":
        with pytest.raises(UnknownSymbolError, match="no prices for this symbol"):
            client.update(symbol, None)
        # The second request is yfinance's own repeat.
        assert len(yahoo.charts(symbol)) == 2
    assert client.update("AAA", None).added == 120


@pytest.mark.parametrize(
    ("failure", "error", "words"),
    [
        (429, RateLimitError, "limiting requests"),
        (500, OutageError, "answered with an error"),
        (503, OutageError, "answered with an error"),
        (401, OutageError, "answered with an error"),
        ("maintenance", OutageError, "answered with an error"),
        ("malformed", OutageError, "could not be read"),
        ("disconnect", OutageError, "could not be reached"),
    ],
)
def test_each_failure_has_its_own_quiet_message_and_a_brief_one_is_outlasted(
    yahoo, client, capfd, caplog, failure, error, words
):
    yahoo.fail("AAA", failure)
    with pytest.raises(error, match=words) as raised:
        client.update("AAA", None)
    assert yahoo.charts()[-1].query["crumb"] == CRUMB
    assert CRUMB not in "".join(traceback.format_exception(raised.value))
    assert capfd.readouterr().err == caplog.text == ""
    yahoo.fail("AAA", failure, times=2)
    assert client.update("AAA", None).added == 120


def test_a_time_out_is_an_outage(yahoo, connect):
    yahoo.fail("AAA", "timeout")
    with pytest.raises(OutageError, match=r"did not answer within 0\.3 s"):
        connect(timeout=0.3, attempts=1).update("AAA", None)


def test_a_server_that_is_down_is_an_outage(yahoo, cache):
    with YahooServer() as gone:
        pass
    with pytest.raises(OutageError, match="could not be reached"):
        YahooClient(cache, QUICK, gone.url).update("AAA", None)


def test_back_off_doubles_and_is_bounded(yahoo, connect):
    yahoo.fail("AAA", 429)
    with pytest.raises(RateLimitError):
        connect(backoff=0.1).update("AAA", None)
    first, second, third = (request.time for request in yahoo.charts()[::2])
    assert second - first >= 0.1
    assert third - second >= 0.2


def test_back_off_never_waits_past_the_deadline(yahoo, connect):
    yahoo.fail("AAA", 429)
    with pytest.raises(RateLimitError):
        connect(backoff=100, deadline=60).update("AAA", None)
    assert len(yahoo.charts()) == 2


def test_requests_are_paced(yahoo, connect):
    client = connect(pause=0.15)
    for _ in range(3):
        client.update("AAA", None)
    assert min(later.time - earlier.time for earlier, later in pairwise(yahoo.charts())) >= 0.15


def test_no_request_starts_after_the_deadline(yahoo, connect):
    client = connect(pause=100, deadline=60)
    assert not client.out_of_time
    client.update("AAA", None)
    assert client.out_of_time
    with pytest.raises(OutageError, match="60 s allowed"):
        client.update("AAA", None)
    assert len(yahoo.charts()) == 1


@pytest.mark.parametrize("symbol", ["BRK/B", "../x", "..", "A B", "A?x=1", "A#", "A%2F", "", "US0378331005"])
def test_a_symbol_that_yahoo_cannot_have_sends_no_request(yahoo, client, symbol):
    with pytest.raises(UnknownSymbolError) as raised:
        client.update(symbol, None)
    assert symbol_warning(symbol) == str(raised.value)
    assert yahoo.requests == []


@pytest.mark.parametrize("symbol", ["^GSPC", "EURUSD=X", "M&M.NS", "brk-b"])
def test_yahoos_own_punctuation_reaches_it_intact(yahoo, client, symbol):
    yahoo.set_history(symbol.upper(), DAYS, CLOSES)
    assert client.update(symbol, None).added == 120
    assert ("lag by a day" in (symbol_warning(symbol) or "")) == symbol.endswith("=X")


def test_where_modes_mean_nothing_as_on_windows_the_cache_is_kept(client, cache, monkeypatch):
    monkeypatch.setattr(yahoo_transport, "_MODES_APPLY", False)
    cache.mkdir()
    cache.chmod(0o777)
    (cache / "tkr-tz.db").touch()
    client.update("AAA", None)
    assert (cache / "tkr-tz.db").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_the_cache_is_private_and_one_that_was_not_is_discarded(client, cache):
    cache.mkdir()
    cache.chmod(0o777)
    (cache / "tkr-tz.db").write_text("left by someone else")
    client.update("AAA", None)
    assert stat.S_IMODE(cache.stat().st_mode) == 0o700
    assert [path.name for path in cache.glob("*.db")] == ["cookies.db"]


def test_a_corrupt_cache_heals(connect, cache):
    cache.mkdir(mode=0o700)
    (cache / "cookies.db").write_text("not a database" * 100)
    assert connect(attempts=1).update("AAA", None).added == 120
    assert (cache / "cookies.db").read_bytes().startswith(b"SQLite")


def test_a_corrupt_cookie_heals(connect, cache):
    connect().update("AAA", None)
    with closing(sqlite3.connect(cache / "cookies.db")) as database, database:
        row = "2024-01-01T00:00:00", pickle.dumps({})[:-2]
        database.execute("INSERT INTO _cookieschema VALUES ('curlCffi', ?, ?)", row)
    reset_yfinance()
    assert connect(attempts=1).update("AAA", None).added == 120


def test_a_cache_that_cannot_be_made_does_not_stop_the_fetch(client, cache):
    cache.write_text("a file where the folder should be")
    assert client.update("AAA", None).added == 120


def test_without_an_address_yfinance_keeps_the_session_it_has(yahoo, cache):
    from yfinance.data import YfData

    YfData(session=mirror_session(yahoo.url, 10))
    assert YahooClient(cache, QUICK).update("AAA", None).added == 120


def test_an_address_without_a_scheme_is_refused(cache):
    with pytest.raises(InputError, match=r"yahoo\.url"):
        YahooClient(cache, QUICK, base_url="127.0.0.1:8000")
