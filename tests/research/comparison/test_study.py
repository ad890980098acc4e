import math

import numpy as np
import pytest

from fin_monitor.calibration.innovations import normal_table, skewed_t_table
from fin_monitor.calibration.paths import Noise
from fin_monitor.charts import cusum
from fin_monitor.charts.volatility import Volatility
from fin_monitor.exceptions import InputError
from fin_monitor.research.comparison import compare
from fin_monitor.research.comparison.bench import Bench
from fin_monitor.research.comparison.ours import OurCharts
from fin_monitor.research.comparison.rivals import np_rung
from fin_monitor.research.noises import named_noise

QUICK = {"arl0": 40, "runs": 300, "shifts": (0.5, 2)}


@pytest.fixture(scope="module")
def garch():
    return {chart.name: chart for chart in compare("garch", runs=3000).charts}


def test_every_family_is_there_raw_and_standardised(garch):
    measuring = {"Shewhart", "CUSUM", "EWMA", "Shewhart-EWMA", "GEWMA", "GLR"}
    assert {chart.family for chart in garch.values() if chart.standardised} == measuring
    assert {chart.family for chart in garch.values() if not chart.standardised} == {
        *measuring,
        *("binary", "Np", "combination", "Drawdown or run-up"),
    }


def test_fresh_runs_confirm_the_in_control_arl(garch):
    for chart in garch.values():
        # The limit was set with as large an error as it is checked with.
        error = 4 * math.sqrt(2) * chart.arl0_se
        assert min(chart.arl0s) > 435 - error, chart.name
        if chart.family not in ("binary", "Np"):
            assert max(chart.arl0s) < 435 + error, chart.name


def test_a_chart_that_no_limit_brings_to_the_target_is_flagged(garch):
    # One value in 15 is ±3 and none is larger, so a Shewhart chart has an ARL of 15 or never signals.
    table = np.where(np.abs(normal_table()) > 1.83, 3 * np.sign(normal_table()), normal_table())
    flagged = {chart.name for chart in compare(Noise(table), **QUICK).charts if chart.off_target}
    assert "Shewhart" in flagged
    assert "binary" not in flagged
    assert not any(chart.off_target for chart in garch.values())


def test_the_combination_is_within_a_quarter_of_the_best_single_chart(garch):
    """benchmarks/comparison.py makes the same check with enough runs to need no allowance for error."""
    ours = garch["combination"]
    for column, delay in enumerate(ours.delays):
        best, se = min((c.delays[column], c.delay_ses[column]) for c in garch.values() if c is not ours)
        assert delay < 1.25 * best + 2 * math.hypot(ours.delay_ses[column], 1.25 * se)


@pytest.mark.parametrize("textbook", ["CUSUM k=0.5", "EWMA λ=0.1"])
def test_tuning_gains_at_small_shifts_and_loses_nowhere(garch, textbook):
    fixed, tuned = garch[textbook], garch[f"{garch[textbook].family} tuned"]
    assert tuned.delays[0] < fixed.delays[0] / 2
    assert np.all(np.subtract(tuned.delays, fixed.delays) < 4 * np.hypot(tuned.delay_ses, fixed.delay_ses))


def test_a_chart_that_the_filter_blinds_reports_its_capped_runs(garch):
    assert garch["Shewhart, standardised"].capped[-1] > 0
    assert not any(garch["combination"].capped)


def test_the_members_of_the_combination_share_one_scale():
    count, *sums = OurCharts(Bench(named_noise("normal"), 100, 1000, (0,))).design(cusum=True).charts
    assert (count.kind, tuple(one.reference for one in sums)) == ("binary", cusum.REFERENCES)
    scales = np.geomspace(100, 2000, 400)
    ladders = np.transpose(
        [[one.threshold for one in cusum.CusumChart.rung(scale, "both")] for scale in scales]
    )
    found = [np.interp(one.threshold, ladder, scales) for one, ladder in zip(sums, ladders, strict=True)]
    assert 100 < found[0] < 2000
    # Thresholds are rounded to 0.001, which is 0.2% of the spacing of the CUSUM with the largest reference.
    assert found == pytest.approx([found[0]] * len(found), rel=2e-3)


def test_the_centre_of_a_skewed_noise_is_its_median():
    table = skewed_t_table(5, -0.4)
    centre = OurCharts(Bench(Noise(table), 100, 200, (0,))).centre
    assert np.mean(table > centre) == pytest.approx(0.5, abs=4 * 0.5 / 2**10)
    assert centre > 0.1


@pytest.mark.parametrize(
    ("unit", "scaled"),
    [
        (Volatility(0.05, 0.02, 0.1, 0.88), Volatility(0.05 / 64**2, 0.02, 0.1, 0.88)),
        (Volatility(0, 0.1, -0.05, 0.9, True), Volatility(-0.2 * math.log(64), 0.1, -0.05, 0.9, True)),
    ],
)
def test_the_units_of_a_fitted_null_do_not_matter(unit, scaled):
    table = skewed_t_table(6, -0.2)
    one = compare(Noise(table, unit), **QUICK)
    other = compare(Noise(table, scaled), sigma=1 / 64, label="GJR", **QUICK)
    assert (one.noise, other.noise) == ("fitted null", "GJR")
    assert np.allclose([c.delays for c in one.charts], [c.delays for c in other.charts])


def test_the_seed_decides_the_result_and_progress_reaches_its_total():
    steps = []
    first = compare(seed=1, progress=lambda done, total: steps.append(done / total), **QUICK)
    assert first == compare(seed=1, **QUICK)
    assert first.charts != compare(seed=2, **QUICK).charts
    assert steps == sorted(steps)
    assert (steps[0], steps[-1]) == (0, 1)


@pytest.mark.parametrize("noise", ["laplace", "cauchy", "garch"])
def test_the_smallest_request_is_answered(noise):
    result = compare(noise, arl0=20, runs=200, shifts=(5, 0.01, 5), start="zero")
    assert result.shifts == (0.01, 5)
    assert all(chart.unshifted == chart.arl0s and min(chart.delays) >= 1 for chart in result.charts)


@pytest.mark.parametrize(
    ("size", "rung"), [(6, None), (7, (2.5, 448)), (10, (3, 10 * 1024 / 22)), (20, (4, 483.22))]
)
def test_an_np_chart_takes_the_narrowest_limit_that_meets_the_target(size, rung):
    assert np_rung(size, 435) == pytest.approx(rung, abs=0.01)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"noise": "pink"}, "no noise called"),
        ({"noise": Noise(normal_table(), Volatility(0.1, 0.2, 0.0, 0.8))}, "never settles"),
        ({"arl0": 5}, "--arl0 from"),
        ({"arl0": 1e9}, "--arl0 from"),
        ({"arl0": math.nan}, "finite"),
        ({"shifts": ()}, "values of --shift"),
        ({"shifts": (-1,)}, "both up and down"),
        ({"shifts": (math.inf,)}, "finite"),
        ({"start": "cold"}, "steady or zero"),
        ({"runs": 10}, "at least 200"),
        ({"runs": 10**9}, "too long"),
        ({"seed": -1}, "--seed"),
        ({"sigma": 0}, "above 0"),
    ],
)
def test_an_impossible_request_is_refused_before_any_work(request_, message):
    with pytest.raises(InputError, match=message):
        compare(**request_, progress=lambda done, total: pytest.fail("work began"))
