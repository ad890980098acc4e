"""A stand-in for Yahoo on the loopback interface, for use through the real yfinance.

    with YahooServer() as yahoo:
        yahoo.set_history("AAA", sessions(300), closes, dividends={day: 0.5})
        yahoo.fail("AAA", 429)
        YahooClient(folder, policy, yahoo.url) # or FIN_MONITOR_YAHOO__URL in a subprocess

A test that runs yfinance in its own process also needs ``isolated_yfinance``.
"""

import json
import math
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock
from urllib.parse import parse_qsl, unquote, urlsplit
from zoneinfo import ZoneInfo

import numpy as np

CRUMB = "s3cretCrumb"
_CHART = "/v8/finance/chart/"


def _chart_error(code, description):
    return json.dumps({"chart": {"result": None, "error": {"code": code, "description": description}}})


_FAILURES = {
    401: (401, json.dumps({"finance": {"error": {"code": "Unauthorized", "description": "Invalid Crumb"}}})),
    404: (404, _chart_error("Not Found", "No data found, symbol may be delisted")),
    429: (429, "Too Many Requests"),
    500: (500, _chart_error("Internal Server Error", f"Failed to serve ?crumb={CRUMB}")),
    502: (502, "<html>Bad Gateway</html>"),
    503: (503, "<html>Service Unavailable</html>"),
    "maintenance": (200, "<html>Will be right back</html>"),
    "malformed": (200, json.dumps({"chart": {"error": None, "result": [{"meta": {}}]}})),
}


def sessions(count, end=None):
    """The last ``count`` weekdays up to ``end``, by default two days ago and so finished in every zone."""
    end = end or datetime.now(UTC).date() - timedelta(days=2)
    return np.busday_offset(end, np.arange(1 - count, 1), roll="backward").tolist()


@dataclass(frozen=True)
class Request:
    """``symbol`` is None unless a chart was asked for. ``time`` is from the monotonic clock."""

    path: str
    query: dict
    symbol: str | None
    time: float

    @property
    def start(self):
        return date(1970, 1, 1) + timedelta(seconds=int(self.query["period1"]))


class YahooServer:
    """With ``tls``, an ssl.SSLContext, it speaks HTTPS. ``on_request`` is called while the client waits."""

    def __init__(self, tls=None):
        self.requests = []
        self.on_request = lambda: None
        self._tls = tls
        self._histories = {}
        self._failures = {}
        self._closing = threading.Event()

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.yahoo = self
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if self._tls else 'http'}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def set_history(
        self,
        symbol,
        dates,
        closes,
        *,
        adjusted=None,
        volumes=None,
        dividends=None,
        splits=None,
        timezone="America/New_York",
        session=None,
    ):
        """Serve these rows as given, repeated dates included. None or NaN is a missing price.

        ``dividends`` and ``splits`` map dates to amounts and ratios. ``session`` is the current session's
        opening and closing time; by default it is still open, so that a row dated today is unfinished.
        """
        zone = ZoneInfo(timezone)

        def stamp(day):
            day = np.datetime64(day, "D").item()
            return int(datetime(day.year, day.month, day.day, 8, 30, tzinfo=zone).timestamp())

        def numbers(values):
            return [None if value is None or math.isnan(value) else float(value) for value in values]

        now = datetime.now(UTC)
        opens, closes_at = session or (now, now + timedelta(hours=6))
        period = {"start": int(opens.timestamp()), "end": int(closes_at.timestamp())}
        period |= {"timezone": "LOCAL", "gmtoffset": int(now.astimezone(zone).utcoffset().total_seconds())}
        self._histories[symbol] = {
            "meta": {
                "symbol": symbol,
                "currency": "USD",
                "instrumentType": "EQUITY",
                "exchangeTimezoneName": timezone,
                "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), period),
            },
            # Yahoo never stamps a row in the future, and yfinance would drop it.
            "stamps": [_not_later_today(stamp(day), now, zone) for day in dates],
            "close": numbers(closes),
            "adjclose": numbers(closes if adjusted is None else adjusted),
            "volume": numbers([1000] * len(closes) if volumes is None else volumes),
            "dividends": [{"date": stamp(d), "amount": float(x)} for d, x in (dividends or {}).items()],
            "splits": [
                {"date": stamp(d), "numerator": float(x), "denominator": 1} for d, x in (splits or {}).items()
            ],
        }

    def fail(self, symbol, failure, times=None, after=0):
        """Fail the next ``times`` fetches of a symbol, or all, once ``after`` requests have been served.

        ``failure`` is 401, 404, 429, 500, 502, 503, "maintenance", "malformed", "empty", "timeout" or
        "disconnect". yfinance repeats a request at once after a status of 400 or more; that is one fetch.
        """
        repeats = 2 if isinstance(failure, int) else 1
        self._failures[symbol] = [failure, math.inf if times is None else times * repeats, after]

    def recover(self, symbol):
        self._failures.pop(symbol, None)

    def charts(self, symbol=None):
        """The requests for prices so far, in order."""
        return [r for r in self.requests if r.symbol is not None and symbol in (None, r.symbol)]

    def _answer(self, target):
        """The status and body, or None to hang up."""
        self.on_request()
        parts = urlsplit(target)
        symbol = unquote(parts.path.partition(_CHART)[2]) if _CHART in parts.path else None
        query = dict(parse_qsl(parts.query))
        self.requests.append(Request(parts.path, query, symbol, time.monotonic()))
        if symbol is None:
            return (200, CRUMB) if parts.path.endswith("/getcrumb") else (404, "<html></html>")
        failure = self._next_failure(symbol)
        if failure == "timeout":
            self._closing.wait(60)
        if failure in ("timeout", "disconnect"):
            return None
        if failure not in (None, "empty"):
            return _FAILURES[failure]
        if symbol not in self._histories:
            return _FAILURES[404]
        if int(query.get("period2", 0)) - int(query.get("period1", 0)) > 100 * 365.25 * 86400:
            return 422, _chart_error("Unprocessable Entity", "At most 100 years of daily prices a request")
        start = math.inf if failure == "empty" else int(query.get("period1", 0))
        return 200, json.dumps({"chart": {"error": None, "result": [_chart(self._histories[symbol], start)]}})

    def _next_failure(self, symbol):
        script = self._failures.get(symbol)
        if script is None or script[1] == 0:
            return None
        if script[2] > 0:
            script[2] -= 1
            return None
        script[1] -= 1
        return script[0]


def _not_later_today(stamp, now, zone):
    is_today = datetime.fromtimestamp(stamp, zone).date() == now.astimezone(zone).date()
    return min(stamp, int(now.timestamp()) - 2) if is_today else stamp


def _chart(history, start):
    rows = [i for i, stamp in enumerate(history["stamps"]) if stamp >= start]
    if not rows:
        return {"meta": history["meta"], "indicators": {"quote": [{}]}}
    stamps, close, adjusted, volume = (
        [history[name][i] for i in rows] for name in ("stamps", "close", "adjclose", "volume")
    )
    quote = dict.fromkeys(("open", "high", "low", "close"), close) | {"volume": volume}
    events = {
        name: {str(event["date"]): event for event in history[name] if event["date"] >= start}
        for name in ("dividends", "splits")
    }
    return {
        "meta": history["meta"],
        "timestamp": stamps,
        "indicators": {"quote": [quote], "adjclose": [{"adjclose": adjusted}]},
        "events": {name: listed for name, listed in events.items() if listed},
    }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if answer := self.server.yahoo._answer(self.path):
            status, body = answer[0], answer[1].encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


def reset_yfinance():
    """Forget the session, crumb, remembered replies and open caches that yfinance keeps for the process."""
    from yfinance import base, cache, data

    data.SingletonMeta._instances.clear()
    data.YfData.cache_get.cache_clear()
    base._tz_info_fetch_ctr = 0
    cache._TzCacheManager._tz_cache = None
    cache._CookieCacheManager._Cookie_cache = None


@contextmanager
def isolated_yfinance():
    """A fresh yfinance that is stopped before it asks any host but the loopback one.

    libcurl does not use Python's sockets, so the guard sits where it is given its address.
    """
    from curl_cffi import Curl, CurlOpt

    set_option = Curl.setopt
    strays = []

    def guarded(curl, option, value):
        if option == CurlOpt.URL:
            url = value.decode() if isinstance(value, bytes) else value
            if urlsplit(url).hostname != "127.0.0.1":
                strays.append(url)
                raise AssertionError(f"A test tried to reach {url}")
        return set_option(curl, option, value)

    reset_yfinance()
    try:
        with mock.patch.object(Curl, "setopt", guarded):
            yield
    finally:
        reset_yfinance()
    # The client turns every exception into an outage, so the one raised above may have been swallowed.
    assert not strays, f"A test tried to reach {strays}"
