"""The order in which symbols are fetched, and when a run of failures is Yahoo's fault and not theirs."""

from collections.abc import Sequence
from datetime import datetime

from fin_monitor.exceptions import CertificateError, FetchError, OutageError, RateLimitError
from fin_monitor.store.watchlist import Series

# One failed night is usually Yahoo's fault. From the second on, it is more likely the symbol's.
_PERSISTENT = 2
# After this many symbols in a row, asking on would only lengthen a block, or the wait for a dead server.
_RATE_LIMITS = 2
_OUTAGES = 10
# Symbols that fail alike are often neighbours, such as one exchange's. So before Yahoo is taken to be down,
# others are tried from these places in the queue, as fractions of its length.
_SAMPLES = (1.0, 0.5, 0.25)
_OUT_OF_TIME = "Not fetched before the deadline (yahoo.deadline). The next run starts with this series."


class FetchQueue:
    """Those missed last time come first, then the longest unfetched, and those that keep failing last.

    ``given_up`` is set to the message for the series that are ``left``, once asking on would be useless.
    """

    def __init__(self, due: Sequence[Series]) -> None:
        self.left = sorted(
            due,
            key=lambda row: (
                _keeps_failing(row),
                row.fetch_error is None,
                row.fetch_tried_at or datetime.min,
            ),
        )
        self.given_up: str | None = None
        self._rate_limits = self._outages = 0
        self._has_fetched = False

    def __len__(self) -> int:
        return len(self.left)

    def take(self) -> Series:
        if self._outages < _OUTAGES:
            return self.left.pop(0)
        likely = sum(not _keeps_failing(row) for row in self.left) or len(self.left)
        return self.left.pop(round(_SAMPLES[self._outages - _OUTAGES] * (likely - 1)))

    def succeeded(self) -> None:
        self._rate_limits = self._outages = 0
        self._has_fetched = True

    def failed(self, series: Series, error: FetchError) -> None:
        self._rate_limits = self._rate_limits + 1 if isinstance(error, RateLimitError) else 0
        if not isinstance(error, OutageError):
            self._outages = 0
        elif not (self._has_fetched and _keeps_failing(series)):  # That would say nothing about Yahoo.
            self._outages += 1

        if isinstance(error, CertificateError):
            self.given_up = str(error)
        elif self._rate_limits == _RATE_LIMITS:
            self.given_up = "Not fetched: Yahoo is limiting requests. The next run starts with this series."
        elif self._outages == _OUTAGES + len(_SAMPLES):
            self.given_up = "Not fetched: Yahoo cannot be reached. The next run starts with this series."

    def why_left(self, series: Series) -> str:
        """A series that keeps failing keeps its own message, which says more than that it was not reached."""
        own = series.fetch_error if _keeps_failing(series) else None
        return own or self.given_up or _OUT_OF_TIME


def _keeps_failing(series: Series) -> bool:
    return series.fetch_failures >= _PERSISTENT
