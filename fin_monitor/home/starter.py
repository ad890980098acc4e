"""The configuration that `init` writes."""

from pathlib import Path

from fin_monitor.exceptions import InputError
from fin_monitor.store.errors import explained

FILE_NAME = "fin-monitor.toml"

STARTER = """\
# fin-monitor's settings. A flag overrides them; docs/configuration.md lists them all.

[defaults]
# Watch for unusual losses as well as for a shift in the mean. ["losses", "cusum"] sees large shifts sooner.
with = ["losses"]

# Each daily series raises a false alarm about every two years. To cap the whole watchlist's instead:
# [budget]
# false_alarms_per_year = 12

# To hold a series to a promise, rather than to its own past:
# [series."MY-FUND"]
# target = "3%"

# To be told by mail or chat, with the "notify" extra:
# [notify]
# urls = ["mailto://mail.example.com?from=monitor@example.com&to=risk@example.com"]
"""


def write_starter(root: Path) -> Path:
    path = root / FILE_NAME
    with explained(path):
        root.mkdir(parents=True, exist_ok=True)
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(STARTER)
        except FileExistsError:
            raise InputError(
                f"{path} exists already, and is left as it is. To start afresh, move it away."
            ) from None
    return path
