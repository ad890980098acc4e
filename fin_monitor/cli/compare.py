"""The ``compare`` command."""

import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fin_monitor.cli.output import JsonFlag, print_json, print_table, progress, say, warn

if TYPE_CHECKING:
    from fin_monitor.calibration.comparison import ChartDelays, Comparison

_WIDTH = 80


def compare(
    noise: Annotated[str, typer.Option(help="normal, laplace, cauchy, t or garch.")] = "normal",
    df: Annotated[float, typer.Option(help="Degrees of freedom of the noises t and garch.")] = 5.0,
    arl0: Annotated[float, typer.Option(help="Every chart's mean run to its first false alarm.")] = 435.0,
    shift: Annotated[
        list[float] | None,
        typer.Option(help="A shift in σ; repeat for several.", show_default="0.1, 0.25, 0.5, 1 and 2"),
    ] = None,
    start: Annotated[
        str, typer.Option(help="steady: the shift meets a running chart. zero: a new one.")
    ] = "steady",
    runs: Annotated[int, typer.Option(help="Simulated runs behind each figure.")] = 5000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same table.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Show how soon each kind of chart sees a shift, at an equal false-alarm rate.

    Example: fin-monitor compare --noise garch --shift 0.25 --shift 1
    """
    from fin_monitor.calibration import comparison

    options: dict[str, Any] = {"df": df, "arl0": arl0, "start": start, "runs": runs, "seed": seed}
    if shift:
        options["shifts"] = shift
    with progress("Comparing charts") as update:
        result = comparison.compare(noise, progress=update, **options)
    if as_json:
        print_json(asdict(result))
    else:
        _show(result)
    if missed := [chart.name for chart in result.charts if chart.off_target]:
        warn(f"These charts missed the ARL0 target, so their delays are not comparable: {'; '.join(missed)}.")
    if any(chart.arl0_capped or any(chart.capped) for chart in result.charts):
        warn(
            f"Some runs had no alarm after {result.cap:,} observations and were stopped: "
            f"figures {'whose capped count is not 0' if as_json else 'marked ≥'} are lower bounds."
        )


def _show(result: "Comparison") -> None:
    steady = result.start == "steady"
    best = [min(column) for column in zip(*(chart.delays for chart in result.charts), strict=True)]
    print_table(
        ["chart", "ARL0", *(["0σ"] if steady else []), *(f"{shift:g}σ " for shift in result.shifts)],
        [_row(chart, best, steady) for chart in result.charts],
        title=f"Mean delay in observations: {result.noise} noise, {result.start} start, ARL0 {result.arl0:g}\n",
    )
    delay_error = max(
        se / delay for chart in result.charts for se, delay in zip(chart.delay_ses, chart.delays, strict=True)
    )
    arl0_error = max(chart.arl0_se / chart.arl0 for chart in result.charts)
    notes = {
        "*": f"The shortest delay. Standard errors are {delay_error:.1%} at most.",
        "binary": "What fin-monitor runs; combination is what it runs '--with cusum'.",
        "tuned": "The best chart of its kind for each shift; --json has the parameters.",
        "ARL0": f"Measured on fresh runs from a zero start (±{arl0_error:.1%}); in a tuned row, the furthest "
        "from the target. Limits on a count (binary, Np) are whole numbers and can overshoot it.",
    }
    if steady:
        notes["0σ"] = "The run to a false alarm from a steady start; in a tuned row, the shortest."
    say("")
    for term, note in notes.items():
        say(textwrap.fill(note, _WIDTH, initial_indent=f"{term:8}", subsequent_indent=" " * 8))


def _row(chart: "ChartDelays", best: list[float], steady: bool) -> list[str]:
    in_control = [chart.arl0, min(chart.unshifted)] if steady else [chart.arl0]
    delays = [
        f"{'≥' if capped else ''}{delay:,.{0 if delay >= 99.95 else 1}f}{'*' if delay == least else ' '}"
        for delay, capped, least in zip(chart.delays, chart.capped, best, strict=True)
    ]
    return [chart.name, *(f"{'≥' if chart.arl0_capped else ''}{arl:,.0f}" for arl in in_control), *delays]
