from dataclasses import replace

import pytest
from fin_monitor.engine.record import Record

from fin_monitor.calibration.calibrate import calibrate
from fin_monitor.calibration.settings import Settings
from fin_monitor.engine.state import advance, coast, first_state
from tests.support import QUICK, noise, observations


@pytest.mark.parametrize("options", [{}, {"losses": True, "shifts": (0.2, 1)}, {"direction": "down"}])
@pytest.mark.parametrize("seed", range(3))
def test_coasting_gives_the_engines_state_on_quiet_days_and_gives_way_on_all_others(options, seed):
    values = noise(600, seed, shift=-0.6, shift_from=400)
    design = calibrate(observations(values[:250]), Settings(**QUICK, **options))
    state, quiet = first_state(design, Record()), []
    for t in range(250, 250 + design.year):
        step = advance(design, state, values, "log", t, t + 1)
        coasted = coast(design, state, values[: t + 1], "log")
        quiet.append(coasted is not None)
        assert coasted in (None, step.state)
        assert not (coasted and step.events)
        assert coast(design, replace(state, grace=t), values[: t + 1], "log") is None
        state = step.state
    assert 0.8 < sum(quiet) / len(quiet) < 1
    assert coast(design, state, values, "log") is None
