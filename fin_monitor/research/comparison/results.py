"""What a comparison finds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChartDelays:
    """One row of a comparison. Every tuple has one entry for each shift.

    A ``tuned`` row is the best chart of its family for each shift, so its entries may belong to different
    charts: ``settings`` and ``arl0s`` describe each, and ``arl0`` is the one furthest from the target.
    ``unshifted`` is the mean run to a false alarm from the same start as the delay: what it would be with
    no shift at all. ``capped`` counts the shifted runs that were stopped without an alarm, ``arl0_capped``
    the row's in-control ones; unless it is zero, the means concerned are lower bounds. ``off_target`` says
    that an ARL0 misses the target by more than chance, or the overshoot of a limit on a count, explains.
    """

    name: str
    family: str
    parameters: str
    arl0: float
    arl0_se: float
    delays: tuple[float, ...]
    delay_ses: tuple[float, ...]
    standardised: bool
    tuned: bool
    settings: tuple[str, ...]
    arl0s: tuple[float, ...]
    capped: tuple[int, ...]
    arl0_capped: int
    unshifted: tuple[float, ...]
    off_target: bool


@dataclass(frozen=True)
class Comparison:
    """Mean delays, in observations, of charts designed for one in-control ARL. Runs stop at ``cap``."""

    noise: str
    arl0: float
    start: str
    shifts: tuple[float, ...]
    charts: tuple[ChartDelays, ...]
    runs: int
    seed: int
    cap: int


@dataclass(frozen=True)
class StopShares:
    """One rule for giving up on a strategy. ``found`` is the share of dead ones stopped within each of the years.

    ``false_alarm_chance`` is the share of those that keep their promise stopped within the last of the years.
    ``arl0`` is measured if one was asked for and the rule has one, and is a lower bound if runs were ``capped``.
    ``found_by_month`` begins with the first month.
    """

    name: str
    parameters: str
    false_alarm_chance: float
    false_alarm_se: float
    found: tuple[float, ...]
    found_ses: tuple[float, ...]
    found_by_month: tuple[float, ...]
    arl0: float | None
    arl0_se: float | None
    arl0_capped: int


@dataclass(frozen=True)
class StopComparison:
    """Rules set for one ``chance`` of a false alarm within the last of the ``years``, or for one ``arl0``.

    A dead strategy has the Sharpe ratio ``floor_sharpe`` from its first observation.
    """

    noise: str
    target_sharpe: float
    floor_sharpe: float
    observations_per_year: int
    chance: float | None
    arl0: float | None
    years: tuple[int, ...]
    rules: tuple[StopShares, ...]
    runs: int
    seed: int
