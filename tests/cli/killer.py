"""Run as a script by test_resilience: scans killed at random moments, each then run again.

Forking from a process that has already imported everything puts every kill inside the scan's own work.
"""

import os
import random
import shutil
import signal
import sys
import time
from pathlib import Path

from fin_monitor.cli import main


def command(home, since):
    sys.argv = ["fin-monitor", "--home", str(home), "scan", "--since", since, "--no-report", "--jobs", "1"]
    try:
        main()
    except SystemExit as stop:
        return stop.code


def forked(home, since, kill_after=None):
    if (child := os.fork()) == 0:
        os._exit(command(home, since))
    if kill_after is not None:
        time.sleep(kill_after)
        os.kill(child, signal.SIGKILL)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


if __name__ == "__main__":
    template, since, kills = Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
    assert command(shutil.copytree(template, template.with_name("warm")), since) == 0
    began = time.monotonic()
    assert forked(shutil.copytree(template, template.with_name("undisturbed")), since) == 0
    duration, moments, killed = time.monotonic() - began, random.Random(0), 0
    while killed < kills:
        home = shutil.copytree(template, template.with_name(f"killed-{killed}"))
        if forked(home, since, moments.uniform(0, duration)) == -signal.SIGKILL:
            assert forked(home, since) == 0
            killed += 1
        else:
            shutil.rmtree(home)
            duration *= 0.95
