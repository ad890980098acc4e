"""What a column is by its name: a payout or total return beside a price, a flow, a profit, a cost."""

import re
from collections.abc import Sequence
from typing import Literal

from fin_monitor.sources.files.labels import Label, fold
from fin_monitor.sources.rows.to_date import EVER, Span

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


_PAID_IN = (
    "deposit(?:s|ed|os?)?|contribut(?:ions?|ed)|inflows?|subscriptions?|(?:cash|money|paid) in|additions?|invested"
    "|einzahlung(?:en)?|eingezahlt|einlagen?|versements?|apports?|aportes?|aportaci(?:on|ones)|versament[oi]"
    "|sparrate|sparplan|employer match|stortingen?|wplat[ay]|пополнени[ея]|入金|입금"
)
_PAID_OUT = (
    "withdraw(?:als?|n)|outflows?|redemptions?|(?:cash|money|paid) out|auszahlung(?:en)?|entnahmen?|retraits?"
    "|retiros?|retiradas?|resgates?|saques?|preliev[oi]|opnames?|wyplat[ay]|вывод|сняти[ея]|出金|출금"
)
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
        f"{_PAID_IN}|{_PAID_OUT}|deposits?withdrawals?|(?:cash|net)?flows?|transfers?|mittel(?:zu)?fluss|flux|fluj?x?os?|入出金|出入金|입출금",
        "employee|employer|mensual|external|capital|out|client|cum|cumulative|to|date|ytd|und|et|y|e|netto|nets?|neto|kumuliert|gesamt",
    ),
}
_UNCLEAR = re.compile(r"\b(?:divs?|dividends?|distributions?|payouts?|tot(?:al)? ?returns?)\b")
_PROFIT = re.compile(
    r"(?i)(?<![a-z])(?:p ?[&/+] ?l|p and l|profit[\W_]*(?:and.|or.)?loss|gain[\W_]+loss|net[ _]profit|guv)(?![a-z])"
    r"|pn ?l(?![a-z])|盈亏|損益|(?<![a-z])(?:l ?& ?p|g ?& ?v|pyg)(?![a-z])"
)
_PLAIN_PROFIT = _made_of(
    "profit|gewinn|lucro|beneficio|profitto|zysk|прибыль|盈利|손익",
    "abs|reali[sz]ed|closed|trade|cum|cumulative|netto|neto|liquido|usdt",
)
_LOSS = _made_of(
    "loss|losses|verluste?|pertes?|perdidas?|perdas?|perdit[ae]|убыток|损失|損失|손실",
    "portfolio|reali[sz]ed|actual|pct|percent",
)
_COST = _made_of(
    "commissions?|swaps?|fees?|taxes|kommission|gebuhr(?:en)?|comision|comissao|commissione|frais|taxa|tasa"
    "|комиссия|своп|сбор|手续费|库存费|费用|手数料|スワップ",
    "",
)
_VAR = re.compile(
    r"VaR(?![a-z])|(?i:value.?at.?risk|(?<![a-z])var[\W_]*(?:1.?d(?:ay)?[\W_]*)?(?:0[.,])?9[05789]|9[05789][\W\d_]*var(?![a-z]))"
)
_SHORTFALL = re.compile(r"(?i)(?<![a-z])(?:es|cvar|etl)(?![a-z])|expected.?shortfall")
_LOGARITHMIC = re.compile(
    r"(?i)(?<![a-z])(?:log|ln|stetige?)(?![a-z])|log.?re[tn]|logarit|对数|對數|対数|логарифм"
)
_SPANS = {
    Span(months): re.compile(rf"(?i)(?<![a-z])(?:{name[0]}td|{name}.to.date)(?![a-z])")
    for name, months in (("year", 12), ("quarter", 3), ("month", 1))
}
_ACCOUNT = _made_of(
    "equity|balance|portfolio|account|acct|net ?liq(?:uidation)?|liquidation|wealth|capital|bankroll"
    "|(?:total|ending) ?value|(?:portfolio|account|equity)(?:value|curve|balance)|netliquidation"
    "|kontostand|kontowert|depotwert|portfoliowert|eigenkapital|kapital|vermogen|saldo|solde|portefeuille|patrimonio"
    "|cartera|carteira|баланс|капитал|账户权益|权益|总资产|账户余额|余额|残高|口座残高|資産|잔고",
    "value|values|curve|end|ending|closing|final|current|eod|my|strategy|nav|valeur|du|valor|de|la|usdt|day",
)
_RUNNING = re.compile(
    r"(?i)(?<!cir)[ck]um(?![mbe])|running|to.date|since.(?:inception|start)|накоплен|累计|累計|累積|누적"
    r"|(?<![a-z])[ymwqil]td(?![a-z])"
)


def sort_of(label: Label, price: Label) -> Sort | None:
    """What a column is to the price beside it. Both may carry the name of their series."""
    named_alike = label.exact or (label.rest == price.rest != "")
    if named_alike and label.role in ("dividend", "adjusted"):
        return "payout" if label.role == "dividend" else "total"
    if is_flow(label):
        return "flow"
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
    """FLOW and FLUX are tickers."""
    apart = re.sub("(?<=[a-z])(?=[A-Z])", " ", label.text)
    return label.text not in ("FLOW", "FLUX") and _NAMES["flow"].fullmatch(_words(apart)) is not None


def speaks_of_a_flow(cell: str) -> bool:
    """Whether a row's type or comment does. A fee for a transfer is a cost."""
    words = set(_words(cell).split()) - {"flow", "flux"}
    return not words & {"fee", "fees"} and any(_NAMES["flow"].fullmatch(f"{word} ") for word in words)


def is_profit(label: Label) -> bool:
    """Whether the name is that of profit and loss in money."""
    named = _PROFIT.search(label.text) or _PLAIN_PROFIT.fullmatch(_words(label.text))
    return bool(named) and not re.search("(?i)%|pct|percent|bps|return", label.text)


def is_paid_out(name: str) -> bool:
    """Whether a column of flows is named for withdrawals alone. After a colon stands the type of its rows."""
    name = name.rpartition(": ")[2]
    return bool(re.search(f"{_PAID_OUT}|distribu|ausschutt", _words(name))) and not re.search(
        _PAID_IN, _words(name)
    )


def is_distribution(label: Label) -> bool:
    """From an account, it is money taken out. A dividend is paid into one, and is part of its return."""
    return label.role == "dividend" and re.search("distribu|ausschutt", fold(label.text)) is not None


def is_loss(label: Label) -> bool:
    return _LOSS.fullmatch(_words(label.text)) is not None


def forecasts_among(labels: Sequence[Label]) -> list[int]:
    """The positions of a value at risk, and of an expected shortfall beside it.

    VAR and ES are also tickers, and "Var." or "Var %" is a price's change in several languages.
    """
    has_results = any(is_profit(label) or label.means("return") for label in labels)
    names = [label.text for label in labels]
    found = [
        at for at, name in enumerate(names) if _VAR.search(name) or (has_results and name.casefold() == "var")
    ]
    return sorted({*found, *(at for at, name in enumerate(names) if found and _SHORTFALL.search(name))})


def is_cost(label: Label) -> bool:
    return _COST.fullmatch(_words(label.text)) is not None


def is_logarithmic(label: Label) -> bool:
    return _LOGARITHMIC.search(label.text) is not None


def named_span(label: Label) -> Span:
    return next((span for span, name in _SPANS.items() if name.search(label.text)), EVER)


def is_account(name: str) -> bool:
    """Whether the name is that of an account's value. "AAPL US Equity" is not."""
    return _ACCOUNT.fullmatch(_words(name)) is not None


def without_running(text: str) -> str:
    """A name without the word that says that it runs to date."""
    return re.sub(
        rf"[^\W_]*(?:{_RUNNING.pattern.removeprefix('(?i)')})(?:ul[a-zé]*|ative)?",
        " ",
        text,
        flags=re.IGNORECASE,
    )


def is_running_total(label: Label) -> bool:
    return _RUNNING.search(label.text) is not None


def _words(text: str) -> str:
    return "".join(f"{word} " for word in re.findall(r"[^\W\d_]+", fold(text[:200]))[:12])
