"""A series' charts from one observation to the next."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fin_monitor.calibration.design import Design
from fin_monitor.charts.chart import QUESTIONS, SIDES, Block, Question, Side
from fin_monitor.charts.episodes import NEVER, POSITION, REFIT_DUE, Events, Memory, monitor
from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError

Pairs = tuple[tuple[float, float], ...]
"""A number for each chart of a design and each side."""

_ONLY_RUN = np.zeros(1, np.int64)


class Episode(NamedTuple):
    """An open episode. ``age`` counts the observations since its alarm."""

    question: Question
    side: Side
    age: int


@dataclass(frozen=True)
class State:
    """``age`` counts the observations that the design has scored. The pairs are as in `episodes.Memory`."""

    age: int
    variance: float
    statistics: Pairs
    peaks: Pairs
    episodes: tuple[Episode, ...] = ()

    def is_open(self, question: Question, side: Side) -> bool:
        return any(episode[:2] == (question, side) for episode in self.episodes)


class Step(NamedTuple):
    """What `advance` did: ``statistics[chart, side]`` has a value for each of the observations ``taken``."""

    state: State
    taken: int
    refit_is_due: bool
    statistics: Floats
    events: Events | None


def advance(design: Design, state: State, values: Floats, start: int, stop: int) -> Step:
    """Score from ``start`` until ``stop``, or until a refit is due. Events count positions from ``start``."""
    if start < design.lookback:
        raise InputError("The history no longer fills the chart's window: run `fin-monitor calibrate`.")
    scores, variances = np.empty(0), None
    if any(chart.reads_scores for chart in design.charts):
        scaled, drift = values[start:stop] / design.sigma, design.settings.centre == "median"
        scores, variances = design.scoring.scores(scaled, state.variance, drift=drift)
    recent = np.array(values[start - design.lookback : stop], ndmin=2)
    block = Block(recent, scores[None], *np.array(design.levels)[:, None])
    opened = np.full((len(QUESTIONS), 2, 1), NEVER)
    for question, side, age in state.episodes:
        opened[QUESTIONS.index(question), SIDES.index(side)] = -1 - age
    clock = np.array([[0], [stop - start], [design.year - state.age], [0]])
    memory = Memory(np.array(state.statistics)[..., None], np.array(state.peaks)[..., None], opened, clock)
    statistics = np.empty((len(design.charts), 2, 1, stop - start))
    table = monitor(design.charts, block, memory, _ONLY_RUN, statistics)

    taken = int(clock[POSITION, 0])
    after = State(
        age=state.age + taken,
        variance=state.variance if variances is None else float(variances[taken]),
        statistics=_pairs(memory.statistics),
        peaks=_pairs(memory.peaks),
        episodes=tuple(
            Episode(QUESTIONS[slot // 2], SIDES[slot % 2], taken - 1 - position)
            for slot, position in enumerate(opened.ravel().tolist())
            if position != NEVER
        ),
    )
    events = Events.of(table) if len(table) else None
    return Step(after, taken, bool(taken >= clock[REFIT_DUE, 0]), statistics[:, :, 0, :taken], events)


def entry_state(design: Design, previous: tuple[Design, State] | None) -> State:
    """Open episodes carry over to a new design, and so does the evidence that the same charts gathered."""
    statistics, peaks = np.zeros((2, len(design.charts), 2))
    episodes: tuple[Episode, ...] = ()
    if previous is not None:
        old, state = previous
        same, episodes = {chart.name: number for number, chart in enumerate(old.charts)}, state.episodes
        for number, chart in enumerate(design.charts):
            statistics[number] = state.statistics[same[chart.name]] if chart.name in same else 0
            peaks[number] = np.multiply(chart.limits, [state.is_open(chart.question, side) for side in SIDES])
    return State(0, design.scoring.variance, _pairs(statistics), _pairs(peaks), episodes)


def _pairs(array: Floats) -> Pairs:
    return tuple((up, down) for up, down in array.reshape(-1, 2).tolist())
