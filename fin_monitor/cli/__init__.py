"""The command line: parse, call one function, print.

Its modules import the rest of the package inside their commands, so that --help starts at once.
"""

import io
import os
import sys

from fin_monitor.exceptions import FinMonitorError

__all__ = ["main"]


def main() -> None:
    """Run a command. Whatever goes wrong ends in a message and an exit status, not a traceback."""
    from fin_monitor.cli.app import app
    from fin_monitor.cli.output import warn

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="fin-monitor")
    except FinMonitorError as error:
        warn(f"Error: {error}")
        sys.exit(error.exit_status)
    except Exception as error:
        if os.environ.get("FIN_MONITOR_DEBUG"):
            raise
        warn(
            f"Error: unexpected {type(error).__name__}: {error}\nSet FIN_MONITOR_DEBUG=1 to see where it arose."
        )
        sys.exit(1)
