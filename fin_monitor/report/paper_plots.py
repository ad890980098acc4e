"""The paper's two figures, drawn around a design: ARL0 against k, and delay against the window."""

from pathlib import Path
from typing import TYPE_CHECKING

from fin_monitor.exceptions import InputError, StoreError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fin_monitor.research.paper.curves import DesignCurves

FORMATS = (".png", ".svg", ".pdf")
# Okabe and Ito's colours stay apart in the common kinds of colour blindness; the markers differ as well.
_STYLES = (("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^"), ("#CC79A7", "D"))


def check_plot_path(path: Path) -> None:
    """Called before the simulation, so that a slip of the keyboard costs no wait."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot tell a picture format from {path}. End the name with {', '.join(FORMATS)}.")
    if not path.parent.is_dir():
        raise InputError(
            f"The folder {path.parent} does not exist. Create it, or choose another for the plot."
        )


def save_design_plot(curves: "DesignCurves", path: Path) -> None:
    from fin_monitor.report.drawing import in_our_style

    check_plot_path(path)
    with in_our_style(10):
        try:
            design_figure(curves).savefig(path, dpi=130)
        except OSError as error:
            raise StoreError(
                f"Could not write {path}: {error.strerror or error}. Choose another file."
            ) from error


def design_figure(curves: "DesignCurves") -> "Figure":
    from matplotlib.figure import Figure

    panels = [_draw_arls, _draw_delays] if curves.delays else [_draw_arls]
    figure = Figure(figsize=(6 * len(panels), 4.8), layout="constrained")
    for place, draw in enumerate(panels, 1):
        axes = figure.add_subplot(1, len(panels), place)
        draw(axes, curves)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False, fontsize=9)
    return figure


def _draw_arls(axes: "Axes", curves: "DesignCurves") -> None:
    for curve, (colour, marker) in zip(curves.arls, _STYLES, strict=False):
        label = f"M = {curve.label:g}"
        axes.step(curve.x, curve.y, where="post", color=colour, marker=marker, markersize=4, label=label)
    axes.axhline(curves.target, color="#5b6675", linestyle=":", label=f"target {curves.target:,.10g}")
    _mark(axes, curves, curves.design.k, curves.design.in_control.arl_at_least)
    axes.set(title="In-control ARL against k", xlabel="k", ylabel="In-control ARL (observations, log scale)")
    _log_scale(axes, "y")


def _draw_delays(axes: "Axes", curves: "DesignCurves") -> None:
    for curve, (colour, marker) in zip(curves.delays, _STYLES, strict=False):
        label = f"shift {curve.label:g}"
        axes.plot(curve.x, curve.y, color=colour, marker=marker, markersize=2.5, linewidth=0.6, label=label)
    if curves.design.delay:
        _mark(axes, curves, curves.design.window, curves.design.delay.arl_at_least)
    axes.set(
        title=f"Delay against the window, at an ARL0 of {curves.target:,.10g} or more",
        xlabel="Window M (log scale)",
        ylabel="Mean delay (observations, log scale)",
    )
    _log_scale(axes, "x")
    _log_scale(axes, "y")


def _mark(axes: "Axes", curves: "DesignCurves", x: float, y: float) -> None:
    label = f"design: M = {curves.design.window}, k = {curves.design.k:.2f}"
    axes.plot(x, y, "o", markersize=12, markerfacecolor="none", color="black", label=label)


def _log_scale(axes: "Axes", name: str) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:,.10g}")
    axis.set_minor_formatter(NullFormatter())
