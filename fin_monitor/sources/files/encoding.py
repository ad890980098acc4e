"""Bytes in any encoding to UTF-8."""

import codecs
import re

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files.labels import known_words
from fin_monitor.sources.files.wording import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1250", "cp1254", "euc_jp", "koi8_r"),
    *("cp1253", "cp1255", "cp1256", "cp874", "mac_roman", "cp850", "cp866"),
)
_LATIN = ("cp1252", "cp1250", "cp1254", "mac_roman", "cp850")
_SAMPLE = 1 << 20


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text in UTF-8, and the name of the encoding it had."""
    if encoding := encoding or _wide_encoding(data):
        return _recode(data, encoding), encoding.upper()
    head = data[:4096].replace(b"\0", b"")
    if (
        head.startswith((b"%PDF", b"PAR1"))
        or len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 2 + len(head) / 50
    ):
        raise InputError("this is not a text file or a workbook. Export the table as CSV or xlsx.")
    if data.isascii():
        return data, "UTF-8"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        sample = _foreign_lines(data, error.start)
    else:
        return data, "UTF-8"
    text = sample.decode(errors="replace")
    broken = text.count("\ufffd")
    if data.startswith(codecs.BOM_UTF8) or len(re.findall(r"[^\x00-\x7f]", text)) > 5 * broken:
        return _mend(data), "UTF-8 with stray CP1252 bytes"
    encoding = _code_page(sample)
    return data.decode(encoding, "replace").encode(), f"{encoding.upper()} (a guess: see --encoding)"


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        raise InputError(f"the text is not valid {quoted(encoding)}. Give the right --encoding.") from None
    except (LookupError, ValueError):
        raise InputError(f"--encoding {quoted(encoding)} is unknown. Try utf-8, cp1252 or gbk.") from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _foreign_lines(data: bytes, first_fault: int) -> bytes:
    start = max(0, first_fault - _SAMPLE)
    lines = data[start : first_fault + _SAMPLE].splitlines()[1 if start else 0 :]
    return b"\n".join([line for line in lines if not line.isascii()][:300])


def _mend(data: bytes) -> bytes:
    def western(stray: re.Match[str]) -> str:
        return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")

    return re.sub("[\udc80-\udcff]", western, data.decode(errors="surrogateescape")).encode()


def _code_page(sample: bytes) -> str:
    """A header is too short for statistics, so the code page that spells known header words comes first."""
    texts = {encoding: sample.decode(encoding, "replace") for encoding in _CODE_PAGES}
    scores = {
        encoding: known_words(
            " ".join(word for word in re.findall(r"\w+", text[:3000]) if not word.isascii())
        )
        for encoding, text in texts.items()
    }
    best = max(scores, key=lambda encoding: scores[encoding])
    if scores[best] >= 4:
        return best
    valid = [encoding for encoding, text in texts.items() if "\ufffd" not in text]
    # Latin scripts have accented letters here and there; the others have nothing else.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    latin = 2 * sum(run for run in runs if run > 2) < sum(runs)
    if latin and "cp1252" in valid:
        return "cp1252"

    from charset_normalizer import from_bytes

    likely = [encoding for encoding in valid if latin or encoding not in _LATIN] or valid
    guess = from_bytes(sample, cp_isolation=likely).best()
    return guess.encoding if guess else likely[0]
