"""Columns beside a price which say that the price is not the whole return, by their names."""

import re
from typing import Literal

from fin_monitor.sources.files.labels import Label, fold

Sort = Literal["payout", "accumulated", "total", "return", "flow", "unclear"]
""""accumulated" is a NAV with its payouts so far, and "total" a total return in any form. A plain "return"
may include payouts. A "flow" is money paid into or out of an account. An "unclear" name speaks of payouts
or a total return, but also of something else, such as a yield or a benchmark."""

_UNITS = (
    "per|share|unit|amount|total|net|gross|cash|daily|weekly|monthly|of|and|in|the|usd|eur|gbp|gbx|chf|jpy|p"
)
_PRICE = "nav|asset|value|price|close|index|level|fund"


def _made_of(telling: str, others: str) -> re.Pattern[str]:
    """At least one telling phrase and no unknown word, so that "Energy Transfer" stays the name of a series."""
    other = rf"(?:{others}|{_UNITS})"
    return re.compile(rf"(?:{other} )*(?:{telling}) (?:(?:{telling}|{other}) )*")


_NAMES: dict[Sort, re.Pattern[str]] = {
    "total": _made_of(
        "tot(?:al)? ?ret(?:urns?)?|tr|gesamtrendite|growth of"
        "|(?:incl|including|with|plus) (?:div|dividends?|distributions?|income)",
        f"{_PRICE}|returns?|cum|cumulative|percent|pct|k",
    ),
    "accumulated": _made_of(
        "(?:acc|accum|accumulated|accumulative|cum|cumulative) ?(?:unit )?(?:nav|net asset value|net value)"
        "|累计(?:单位)?净值|累計(?:單位)?淨值|ljjz",
        "元",
    ),
    "payout": _made_of(
        "dividends?|divs?|distributions?|distrib|dist|payouts?|income|cap(?:ital)? ?gains?|return of capital"
        "|coupons?|dpu|dps|每份分红|分红送配",
        "ex|paid|reinvested|ordinary|special|regular|short|long|term|st|lt|pence|cents",
    ),
    "flow": _made_of(
        "deposits?|withdrawals?|contributions?|(?:cash|net|in|out)?flows?|subscriptions?|redemptions?|transfers?"
        "|(?:cash|money|paid) (?:in|out)|additions?|einzahlung(?:en)?|auszahlung(?:en)?|entnahmen?",
        "external|capital|out|client",
    ),
}
_UNCLEAR = re.compile(r"\b(?:divs?|dividends?|distributions?|payouts?|tot(?:al)? ?returns?)\b")
_PROFIT = re.compile(
    r"(?i)(?<![a-z])(?:p ?[&/+] ?l|p and l|profit\W+(?:and |or )?loss|gain\W+loss|net profit|guv)(?![a-z])"
    r"|pn ?l(?![a-z])|盈亏|損益"
)
_ACCOUNT = _made_of(
    "equity|balance|portfolio|account|acct|net ?liq(?:uidation)?|liquidation|wealth|capital|bankroll"
    "|(?:total|ending) ?value|(?:portfolio|account|equity)(?:value|curve|balance)|netliquidation"
    "|kontostand|kontowert|depotwert|portfoliowert|eigenkapital|kapital|vermogen|saldo|solde|portefeuille|patrimonio"
    "|cartera|carteira|баланс|капитал|账户权益|权益|总资产|账户余额|余额|残高|口座残高|資産|잔고",
    "value|values|curve|end|ending|closing|final|current|eod|my|strategy|nav|valeur|du|valor|de|la|usdt|day",
)
_RUNNING = re.compile(r"(?i)cum|running|to date|累计|累計|(?<![a-z])[ymwqil]td(?![a-z])")


def sort_of(label: Label, price: Label) -> Sort | None:
    """What a column is to the price beside it. Both may carry the name of their series."""
    named_alike = label.exact or (label.rest == price.rest != "")
    if named_alike and label.role in ("dividend", "adjusted"):
        return "payout" if label.role == "dividend" else "total"
    words = _words(label.text.replace(price.rest, " ") if price.rest and not price.exact else label.text)
    # Beside a fund's NAV, "Index total return" is that of the index it tracks.
    anothers = price.role == "settlement" and words.startswith("index ")
    if not anothers and (
        found := next((sort for sort, name in _NAMES.items() if name.fullmatch(words)), None)
    ):
        return found
    if label.role == "adjusted":
        return "total"
    if label.role == "dividend" or (label.role != "date" and _UNCLEAR.search(words)):
        return "unclear"
    return "return" if named_alike and label.role == "return" else None


def is_flow(label: Label) -> bool:
    """FLOW is a ticker."""
    return label.text != "FLOW" and _NAMES["flow"].fullmatch(_words(label.text)) is not None


def is_profit(label: Label) -> bool:
    """Whether the name is that of profit and loss in money."""
    return bool(_PROFIT.search(label.text)) and not re.search("(?i)%|pct|percent|bps|return", label.text)


def is_account(name: str) -> bool:
    """Whether the name is that of an account's value. "AAPL US Equity" is not."""
    return _ACCOUNT.fullmatch(_words(name)) is not None


def is_running_total(label: Label) -> bool:
    return _RUNNING.search(label.text) is not None


def _words(text: str) -> str:
    return "".join(f"{word} " for word in re.findall(r"[^\W\d_]+", fold(text[:200]))[:12])
