"""Wall time and peak memory of whole processes, start-up included."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

FIN_MONITOR = Path(sys.executable).with_name("fin-monitor")

# A child's peak memory starts from that of its parent, so a small process stands between the two.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s {self.gigabytes:5.2f} GB"


def cost(*command: object) -> Cost:
    os.sync()  # Or this command would wait for the last one's writes.
    time.sleep(0.1)
    seconds, peak = subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, command)]).split()
    return Cost(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9)


def middle(costs: list[Cost]) -> Cost:
    """The median time, and the highest peak."""
    return Cost(sorted(costs)[len(costs) // 2].seconds, max(one.gigabytes for one in costs))
