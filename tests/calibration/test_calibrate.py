import math
from unittest.mock import Mock

import numpy as np
import pytest
from arch import arch_model
from arch.data import sp500
from arch.univariate import ConstantMean, SkewStudent

from benchmarks import false_alarms
from fin_monitor.calibration.calibrate import calibrate
from fin_monitor.calibration.first_guess import first_guess
from fin_monitor.calibration.frequency import minimum_baseline, observations_per_year
from fin_monitor.calibration.innovations import skewed_t_table
from fin_monitor.calibration.null import MAX_PERSISTENCE, _stationary, fit_null, persistence, sign_dependence
from fin_monitor.calibration.paths import Noise, simulate
from fin_monitor.calibration.settings import Settings
from fin_monitor.charts.volatility import Volatility
from fin_monitor.engine.backtest import Subject, run_backtest
from fin_monitor.exceptions import InputError
from fin_monitor.home.records import design_text, read_design
from fin_monitor.record import Record
from tests.support import QUICK, business_days, noise, observations

GJR = observations(false_alarms.gjr_skewed(np.random.default_rng(0), 1260))


def test_a_design_for_a_promise_and_losses_survives_storage():
    design = calibrate(observations(noise(500)), Settings(**QUICK, target="3%", losses=True))
    assert design.questions == ("shortfall", "losses")
    assert design == read_design(design_text(design))


def test_the_same_baseline_gives_the_same_design_and_it_survives_storage():
    design = calibrate(GJR, Settings(cusum=True))
    assert design == calibrate(GJR, Settings(cusum=True)) == read_design(design_text(design))
    assert design.performance != calibrate(GJR, Settings(cusum=True, seed=1)).performance


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"model": "garch", "distribution": "t"},
        {"model": "egarch", "distribution": "normal"},
        {"distribution": "residuals"},
        {"model": "bootstrap"},
        {"centre": "zero", "cusum": True},
        {"direction": "down"},
        {"shifts": (0.15, 1.0)},
    ],
    ids=str,
)
def test_a_design_meets_its_target_with_a_precise_rate(options):
    design = calibrate(GJR, Settings(**options))
    figures = design.performance
    assert design.null.fallbacks == ()
    # The search and the fresh runs each have about this standard error.
    assert 435 - 3 * math.sqrt(2) * figures.arl0_se < figures.arl0 < 1.5 * 435
    assert figures.false_alarms_se < 0.035 * figures.false_alarms_per_year
    assert len(design.counts) == len(design.settings.shifts)
    means = [delay.mean for delay in figures.delays]
    assert means == sorted(means, reverse=True)


def test_a_smaller_shift_gets_a_longer_window_and_cusums_speed_up_large_ones():
    small, large, both = (
        calibrate(GJR, Settings(**o)) for o in ({"shifts": (0.1,)}, {"shifts": (1,)}, {"cusum": True})
    )
    assert small.lookback > 3 * large.lookback
    # Medians, since a mean is mostly the wait of the few shifts that come during an episode.
    assert both.delay_at(2).median < large.delay_at(2).median < small.delay_at(2).median


def test_confidence_meets_the_target_for_nine_baselines_in_ten():
    def share_meeting_target(confidence):
        design = calibrate(
            observations(noise(250)), Settings(model="independent", arl0=100, confidence=confidence)
        )
        rule, rng, met = design.counts[0], np.random.default_rng(1), []
        for above in rng.beta(125.5, 125.5, 100):  # the true chance of exceeding a median of 250
            signs = (rng.random((400, rule.window + 1000)) < above).cumsum(axis=1)
            counts = signs[:, rule.window :] - signs[:, : -rule.window]
            outside = (counts < rule.lower) | (counts > rule.upper)
            met.append(np.where(outside.any(axis=1), outside.argmax(axis=1) + 1, 1000).mean() >= 100)
        return np.mean(met)

    confident = share_meeting_target(0.9)
    assert confident > 0.9 - 3 * math.sqrt(0.9 * 0.1 / 100)
    assert share_meeting_target(None) < confident


def test_returns_that_tie_with_their_median_lower_p0():
    coarse = (noise(1260) + 0.1).round(2)
    design = calibrate(observations(coarse), Settings(model="independent"))
    assert design.counts[0].p0 == pytest.approx(np.mean(coarse > 0.1), abs=0.001)
    assert design.counts[0].p0 < 0.5


@pytest.mark.parametrize("model", ["independent", "gjr"])
def test_rounded_returns_raise_the_false_alarms_they_state(model):
    settings = Settings(model=model, arl0=40, baseline=500)
    subject = Subject("", observations(noise(500 + 60 * 261).round(3) + 0.0305))
    result = run_backtest(subject, settings)
    assert abs(len(result.alarms) - result.expected_false_alarms) < 3 * math.sqrt(
        result.expected_false_alarms
    )


@pytest.mark.parametrize("model", ["gjr", "egarch"])
def test_scores_are_archs_standardised_residuals(model):
    design = calibrate(GJR, Settings(model=model, window=20, k=2))
    scaled = GJR.values / design.sigma
    theirs = arch_model(scaled, vol="EGARCH" if model == "egarch" else "GARCH", o=1, dist="skewt")
    fit = theirs.fix(list(design.null.parameters.values()))
    scores, variances = design.scoring.scores(scaled, fit.conditional_volatility[0] ** 2, drift=True)
    assert scores == pytest.approx(fit.std_resid, abs=1e-6)
    assert design.scoring.variance == pytest.approx(variances[-1])


def test_with_symmetric_innovations_signs_are_coin_flips_whatever_the_volatility():
    table = skewed_t_table(5)
    wild, calm = (
        simulate(Noise(table, v), 100_000, 0) for v in (Volatility(0.01, 0.1, 0.15, 0.8), Volatility())
    )
    assert np.array_equal(wild.values > 0, calm.values > 0)
    assert not np.allclose(wild.values, calm.values)
    assert np.mean(table > 0) == 0.5


def test_a_fit_that_is_not_stationary_is_held_just_below_one():
    exploding = noise(1000) * np.exp(np.arange(1000) / 300)
    null = fit_null(exploding / exploding.std(), "gjr", "skewt")
    assert (null.fit.model, null.fit.fallbacks) == ("gjr", ())
    assert 0.99 < null.fit.persistence <= MAX_PERSISTENCE + 1e-12 < 1
    assert null.fit.parameters["beta"] == null.noise.volatility.beta
    assert np.isfinite(null.simulate(100_000, 0).values).all()


def test_a_model_that_cannot_be_fitted_falls_back_and_says_so(monkeypatch):
    monkeypatch.setattr(ConstantMean, "fit", Mock(side_effect=ValueError("singular")))
    fit = fit_null(GJR.values / GJR.values.std(), "gjr", "skewt").fit
    assert fit.model == "independent"
    assert [reason.split()[0] for reason in fit.fallbacks] == ["GJR", "GARCH", "GARCH"]
    assert "fell back to independent signs" in fit.warnings[0]


@pytest.mark.parametrize("skew", [-0.5, 0.0, 0.4])
def test_persistence_weighs_gamma_by_the_variance_of_falls(skew):
    falls = SkewStudent().partial_moment(2, 0.0, [8.0, skew])
    found = persistence(Volatility(0.02, 0.02, 0.2, 0.87), skewed_t_table(8.0, skew))
    # A table's outer cells share out the variance of its tails, which is under 0.005 at 8 degrees of freedom.
    assert found == pytest.approx(0.89 + 0.2 * falls, abs=0.2 * 0.005)


def test_a_fit_that_only_its_skew_takes_past_one_is_held_too():
    volatility, table = Volatility(0.02, 0.0, 0.2, 0.89), skewed_t_table(8.0, -0.5)
    assert volatility.persistence < MAX_PERSISTENCE < 1 < persistence(volatility, table)
    assert persistence(_stationary(volatility, table, np.ones(9)), table) == pytest.approx(MAX_PERSISTENCE)


@pytest.mark.parametrize("number", range(4))
@pytest.mark.parametrize("source", ["gjr_skewed", "normal", "sp500"])
def test_archs_likelihood_is_no_worse_from_the_first_guess(source, number):
    if source == "sp500":
        values = np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[1200 * number :][:1260]
    else:
        values = getattr(false_alarms, source)(np.random.default_rng(number), 1260)
    model = arch_model(values / values.std(ddof=1), o=1, dist="skewt", rescale=False)
    guess = first_guess(values / values.std(ddof=1))
    assert guess is not None
    ours, theirs = (model.fit(disp="off", starting_values=start).loglikelihood for start in (guess, None))
    # A parameter that is one standard error from its best value costs a half.
    assert ours > theirs - 0.5


def test_dependent_signs_are_warned_of_unless_the_bootstrap_allows_for_them():
    smoothed = false_alarms.smoothed(np.random.default_rng(0), 1260)
    bounce = noise(1260) + np.diff(np.sign(noise(1261, 1))) / 100
    assert [sign_dependence(values)[1] for values in (smoothed, bounce, GJR.values)] == [True, True, False]
    plain, blocks = (
        calibrate(observations(smoothed), Settings(model=m, window=80)) for m in ("gjr", "bootstrap")
    )
    assert "--model bootstrap" in plain.null.warnings[-1]
    assert blocks.null.warnings == ()
    assert blocks.counts[0].k > plain.counts[0].k


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"window": 4, "k": 2.0}, "--k 1.99 or less"),
        ({"window": 4}, "longer --window"),
        ({"window": 700}, "--baseline 1400"),
        ({"window": 1}, "at least 2"),
        ({"k": 2.0}, "add --window"),
        ({"arl0": math.nan}, "between 20 and"),
        ({"false_alarms_per_year": 1e-6}, "Change the budget"),
        ({"window": 50, "k": 2.0, "cusum": True}, "leave one of them out"),
        ({"model": "arima"}, "one of gjr"),
    ],
    ids=str,
)
def test_an_impossible_request_is_refused_with_a_remedy(options, remedy):
    with pytest.raises(InputError, match=remedy):
        calibrate(GJR, Settings(**{"model": "independent"} | options))


def test_the_default_target_is_warned_of_for_a_monthly_series():
    months = Record.plain(np.arange("2010-01", 120, dtype="M8[M]").astype("M8[D]"), noise(120))
    default, chosen = (calibrate(months, Settings(model="independent", arl0=arl0)) for arl0 in (435, 36))
    assert "Lower --arl0" in default.warnings[0]
    assert chosen.warnings == ()


def test_a_year_is_the_series_own():
    days, weekdays = np.arange("2020", "2024", dtype="datetime64[D]"), business_days(1000)
    with_a_hole = np.delete(weekdays, slice(300, 700))
    assert [round(observations_per_year(dates)) for dates in (days, weekdays, with_a_hole, days[::7])] == [
        365,
        261,
        261,
        52,
    ]
    assert [minimum_baseline(dates) for dates in (weekdays, days[::7], days[::30])] == [250, 104, 36]


def test_backtests_of_archs_own_data_raise_the_false_alarms_they_state(monkeypatch):
    """The study of docs/validation.md in small: frequent alarms, so that few years give many."""
    case = false_alarms.Case("", false_alarms.gjr_skewed, Settings(arl0=40, baseline=500))
    monkeypatch.setitem(false_alarms.CASES, "small", case)
    raised, stated, *_ = np.sum(
        [false_alarms.one_series("small", n, 500 + 25 * 252) for n in range(5)], axis=0
    )
    assert stated > 300
    # Episodes make alarms more regular than a Poisson count, so √stated bounds the standard error.
    assert abs(raised - stated) < 3 * math.sqrt(stated)
