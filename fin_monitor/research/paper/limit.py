"""The limit process of the paper's theorem 3.1."""

import math
from collections.abc import Callable

import numpy as np

from fin_monitor.charts.rungs import check_rule, finite_number, whole_number
from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError

# −ζ(1/2)/√(2π): on a grid, Brownian motion seems to pass a barrier this many step deviations higher.
_OVERSHOOT = 0.5826
_CELLS_AT_ONCE = 1 << 18


def limit_stopping_times(
    window: float | Callable[[Floats], Floats],
    k: float,
    *,
    start: float | None = None,
    drift: float = 0.0,
    change: float = 0.5,
    p0: float = 0.5,
    runs: int = 10_000,
    steps: int = 1000,
    seed: int = 0,
) -> Floats:
    """Draws of τ, the limit of S_N/N for the upper chart truncated at N; infinite where it never stops.

    With η0 = √(p0·(1−p0)) and a Brownian motion B, τ is the first t in [start, 1] at which

        η0·[B(t) − B(t − M(t))] + Δ·min(max(t − ϑ, 0), M(t)) > k·η0·√M(t)

    Parameters
    ----------
    window : float or function
        A number η for a window of ηN that waits until it is full, or the function M(t) on arrays.
    k, p0 : float
        As for `BinaryChart`.
    start : float, optional
        η by default. A function needs one above 0: by the law of the iterated logarithm, a window that grows
        from nothing stops at once.
    drift, change : float
        Δ = √N·(p1 − p0), and the share ϑ of N at which it begins.
    steps : int
        The grid on [0, 1]. The limit is lowered to make up for crossings between its points.
    runs, seed : int

    Returns
    -------
    ndarray
        A stopping time for each run.

    Examples
    --------
    >>> from fin_monitor import limit_stopping_times
    >>> stops = limit_stopping_times(0.2, k=2.5, drift=10, runs=1000)
    >>> bool((stops <= 1).mean() > 0.99)
    True
    """
    check_rule(k, p0, "up")
    runs = whole_number("The number of runs", runs, 1, 10_000_000)
    steps = whole_number("The number of steps", steps, 10, 1_000_000)
    if not 0 <= finite_number("The change", change) <= 1:
        raise InputError(f"The change is a share of the horizon, from 0 to 1, not {change:g}.")
    ends, spans = _grid(window, start, steps)
    times, lengths = ends / steps, spans / steps
    pull = finite_number("The drift", drift) * np.clip(times - change, 0, lengths) / math.sqrt(p0 * (1 - p0))
    # Both ends of the window move, and each adds its own variance to a step.
    speed = 1 + (np.abs(np.gradient(ends - spans)) if len(ends) > 1 else 0)
    barrier = (k * np.sqrt(lengths) - pull) * math.sqrt(steps) - _OVERSHOOT * np.sqrt(speed)
    begins = np.rint(ends - spans).astype(np.int64)
    generator = np.random.default_rng(whole_number("The seed", seed, 0))
    stops, chunk = np.empty(runs), max(_CELLS_AT_ONCE // steps, 1)
    for first in range(0, runs, chunk):
        walks = np.zeros((min(chunk, runs - first), steps + 1))
        np.cumsum(generator.standard_normal((len(walks), steps)), axis=1, out=walks[:, 1:])
        rises = walks[:, -len(ends) :] - walks[:, begins]
        over = rises > barrier
        # At the first point there is no earlier crossing to make up for.
        over[:, 0] = rises[:, 0] > (k * math.sqrt(lengths[0]) - pull[0]) * math.sqrt(steps)
        stops[first : first + chunk] = np.where(over.any(axis=1), times[over.argmax(axis=1)], np.inf)
    return stops


def _grid(
    window: float | Callable[[Floats], Floats], start: float | None, steps: int
) -> tuple[Floats, Floats]:
    """The checked points and their windows, in steps."""
    if not callable(window) and not 0 < finite_number("The window", window) <= 1:
        raise InputError(f"The window is a share of the horizon, above 0 and at most 1, not {window:g}.")
    if start is None and not callable(window):
        start = window
    if start is None or not 0 < finite_number("The start", start) <= 1:
        raise InputError("Give a start above 0 and at most 1, such as 0.1: the first time that is checked.")
    ends = np.arange(math.ceil(start * steps - 1e-9), steps + 1, dtype=float)
    spans = steps * np.broadcast_to(window(ends / steps) if callable(window) else window, ends.shape)
    if not np.all((spans >= 1) & (spans <= ends + 1e-6)):
        raise InputError(
            "From the start on, the window M(t) must be at most t and at least one step of the grid. "
            "Use a later start or more steps."
        )
    return ends, spans
