"""What a column header means."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from fin_monitor.sources.files.vocabulary import TOTALS, WORDS

PRICE_ROLES = ("adjusted", "close", "settlement", "last", "price", "raw", "value")
"""Best first."""
SYMBOL_ROLES = ("id", "symbol", "code", "name")
DATE_ROLES = ("date", "time", "day", "month")

# A word that rules a column out comes before one that would choose it: "previous close" is no close.
_PRECEDENCE = (
    *("date", "time", "previous", "other", "change", "open", "extreme", "volume", "return", "dividend"),
    *("split", "raw", *PRICE_ROLES, *SYMBOL_ROLES, "year", "month", "day"),
)
_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_TOKEN = re.compile(rf"[{_UNSPACED}]|[^\W\d_{_UNSPACED}]+|\d+")
_NO_TICKER = "(?!(?:ADJ|PREV?|NAV|PX|ID|CODE|USD|EUR|GBP|JPY|CHF|CNY|INR)(?![A-Z]))"
_JOINED_TICKER = re.compile(rf"^{_NO_TICKER}[A-Z]{{1,4}}(?=[_.]\w)|(?<=\w[_.]){_NO_TICKER}[A-Z]{{1,4}}$")
"""In LOW_Close, the capitals are a ticker and not the day's low."""
_LONGEST_PHRASE = 7
_PLAIN_LETTERS = str.maketrans("ıłđø", "ildo")


def fold(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    return unicodedata.normalize("NFC", "".join(char for char in letters if not unicodedata.combining(char)))


TOTAL_WORDS = frozenset(fold(TOTALS).split())
_ROLE_OF = {fold(word): role for role, words in WORDS.items() for word in words.split()}


@dataclass(frozen=True)
class Label:
    """``rest`` is the text without the words that gave the role; ``exact`` if it holds only units."""

    text: str
    role: str | None
    exact: bool
    rest: str

    def means(self, *roles: str) -> bool:
        return self.exact and self.role in roles


@lru_cache(maxsize=4096)
def read_label(text: str) -> Label:
    text = unicodedata.normalize("NFKC", text).strip()
    tokens = list(_TOKEN.finditer(text[:200]))
    words = [fold(token[0]) for token in tokens]
    if len(words) > 5 and text.endswith(".") and "close" in words[:2] and "close" in words[2:4] + words[1:2]:
        # A web table copied with its tooltip: "Close Close price adjusted for splits."
        return replace(read_label(text[: tokens[1].end()]), text=text)
    if joined := _JOINED_TICKER.search(text) if not text.isupper() else None:
        words = [
            "?" if token.span() == joined.span() else word for token, word in zip(tokens, words, strict=True)
        ]
    phrases = list(_phrases(words))
    role = _role({role for _, _, found in phrases for role in found})
    # In "fund return" and "index return", the first word says whose return it is.
    owners = (
        {*SYMBOL_ROLES, "value"} if role == "return" else {*SYMBOL_ROLES} if role in PRICE_ROLES else set()
    )
    rest, exact = list(text), role is not None
    for at, stop, found in phrases:
        start, end = tokens[at].start(), tokens[stop - 1].end()
        if found <= owners:
            numbering = at == 0 and re.match(r"\d[a-z]?\. ", text)
            exact &= bool(numbering or ("(" in text[1:start] and ")" in text[end:]))
        elif found != {"filler"}:
            rest[start:end] = [""] * (end - start)
    return Label(text, role, exact, "".join(rest).strip(" _.,:;-/|()[]<>'\"*"))


def known_words(text: str) -> int:
    """How many characters belong to header words: a sign of the right encoding."""
    words = [fold(token) for token in _TOKEN.findall(text)]
    known = {"".join(words[at:stop]) for at, stop, found in _phrases(words) if found - {"filler"}}
    # Garbled text spells short words by chance.
    return sum(len(word) for word in known if len(word) > (3 if word.isascii() else 1))


def _phrases(words: list[str]) -> Iterator[tuple[int, int, set[str]]]:
    """The start, end and roles of each longest known phrase; an unknown word has no roles."""
    at = 0
    while at < len(words):
        length, found = _phrase_at(words, at)
        yield at, at + length, found
        at += length


def _phrase_at(words: list[str], at: int) -> tuple[int, set[str]]:
    for length in range(min(_LONGEST_PHRASE, len(words) - at), 0, -1):
        if role := _ROLE_OF.get("".join(words[at : at + length])):
            return length, {role}
    word = words[at]
    for cut in range(3, min(len(word) - 2, 16)):
        if word[:cut] in _ROLE_OF and word[cut:] in _ROLE_OF:
            return 1, {_ROLE_OF[word[:cut]], _ROLE_OF[word[cut:]]}
    return 1, set()


def _role(roles: set[str]) -> str | None:
    if "adjusted" in roles:
        if roles & {"close", "settlement", "last", "price"}:
            roles = roles - {"split", "dividend"}
        elif roles & {"volume", "dividend", "split"}:
            return "other"
    if "value" in roles and roles & set(SYMBOL_ROLES[1:]) and not roles & {"code"}:
        roles = roles - {"value"}  # "Index name" names the series.
    return next((role for role in _PRECEDENCE if role in roles), None)
