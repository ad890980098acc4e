"""The flags that say how a series is monitored."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from fin_monitor.home.flags import Flags


def design_flags(
    arl0: Annotated[
        float | None,
        typer.Option(metavar="N", help="Mean observations to the first false alarm. [default: 435]"),
    ] = None,
    false_alarms_per_year: Annotated[
        float | None, typer.Option(metavar="N", help="A budget for the whole watchlist, instead of --arl0.")
    ] = None,
    confidence: Annotated[
        float | None,
        typer.Option(metavar="P", help="Meet the target for this share of baselines, such as 0.9."),
    ] = None,
    shift: Annotated[
        list[float] | None,
        typer.Option(
            metavar="SIGMAS", help="The shift to catch soonest; repeat for a window each. [default: 0.25]"
        ),
    ] = None,
    with_: Annotated[
        list[str] | None,
        typer.Option(
            "--with",
            metavar="cusum|losses|none",
            help="Also watch for clustered losses, or add CUSUMs for large shifts; repeatable.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(
            metavar="R",
            help="The promised return a year: 3%, 0.03, cash+4%, money for P&L, baseline, or none.",
        ),
    ] = None,
    target_sharpe: Annotated[
        float | None,
        typer.Option(metavar="S", help="The promised Sharpe ratio or, with a benchmark, information ratio."),
    ] = None,
    floor: Annotated[
        str | None, typer.Option(metavar="R", help="The return a year that counts as failure. [default: 0]")
    ] = None,
    window: Annotated[int | None, typer.Option(metavar="M", help="Use this window.")] = None,
    k: Annotated[
        float | None, typer.Option("--k", metavar="K", help="Use this limit, with --window.")
    ] = None,
    direction: Annotated[
        Literal["both", "up", "down"] | None, typer.Option(help="The shifts to watch for. [default: both]")
    ] = None,
    centre: Annotated[
        Literal["median", "zero"] | None,
        typer.Option(help="Compare with the series' own past, or with no drift. [default: median]"),
    ] = None,
    baseline: Annotated[
        int | None, typer.Option(metavar="N", help="Observations that define normal. [default: 1260]")
    ] = None,
    model: Annotated[
        Literal["gjr", "garch", "egarch", "independent", "bootstrap"] | None,
        typer.Option(help="The null model. [default: gjr]"),
    ] = None,
    distribution: Annotated[
        Literal["skewt", "t", "normal", "residuals"] | None,
        typer.Option(help="The null model's innovations. [default: skewt]"),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Of the simulation. [default: 0]")] = None,
) -> "Flags":
    given = {name.rstrip("_"): value for name, value in locals().items() if value not in (None, [])}
    from fin_monitor.home.flags import Flags

    return Flags.parse(given)
