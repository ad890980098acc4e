"""One request through yfinance: its session, its cache, its errors and the frame it returns."""

import logging
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from json import JSONDecodeError
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from fin_monitor.data import Bars, Floats
from fin_monitor.exceptions import (
    CertificateError,
    FetchError,
    InputError,
    OutageError,
    RateLimitError,
    UnknownSymbolError,
)
from fin_monitor.process import without_warnings

# Closing auctions and Yahoo's delayed quotes end within this time of the bell.
_SETTLING = timedelta(minutes=30)
_NOT_FOUND = ("no data found", "delisted", "not found", "doesn't exist")
# Windows guards a folder by its access list, and reports the mode of every folder as open to all.
_MODES_APPLY = os.name == "posix"


class Transport:
    """yfinance is imported, and its cache opened, at the first request."""

    def __init__(self, cache_dir: Path, base_url: str | None, timeout: float) -> None:
        if base_url is not None and not base_url.lower().startswith(("http://", "https://")):
            raise InputError("The setting yahoo.url must begin with http:// or https://.")
        self._cache_dir = cache_dir
        self._base_url = base_url
        self._timeout = timeout
        self._session: Any = None
        self._spare_dir: tempfile.TemporaryDirectory[str] | None = None
        self._opened = False
        self._healed = False

    def daily_bars(self, symbol: str, start: date) -> Bars | None:
        """The finished sessions from ``start`` on, or None if Yahoo knows the symbol but sent no rows."""
        try:
            with _quiet_and_raising():
                return self._request_healing_cache(symbol, start)
        except Exception as error:
            # yfinance's own text may quote the address, and with it the crumb that identifies the session.
            raise _explain(error, self._timeout) from None

    def _request_healing_cache(self, symbol: str, start: date) -> Bars | None:
        from yfinance.exceptions import YFException

        if not self._opened:
            self._open_cache(discard=False)
            self._session = self._base_url and mirror_session(self._base_url, self._timeout)
            self._opened = True
        try:
            return self._request(symbol, start)
        except (YFException, OSError, JSONDecodeError):
            raise
        except Exception:
            # A damaged cache fails in many ways, in SQLite or in pickle, and holds nothing worth keeping.
            if self._healed:
                raise
            self._healed = True
            self._open_cache(discard=True)
            return self._request(symbol, start)

    def _request(self, symbol: str, start: date) -> Bars | None:
        import yfinance
        from yfinance.exceptions import YFPricesMissingError

        ticker = yfinance.Ticker(symbol, session=self._session)
        # This zone only places ``start``; the dates take theirs from the reply. Presetting it spares a probe
        # that doubles the requests, ignores the time-out, and reports an outage as an unknown symbol.
        ticker._tz = "UTC"
        # Read before the request, so that a session which ends meanwhile counts as unfinished.
        now = datetime.now(UTC)
        try:
            # With an ``end``, yfinance would answer a retry from its memory of the failure.
            frame = ticker.history(
                start=start.isoformat(),
                interval="1d",
                auto_adjust=False,
                actions=True,
                keepna=True,
                repair=False,
                timeout=self._timeout,
            )
        except YFPricesMissingError as error:
            # Only a reply that describes the symbol is an empty chart; any other is a refusal.
            if error.yahoo_reason is None and "exchangeTimezoneName" in ticker.history_metadata:
                return None
            raise
        return None if frame.empty else _finished_bars(frame, ticker.history_metadata, now)

    def _open_cache(self, discard: bool) -> None:
        import yfinance

        try:
            self._cache_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cookies are pickled, so whoever could write to the folder could run code as this user.
            exposed = _MODES_APPLY and self._cache_dir.stat().st_mode & 0o022
            self._cache_dir.chmod(0o700)
            yfinance.set_tz_cache_location(str(self._cache_dir))
            if discard or exposed:
                for name in ("cookies.db*", "tkr-tz.db*"):
                    for path in self._cache_dir.glob(name):
                        path.unlink()
        except OSError:
            self._spare_dir = tempfile.TemporaryDirectory(prefix="fin-monitor-")
            yfinance.set_tz_cache_location(self._spare_dir.name)
        # These keep their first database open, wherever the cache is moved.
        with suppress(AttributeError):
            yfinance.cache._CookieCacheManager._Cookie_cache = None
            yfinance.cache._TzCacheManager._tz_cache = None


def mirror_session(base_url: str, timeout: float) -> Any:
    """A session that sends what is meant for ``https://host/path`` to ``base_url/host/path``."""
    from curl_cffi.requests import Session

    class MirrorSession(Session):  # type: ignore[type-arg]
        def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
            parts = urlsplit(url)
            query = f"?{parts.query}" if parts.query else ""
            mirrored = f"{base_url.rstrip('/')}/{parts.netloc}{parts.path or '/'}{query}"
            return super().request(method, mirrored, *args, **{**options, "timeout": timeout})

    return MirrorSession(trust_env=False)


@contextmanager
def _quiet_and_raising() -> Iterator[None]:
    """By default yfinance logs a failure and returns an empty frame. Its settings are the whole process's."""
    logger = logging.getLogger("yfinance")
    with without_warnings():
        # Importing it adds a filter for warnings, which is put back too.
        import yfinance

        before = yfinance.config.debug.hide_exceptions, logger.disabled
        yfinance.config.debug.hide_exceptions, logger.disabled = False, True
        try:
            yield
        finally:
            yfinance.config.debug.hide_exceptions, logger.disabled = before


def _explain(error: Exception, timeout: float) -> FetchError:
    """No message names the symbol, so that series which fail alike can share a line."""
    from curl_cffi import CurlECode
    from curl_cffi.requests.exceptions import ProxyError
    from yfinance.exceptions import YFDataException, YFPricesMissingError, YFRateLimitError

    if isinstance(error, YFRateLimitError):
        return RateLimitError(
            "Yahoo is limiting requests (HTTP 429). Try again later; if it keeps happening, lengthen the "
            "pause between requests."
        )
    reason = str(getattr(error, "yahoo_reason", "")).lower()
    if any(words in reason for words in _NOT_FOUND):
        return UnknownSymbolError(
            "Yahoo has no prices for this symbol. Check the spelling and the exchange suffix (as in VOD.L); "
            "it may also have been renamed or delisted."
        )
    code = getattr(error, "code", None)
    if code == CurlECode.PEER_FAILED_VERIFICATION:
        return CertificateError(
            "The certificate presented for Yahoo could not be verified, as is usual behind a company proxy "
            "that inspects HTTPS. Set REQUESTS_CA_BUNDLE to a PEM file with your company's root certificate."
        )
    if code == CurlECode.SSL_CACERT_BADFILE:
        return CertificateError(
            "The file of trusted certificates cannot be read. Check that REQUESTS_CA_BUNDLE, CURL_CA_BUNDLE "
            "or SSL_CERT_FILE names a PEM file that this user may read."
        )
    # libcurl's code for a refused tunnel differs between its versions, but its words do not.
    if isinstance(error, ProxyError) or "CONNECT tunnel failed" in str(error):
        return OutageError(
            "The proxy could not be found, or refused the connection to Yahoo. Check the address, user and "
            "password in https_proxy."
        )
    if isinstance(error, YFPricesMissingError | YFDataException | JSONDecodeError):
        what = "Yahoo answered with an error instead of prices"
    elif isinstance(error, OSError) and "Timeout" in type(error).__name__:
        what = f"Yahoo did not answer within {timeout:g} s"
    elif isinstance(error, OSError):
        return OutageError(
            "Yahoo could not be reached. Check the network and, behind a proxy, https_proxy; or try again later."
        )
    else:
        return OutageError(
            f"Yahoo's reply could not be read ({type(error).__name__}). If this lasts, upgrade yfinance."
        )
    return OutageError(f"{what}. It is probably down: try again later.")


def _finished_bars(frame: Any, metadata: Mapping[str, Any], now: datetime) -> Bars:
    # The index is midnight at the exchange: by way of UTC, Asian and European bars would move back a day.
    dates, rows = np.unique(frame.index.tz_localize(None).to_numpy("datetime64[D]"), return_index=True)
    session = (metadata.get("currentTradingPeriod") or {}).get("regular") or {}
    unfinished = first_unfinished_day(
        now.astimezone(frame.index.tz), session.get("start"), session.get("end")
    )
    finished = dates < np.datetime64(unfinished)

    def column(name: str) -> Floats:
        values: Floats = frame[name].to_numpy(dtype=np.float64, na_value=np.nan)[rows[finished]]
        return values

    return Bars(
        dates[finished],
        column("Adj Close"),
        close=column("Close"),
        volume=column("Volume"),
        dividend=column("Dividends"),
        split=column("Stock Splits"),
    )


def first_unfinished_day(now: datetime, opens: datetime | None, closes: datetime | None) -> date:
    """Yahoo gives the latest trade as today's close, unmarked. All three times are the exchange's own."""
    today = now.date()
    if opens is None or closes is None:
        return today
    if now < closes + _SETTLING:
        # A session that runs past midnight is dated by the day on which it opened.
        return min(today, opens.date())
    return today + timedelta(days=1) if opens.date() == today else today
