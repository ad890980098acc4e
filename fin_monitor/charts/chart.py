"""What every kind of chart provides. docs/architecture.md shows how to add one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from fin_monitor.charts.limits import Direction
from fin_monitor.data import Floats, Ints

Side = Literal["up", "down"]
SIDES: tuple[Side, Side] = ("up", "down")
UP, DOWN = 0, 1

_KINDS: dict[str, type["Chart"]] = {}


class Levels(NamedTuple):
    """What a baseline says is normal.

    The centre of the returns, the mean and spread of their scores, the level of a large loss, and the returns' standard
    deviation.
    """

    centre: float
    score_mean: float
    score_sd: float
    large_loss: float
    spread: float = 1.0


class Block(NamedTuple):
    """Observations to be charted, a row for each run. A real series is one run; a simulation has thousands.

    ``scores`` are the returns divided by their volatility forecast. ``values`` are the returns themselves,
    after as many earlier ones as the charts look back. The next five fields are each run's Levels. ``inputs`` are the
    question's further columns, laid out like ``values``, with NaN where a date has none. So are the ``spans``, the
    periods that each return covers, if any is a move across a gap.
    """

    values: Floats
    scores: Floats
    centre: Floats
    score_mean: Floats
    score_sd: Floats
    large_loss: Floats
    spread: Floats = np.ones(1)
    inputs: Mapping[str, Floats] = {}
    spans: Floats | None = None


class Trace(NamedTuple):
    """A statistic as a reader sees it. A limit is NaN where its side is not watched."""

    lines: tuple[Floats, ...]
    lower: float
    middle: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class Chart(ABC):
    """A chart has a statistic for each side. It signals above that side's limit, and is at rest at zero or less.

    A subclass is a frozen dataclass, stored under its fields and its ``kind``, which is its module's name.
    """

    kind: ClassVar[str]
    title: ClassVar[str]
    reads_scores: ClassVar[bool] = False

    question: str = "shift"
    direction: Direction = "both"

    def __init_subclass__(cls) -> None:
        _KINDS[cls.kind] = cls

    @classmethod
    def rung(cls, spacing: float, direction: Direction) -> tuple[Self, ...]:
        """Its ladder of limits: the charts that each raise a false alarm roughly ``spacing`` observations apart.

        Calibration moves along the ladder until all the charts together meet their target in a simulation.
        A kind without this method has its limits searched for, and cannot be named in ``--with``.
        """
        return ()

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def limits(self) -> tuple[float, float]:
        """Of the upward and the downward statistic, whether watched or not."""

    @property
    def lookback(self) -> int:
        """How many earlier returns the statistic needs."""
        return 0

    @property
    def start(self) -> tuple[float, float]:
        """Each side's statistic where monitoring begins."""
        return 0.0, 0.0

    @property
    def counts_among(self) -> int:
        """The window of a chart whose trace is a count, or else 0."""
        return 0

    def primed(self, monitored: Floats) -> tuple[float, float] | None:
        """Its statistics after these returns, if they count from the start of monitoring whenever it was added."""
        return None

    def breaks_through(self, block: Block) -> Ints:
        """The positions among one run's ``values`` that raise an alarm even in an open episode."""
        return np.empty(0, np.int64)

    @abstractmethod
    def statistic(self, block: Block, last: Floats, peaks: Floats, out: Floats) -> None:
        """Fill ``out[side, run, step]``, going on from ``last[side, run]``.

        ``peaks[side, run]`` is the highest value since the chart signalled, or 0 if it has been at rest since.
        """

    @abstractmethod
    def rule(self, period: str) -> str:
        """When it signals, as the end of a sentence. ``period`` is what one observation is, such as "day".

        Empty for a chart that never can.
        """

    @abstractmethod
    def evidence(self, statistic: float, side: Side, period: str) -> str:
        """Why it signalled, in words."""

    @abstractmethod
    def units(self, period: str) -> str:
        """What its trace measures."""

    def trace(self, statistics: Floats) -> Trace:
        """From ``statistics[side, step]``. By default each side in per cent of its limit, falls below zero."""
        up, down = self.limits
        lines = {"up": 100 * statistics[UP] / up, "down": -100 * statistics[DOWN] / down}
        return self._trace(tuple(lines[side] for side in self.sides), -100, 0, 100)

    def line_of(self, values: Floats, levels: Levels) -> Floats | None:
        """Its trace straight from the returns, if it needs only its lookback: a value for each full one.

        Figures then show it for the time before monitoring too.
        """
        return None

    def way_out(self, values: Floats, levels: Levels, side: Side, period: str) -> tuple[float, str]:
        """The fewest observations after these ``values`` that could bring it to rest, and the same in words."""
        return math.inf, "ends once its returns have been back to normal for a while"

    def nearness(self, statistic: float, side: Side) -> float:
        """How far it has come towards an alarm, which is at 1."""
        return statistic / self.limits[SIDES.index(side)]

    def _trace(self, lines: tuple[Floats, ...], lower: float, middle: float, upper: float) -> Trace:
        up, down = (side in self.sides for side in SIDES)
        return Trace(lines, lower if down else math.nan, middle, upper if up else math.nan)

    @property
    def sides(self) -> tuple[Side, ...]:
        return SIDES if self.direction == "both" else (self.direction,)

    def as_json(self) -> dict[str, Any]:
        return {"kind": self.kind} | asdict(self)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> Any:
        """A stored design holds charts of any kind."""
        from pydantic_core import core_schema

        return core_schema.no_info_plain_validator_function(
            lambda fields: chart_class(fields.pop("kind"))(**fields),
            serialization=core_schema.plain_serializer_function_ser_schema(Chart.as_json),
        )


def chart_class(kind: str) -> type[Chart]:
    """Raises LookupError if there is no such kind."""
    if kind not in _KINDS and kind.isidentifier():
        try:
            import_module(f"{__package__}.{kind}")
        except ModuleNotFoundError:
            raise LookupError(kind) from None
    return _KINDS[kind]
