import subprocess
import sys

import pytest

from fin_monitor.shell import shell_command


def test_this_platforms_shell_hands_every_word_on_unchanged():
    words = ["^GSPC", "M&M.NS", "EURUSD=X", "Bob's fund (EUR)", "a|b;c", "3%", "-x.y", "--", "back\\"]
    program = [sys.executable, "-c", "import sys; print(sys.argv[1:])"]
    assert subprocess.check_output(shell_command(program + words), shell=True, text=True).strip() == str(
        words
    )


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("BRK-B", "BRK-B"),
        ("--shift", "--shift"),
        ("^GSPC", '"^GSPC"'),
        ("M&M.NS", '"M&M.NS"'),
        ("Bob's fund", '"Bob\'s fund"'),
        ("-x.y", '"-x.y"'),
        ("a b\\", '"a b\\\\"'),
        ("Bob's US$ fund", "'Bob''s US$ fund'"),
        ("%PATH%", "'%PATH%'"),
    ],
)
def test_windows_gets_its_own_quotes(word, quoted):
    assert shell_command(["fin-monitor", word], windows=True) == f"fin-monitor {quoted}"
