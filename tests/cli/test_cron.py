"""The documented crontab line and systemd unit, with notifications to servers on this machine."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.inboxes import SECRET
from tests.support import QUICK_TOML, noise, prices
from tests.yahoo_server import sessions

MANUAL = Path(__file__).parents[2] / "docs" / "daily-use.md"


def documented(pattern, home):
    command = re.search(pattern, MANUAL.read_text(encoding="utf-8"), re.MULTILINE)[1]
    return command.replace("/srv/monitor", str(home)).replace(
        "/opt/fin-monitor/.venv/bin", str(Path(sys.executable).parent)
    )


@pytest.mark.skipif(sys.platform == "win32", reason="no cron on Windows")
def test_the_documented_job_notifies_once_also_after_a_refusal(cli, yahoo, webhook, smtp, tmp_path):
    home, days, closes = tmp_path / "home", sessions(401), prices(noise(400, shift=-2, shift_from=350)).values
    home.mkdir()
    (home / "fin-monitor.toml").write_text(
        f"{QUICK_TOML.replace('60', '500')}[notify]\nurls = {[webhook.url, smtp.url]}\n"
        f'[yahoo]\nurl = "{yahoo.url}"\npause = 0\n'
    )
    cron = documented(r"^(?:[\d*-]+ ){5}(.* scan .*)$", home)
    assert documented(r"^ExecStart=(.*)$", home) == cron

    # cron passes on next to nothing. PYTHONPATH only says which copy of the package is under test.
    bare = {name: value for name, value in os.environ.items() if name == "PYTHONPATH"}

    def night():
        done = subprocess.run(
            ["/bin/sh", "-c", cron], env=bare, cwd="/", capture_output=True, encoding="utf-8"
        )
        assert SECRET not in done.stdout + done.stderr
        return done

    yahoo.set_history("SPY", days[:350], closes[:350])
    cli("--home", home, "add", "SPY")
    quiet = night()
    assert (quiet.returncode, quiet.stdout, quiet.stderr, webhook.messages) == (0, "", "", [])

    yahoo.set_history("SPY", days, closes)
    webhook.refusing = smtp.refusing = True
    refused = night()
    assert (refused.returncode, "1 new alarm" in refused.stdout, refused.stderr.count("refused")) == (
        3,
        True,
        2,
    )

    smtp.refusing = False
    cli("--home", home, "scan", "--quiet", "--no-report", status=3)
    assert "not delivered" in cli("--home", home, "status", "--check", status=3).out
    webhook.refusing = False
    assert (night().returncode, cli("--home", home, "scan", "--quiet", "--no-report")) == (0, (0, "", ""))
    for inbox in (webhook, smtp):
        (message,) = inbox.messages
        assert re.search(r"SPY: (only )?\d+ of \d+ days above its median, down \d+% in all", message)
    written = [path for path in home.rglob("*") if path.is_file() and path.suffix != ".toml"]
    assert not [path for path in written if SECRET.encode() in path.read_bytes()]


def test_a_series_that_begins_to_fail_is_notified_once_and_a_failed_scan_always(
    cli, yahoo, webhook, tmp_path, monkeypatch
):
    monkeypatch.setenv("FIN_MONITOR_NOTIFY__URLS", webhook.url)
    cli("add", "GONE", "LOST")
    for _ in range(2):
        cli("scan", "--no-report", status=3)
    (digest,) = webhook.messages
    assert "GONE, LOST: failing" in digest

    (tmp_path / "data" / "fin-monitor.db").write_text("not a database" * 99)
    cli("scan", status=1)
    assert "damaged" in webhook.messages[1]


def test_an_unreadable_address_is_not_quoted(cli, yahoo, monkeypatch):
    monkeypatch.setenv("FIN_MONITOR_NOTIFY__URLS", f"nonsense://{SECRET}")
    cli("add", "GONE")
    outcome = cli("scan", "--no-report", status=3)
    assert "address 1 (nonsense)" in outcome.err
    assert SECRET not in outcome.out + outcome.err
