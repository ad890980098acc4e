"""The kernels against one sign at a time, on the same random numbers."""

import itertools

import numpy as np
import pytest

from fin_monitor.calibration.innovations import skewed_t_table
from fin_monitor.calibration.paths import draw
from fin_monitor.charts.rungs import Limits
from fin_monitor.research.paper import kernels
from fin_monitor.research.paper.kernels import WORD, Rule, Source, as_fraction, byte_moves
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
    source = Source(-(-window // WORD), as_fraction(p0), as_fraction(p1))
    kernels.fill_run_lengths(rule, source, np.uint64(5), found)
    for length in found:
        signs = [sign for _ in range(0, window, WORD) for sign in slow_word(p0, words)]
        start = len(signs)
        while (expected := slow_length(signs, start, rule)) is None or len(signs) - start < expected:
            signs += slow_word(p1, words)
        assert length == expected


@pytest.mark.parametrize("name", ["GARCH", "GJR"])
@pytest.mark.parametrize("window", [20, 100])
def test_dependent_runs_equal_counting_archs_returns_one_at_a_time(name, window):
    rule, shift, found = rule_of(window, 2.0, cap=130), 0.15, np.empty(80, np.int64)
    source = Source(
        2, is_garch=True, table=skewed_t_table(5), volatility=MODELS[name][0], shift=shift, burn_in=1
    )
    kernels.fill_run_lengths(rule, source, np.uint64(9), found)
    drawn = np.empty((500, WORD))
    draw(source.table, np.uint64(9), drawn.reshape(-1))

    words, resume, expected = iter(drawn), 1.0, []
    for pre_run in [3] + [2] * (len(found) - 1):
        signs, variance = [], resume
        for place in itertools.count():
            values, variances = by_arch(name, np.append(next(words), 0), variance)
            signs += list(values[:-1] + (shift if place >= pre_run else 0) > 0)
            variance = variances[-1]
            resume = variance if place < pre_run else resume
            if length := slow_length(signs, pre_run * WORD, rule):
                expected.append(length)
                break
    assert found.tolist() == expected
    assert found.max() == rule.cap + 1
