import numpy as np
import pytest

from fin_monitor.calibration.baselines import Refits
from fin_monitor.charts.binary import CountChart
from fin_monitor.charts.chart import Levels
from fin_monitor.charts.cusum import CLIP, CusumChart
from fin_monitor.charts.volatility import Volatility
from fin_monitor.research.comparison import peers
from fin_monitor.research.comparison.bench import Ours
from fin_monitor.research.comparison.runs import DISCARDED, Sample, Trial, passages, peer_runs
from tests.research.comparison import naive_peers
from tests.research.comparison.naive_peers import PAIRS

STARTS = np.arange(20, 500, 30)
SHIFTS = np.array([0.0, 0.6, 2.0])
CAP = 40
TRIALS = [Trial(SHIFTS, 0, CAP), Trial(SHIFTS, 25, CAP), Trial(SHIFTS, 0, CAP, only_down=True)]


def next_variance(variance, value):
    return 0.05 + (0.05 + 0.1 * (value < 0)) * value**2 + 0.85 * variance


@pytest.fixture(scope="module")
def sample():
    innovations, values, variance = np.random.default_rng(1).standard_normal(700), [], 1.0
    for z in innovations:
        values.append(z * variance**0.5)
        variance = next_variance(variance, values[-1])
    return Sample(np.array(values), innovations, Volatility(0.05, 0.05, 0.1, 0.85), STARTS)


def as_a_user_sees_it(sample, change, move):
    """The series with a shift in it, and that series filtered from its very beginning."""
    values = sample.values + move * (np.arange(len(sample.values)) >= change)
    scores, variance = [], 1.0
    for value in values:
        scores.append(value / variance**0.5)
        variance = next_variance(variance, value)
    return values, np.array(scores)


def expected_lengths(sample, trial, signals):
    warm_up, sign = trial.warm_up, lambda run: -1 if trial.only_down else (-1) ** run
    lengths = np.empty((len(STARTS), len(SHIFTS)), int)
    for run, column in np.ndindex(lengths.shape):
        start = STARTS[run]
        values, scores = as_a_user_sees_it(sample, start + warm_up, sign(run) * SHIFTS[column])
        first = np.argmax([*signals(values, scores, start, start + warm_up + CAP), True])
        lengths[run, column] = DISCARDED if first < warm_up else first - warm_up + 1
    return lengths


@pytest.mark.parametrize("name", PAIRS)
def test_one_pass_gives_the_run_length_under_every_limit(name, sample):
    peer, definition = PAIRS[name]
    limits = np.array([0.4, 1.0, 1.01, 2.0, 3.0, 50.0])
    statistics = [definition(sample.values[start : start + CAP]) for start in STARTS]
    expected = [sum(min(np.argmax([*(s > limit), True]) + 1, CAP) for s in statistics) for limit in limits]
    assert passages(peer, sample.values, STARTS, limits, CAP).tolist() == expected


@pytest.mark.parametrize("trial", TRIALS)
@pytest.mark.parametrize("standardised", [False, True])
def test_a_rival_meets_the_shifted_series_and_its_filter_does_too(sample, standardised, trial):
    def signals(values, scores, start, stop):
        return naive_peers.cusum((scores if standardised else values)[start:stop], 0.3) > 4.0

    expected = expected_lengths(sample, trial, signals)
    found = peer_runs(peers.cusum(0.3), 4.0, standardised, sample, trial)
    assert found.tolist() == expected.tolist()
    assert CAP + 1 in expected
    assert (DISCARDED in expected) == (trial.warm_up > 0)


@pytest.mark.parametrize("trial", TRIALS)
@pytest.mark.parametrize("references", [(), (0.1, 0.8)])
def test_our_charts_alarm_at_the_first_signal_of_any_member(sample, references, trial):
    thresholds = np.array([7.0, 2.2])[: len(references)]
    cusums = [CusumChart(reference=k, threshold=h) for k, h in zip(references, thresholds, strict=True)]
    charts = (CountChart(window=12, k=2.31, lower=2, upper=10, shift=1.0), *cusums)

    def signals(values, scores, start, stop):
        found = np.array([not 2 <= np.sum(values[t - 11 : t + 1] > 0.05) <= 10 for t in range(start, stop)])
        for reference, threshold in zip(references, thresholds, strict=True):
            found |= (
                naive_peers.cusum((np.clip(scores[start:stop], -CLIP, CLIP) - 0.02) / 0.9, reference)
                > threshold
            )
        return found

    found = Ours(charts, Refits(20, 30, weight=0.0, known=Levels(0.05, 0.02, 0.9, 0.0)), "").run_lengths(
        sample, trial
    )
    assert found.tolist() == expected_lengths(sample, trial, signals).tolist()


def test_a_steady_shift_begins_anywhere_in_an_np_sample():
    zigzag = np.resize([1.0, -1.0], 400)
    sample = Sample(zigzag, zigzag, Volatility(), np.zeros(1000, np.int64))
    lengths = peer_runs(peers.classic_np(10, 0.0), 4.0, False, sample, Trial(np.array([5.0]), 33, CAP))
    # The first sample wholly after the change ends 10 to 19 observations in; a lucky sign saves half of one.
    assert lengths.mean() == pytest.approx(14, abs=0.1)
