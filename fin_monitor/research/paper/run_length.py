"""The `arl` calculator.

The window starts with M in-control signs, which need not be inside the limits. The shift begins with the
first new observation, and the run length counts new observations up to and including the first alarm.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fin_monitor.charts.limits import Direction
from fin_monitor.charts.rungs import Limits, checked_limits, finite_number, whole_number
from fin_monitor.data import Ints
from fin_monitor.exceptions import InputError
from fin_monitor.research.noises import chance_above, check_noise, named_noise
from fin_monitor.research.paper.markov import MAX_EXACT_WINDOW, survival
from fin_monitor.research.paper.simulation import Signs, cost, run_lengths

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MAX_SIMULATED_WINDOW = 100_000
MAX_RUNS = 10_000_000
MAX_CAP = 100_000_000
YEAR = 252

_DEFAULT_RUNS, _FEWEST_RUNS, _PILOT_RUNS = 200_000, 100, 16
# In units of simulation.cost, of which a core does some two thousand million a second.
_DEFAULT_WORK, _MOST_WORK = 4e9, 2e11


@dataclass(frozen=True)
class RunLength:
    """What `arl` returns: the distribution of a chart's run length.

    Attributes
    ----------
    shift : float
    arl, se, sd : float
        The mean, its standard error, and the standard deviation.
    quantiles : mapping
        From 0.05, 0.25, 0.5, 0.75 and 0.95 to a run length. ``median`` is the middle one.
    alarm_within_year : float
    runs : int
        It is 0 for an exact answer, as is ``se``.
    capped, arl_at_least
        The runs with no alarm within the cap, and the mean with those cut short. If there are any, ``arl``,
        ``se`` and ``sd`` are NaN, as is a quantile beyond the cap.

    Examples
    --------
    >>> from fin_monitor import arl
    >>> found = arl(12, 2.31, shift=1, exact=True)
    >>> found.median < found.arl, found.runs
    (True, 0)
    """

    shift: float
    arl: float
    se: float
    sd: float
    quantiles: Mapping[float, float]
    alarm_within_year: float
    runs: int
    capped: int
    arl_at_least: float

    @property
    def median(self) -> float:
        return self.quantiles[0.5]


@dataclass(frozen=True)
class Model:
    """A named noise, seen through a centre that it exceeds with chance ``p0``."""

    noise: str = "normal"
    df: float = 5.0
    garch: tuple[float, float] = (0.08, 0.90)
    p0: float = 0.5

    def __post_init__(self) -> None:
        check_noise(self.noise, self.df, self.garch)
        if self.noise == "garch" and self.p0 != 0.5:
            raise InputError("GARCH noise is centred at its median. Use p0=0.5, or independent noise.")

    def signs(self, shift: float) -> Signs:
        if self.noise == "garch":
            return named_noise(self.noise, self.df, self.garch), shift
        return chance_above(self.noise, shift, self.p0, self.df)


def arl(
    window: int,
    k: float,
    shift: float = 0.0,
    *,
    noise: str = "normal",
    df: float = 5.0,
    garch: tuple[float, float] = (0.08, 0.90),
    p0: float = 0.5,
    direction: Direction = "both",
    exact: bool = False,
    runs: int | None = None,
    cap: int = 10_000_000,
    year: int = YEAR,
    seed: int = 0,
    threads: int | None = None,
) -> RunLength:
    """The run length of the binary chart with a known centre, after a shift in standard deviations.

    The window starts full of in-control signs, and the shift begins with the first new observation.

    Parameters
    ----------
    window, k, p0, direction
        As for `BinaryChart`.
    shift : float
    noise, df, garch
        "normal", "laplace", "cauchy" (the shift is then in units of its scale), "t" with ``df`` degrees of
        freedom, or "garch" with (α, β) = ``garch`` and those t innovations.
    exact : bool
        Solve the Markov chain, for independent noise and a window of up to 20.
    runs, cap : int
        200,000 runs by default, or fewer if they are long. None goes on beyond ``cap`` observations.
    year : int
        The number of observations that ``alarm_within_year`` refers to.
    seed, threads : int
        The answer does not depend on the number of threads.

    Returns
    -------
    RunLength

    Examples
    --------
    >>> from fin_monitor import arl
    >>> round(arl(12, 2.31, exact=True).arl)
    397
    """
    limits = checked_limits(whole_number("The window", window, 2, _MAX_SIMULATED_WINDOW), k, p0, direction)
    shift = finite_number("The shift", shift)
    year = whole_number("The year", year, 1, MAX_CAP)
    cap = whole_number("The cap", cap, 1, MAX_CAP)
    check_simulation(seed, threads)
    signs = Model(noise, df, garch, p0).signs(shift)
    if exact:
        if isinstance(signs, tuple) or window > MAX_EXACT_WINDOW:
            raise InputError(
                f"The exact answer needs independent noise and a window of at most {MAX_EXACT_WINDOW}. "
                "Leave out 'exact' to simulate."
            )
        return solve(limits, signs, shift, year)
    work = work_per_run(limits, signs, cap, seed)
    if runs is None:
        runs = max(min(_DEFAULT_RUNS, _round_down(_DEFAULT_WORK / work)), _FEWEST_RUNS)
    elif whole_number("The number of runs", runs, 2, MAX_RUNS) * work > _MOST_WORK:
        raise InputError(
            f"This chart alarms so rarely that {runs:,} runs would take many minutes. "
            f"Use at most {_round_down(_MOST_WORK / work):,} runs, a lower cap or a smaller k."
        )
    return summarise(run_lengths(limits, signs, runs, cap, (seed,), threads), shift, cap, year)


def check_simulation(seed: int, threads: int | None) -> None:
    whole_number("The seed", seed, 0)
    if threads is not None:
        whole_number("The number of threads", threads, 1)


def work_per_run(limits: Limits, signs: Signs, cap: int, seed: int) -> float:
    """From a few runs that serve no other purpose."""
    return cost(limits, signs, float(run_lengths(limits, signs, _PILOT_RUNS, cap, (seed, 1)).mean()))


def solve(limits: Limits, p1: float, shift: float, year: int = YEAR) -> RunLength:
    chain = survival(limits, p1)
    if chain.hazard < 1e-100:
        raise InputError(
            f"After a shift of {shift:g} this chart practically never alarms. Watch the direction of the shift."
        )
    quantiles = {share: float(chain.quantile(share)) for share in QUANTILES}
    within_year = max(1 - chain.beyond(year), 0.0)
    return RunLength(shift, chain.mean, 0.0, chain.sd, quantiles, within_year, 0, 0, chain.mean)


def summarise(lengths: Ints, shift: float, cap: int, year: int = YEAR) -> RunLength:
    capped = int(np.count_nonzero(lengths > cap))
    mean = float(np.minimum(lengths, cap).mean())
    sd = math.nan if capped else float(lengths.std(ddof=1))
    found = np.quantile(lengths, QUANTILES, method="inverted_cdf")
    return RunLength(
        shift=shift,
        arl=math.nan if capped else mean,
        se=sd / math.sqrt(len(lengths)),
        sd=sd,
        quantiles={
            share: float(n) if n <= cap else math.nan for share, n in zip(QUANTILES, found, strict=True)
        },
        alarm_within_year=math.nan if capped and cap < year else float(np.mean(lengths <= year)),
        runs=len(lengths),
        capped=capped,
        arl_at_least=mean,
    )


def _round_down(number: float) -> int:
    """To one significant digit."""
    unit = int(10 ** math.floor(math.log10(max(number, 1))))
    return int(number // unit) * unit
