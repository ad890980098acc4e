import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fin_monitor import BinaryChart, Growing, InputError, NpChart


def by_the_definition(chart, values, pre_run=()):
    """(count, signal) for each value, recounted from scratch and compared in exact fractions."""

    def sign(value):
        gap = value - chart.centre
        tied = chart.ties == "skip" and (gap == 0 or abs(gap) < chart.tolerance)
        return None if tied or not math.isfinite(value) else int(gap >= 0)

    signs = [sign(value) for value in pre_run if sign(value) is not None]
    p0, k, new, points = Fraction(str(chart.p0)), Fraction(str(chart.k)), 0, []
    for value in values:
        if sign(value) is not None:
            signs.append(sign(value))
            new += 1
        n = len(signs)
        if isinstance(chart, NpChart):
            size = n % chart.size or min(n, chart.size)
            ready = size == chart.size
        elif isinstance(chart.window, Growing):
            size = min(math.floor(Fraction(str(chart.window.fraction)) * n), chart.window.longest or n)
            ready = size > 0
        else:
            size, ready = min(n, chart.window), n >= chart.window
        count = sum(signs[n - size :])
        gap = count - size * p0
        side = (1 if gap > 0 else -1) if gap**2 > k**2 * size * p0 * (1 - p0) else 0
        watched = side in {"both": (1, -1), "up": (1,), "down": (-1,)}[chart.direction]
        live = sign(value) is not None and new <= (chart.horizon or new)
        points.append((count, side if ready and watched and live else 0))
    return points


@st.composite
def charts(draw):
    options = {
        "k": draw(st.sampled_from([0.5, 1.0, 1.39, 2.0])),
        "p0": draw(st.sampled_from([0.5, 0.2, 0.53])),
        "centre": draw(st.sampled_from([0.0, 0.5])),
        "direction": draw(st.sampled_from(["both", "up", "down"])),
        "horizon": draw(st.none() | st.integers(1, 60)),
        "ties": draw(st.sampled_from(["skip", "up"])),
        "tolerance": draw(st.sampled_from([1e-6, 0.0])),
    }
    size = draw(st.integers(2, 25))
    growing = Growing(draw(st.sampled_from([0.29, 0.5, 1.0])), draw(st.sampled_from([None, size])))
    kind, window = draw(st.sampled_from([(BinaryChart, size), (BinaryChart, growing), (NpChart, size)]))
    try:
        return kind(window, **options)
    except InputError:
        assume(False)


VALUES = st.sampled_from(
    [1.0, 2.0, 3.0, -1.0, -2.0, 0.0, -0.0, 0.5, 1e-7, -1e-7, math.nan, math.inf, -math.inf]
)


@settings(max_examples=250)
@given(
    charts(), st.lists(VALUES, min_size=40, max_size=120) | st.lists(VALUES), st.lists(VALUES, max_size=40)
)
def test_batch_and_stream_both_follow_the_definition(chart, values, pre_run):
    result, stream = chart.scan(values, pre_run), chart.stream(pre_run)
    points = [stream.update(value) for value in values]
    assert list(zip(result.count, result.signal, strict=True)) == by_the_definition(chart, values, pre_run)
    for name in ("count", "lower", "upper", "signal"):
        assert [getattr(point, name) for point in points] == getattr(result, name).tolist()


@pytest.mark.parametrize("window", [2, 63, 150, 9000, 40_000])
@pytest.mark.parametrize("missing", [slice(0), slice(0, 100_000, 7), slice(100, 20_000)])
def test_a_long_scan_equals_a_rolling_sum(window, missing):
    series = pd.Series(np.random.default_rng(window).normal(0.01, 1, 120_001))
    series[missing] = np.nan
    result = BinaryChart(window, 1.0, ties="up").scan(series)
    count = (series.dropna() >= 0).rolling(window).sum()
    gap = count - window / 2
    signal = (np.sign(gap) * (gap.abs() > math.sqrt(window) / 2)).reindex(series.index).fillna(0)
    assert signal.any()
    assert np.array_equal(result.signal, signal)
    assert np.array_equal(result.count[count.dropna().index], count.dropna())


def test_a_count_on_the_limit_is_inside():
    chart = BinaryChart(100, 2.0)
    assert chart.scan([-1] * 40 + [1] * 60).first_alarm is None
    assert chart.scan([-1] * 39 + [1] * 61).first_alarm == 99


def test_unchanged_prices_alarm_only_under_the_papers_rule():
    assert BinaryChart(12, 2.31).scan(np.zeros(50)).observations == 0
    assert BinaryChart(12, 2.31).scan(np.zeros(50)).first_alarm is None
    assert BinaryChart(12, 2.31, ties="up").scan(np.zeros(50)).first_alarm == 11


def test_a_series_keeps_its_labels_and_the_run_length_counts_observations():
    series = pd.Series([1, None, 1, 0, 1, 1, 1], pd.date_range("2024-01-01", periods=7), "Float64", "fund")
    result = BinaryChart(4, 1.5).scan(series)
    assert (result.first_alarm, result.run_length, result.observations) == (series.index[5], 4, 5)
    for part in result.count, result.lower, result.upper, result.signal:
        assert part.index.equals(series.index)
        assert part.name == "fund"


@pytest.mark.parametrize("chart", [BinaryChart(20, 2), BinaryChart(Growing(0.5), 2), NpChart(20, 2)])
def test_tables_are_scanned_column_by_column(chart):
    values = np.random.default_rng(0).normal([0, 1, -1], 1, (230, 3))
    values[::9, 1] = np.nan
    frame = pd.DataFrame(values, index=range(1000, 1230), columns=list("abc"))
    plain, labelled = chart.scan(values[30:], values[:30]), chart.scan(frame[30:], frame[:30])
    for place, name in enumerate(frame):
        alone = chart.scan(values[30:, place], values[:30, place])
        for part in ("count", "lower", "upper", "signal"):
            assert np.array_equal(getattr(plain, part)[:, place], getattr(alone, part))
            assert np.array_equal(getattr(labelled, part)[name], getattr(alone, part))
        assert plain.run_length[place] == labelled.run_length[name] == alone.run_length
    assert labelled.first_alarm["b"] == 1030 + plain.first_alarm[1]


@pytest.mark.parametrize(
    "data",
    [
        np.ma.array([1.0, 5.0, 1.0], mask=[0, 1, 0]),
        [1, None, 1],
        pd.DataFrame({"a": pd.array([1, None, 1], "Int64"), "b": [1.0, np.nan, 1.0]}),
    ],
)
def test_every_kind_of_missing_value_is_no_observation(data):
    assert np.all(BinaryChart(4, 1.5).scan(data).observations == 2)


@pytest.mark.parametrize("shape", [(0,), (0, 3), (3, 0)])
def test_no_data_gives_an_empty_result(shape):
    for chart in BinaryChart(4, 1.5), BinaryChart(Growing(), 1.5):
        assert chart.scan(np.empty(shape)).lower.shape == shape


def test_a_pickled_stream_goes_on_where_it_stopped():
    stream = BinaryChart(4, 1.5).stream([1, 1])
    stream.update(1)
    assert pickle.loads(pickle.dumps(stream)).update(1).signal == 1


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: BinaryChart(1, 1), "at least 2"),
        (lambda: BinaryChart(20.5, 1), "integer"),
        (lambda: BinaryChart(9, 3), "never cross.*k=2.34.*window of 10"),
        (lambda: NpChart(9), "never cross"),
        (lambda: BinaryChart(Growing(longest=9), 3), "never cross"),
        (lambda: BinaryChart(9, 0.1), "every observation.*k=0.34"),
        (lambda: BinaryChart(9, math.nan), "finite"),
        (lambda: BinaryChart(9, 1, p0=1), "between 0 and 1"),
        (lambda: BinaryChart(9, 1, direction="left"), "both, up or down"),
        (lambda: BinaryChart(9, 1, ties="down"), "skip or up"),
        (lambda: BinaryChart(9, 1, horizon=0), "horizon"),
        (lambda: Growing(1.5), "at most 1"),
        (lambda: BinaryChart(9, 1).scan(["a"]), "real numbers"),
        (lambda: BinaryChart(9, 1).scan(pd.DataFrame({"day": pd.date_range("2024", periods=3)})), "index"),
        (lambda: BinaryChart(9, 1).scan(1.0), "stream"),
        (lambda: BinaryChart(9, 1).scan(np.ones((5, 2)), np.ones(5)), "same columns"),
        (lambda: BinaryChart(9, 1).scan(pd.DataFrame({"a": [1]}), pd.DataFrame({"b": [1]})), "same columns"),
        (lambda: BinaryChart(9, 1).stream().update([1, 2]), "one number"),
    ],
)
def test_bad_input_is_refused_with_the_cause(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
