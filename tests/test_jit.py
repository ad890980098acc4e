import pickle
import subprocess
import sys

import pytest

from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.engine.state import advance
from tests.support import noise, observations

REPLAY = """
import pickle, sys
from fin_monitor.engine.state import advance
design, state, values = pickle.load(sys.stdin.buffer)
step = advance(design, state, values, 300, 500)
pickle.dump((step.state, step.statistics, "numba" in sys.modules), sys.stdout.buffer)
"""


@pytest.mark.parametrize("options", [{"cusum": True, "losses": True}, {"target_sharpe": 2}], ids=str)
def test_a_little_work_is_done_without_numba_and_gives_the_same_result(options):
    values = noise(500, shift=-0.5, shift_from=400)
    result = run_backtest(
        Subject("X", observations(values[:301])), Settings(baseline=300, arl0=100, **options)
    )
    design, state = result.designs[0], result.periods[0].entry
    done = subprocess.run(
        [sys.executable, "-c", REPLAY],
        input=pickle.dumps((design, state, observations(values))),
        capture_output=True,
        check=True,
    )
    interpreted, statistics, loaded = pickle.loads(done.stdout)
    compiled = advance(design, state, observations(values), 300, 500)
    assert compiled.events
    assert (interpreted, loaded) == (compiled.state, False)
    assert [one.tolist() for _, one in statistics] == [one.tolist() for _, one in compiled.statistics]
