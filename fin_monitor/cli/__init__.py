"""The command line: parse, call one function, print.

Only the module of the command that is run gets imported, so that --help starts at once.
"""

import atexit
import gc
import io
import os
import sys

from fin_monitor.exceptions import FinMonitorError

__all__ = ["main"]


def main() -> None:
    """Run a command. Whatever goes wrong ends in a message and an exit status, not a traceback."""
    # Imports make many objects and hardly any garbage; looking for it then and at exit only slows a scan.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from fin_monitor.cli.app import build_app
    from fin_monitor.cli.output import showing_log

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with showing_log(quiet=not {"--quiet", "-q"}.isdisjoint(sys.argv[1:])):
            build_app(sys.argv[1:])(prog_name="fin-monitor")
    except FinMonitorError as error:
        _fail(str(error), error.exit_status)
    except Exception as error:
        if os.environ.get("FIN_MONITOR_DEBUG"):
            raise
        _fail(
            f"unexpected {type(error).__name__}: {error}\nSet FIN_MONITOR_DEBUG=1 to see where it arose.", 1
        )


def _fail(message: str, status: int) -> None:
    from fin_monitor.cli.output import warn

    warn(f"Error: {message}")
    sys.exit(status)
