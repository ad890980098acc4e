import math

import pytest

from fin_monitor import InputError, arl, design
from fin_monitor.charts.rungs import nearest_rung
from fin_monitor.research.paper.search import FULL_EFFORT, Search


@pytest.mark.parametrize(("window", "k"), [(150, 1.80), (441, 1.39)])
def test_the_papers_k_is_found_with_any_seed(window, k):
    for seed in range(20):
        assert Search(435, 0.5, "both", seed, 1).first_rung(window, FULL_EFFORT, doubt=False).k == k


def narrowest_by_exact_arls(target, window, **options):
    rung = nearest_rung(window, 0.01, options.get("p0", 0.5), options.get("direction", "both"))
    while rung and arl(window, rung.k, exact=True, **options).arl < target:
        rung = rung.wider()
    return rung


@pytest.mark.parametrize("options", [{}, {"p0": 0.3}, {"p0": 0.6, "direction": "down"}], ids=str)
def test_k_is_the_smallest_that_meets_the_target(options):
    found = design(300, 15, **options)
    assert found.k == narrowest_by_exact_arls(300, 15, **options).k
    assert found.arl0 >= 300
    assert found.delay is None


def test_the_search_finds_what_trying_every_window_finds():
    rungs = [rung for window in range(2, 16) if (rung := narrowest_by_exact_arls(100, window))]
    best = min(rungs, key=lambda rung: arl(rung.window, rung.k, 0.5, exact=True).arl)
    found = design(100, shift=0.5, longest_window=15)
    assert (found.window, found.k) == (best.window, best.k)


def test_the_best_design_is_no_slower_than_the_papers_that_meets_the_target():
    found, papers = design(435, shift=0.25), arl(150, 1.8, 0.25)
    assert found.longest_window == 435
    assert found.arl0 > 435 - 4 * found.in_control.se
    assert found.delay.arl < papers.arl - 4 * math.hypot(papers.se, found.delay.se)


def test_a_target_met_exactly_is_met():
    assert design(503, 9).k == 2.34


def test_limits_too_near_the_target_to_tell_are_passed_over_and_named():
    found = design(435, 212)  # k=1.65 gives 434.7.
    assert (found.k, found.close_call) == (1.79, 1.65)
    assert design(435, 9).close_call is None


def test_a_design_is_the_same_on_one_thread_and_on_two():
    assert design(100, 30, 0.5, threads=1) == design(100, 30, 0.5, threads=2)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((435, 1), {}, "at least 2"),
        ((435, 8), {}, r"k=2\.13\) give 248\. The shortest window that can is 9"),
        ((435,), {"longest_window": 8}, "shortest window that can is 9"),
        ((1e12, 150), {}, "most is 1,000,000"),
        ((1e6,), {}, "100,000 for a search"),
        ((0.5,), {}, "at least 2"),
        ((math.nan,), {}, "finite"),
        ((435, None, 0), {}, "no change"),
        ((435, None, 0.5), {"direction": "down"}, "Use -0.5"),
        ((435, 150), {"longest_window": 200}, "not both"),
    ],
)
def test_an_impossible_request_is_refused_with_what_works(arguments, options, message):
    with pytest.raises(InputError, match=message):
        design(*arguments, **options)
