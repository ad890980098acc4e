"""The ladder of limits. The count is an integer, so a whole interval of k gives one and the same chart."""

import math
import numbers
from functools import lru_cache
from typing import NamedTuple

from fin_monitor.charts.limits import Direction, count_limits, count_sd, smallest_k
from fin_monitor.exceptions import InputError

_NARROWEST = 0.3


class Limits(NamedTuple):
    """One rung: counts from ``lower`` to ``upper`` are inside. An unwatched side lies at 0 or at M."""

    window: int
    k: float
    p0: float
    direction: Direction
    lower: int
    upper: int

    @classmethod
    def of(cls, window: int, k: float, p0: float = 0.5, direction: Direction = "both") -> "Limits":
        # Every k beyond this bound gives the same limits, and a vast one would overflow.
        lower, upper = count_limits(window, min(k, 1e100), p0)
        lower = 0 if direction == "up" else max(lower, 0)
        upper = window if direction == "down" else min(upper, window)
        return cls(window, k, p0, direction, lower, upper)

    @property
    def can_alarm(self) -> bool:
        return self.lower > 0 or self.upper < self.window

    @property
    def can_alarm_on_each_side(self) -> bool:
        up, down = self.upper < self.window, self.lower > 0
        return (up or self.direction == "down") and (down or self.direction == "up")

    @property
    def holds_centre(self) -> bool:
        return self.lower <= self.window * self.p0 <= self.upper

    @property
    def always_alarms(self) -> bool:
        return self.lower > self.upper

    def left_end(self) -> "Limits":
        """The same limits with the smallest k, to 0.01, that gives them."""
        mean = self.window * self.p0
        above = 0.0 if self.direction == "down" else self.upper - mean
        below = 0.0 if self.direction == "up" else mean - self.lower
        return self._at(max(smallest_k(self.window, max(above, below), self.p0), 0.01))

    def wider(self) -> "Limits | None":
        """The next rung up, if the count can still cross it."""
        mean = self.window * self.p0
        above = self.upper + 1 - mean if self.upper < self.window else math.inf
        below = mean - self.lower + 1 if self.lower > 0 else math.inf
        rung = self._at(max(smallest_k(self.window, min(above, below), self.p0), round(self.k + 0.01, 2)))
        return rung if rung.can_alarm else None

    def narrower(self) -> "Limits | None":
        """The next rung down, if any count is still inside it."""
        k = round(self.left_end().k - 0.01, 2)
        return None if k <= 0 or self._at(k).always_alarms else self._at(k).left_end()

    def _at(self, k: float) -> "Limits":
        return Limits.of(self.window, k, self.p0, self.direction)


def nearest_rung(window: int, k: float, p0: float, direction: Direction) -> Limits | None:
    """The working rung nearest to k, at its left end; None if this window has none."""
    limits = Limits.of(window, max(k, 0.01), p0, direction)
    if limits.always_alarms:
        return limits.wider()
    return limits.left_end() if limits.can_alarm else limits.narrower()


@lru_cache(maxsize=4096)
def ladder(window: int, p0: float, direction: Direction) -> tuple[Limits, ...]:
    """The rungs that suit monitoring, narrowest first, up to a distance that no target needs."""
    rungs, rung = [], nearest_rung(window, _NARROWEST, p0, direction)
    while rung and rung.can_alarm_on_each_side and rung.k * count_sd(window, p0) <= 3 * math.sqrt(window):
        if rung.holds_centre:
            rungs.append(rung)
        rung = rung.wider()
    return tuple(rungs)


def checked_limits(window: int, k: float, p0: float, direction: Direction) -> Limits:
    """The limits, or an error that names the nearest ones that work."""
    window = whole_number("The window", window, 2)
    check_rule(k, p0, direction)
    limits = Limits.of(window, float(k), float(p0), direction)
    if limits.can_alarm and not limits.always_alarms:
        return limits
    nearest = nearest_rung(window, k, p0, direction)
    if limits.always_alarms:
        remedy = f"k={nearest.k:.2f} or more" if nearest else "a longer window"
        raise InputError(
            f"With a window of {window} and k={k:g} no count is inside the limits, so every observation "
            f"would alarm. Use {remedy}."
        )
    remedies = [f"k={nearest.k:.2f} (the widest limits that work)"] if nearest else []
    # The count strays M·share from its mean at most, which must exceed k·√(M·p0·(1−p0)).
    share = {"up": 1 - p0, "down": p0, "both": max(p0, 1 - p0)}[direction]
    if k < 1000:
        remedies.append(f"a window of {math.floor((k * count_sd(1, p0) / share) ** 2 + 1e-6) + 1} or more")
    raise InputError(
        f"With a window of {window} and k={k:g} the count can never cross the limits. "
        f"Use {' or '.join(remedies) or 'a smaller k'}."
    )


def check_rule(k: float, p0: float, direction: str) -> None:
    if not finite_number("k", k) > 0:
        raise InputError(f"k must be above 0, not {k:g}. The paper's values lie between 1.39 and 2.34.")
    if not 0 < finite_number("p0", p0) < 1:
        raise InputError(f"p0 is a probability strictly between 0 and 1, not {p0:g}. A median has 0.5.")
    if direction not in ("both", "up", "down"):
        raise InputError(f"The direction must be both, up or down, not {direction!r}.")


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be an integer, not {value!r}.")
    number = int(value)
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}.")
    if number > most:
        raise InputError(f"{name} must be at most {most:,.0f}, not {number:,}.")
    return number


def finite_number(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)
