"""Commands that can be pasted into the shell of the platform on which a report is written."""

import re
import shlex
import sys
from collections.abc import Iterable

# PowerShell splits a bare word such as -a.b at the dot, so one with a single leading dash is quoted.
_BARE_ON_WINDOWS = re.compile(r"(?:\w|--)[\w./:-]*", re.ASCII)
# What PowerShell or cmd.exe acts on even between double quotes.
_ACTIVE_IN_DOUBLE_QUOTES = re.compile(r'[$`"“”„]|%.+%')


def shell_command(words: Iterable[str], *, windows: bool = sys.platform == "win32") -> str:
    """The words as one command line, each quoted if it needs to be."""
    return " ".join(map(_quote_for_windows if windows else shlex.quote, words))


def _quote_for_windows(word: str) -> str:
    """Double quotes serve both cmd.exe and PowerShell. Where no form serves both, PowerShell's is used."""
    if _BARE_ON_WINDOWS.fullmatch(word):
        return word
    if _ACTIVE_IN_DOUBLE_QUOTES.search(word):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    # The program would take a backslash before the closing quote for an escape.
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", word) + '"'


def command(symbol: str, name: str, *more: str) -> str:
    """A command that can be pasted into a shell, whatever the symbol holds."""
    return shell_command(["fin-monitor", *name.split(), *["--"] * symbol.startswith("-"), symbol, *more])
