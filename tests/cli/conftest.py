import pytest

from tests.yahoo_server import YahooServer, isolated_yfinance


@pytest.fixture
def yahoo(monkeypatch):
    with YahooServer() as server, isolated_yfinance():
        for name, value in {"URL": server.url, "PAUSE": "0", "BACKOFF": "0"}.items():
            monkeypatch.setenv(f"FIN_MONITOR_YAHOO__{name}", value)
        yield server
