"""The kernels against one sign at a time, on the same random numbers."""

import itertools

import numpy as np
import pytest

from fin_monitor.calibration.innovations import skewed_t_table
from fin_monitor.calibration.paths import draw
from fin_monitor.charts.rungs import Limits
from fin_monitor.research.paper import kernels
from fin_monitor.research.paper.kernels import LANES, WORD, Recursion, Rule, as_fraction, byte_moves
from tests.calibration.test_paths import MODELS, by_arch, splitmix


def slow_word(chance, words):
    """64 signs: is a uniform number, of which the i-th bit of each word gives a digit, below the chance?"""
    signs, digits = [None] * WORD, f"{int(as_fraction(chance)):064b}".rstrip("0")
    for digit in map(int, digits):
        if None not in signs:
            break
        word = next(words)
        for i in range(WORD):
            if signs[i] is None and word >> i & 1 != digit:
                signs[i] = digit
    return [sign or 0 for sign in signs]


def slow_length(signs, start, rule):
    """The run length, if the signs so far decide it."""
    for n in range(1, len(signs) - start + 1):
        if n > rule.cap or not rule.lower <= sum(signs[start + n - rule.window : start + n]) <= rule.upper:
            return n
    return None


def rule_of(window, k, p0=0.5, direction="both", cap=300):
    limits = Limits.of(window, k, p0, direction)
    return Rule(window, limits.lower, limits.upper, cap, byte_moves())


@pytest.mark.parametrize("window", [5, 63, 64, 65, 128, 150])
@pytest.mark.parametrize(
    ("p0", "p1", "direction"), [(0.5, 0.5, "both"), (0.3, 0.37, "up"), (0.5, 0.0, "down")]
)
def test_independent_runs_equal_counting_one_sign_at_a_time(window, p0, p1, direction):
    rule, found, words = rule_of(window, 1.7, p0, direction), np.empty(20, np.int64), splitmix(5)
    kernels.independent_runs(rule, as_fraction(p0), as_fraction(p1), np.uint64(5), found)
    for length in found:
        signs = [sign for _ in range(0, window, WORD) for sign in slow_word(p0, words)]
        start = len(signs)
        while (expected := slow_length(signs, start, rule)) is None or len(signs) - start < expected:
            signs += slow_word(p1, words)
        assert length == expected


@pytest.mark.parametrize("name", ["GARCH", "GJR"])
def test_sign_words_are_the_signs_of_archs_returns(name):
    generator = np.random.default_rng(0)
    drawn, centres = generator.standard_normal((WORD, LANES)), generator.normal(0, 0.5, LANES)
    variances, words = np.full(LANES, 1.5), np.empty(LANES, np.uint64)
    kernels.sign_words(MODELS[name][0], drawn, centres, variances, words)
    for lane in range(LANES):
        values, expected = by_arch(name, np.append(drawn[:, lane], 0), 1.5)
        assert int(words[lane]) == sum(1 << t for t in range(WORD) if values[t] > centres[lane])
        assert variances[lane] == pytest.approx(expected[-1], rel=1e-12)


@pytest.mark.parametrize("window", [20, 100])
def test_dependent_runs_equal_counting_archs_returns_one_at_a_time(window):
    rule, shift, found = rule_of(window, 2.0, cap=130), 0.15, np.empty(150, np.int64)
    noise = Recursion(skewed_t_table(5), MODELS["GJR"][0], 1.0, burn_in=1, pre_run=2)
    kernels.dependent_runs(rule, noise, shift, np.uint64(9), found)
    drawn = np.empty((40, WORD, LANES))
    draw(noise.table, np.uint64(9), drawn.reshape(-1))

    def lane_runs(lane):
        """Yields None for each word of the lane, or the length of the run that ends in it."""
        words, variance = iter(drawn[:, :, lane]), 1.0
        for pre_run in itertools.chain([3], itertools.repeat(2)):
            signs = []
            for place in itertools.count():
                values, variances = by_arch("GJR", np.append(next(words), 0), variance)
                signs += list(values[:-1] + (shift if place >= pre_run else 0) > 0)
                variance = variances[-1]
                if place == pre_run - 1:
                    resume = variance
                yield (length := slow_length(signs, pre_run * WORD, rule))
                if length:
                    variance = resume
                    break

    lanes, runs, expected = list(map(lane_runs, range(LANES))), list(range(LANES)), {}
    while len(expected) < len(found):
        for lane in range(LANES):
            if runs[lane] < len(found) and (length := next(lanes[lane])):
                expected[runs[lane]] = length
                runs[lane] = LANES + len(expected) - 1
    assert found.tolist() == [expected[run] for run in range(len(found))]
    assert found.max() == rule.cap + 1
