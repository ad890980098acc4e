"""A comparison from end to end: tune the charts, set their limits, then measure them on fresh runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from fin_monitor.calibration.paths import Noise
from fin_monitor.charts.rungs import finite_number
from fin_monitor.exceptions import InputError
from fin_monitor.research.comparison import peers
from fin_monitor.research.comparison.bench import Bench, Contender, Mean, Rival
from fin_monitor.research.comparison.ours import DEFAULT_SHIFT, OurCharts
from fin_monitor.research.comparison.request import check_arl0, check_runs, noise_in_sigmas
from fin_monitor.research.comparison.results import ChartDelays, Comparison
from fin_monitor.research.comparison.rivals import Entry, entries

Start = Literal["steady", "zero"]

_MIN_SHIFT, _MAX_SHIFT, _MAX_SHIFTS = 0.01, 5, 12
_MIN_TUNING_RUNS = 1000
# Standard errors that chance all but never reaches among the some forty charts of a comparison.
_CHANCE = 4
_DESIGN, _TUNE_LIMITS, _TUNE_DELAYS, _LIMITS, _VERIFY, _DELAYS = range(6)
_LIMIT_NAMES = {peers.CUSUM: "h", peers.NP: "d"}


class _Row(NamedTuple):
    """``charts`` holds the chart for each shift."""

    family: str
    standardised: bool
    tuned: bool
    charts: list[Contender]


class _Figures(NamedTuple):
    arl0: Mean
    unshifted: Mean
    delays: list[Mean]


def compare(
    noise: str | Noise = "normal",
    *,
    arl0: float = 435,
    shifts: Sequence[float] = (0.1, 0.25, 0.5, 1, 2),
    start: Start = "steady",
    runs: int = 5000,
    seed: int = 0,
    df: float = 5.0,
    sigma: float = 1.0,
    label: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """The mean delay of each chart at each shift, with limits set for an in-control ARL of ``arl0``.

    ``noise`` is a name, whose t innovations have ``df`` degrees of freedom, or a fitted null, which ``label``
    describes. A shift adds ± shift·``sigma`` to it. The in-control ARL counts from a zero start. A "steady"
    delay follows ``arl0`` in-control observations without an alarm. docs/comparison.md gives the method.
    """
    shifts = _checked(arl0, shifts, start, runs, seed)
    noise, label = noise_in_sigmas(noise, df, sigma, label)
    bench, steady = Bench(noise, float(arl0), int(runs), (int(seed),)), start == "steady"
    report = progress or (lambda done, total: None)

    report(0, 6)
    ours = OurCharts(bench.fresh(_DESIGN))
    binary = {shift: ours.design(shift) for shift in {DEFAULT_SHIFT, *shifts}}
    rows = [
        _Row("binary", False, False, [binary[DEFAULT_SHIFT]] * len(shifts)),
        _Row("binary", False, True, [binary[shift] for shift in shifts]),
        _Row("combination", False, False, [ours.design(cusum=True)] * len(shifts)),
    ]
    report(1, 6)
    rivals = entries(bench.fresh(_DESIGN), ours.centre)
    picks = _tune(bench, rivals, shifts, steady)
    report(2, 6)
    ready = _with_limits(bench.fresh(_LIMITS), [rival for pick in picks for rival in pick])
    rows += [
        _Row(entry.family, entry.standardised, entry.tuned, [ready[rival] for rival in pick])
        for entry, pick in zip(rivals, picks, strict=True)
    ]
    report(3, 6)
    charts = list(dict.fromkeys(chart for row in rows for chart in row.charts))
    arl0s = dict(zip(charts, bench.fresh(_VERIFY).arl0s(charts), strict=True))
    report(4, 6)
    found = bench.fresh(_DELAYS).delays(charts, (*shifts, 0.0) if steady else shifts, steady=steady)
    figures = {
        chart: _Figures(arl0s[chart], means[-1] if steady else arl0s[chart], means)
        for chart, means in zip(charts, found, strict=True)
    }
    report(6, 6)
    results = tuple(_result(row, bench.arl0, figures) for row in rows)
    return Comparison(label, bench.arl0, start, shifts, results, bench.runs, int(seed), bench.cap)


def _checked(arl0: float, shifts: Sequence[float], start: str, runs: int, seed: int) -> tuple[float, ...]:
    """The shifts, ascending and each once."""
    check_arl0(arl0)
    if start not in ("steady", "zero"):
        raise InputError(f"--start must be steady or zero, not {start!r}.")
    check_runs(runs, arl0, seed)
    sizes = tuple(sorted({finite_number("--shift", shift) for shift in shifts}))
    if not 1 <= len(sizes) <= _MAX_SHIFTS:
        raise InputError(f"Give from 1 to {_MAX_SHIFTS} values of --shift, not {len(sizes)}.")
    for size in sizes:
        if not _MIN_SHIFT <= size <= _MAX_SHIFT:
            raise InputError(
                f"--shift must be from {_MIN_SHIFT} to {_MAX_SHIFT} σ, not {size:g}. "
                "Each size is tried both up and down."
            )
    return sizes


def _with_limits(bench: Bench, rivals: list[Rival]) -> dict[Rival, Rival]:
    """Each chart, mapped to itself with a limit. An Np chart has one already."""
    unset = [rival for rival in dict.fromkeys(rivals) if math.isnan(rival.limit)]
    return {rival: rival for rival in rivals} | dict(zip(unset, bench.calibrated(unset), strict=True))


def _tune(bench: Bench, rivals: list[Entry], shifts: tuple[float, ...], steady: bool) -> list[list[Rival]]:
    """For each entry, its quickest candidate at each shift."""
    runs = max(bench.runs // 2, _MIN_TUNING_RUNS)
    setting = bench.fresh(_TUNE_LIMITS, runs)
    candidates = [rival for entry in rivals if entry.tuned for rival in entry.candidates]
    ready = {rival: rival for rival in candidates if not math.isnan(rival.limit)}
    ready |= _with_limits(setting, setting.reachable([rival for rival in candidates if rival not in ready]))
    # Some candidates all but never signal; that they take longer than a false alarm is enough to know.
    trial = replace(bench.fresh(_TUNE_DELAYS, runs), cap_in_arls=4)
    delays = dict(zip(ready, trial.delays(list(ready.values()), shifts, steady=steady), strict=True))

    def quickest(entry: Entry, column: int) -> Rival:
        tried = [rival for rival in entry.candidates if rival in delays]
        return min(tried, key=lambda rival: delays[rival][column].value, default=entry.candidates[0])

    return [[quickest(entry, column) for column in range(len(shifts))] for entry in rivals]


def _result(row: _Row, target: float, figures: dict[Contender, _Figures]) -> ChartDelays:
    own = [figures[chart] for chart in row.charts]
    cells = [found.delays[column] for column, found in enumerate(own)]
    furthest = max((found.arl0 for found in own), key=lambda mean: abs(mean.value - target))
    settings = tuple(map(_setting, row.charts))
    # A limit is set with as large an error as it is checked with.
    misses = [(found.arl0.value - target) / max(math.sqrt(2) * found.arl0.se, 1e-9) for found in own]
    counts = row.family in ("binary", "Np")
    name = row.family
    if row.tuned:
        name += " tuned"
    elif row.family in ("CUSUM", "EWMA"):
        name += f" {row.charts[0].setting}"
    return ChartDelays(
        name=name + (", standardised" if row.standardised else ""),
        family=row.family,
        parameters=" | ".join(settings) if row.tuned else settings[0],
        arl0=furthest.value,
        arl0_se=furthest.se,
        delays=tuple(cell.value for cell in cells),
        delay_ses=tuple(cell.se for cell in cells),
        standardised=row.standardised,
        tuned=row.tuned,
        settings=settings,
        arl0s=tuple(found.arl0.value for found in own),
        capped=tuple(cell.capped for cell in cells),
        arl0_capped=max(max(found.arl0.capped, found.unshifted.capped) for found in own),
        unshifted=tuple(found.unshifted.value for found in own),
        off_target=min(misses) < -_CHANCE or (max(misses) > _CHANCE and not counts),
    )


def _setting(chart: Contender) -> str:
    if not isinstance(chart, Rival):
        return chart.setting
    return f"{chart.setting} {_LIMIT_NAMES.get(chart.peer.kind, 'L')}={chart.limit:.4g}".strip()
