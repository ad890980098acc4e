"""The paper's calculators. They assume a known centre, and need no data and no database."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from fin_monitor.charts.rungs import Limits
from fin_monitor.cli.output import JsonFlag, print_json, print_table, say, warn
from fin_monitor.report import paper_plots
from fin_monitor.research.paper import curves, run_length
from fin_monitor.research.paper import design as calculator
from fin_monitor.research.paper.run_length import RunLength

Noise = Annotated[str, typer.Option(metavar="NAME", help="normal, laplace, cauchy, t or garch.")]
Df = Annotated[float, typer.Option(help="Degrees of freedom of t noise, and of garch's t innovations.")]
Garch = Annotated[
    tuple[float, float], typer.Option(metavar="ALPHA BETA", help="The garch noise's parameters.")
]
P0 = Annotated[float, typer.Option("--p0", help="The in-control chance of a value above the centre.")]
Direction = Annotated[str, typer.Option(metavar="SIDE", help="The shifts to watch for: both, up or down.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same figures.")]


def arl(
    window: Annotated[int, typer.Option(metavar="M", help="The number of signs counted.")],
    k: Annotated[
        float, typer.Option("--k", metavar="K", help="The limits, in standard deviations of the count.")
    ],
    shift: Annotated[
        list[float] | None,
        typer.Option(metavar="S", show_default="0", help="In standard deviations; repeat it for more rows."),
    ] = None,
    noise: Noise = "normal",
    df: Df = 5.0,
    garch: Garch = (0.08, 0.90),
    p0: P0 = 0.5,
    direction: Direction = "both",
    exact: Annotated[bool, typer.Option("--exact", help="Solve the Markov chain (M up to 20).")] = False,
    runs: Annotated[
        int | None, typer.Option(metavar="N", show_default="200,000, fewer if long", help="Runs to simulate.")
    ] = None,
    cap: Annotated[
        int, typer.Option(metavar="N", help="Give up on a run after N observations.")
    ] = 10_000_000,
    year: Annotated[int, typer.Option(metavar="N", help="Observations in a year.")] = 252,
    seed: Seed = 0,
    as_json: JsonFlag = False,
) -> None:
    """Example: fin-monitor arl --window 150 --k 1.8 --shift 0 --shift 0.25"""
    model: dict[str, Any] = {"noise": noise, "df": df, "garch": garch, "p0": p0, "direction": direction}
    rows = [
        run_length.arl(window, k, size, **model, exact=exact, runs=runs, cap=cap, year=year, seed=seed)
        for size in shift or [0.0]
    ]
    limits = Limits.of(window, k, p0, model["direction"])
    for row in rows:
        if row.capped:
            warn(
                f"At shift {row.shift:g}, {row.capped:,} of {row.runs:,} runs had no alarm in {cap:,} "
                "observations, so the ARL is only a lower bound. Raise --cap or lower --k."
            )
    if as_json:
        chart = {"window": window, "k": k, "lower": limits.lower, "upper": limits.upper}
        print_json(
            {**chart, **_described(model), "year": year, "cap": cap, "rows": list(map(_document, rows))}
        )
        return
    say(f"Window {window}, k={k:g}: {_rule(window, limits.lower, limits.upper)}.")
    _print_rows(rows, model, year)


def design(
    arl0: Annotated[
        float, typer.Option("--arl0", metavar="A", help="The least mean run to a false alarm.")
    ] = 435,
    window: Annotated[
        int | None, typer.Option(metavar="M", show_default="the best one", help="Find k for this window.")
    ] = None,
    shift: Annotated[
        float | None,
        typer.Option(metavar="S", show_default="0.25 in a search", help="The shift, in standard deviations."),
    ] = None,
    noise: Noise = "normal",
    df: Df = 5.0,
    garch: Garch = (0.08, 0.90),
    p0: P0 = 0.5,
    direction: Direction = "both",
    longest_window: Annotated[
        int | None,
        typer.Option(metavar="M", show_default="the ARL0, at most 2,000", help="End the search here."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw ARL0 against k and, for a shift, delay against M (png, svg, pdf)."
        ),
    ] = None,
    seed: Seed = 0,
    as_json: JsonFlag = False,
) -> None:
    """Example: fin-monitor design --arl0 435 --window 150"""
    if plot:
        paper_plots.check_plot_path(plot)
    model: dict[str, Any] = {"noise": noise, "df": df, "garch": garch, "p0": p0, "direction": direction}
    found = calculator.design(arl0, window, shift, **model, longest_window=longest_window, seed=seed)
    if found.close_call:
        warn(
            f"The in-control ARL of k={found.close_call:.2f} is too near {arl0:g} to be sure that it is met."
        )
    if found.longest_window and found.window > 0.7 * found.longest_window:
        warn(
            f"The best window is near the end of the search ({found.longest_window}). --longest-window "
            "extends it, but long windows owe some of their short delay to alarms on the first observation."
        )
    if plot:
        noise_model = run_length.Model(noise, df, garch, p0)
        paper_plots.save_design_plot(
            curves.design_curves(found, arl0, noise_model, model["direction"], seed), plot
        )
        warn(f"Wrote {plot}")
    rows = [row for row in (found.in_control, found.delay) if row]
    if as_json:
        print_json(
            {"window": found.window, "k": found.k, "arl0": found.arl0, "arl0_se": found.in_control.se}
            | {"target": arl0, "lower": found.lower, "upper": found.upper, **_described(model)}
            | {"shift": found.delay and found.delay.shift, "delay": found.delay and found.delay.arl}
            | {"close_call": found.close_call, "longest_window": found.longest_window}
            | {"rows": list(map(_document, rows))}
        )
        return
    say(f"Window {found.window}, k={found.k:.2f}: {_rule(found.window, found.lower, found.upper)}.")
    if found.longest_window:
        say(
            f"The quickest of the windows up to {found.longest_window} with an in-control ARL of {arl0:g} or more."
        )
    _print_rows(rows, model, run_length.YEAR)


def _rule(window: int, lower: int, upper: int) -> str:
    sides = [f"below {lower}"] * (lower > 0) + [f"above {upper}"] * (upper < window)
    return f"alarm when the count is {' or '.join(sides)}"


def _described(model: dict[str, Any]) -> dict[str, Any]:
    """Without the parameters that this noise does not have."""
    unused = {"garch": (), "t": ("garch",)}.get(model["noise"], ("garch", "df"))
    return {name: value for name, value in model.items() if name not in unused}


def _document(row: RunLength) -> dict[str, Any]:
    quantiles = {f"{share:g}": length for share, length in row.quantiles.items()}
    return vars(row) | {"median": row.median, "quantiles": quantiles}


def _print_rows(rows: list[RunLength], model: dict[str, Any], year: int) -> None:
    shares = ["median" if share == 0.5 else f"{share:.0%}" for share in rows[0].quantiles]
    cells = [
        [
            f"{row.shift:g}",
            f"≥ {row.arl_at_least:,.0f}" if row.capped else _figure(row.arl, ",.1f" if row.runs else ",.4f"),
            _figure(row.se, ",.2f") if row.runs else "-",
            _figure(row.sd, ",.1f"),
            *(_figure(length, ",.0f") for length in row.quantiles.values()),
            _figure(row.alarm_within_year, ".1%"),
            f"{row.runs:,}" if row.runs else "exact",
        ]
        for row in rows
    ]
    say("")
    print_table(["shift", "ARL", "se", "sd", *shares, "in a year", "runs"], cells)
    noise = {"t": "t({df:g})", "garch": "GARCH({garch[0]:g}, {garch[1]:g})-t({df:g})"}.get(
        model["noise"], "{noise}"
    )
    say(f"\nRun lengths in observations, for {noise.format(**model)} noise and a known centre.")
    say(f"'In a year' is the chance of an alarm within {year} observations.")


def _figure(value: float, style: str) -> str:
    return "-" if math.isnan(value) else format(value, style)
