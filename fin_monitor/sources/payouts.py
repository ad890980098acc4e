"""Total returns from prices and the payouts beside them."""

from dataclasses import replace

import numpy as np

from fin_monitor.data import Bars, Floats
from fin_monitor.sources.moves import is_price


def reinvested(bars: Bars) -> Bars:
    """From unadjusted prices, the adjusted ones: each payout buys shares at the price of its own day.

    The last price stays as it is, as in a vendor's adjusted close, and the unadjusted ones become the close.
    """
    if bars.dividend is None or not (bars.dividend > 0).any():
        return replace(bars, adds_payouts=True)
    paying = is_price(bars.dividend) & is_price(bars.values)
    growth = np.where(paying, 1 + bars.dividend / np.where(paying, bars.values, 1.0), 1.0)
    return replace(bars, values=bars.values / later_growth(growth), close=bars.values, adds_payouts=True)


def unadjusted(bars: Bars) -> Bars | None:
    """The bars from which `reinvested` makes these; None if they were adjusted in another way."""
    if bars.close is None:
        return replace(bars, adds_payouts=False)
    plain = replace(bars, values=bars.close, close=None, adds_payouts=False)
    return (
        plain
        if np.allclose(reinvested(plain).values, bars.values, rtol=1e-9, atol=0, equal_nan=True)
        else None
    )


def later_growth(growth: Floats) -> Floats:
    """For each row, the product of the factors of all the rows after it."""
    return np.append(np.cumprod(growth[:0:-1])[::-1], 1.0)
