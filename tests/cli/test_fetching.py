"""Fetching on a bad night: symbols that always fail, a long watchlist, certificates and proxies."""

import shutil
import sqlite3
import ssl
import subprocess
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import psycopg
import pytest

from fin_monitor.exceptions import OutageError
from fin_monitor.sources import yahoo as yahoo_source
from fin_monitor.sources import yahoo_transport
from fin_monitor.sources.yahoo import FetchPolicy, YahooClient
from tests.support import noise, prices
from tests.yahoo_server import YahooServer, sessions

DAYS, CLOSES = sessions(5), prices(noise(4)).values
GOOD = [f"G{number:02}" for number in range(20)]


@pytest.fixture(autouse=True)
def one_attempt(monkeypatch):
    monkeypatch.setenv("FIN_MONITOR_YAHOO__ATTEMPTS", "1")


def serve(server, symbols):
    for symbol in symbols:
        server.set_history(symbol, DAYS, CLOSES)


def fetched(cli, *options, status):
    return sorted(row["symbol"] for row in cli(*options, "fetch", "--json", status=status).json["series"])


def test_symbols_that_always_fail_never_hold_up_the_healthy_ones(cli, yahoo):
    bad = [f"B{number:02}" for number in range(15)] + ["Z"]
    serve(yahoo, GOOD + bad)
    for symbol in bad:
        yahoo.fail(symbol, 500)
    cli("add", *GOOD, *bad)
    assert [fetched(cli, status=3) for _ in range(3)] == [GOOD] * 3
    yahoo.recover("B14")
    yahoo.requests.clear()
    assert fetched(cli, status=3) == ["B14", *GOOD]
    assert yahoo.charts()[0].symbol in GOOD


def test_a_real_outage_ends_the_fetch_early_and_leaves_no_mark_once_it_is_over(cli, yahoo):
    serve(yahoo, GOOD)
    cli("add", *GOOD)
    for symbol in GOOD:
        yahoo.fail(symbol, 503)
    for _ in range(4):
        yahoo.requests.clear()
        failures = cli("fetch", "--json", status=3).json["failures"]
        assert (len(failures), len({request.symbol for request in yahoo.charts()})) == (20, 13)
        assert len(set(failures.values())) <= 2
    for symbol in GOOD:
        yahoo.recover(symbol)
    assert fetched(cli, status=0) == GOOD


def test_the_default_deadline_fits_the_watchlist_and_a_given_one_holds(cli, yahoo, monkeypatch):
    slept = []
    monkeypatch.setattr(
        yahoo_source, "time", SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept))
    )
    monkeypatch.setenv("FIN_MONITOR_YAHOO__PAUSE", "250")  # Twenty symbols take as long as 10,000 by default.
    serve(yahoo, GOOD)
    cli("add", *GOOD)
    assert fetched(cli, status=0) == GOOD
    monkeypatch.setenv("FIN_MONITOR_YAHOO__DEADLINE", "1800")
    assert len(fetched(cli, status=3)) == 8


def test_no_transaction_is_open_during_a_request(cli, yahoo, home, request):
    db = [] if home.database.file else ["--db", request.getfixturevalue("postgres_url")]

    def in_transaction():
        if db:
            with psycopg.connect(db[1]) as other:
                idle = "state = 'idle in transaction' AND datname = current_database()"
                return other.execute(f"SELECT count(*) FROM pg_stat_activity WHERE {idle}").fetchone()[0]
        with closing(sqlite3.connect(home.database.file, timeout=0)) as other:
            return other.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]  # 1 if any is in the way

    seen = []
    yahoo.on_request = lambda: seen.append(in_transaction())
    serve(yahoo, "AC")
    cli(*db, "add", *"ABC")
    assert fetched(cli, *db, status=3) == ["A", "C"]
    assert set(seen) == {0}


@pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl to make a certificate with")
def test_an_unknown_certificate_is_named_with_a_remedy_that_works(cli, yahoo, tmp_path, monkeypatch):

    make = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out company.pem -subj /CN=Proxy"
    )
    subprocess.run([*make.split(), "-addext", "subjectAltName=IP:127.0.0.1"], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("company.pem", "key.pem")
    with YahooServer(tls) as server:
        monkeypatch.setenv("FIN_MONITOR_YAHOO__URL", server.url)
        serve(server, "ABC")
        cli("add", *"ABC")
        (line,) = cli("fetch", status=3).err.splitlines()
        assert all(words in line for words in ("A, B, C: The certificate", "proxy", "REQUESTS_CA_BUNDLE"))
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "misspelt.pem"))
        assert "certificates cannot be read" in cli("fetch", status=3).err
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "company.pem"))
        assert fetched(cli, status=0) == ["A", "B", "C"]


def test_https_proxy_is_used_and_its_refusal_is_named(yahoo, tmp_path, monkeypatch):
    asked = []

    class Refusing(BaseHTTPRequestHandler):
        def do_CONNECT(self):
            asked.append(self.path)
            self.send_error(407)

        def log_message(self, *_):
            pass

    def trusting_environment(*arguments):
        """As yfinance's own session does. A mirror's is otherwise reached directly."""
        session = mirror_session(*arguments)
        session.trust_env = True
        return session

    mirror_session = yahoo_transport.mirror_session
    monkeypatch.setattr(yahoo_transport, "mirror_session", trusting_environment)
    address = yahoo.url.removeprefix("http://")
    with HTTPServer(("127.0.0.1", 0), Refusing) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("https_proxy", f"http://user:hunter2@127.0.0.1:{proxy.server_port}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        with pytest.raises(OutageError, match="The proxy") as raised:
            YahooClient(tmp_path, FetchPolicy(attempts=1), f"https://{address}").update("A", None)
        proxy.shutdown()
    assert (set(asked), "hunter2" in str(raised.value)) == ({address}, False)
