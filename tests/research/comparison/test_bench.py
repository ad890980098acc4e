import numpy as np
import pytest

from fin_monitor.exceptions import InputError
from fin_monitor.research.comparison import peers
from fin_monitor.research.comparison.bench import Bench, Rival
from fin_monitor.research.noises import named_noise

NORMAL = named_noise("normal")
SHIFTS = (0, 0.1, 0.25, 0.5, 1, 2)

# Computed with S. Knoth's R package spc 0.7.2 for N(0, 1) data and a zero-state ARL of 435.
# (chart, parameter, limit): zero-state ARLs, then steady-state ARLs given no earlier alarm, at SHIFTS.
SPC = {
    (peers.cusum, 0.05, 18.7736): (
        (435, 220.3, 87.21, 41.88, 20.51, 10.25),
        (351.8, 174.9, 66.59, 31.1, 15.04, 7.527),
    ),
    (peers.cusum, 0.125, 12.6532): (
        (435, 232.1, 79.51, 33.32, 15.21, 7.377),
        (397.7, 208.9, 68.39, 27.52, 12.3, 5.961),
    ),
    (peers.cusum, 0.25, 8.3176): (
        (435, 270.6, 89.61, 30.02, 11.82, 5.396),
        (418.7, 258.9, 83.56, 26.86, 10.26, 4.665),
    ),
    (peers.cusum, 0.5, 4.9333): (
        (435, 328.5, 134, 37.18, 10.24, 3.964),
        (429.1, 323.7, 131.1, 35.64, 9.516, 3.645),
    ),
    (peers.ewma, 0.005, 1.5663): (
        (435, 196.9, 74.67, 35.27, 17.17, 8.604),
        (384.4, 181.1, 72.1, 34.73, 17.05, 8.577),
    ),
    (peers.ewma, 0.01, 1.9022): (
        (435, 200.2, 71.68, 32.28, 15.29, 7.573),
        (397.4, 186.5, 68.94, 31.63, 15.14, 7.537),
    ),
    (peers.ewma, 0.03, 2.3753): (
        (435, 224.2, 72.63, 28.28, 12.24, 5.84),
        (415.6, 214.6, 69.96, 27.52, 12.05, 5.792),
    ),
    (peers.ewma, 0.1, 2.7625): (
        (435, 284.4, 98.06, 29.84, 10.06, 4.279),
        (427.5, 279.3, 96, 29.12, 9.846, 4.224),
    ),
}
SPC_CHARTS = [Rival(make(parameter), limit=limit) for make, parameter, limit in SPC]


@pytest.mark.parametrize("steady", [False, True])
def test_cusum_and_ewma_run_lengths_match_spc(steady):
    found = Bench(NORMAL, 435, 10_000, (0,)).delays(SPC_CHARTS, SHIFTS, steady=steady)
    for chart, means in zip(SPC, found, strict=True):
        for shift, mean, exact in zip(SHIFTS, means, SPC[chart][steady], strict=True):
            assert mean.value == pytest.approx(exact, abs=0.01 * exact + 3 * mean.se), (chart, shift)
            assert mean.se < 0.012 * exact


def test_calibrated_limits_match_spc():
    runs = 10_000
    found = Bench(NORMAL, 435, runs, (0,)).calibrated([Rival(chart.peer) for chart in SPC_CHARTS])
    # The ARL's relative error is 1/√runs, and the ARL grows at least as fast as the limit squared.
    assert [r.limit for r in found] == pytest.approx([r.limit for r in SPC_CHARTS], rel=4 / runs**0.5 / 2)


def test_the_standard_error_is_the_spread_between_seeds():
    chart = Rival(peers.shewhart(), limit=2.05)
    means = [Bench(NORMAL, 25, 400, (seed,)).arl0s([chart])[0] for seed in range(300)]
    spread = np.std([mean.value for mean in means], ddof=1)
    assert np.mean([mean.se for mean in means]) == pytest.approx(spread, rel=3 / 600**0.5)


def test_runs_without_an_alarm_are_counted():
    bench = Bench(NORMAL, 20, 200, (0,))
    assert bench.arl0s([Rival(peers.shewhart(), limit=99.0)]) == [(bench.cap, 0, 200)]


def test_a_chart_that_cannot_alarm_often_enough_is_known_and_refused():
    bench, keen, deaf = Bench(NORMAL, 20, 200, (0,)), Rival(peers.cusum(0.5)), Rival(peers.cusum(2.5))
    assert bench.reachable([keen, deaf]) == [keen]
    with pytest.raises(InputError, match="no limit that gives"):
        bench.calibrated([keen, deaf])


def test_a_chart_that_never_survives_the_warm_up_is_refused():
    with pytest.raises(InputError, match="warm-up"):
        Bench(NORMAL, 50, 200, (0,)).delays([Rival(peers.shewhart(), limit=0.1)], (1,), steady=True)
