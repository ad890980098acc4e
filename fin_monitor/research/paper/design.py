"""The `design` calculator: section 4 of the paper, for a known centre."""

import math
from dataclasses import dataclass

from fin_monitor.charts.limits import Direction
from fin_monitor.charts.rungs import Limits, check_rule, finite_number, whole_number
from fin_monitor.exceptions import InputError
from fin_monitor.research.paper.markov import MAX_EXACT_WINDOW
from fin_monitor.research.paper.run_length import (
    MAX_CAP,
    Model,
    RunLength,
    check_simulation,
    solve,
    summarise,
    work_per_run,
)
from fin_monitor.research.paper.search import FULL_EFFORT, Search
from fin_monitor.research.paper.simulation import Signs, run_lengths

DEFAULT_SHIFT = 0.25
_MAX_DESIGNED_WINDOW = 10_000
MAX_ARL0 = 1_000_000
MAX_SEARCH_ARL0 = 100_000
_SEARCHED_WINDOWS = 20, 2000


@dataclass(frozen=True)
class ChartDesign:
    """What `design` returns: a chart that meets an in-control ARL.

    Attributes
    ----------
    window, k, lower, upper
        Counts from ``lower`` to ``upper`` are inside its limits.
    in_control, delay : RunLength
        With no shift and, if there is one, after it. Both come from fresh runs, not those that chose the chart.
    close_call : float or None
        The next smaller k, if it was passed over only because its ARL is too near the target to tell.
    longest_window : int or None
        The end of the search over windows, if there was one.

    Examples
    --------
    >>> from fin_monitor import design
    >>> chart = design(100, window=12)
    >>> chart.lower, chart.upper, chart.arl0 >= 100
    (2, 10, True)
    """

    window: int
    k: float
    lower: int
    upper: int
    in_control: RunLength
    delay: RunLength | None
    close_call: float | None
    longest_window: int | None

    @property
    def arl0(self) -> float:
        """The in-control ARL."""
        return self.in_control.arl


def design(
    arl0: float,
    window: int | None = None,
    shift: float | None = None,
    *,
    noise: str = "normal",
    df: float = 5.0,
    garch: tuple[float, float] = (0.08, 0.90),
    p0: float = 0.5,
    direction: Direction = "both",
    longest_window: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> ChartDesign:
    """The smallest k, to 0.01, whose in-control ARL is surely at least ``arl0``.

    Parameters
    ----------
    arl0 : float
        The mean number of observations to a false alarm.
    window : int, optional
        Without one, every window up to ``longest_window`` competes for the least delay at ``shift``.
    shift : float, optional
        In standard deviations. For a search, by default 0.25 towards the watched side.
    longest_window : int, optional
        By default ``arl0``, but from 20 to 2,000.
    noise, df, garch, p0, direction, seed, threads
        As for `arl`.

    Returns
    -------
    ChartDesign

    Examples
    --------
    >>> from fin_monitor import design
    >>> design(100, window=12).k
    2.31
    """
    check_rule(1.0, p0, direction)
    check_simulation(seed, threads)
    if not 0.01 <= p0 <= 0.99:
        raise InputError(f"A design needs p0 between 0.01 and 0.99, not {p0:g}.")
    model = Model(noise, df, garch, p0)
    search = Search(_checked_target(arl0, searching=window is None), float(p0), direction, seed, threads)
    if window is None and shift is None:
        shift = -DEFAULT_SHIFT if direction == "down" else DEFAULT_SHIFT
    if shift is not None:
        shift = _checked_shift(shift, direction)
    if window is not None:
        if longest_window is not None:
            raise InputError("Give either a window or the longest window to search, not both.")
        limits = search.first_rung(
            whole_number("The window", window, 2, _MAX_DESIGNED_WINDOW), FULL_EFFORT, doubt=False
        )
    else:
        assert shift is not None
        if longest_window is None:
            longest_window = max(longest_sensible_window(arl0), _shortest_window(search, 2))
        longest_window = whole_number("The longest window", longest_window, 2, _MAX_DESIGNED_WINDOW)
        limits = search.quickest(range(2, longest_window + 1), model.signs(shift), shift)
    if limits is None:
        raise _out_of_reach(search, window or longest_window or 2)
    below = limits.narrower()
    return ChartDesign(
        window=limits.window,
        k=limits.k,
        lower=limits.lower,
        upper=limits.upper,
        in_control=_measure(limits, p0, 0.0, seed, threads),
        delay=None if shift is None else _measure(limits, model.signs(shift), shift, seed, threads),
        close_call=below.k if below and search.in_control(below).verdict(arl0) >= 0 else None,
        longest_window=longest_window,
    )


def longest_sensible_window(arl0: float) -> int:
    """The in-control ARL, within bounds.

    A window longer than that needs so small a k that the pre-run alone often lies outside the limits. Such
    runs alarm at once, shift or no shift, so the mean delay keeps falling while the chart gets no better.
    """
    return min(max(round(arl0), _SEARCHED_WINDOWS[0]), _SEARCHED_WINDOWS[1])


def _checked_target(arl0: float, *, searching: bool) -> float:
    if finite_number("The in-control ARL", arl0) < 2:
        raise InputError(f"The in-control ARL must be at least 2, not {arl0:g}. The paper uses 435.")
    if arl0 > (MAX_SEARCH_ARL0 if searching else MAX_ARL0):
        raise InputError(
            f"An in-control ARL of {arl0:g} is out of the simulation's reach. The most is {MAX_ARL0:,} "
            f"for a given window, and {MAX_SEARCH_ARL0:,} for a search over windows."
        )
    return float(arl0)


def _checked_shift(shift: float, direction: Direction) -> float:
    shift = finite_number("The shift", shift)
    if shift == 0:
        raise InputError(f"A shift of 0 is no change to detect. Try {DEFAULT_SHIFT} standard deviations.")
    if direction == ("down" if shift > 0 else "up"):
        raise InputError(
            f"A chart that watches only '{direction}' misses a shift of {shift:g}. Use {-shift:g}."
        )
    return shift


def _shortest_window(search: Search, start: int) -> int:
    for window in range(start, _MAX_DESIGNED_WINDOW):
        if (widest := search.widest(window)) and search.meets(widest, FULL_EFFORT / 20, doubt=False):
            return window
    return _MAX_DESIGNED_WINDOW


def _out_of_reach(search: Search, window: int) -> InputError:
    reach = ""
    if widest := search.widest(window):
        if window <= MAX_EXACT_WINDOW:
            most = f"{math.floor(solve(widest, widest.p0, 0.0).arl + 1e-6):,}"
        else:
            most = f"about {search.mean(widest, widest.p0, 0.0, FULL_EFFORT / 20):,.0f}"
        reach = f": its widest limits (k={widest.k:.2f}) give {most}"
    return InputError(
        f"A window of {window} cannot reach an in-control ARL of {search.target:,.10g}{reach}. "
        f"The shortest window that can is {_shortest_window(search, window + 1)}."
    )


def _measure(limits: Limits, signs: Signs, shift: float, seed: int, threads: int | None) -> RunLength:
    if limits.window <= MAX_EXACT_WINDOW and not isinstance(signs, tuple):
        return solve(limits, signs, shift)
    runs = min(max(int(FULL_EFFORT / 4 / work_per_run(limits, signs, MAX_CAP, seed)), 200), 1_000_000)
    return summarise(run_lengths(limits, signs, runs, MAX_CAP, (seed,), threads), shift, MAX_CAP)
