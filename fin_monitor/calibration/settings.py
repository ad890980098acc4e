"""What the user asks of a design. Each setting is declared here, or by its question, and nowhere else."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self, get_args

from fin_monitor.charts.chart import chart_class
from fin_monitor.charts.limits import Direction
from fin_monitor.exceptions import InputError
from fin_monitor.question import asked_by, every_question
from fin_monitor.setting import (
    FALSE_ALARMS,
    TUNING,
    WATCHING,
    Amount,
    Reader,
    Setting,
    amount,
    number,
    one_of,
)

Centre = Literal["median", "zero"]
Model = Literal["gjr", "garch", "egarch", "independent", "bootstrap"]
Distribution = Literal["skewt", "t", "normal", "residuals"]

MIN_ARL, MAX_ARL = 20, 200_000
"""Rarer alarms than MAX_ARL cannot be counted in a simulation of bearable length."""

MIN_BASELINE = 12
DEFAULT_ARL0, DEFAULT_BASELINE = 435.0, 1260

PROMISE_YEARS, PROMISE_CHANCE = 3, 0.1
"""The default false-alarm target under a promise: this chance of one within so many years."""

OF_SHIFTS = ("shift", "window", "k", "confidence", "direction", "centre")

# `--with` turns on these fields by name. What else it names is a kind of chart.
SWITCHES = ("cusum", "losses")
_FLAGS = {"shifts": "shift", "companions": "with"}


class _NotGiven(float):
    """The default ARL0, as opposed to the same number given by the user."""


class _NoBaselineGiven(int):
    """The same for the baseline."""


_NOT_GIVEN = _NotGiven(DEFAULT_ARL0)


def _declare(default: object, reader: Reader, metavar: str, group: str, meaning: str, **more: Any) -> Any:
    if default and not isinstance(default, tuple):
        meaning += f" [default: {str(default).removesuffix('.0')}]"
    return field(default=default, metadata={"setting": Setting(reader, metavar, group, meaning, **more)})


def _choice(choices: object, meaning: str) -> Any:
    """The first is the default."""
    names = get_args(choices)
    return _declare(names[0], one_of(*names), "|".join(names), TUNING, meaning)


def _kind_of_chart(kind: Any) -> object:
    with suppress(LookupError):
        if kind in (*SWITCHES, "none") or chart_class(str(kind)).rung(1000, "both"):
            return kind
    raise ValueError(f"takes {', '.join(SWITCHES)} or none")


@dataclass(frozen=True, kw_only=True, repr=False)
class Settings:
    """How one series is monitored. Each field is the flag of the same name; see docs/configuration.md.

    Parameters
    ----------
    arl0 : float
        The false-alarm target, as the mean observations to the first. By default 435 or, under a promise, None:
        a 10% chance of a false alarm in the first three years. For a VaR it is 5% in a year.
    false_alarms_per_year : float, optional
        Replaces ``arl0``. It is this series' own share of a budget.
    target : float or str, optional
        The promised return a year, compounded: 0.03, "3%", "cash+4%", money for profit and loss, or "baseline".
    target_sharpe : float, optional
        The promise as a Sharpe ratio or, with a benchmark, an information ratio.
    floor : float or str
        The return a year that counts as breaking the promise.
    max_drawdown : float or str, optional
        A limit on the fall from the highest point since monitoring began: 0.2, "20%", or money.
    losses, cusum : bool
        Also watch for unusual losses; add CUSUMs, which see large shifts sooner.
    shifts : tuple of float
        The shifts to see soonest, in baseline standard deviations an observation. Each gets a window.
    window, k : optional
        Your own M and limit. A count signals outside M·p0 ± k·√(M·p0·(1 − p0)).
    direction, centre, baseline, confidence, model, distribution, seed
        The sides watched, what is normal, how many observations say so, and the null model that is simulated.
    companions : tuple of str
        Further kinds of chart, by the name of their module.
    further : tuple of pairs
        The names and values of settings that a question declares itself.
    baseline_given : bool, optional
        Leave it out: it records whether ``baseline`` was given, which then limits ``target="baseline"``.

    Examples
    --------
    >>> from fin_monitor import Settings
    >>> Settings(target=0.03, losses=True)
    Settings(losses=True, target=0.03)
    """

    arl0: float | None = _declare(
        _NOT_GIVEN,
        number(MIN_ARL, MAX_ARL),
        *("N", FALSE_ALARMS, "Mean observations to the first false alarm."),
        displaces=("false_alarms_per_year", "k"),
    )
    false_alarms_per_year: float | None = _declare(
        None,
        number(1e-9),
        *("N", FALSE_ALARMS, "A budget for the whole watchlist, instead of --arl0."),
        displaces=("arl0", "k"),
    )
    confidence: float | None = _declare(
        None,
        number(0.5, 0.99),
        "P",
        FALSE_ALARMS,
        "Meet the target for this share of baselines, such as 0.9.",
    )
    shifts: tuple[float, ...] = _declare(
        (0.25,),
        number(0.01, 5),
        *("SIGMAS", TUNING, "The shift to catch soonest; repeat for a window each. [default: 0.25]"),
        several=True,
    )
    window: int | None = _declare(
        None, number(2, whole=True), "M", TUNING, "Use this window.", displaces=("k",)
    )
    k: float | None = _declare(None, number(0.1, 10), "K", TUNING, "Use this limit, with --window.")
    cusum: bool = False
    direction: Direction = _choice(Direction, "The shifts to watch for.")
    centre: Centre = _choice(Centre, "Compare with the series' own past, or with no drift.")
    baseline: int = _declare(
        _NoBaselineGiven(DEFAULT_BASELINE),
        number(MIN_BASELINE, 100_000, whole=True),
        *("N", TUNING, "Observations that define normal."),
    )
    model: Model = _choice(Model, "The null model.")
    distribution: Distribution = _choice(Distribution, "The null model's innovations.")
    seed: int = _declare(0, number(0, 2**63 - 1, whole=True), "N", TUNING, "Of the simulation. [default: 0]")
    losses: bool = False
    target: float | str | None = _declare(
        None,
        amount("3%, 0.03, cash+4% or baseline", "baseline", "none"),
        *("R", WATCHING, "The promised return a year: 3%, 0.03, cash+4%, money for P&L, baseline, or none."),
        displaces=("target_sharpe", *OF_SHIFTS),
        undoes=("target_sharpe", "floor"),
    )
    target_sharpe: float | None = _declare(
        None,
        number(-10, 20),
        *("S", WATCHING, "The promised Sharpe ratio or, with a benchmark, information ratio."),
        displaces=("target", *OF_SHIFTS),
    )
    floor: float | str = _declare(
        0.0, amount("-2% or 0"), "R", WATCHING, "The return a year that counts as failure. [default: 0]"
    )
    max_drawdown: float | str | None = _declare(
        None,
        amount("20%, 0.2 or money for P&L", "none", what="a fall"),
        *(
            "R",
            WATCHING,
            "Alarm this far below the highest point since --since: 20%, money for P&L, or none.",
        ),
    )
    companions: tuple[str, ...] = _declare(
        (),
        _kind_of_chart,
        *(
            "cusum|losses|none",
            WATCHING,
            "Also watch for unusual losses, or add CUSUMs for large shifts; repeatable.",
        ),
        several=True,
    )
    # Kept apart from the number, so that it outlasts being stored. It matters only when a promise is made.
    baseline_given: bool | None = field(default=None, compare=False)
    further: tuple[tuple[str, Any], ...] = ()

    def __post_init__(self) -> None:
        def put(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        if self.baseline_given is None:
            put("baseline_given", not isinstance(self.baseline, _NoBaselineGiven | None))
        for name, setting, default in _DECLARED:
            value = getattr(self, name)
            if value is None and name != "arl0":
                put(name, default)
            elif value is not None and value is not default and not isinstance(value, _NotGiven):
                put(name, setting.read(_FLAGS.get(name, name), value))
        # The same shifts in another order are the same settings.
        put("shifts", tuple(sorted(set(map(float, self.shifts)))))
        for name in ("target", "max_drawdown"):
            put(name, None if getattr(self, name) == "none" else getattr(self, name))
        if self.arl0 is None or isinstance(self.arl0, _NotGiven):
            put("arl0", None if self._has_own_rate else _NOT_GIVEN)
        for name in SWITCHES:
            if getattr(self, name) not in (True, False, None):
                raise InputError(f"{name} takes True or False, not {getattr(self, name)!r}.")
            put(name, bool(getattr(self, name)))
        for question in reversed(list(every_question().values())):
            question.check(self)

    def __repr__(self) -> str:
        values = ((one.name, getattr(self, one.name), one.default) for one in fields(self) if one.compare)
        given = [f"{name}={value!r}" for name, value, default in values if value not in (None, default)]
        return f"Settings({', '.join(given)})"

    @classmethod
    def of_flags(cls, flags: Mapping[str, Any]) -> Self:
        names = {_FLAGS.get(name, name): name for name, _, _ in _DECLARED}
        values = {names[flag]: value for flag, value in flags.items() if flag in names}
        kinds = set(flags.get("with", ())) - {"none"}
        values |= {name: name in kinds for name in SWITCHES}
        values["companions"] = tuple(sorted(kinds.difference(SWITCHES)))
        return cls(**values, further=tuple(sorted(pair for pair in flags.items() if pair[0] not in names)))

    def as_flags(self) -> dict[str, Any]:
        """Every setting that counts, defaults too: a configuration file or a later release may have other defaults."""
        flags = {_FLAGS.get(name, name): getattr(self, name) for name, _, _ in _DECLARED} | dict(self.further)
        flags["with"] = self.with_
        unused = {*OF_SHIFTS * self._has_own_rate, *("floor",) * (not self.has_promise)}
        if self.false_alarms_per_year:
            unused.add("arl0")
        if self.target == "baseline" and not self.baseline_given and self.baseline == DEFAULT_BASELINE:
            unused.add("baseline")  # To give it would change the promise.
        return {
            name: value for name, value in flags.items() if value not in (None, ()) and name not in unused
        }

    def means(self, other: "Settings") -> bool:
        """Whether the two are the same, however their amounts are spelt."""

        def meaning(settings: Settings) -> dict[str, object]:
            flags = settings.as_flags()
            amounts = flags.keys() & {"target", "floor", "max_drawdown"}
            return flags | {name: Amount.of(flags[name])[:2] for name in amounts if flags[name] != "baseline"}

        return self == other or meaning(self) == meaning(other)

    def refuse_those_of_shifts(self, reason: str) -> None:
        unused = {
            "shift": self.shifts != (0.25,),
            "window": self.window is not None,
            "confidence": self.confidence is not None,
            "direction": self.direction == "up",
            "centre": self.centre != "median",
        }
        for flag in (flag for flag, given in unused.items() if given):
            raise InputError(f"{reason}: leave --{flag} out.")

    @property
    def _has_own_rate(self) -> bool:
        """Whether a question with a default rate of its own has taken the place of shifts."""
        return asked_by(self)[0].usual_spacing(1) is not None

    @property
    def has_promise(self) -> bool:
        return self.target is not None or self.target_sharpe is not None

    @property
    def with_(self) -> tuple[str, ...]:
        return (*(name for name in SWITCHES if getattr(self, name)), *self.companions)

    @property
    def with_charts(self) -> tuple[str, ...]:
        """The kinds of chart that run beside the binary one."""
        return ("cusum",) * self.cusum + self.companions


_DECLARED = [(one.name, one.metadata["setting"], one.default) for one in fields(Settings) if one.metadata]


def declared() -> dict[str, Setting]:
    """Every setting, by the name that it has as a flag and in TOML."""
    own = {_FLAGS.get(name, name): setting for name, setting, _ in _DECLARED}
    return own | {
        name: one for question in every_question().values() for name, one in question.settings.items()
    }
