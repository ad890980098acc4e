"""`calibrate`: a design now, with flags that then stay with the series."""

from collections.abc import Sequence

from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home, Writer
from fin_monitor.home.lookup import budget_note, choose, settings_resolver
from fin_monitor.home.workers import Workers
from fin_monitor.scan.advancing import track
from fin_monitor.scan.job import ScanOptions, Stage, no_stage
from fin_monitor.scan.planning import Request
from fin_monitor.store import watchlist
from fin_monitor.watchlist.editing import with_flags
from fin_monitor.watchlist.giving import give_configured
from fin_monitor.watchlist.ingest import refresh_outdated


def calibrate(
    home: Home, symbols: Sequence[str], options: ScanOptions, *, reset: bool = False, stage: Stage = no_stage
) -> tuple[Writer, str | None]:
    """Returns the run, and what a budget was shared among.

    The flags are remembered, or the next scan would undo them; but not for a series that they do not suit.
    """
    with home.run("calibrate") as writer:
        connection = writer.connection
        with connection.begin():
            refresh_outdated(connection)
            give_configured(connection, home, choose(connection, symbols))
            watched = len(choose(connection, ()))
            chosen = [
                with_flags(home, series, options.flags, reset=reset) for series in choose(connection, symbols)
            ]
        writer.series = len(chosen)
        settings_of = settings_resolver(home.config, Flags(), watched)
        with (
            Workers.configured(home.config, options.jobs, options.scheduler) as workers,
            stage("Calibrating") as progress,
        ):
            track(writer, chosen, settings_of, Request(options.since, force=True), workers, progress)
        with connection.begin():
            for series in chosen:
                if series.symbol not in writer.failures:
                    watchlist.change(connection, series.id, overrides=series.overrides)
        return writer, budget_note(home.config, chosen, Flags(), watched)
