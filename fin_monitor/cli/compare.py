"""compare."""

import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from fin_monitor.api.backtest_inputs import latest_baseline, load_jobs
from fin_monitor.calibration.settings import Settings
from fin_monitor.cli.compare_stops import run_stops
from fin_monitor.cli.options import NoReport, file_options, open_home, takes
from fin_monitor.cli.output import JsonFlag, print_json, print_table, progress, say, warn
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags
from fin_monitor.home.said import Said
from fin_monitor.report.pages import write_comparison_report
from fin_monitor.research import comparison
from fin_monitor.research.comparison import ChartDelays, Comparison
from fin_monitor.research.comparison.fitted import fitted_noise, fitted_promise
from fin_monitor.sources.files import ReadOptions

_WIDTH = 80


@takes(reading=file_options)
def compare(
    context: typer.Context,
    name: Annotated[
        str | None,
        typer.Argument(metavar="SYMBOL-or-FILE", help="Take the noise from this series' fitted null."),
    ] = None,
    noise: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="normal, laplace, cauchy, t or garch. [default: normal]"),
    ] = None,
    model: Annotated[
        Literal["gjr", "garch", "egarch", "independent"] | None,
        typer.Option(help="The null model of a series. [default: its own]"),
    ] = None,
    df: Annotated[float, typer.Option(help="Degrees of freedom of the noises t and garch.")] = 5.0,
    arl0: Annotated[
        float | None,
        typer.Option(
            help="Every chart's mean run to its first false alarm. "
            "[default: 435; with a target, a 10% chance of one in three years]"
        ),
    ] = None,
    target_sharpe: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="Compare rules for stopping a strategy that promised this Sharpe ratio."
        ),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(metavar="R", help="The same for a series' promised return, such as 3% or baseline."),
    ] = None,
    floor: Annotated[
        str | None,
        typer.Option(metavar="R", help="A series' return a year that counts as failure. [default: 0]"),
    ] = None,
    shift: Annotated[
        list[float] | None,
        typer.Option(help="A shift in σ; repeat for several.", show_default="0.1, 0.25, 0.5, 1 and 2"),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(help="steady: the shift meets a running chart. zero: a new one. [default: steady]"),
    ] = None,
    runs: Annotated[int, typer.Option(help="Simulated runs behind each figure.")] = 5000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same table.")] = 0,
    no_report: NoReport = False,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Example: fin-monitor compare --noise garch --shift 0.25 --shift 1"""
    given = {"df": df, "arl0": arl0, "start": start, "runs": runs, "seed": seed, "shifts": shift or None}
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if name is None and (target is not None or floor is not None):
        raise InputError(
            "--target and --floor are returns of a series: name one, or use --target-sharpe alone."
        )
    promise = Settings(target=target, target_sharpe=target_sharpe, floor=floor or 0.0)
    if promise.has_promise and (shift or start):
        raise InputError(
            "With a target, a strategy is dead from its first day: leave --shift and --start out."
        )
    if name is None:
        if model is not None:
            raise InputError("--model is fitted to a series: name one, or use --noise.")
        options["noise"] = noise or "normal"
        if promise.has_promise:
            options["target_sharpe"] = target_sharpe
    elif noise is not None:
        raise InputError("A series and --noise each say what the noise is: give one.")
    else:
        options |= _fitted(context, name, reading, model, promise)
    folder = None if no_report else context.obj.root.expanduser().absolute() / "reports" / "compare"
    (run_stops if promise.has_promise else _run_charts)(options, folder, as_json)


def _run_charts(options: dict[str, Any], folder: Path | None, as_json: bool) -> None:
    with progress("Comparing charts") as update:
        result = comparison.compare(progress=update, **options)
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
    if folder is not None:
        (warn if as_json else say)(f"Report: {write_comparison_report(folder, result)}")


def _fitted(
    context: typer.Context, name: str, reading: ReadOptions, model: str | None, promise: Settings
) -> dict[str, Any]:
    flags = Flags.parse({"model": model})
    subjects = load_jobs(open_home(context), [name], reading, Said(flags=flags), understood=warn)[0]
    symbol, baseline, settings = latest_baseline(subjects)
    promised = fitted_promise(baseline, promise) if promise.has_promise else {}
    noise, sigma, fit = fitted_noise(baseline, settings)
    for message in fit.warnings:
        warn(f"Warning: {symbol}: {message}")
    return {"noise": noise, "sigma": sigma, "label": f"{fit.description}, fitted to {symbol}", **promised}


def _show(result: Comparison) -> None:
    steady = result.start == "steady"
    best = [min(column) for column in zip(*(chart.delays for chart in result.charts), strict=True)]
    print_table(
        ["chart", "ARL0", *(["0σ"] if steady else []), *(f"{shift:g}σ " for shift in result.shifts)],
        [_row(chart, best, steady) for chart in result.charts],
        title=f"Mean delay in observations, {result.start} start, ARL0 {result.arl0:g}\nNoise: {result.noise}\n",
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


def _row(chart: ChartDelays, best: list[float], steady: bool) -> list[str]:
    in_control = [chart.arl0, min(chart.unshifted)] if steady else [chart.arl0]
    delays = [
        f"{'≥' if capped else ''}{delay:,.{0 if delay >= 99.95 else 1}f}{'*' if delay == least else ' '}"
        for delay, capped, least in zip(chart.delays, chart.capped, best, strict=True)
    ]
    return [chart.name, *(f"{'≥' if chart.arl0_capped else ''}{arl:,.0f}" for arl in in_control), *delays]
