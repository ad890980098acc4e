"""Keep a series up to date from Yahoo: what to ask for, how often, and for how long."""

import re
import time
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from fin_monitor.data import Bars
from fin_monitor.exceptions import OutageError, RateLimitError, UnknownSymbolError
from fin_monitor.sources.rows.merge import Merged, is_restated, merge_bars
from fin_monitor.sources.spacing import GAP_SPACINGS
from fin_monitor.sources.yahoo_transport import Transport

# Yahoo refuses a request for more than 100 years of daily prices.
_HISTORY = timedelta(days=99 * 365)
_OVERLAP = timedelta(days=30)
_PENDING = timedelta(days=120)
_LONGEST_WAIT = 120.0
_SHORTEST_DEADLINE = 1800.0
_SECONDS_A_REPLY = 0.5
# yfinance puts a symbol into the request's path as it is, and starts a search for anything like an ISIN.
_SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.^=&_+-]{0,39}")
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")


@dataclass(frozen=True)
class FetchPolicy:
    """Times are in seconds.

    ``pause`` separates requests. After a rate limit or an outage, a request is tried ``attempts`` times in
    all, waiting ``backoff`` and then twice as long each time. ``timeout`` bounds one request for prices.
    No request starts later than ``deadline`` after the client was made; by default that follows from
    the number of symbols.
    """

    pause: float = 0.5
    attempts: int = 3
    backoff: float = 2.0
    timeout: float = 10.0
    deadline: float | None = None

    def seconds_for(self, symbols: int) -> float:
        """Time for two requests a symbol: after a dividend or a split, its whole history is fetched too."""
        return self.deadline or max(_SHORTEST_DEADLINE, symbols * 2 * (self.pause + _SECONDS_A_REPLY))


class YahooClient:
    """One run of requests, for so many ``symbols``.

    With ``base_url``, each request goes to ``base_url/<Yahoo's host>/<path>`` instead.
    """

    def __init__(
        self, cache_dir: Path, policy: FetchPolicy, base_url: str | None = None, symbols: int = 1
    ) -> None:
        self._policy = policy
        self._transport = Transport(cache_dir, base_url, policy.timeout)
        self._next_request = time.monotonic()
        self._allowed = policy.seconds_for(symbols)
        self._deadline = time.monotonic() + self._allowed

    @property
    def out_of_time(self) -> bool:
        return max(time.monotonic(), self._next_request) >= self._deadline

    def update(self, symbol: str, stored: Bars | None) -> Merged:
        """The stored prices, extended to the last finished session.

        Raises UnknownSymbolError, OutageError, RateLimitError or CertificateError.
        """
        if problem := _spelling_problem(symbol):
            raise UnknownSymbolError(problem)
        if stored is not None and stored.kind != "prices":
            raise UnknownSymbolError(f"{symbol} holds imported returns, which Yahoo's prices cannot extend.")
        if stored is None or np.isnan(stored.values).all():
            return merge_bars(stored, self._whole_history(symbol), trust_incoming=True)

        recent = self._fetch(symbol, _overlap_start(stored))
        if recent is not None and not is_restated(stored, recent):
            return merge_bars(stored, recent, trust_incoming=True)
        history = self._whole_history(symbol)
        merged = merge_bars(stored, history, trust_incoming=True)
        # The move across the seam would have its prices from two replies. That is harmless only across a gap.
        if merged.joined_blind and (_priced(history, 0) - _priced(stored, -1)).days <= GAP_SPACINGS:
            raise OutageError(
                "Yahoo's reply is too short to join to the stored prices. The next run asks again."
            )
        return merged

    def _whole_history(self, symbol: str) -> Bars:
        bars = self._fetch(symbol, date.today() - _HISTORY)
        if bars is None or np.isnan(bars.values).all():
            raise UnknownSymbolError(
                "Yahoo knows the symbol but sent no closing prices. If this lasts, check the symbol there."
            )
        return bars

    def _fetch(self, symbol: str, start: date) -> Bars | None:
        retrying = Retrying(
            retry=retry_if_exception_type((OutageError, RateLimitError)),
            wait=wait_exponential(multiplier=self._policy.backoff, max=_LONGEST_WAIT),
            stop=self._should_stop,
            reraise=True,
        )
        if self.out_of_time:
            raise OutageError(
                f"The {self._allowed:g} s allowed for fetching (yahoo.deadline) ran out. "
                "The next run asks again."
            )
        return retrying(self._paced_request, symbol, start)

    def _should_stop(self, state: RetryCallState) -> bool:
        too_late = self.out_of_time or time.monotonic() + state.upcoming_sleep >= self._deadline
        return too_late or stop_after_attempt(self._policy.attempts)(state)

    def _paced_request(self, symbol: str, start: date) -> Bars | None:
        time.sleep(max(0.0, self._next_request - time.monotonic()))
        try:
            return self._transport.daily_bars(symbol, start)
        finally:
            self._next_request = time.monotonic() + self._policy.pause


def symbol_warning(symbol: str) -> str | None:
    """What a user should know before watching this symbol, if anything."""
    if symbol.upper().endswith("=X"):
        return (
            f"Yahoo's daily close for a currency pair such as {symbol} is often that day's opening rate, "
            "so returns and alarms may lag by a day."
        )
    return _spelling_problem(symbol)


def _spelling_problem(symbol: str) -> str | None:
    if _ISIN.fullmatch(symbol.upper()):
        return (
            f"{symbol} looks like an ISIN. Use the symbol that Yahoo shows for the listing, such as SAP.DE."
        )
    if not (symbol.isascii() and _SYMBOL.fullmatch(symbol.upper())):
        return f"{symbol!r} is not spelt like a Yahoo symbol, such as BRK-B, VOD.L, ^GSPC or EURUSD=X."
    return None


def _priced(bars: Bars, position: int) -> date:
    day: date = bars.present[position].item()
    return day


def _overlap_start(stored: Bars) -> date:
    """Far enough back to notice a restatement, and to collect the prices that have lately been pending."""
    last = _priced(stored, -1)
    pending = stored.dates[np.isnan(stored.values) & (stored.dates >= np.datetime64(last - _PENDING))]
    earliest: date = min([last, *pending.tolist()])
    return earliest - _OVERLAP
