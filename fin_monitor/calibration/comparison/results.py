"""What a comparison finds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChartDelays:
    """One row of a comparison. Every tuple has one entry for each shift.

    A ``tuned`` row is the best chart of its family for each shift, so its entries may belong to different
    charts: ``settings`` and ``arl0s`` describe each, and ``arl0`` is the one furthest from the target.
    ``capped`` and ``arl0_capped`` count runs that were stopped without an alarm; where one is not zero,
    the mean beside it is a lower bound.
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
