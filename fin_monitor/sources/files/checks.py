"""General checks on a finished reading. Each stops one that cannot be right, and names the flag that settles it.

They judge by the numbers, so they hold for headers in any language.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fin_monitor.cadence import YEAR_DAYS
from fin_monitor.data import Bars, Floats, Ints, spacings_of
from fin_monitor.sources.cash import is_named_as_yield
from fin_monitor.sources.files.companions import is_account, is_cost, is_loss, is_profit, is_running_total
from fin_monitor.sources.files.flows import Changes, Column, repeats, ways_to_read
from fin_monitor.sources.files.kinds import is_named_as_return, is_running_sum
from fin_monitor.sources.files.labels import PRICE_ROLES, read_label
from fin_monitor.sources.files.options import ReadOptions
from fin_monitor.sources.files.wording import flags, quoted
from fin_monitor.sources.files.zones import shifted_week
from fin_monitor.sources.moves import is_price, log_changes, log_returns
from fin_monitor.sources.rows.accounts import Flow
from fin_monitor.sources.rows.splice import rounding_step
from fin_monitor.sources.rows.to_date import (
    EVER,
    PLAINLY,
    SPANS,
    Span,
    begins_anew,
    changes_within,
    period_results,
)
from fin_monitor.words import listed

_FEWEST = 20
# Cash, and assets that are valued by appraisal, follow each other too. Their returns are of a smaller pace a year.
_STEADY_PACE = 0.45
_HIGHEST_GROWTH = 100
# Rates and yields, which are smaller numbers, jump with one another.
_SMALLEST_ACCOUNT = 500
_SMALLEST_HIDDEN_FLOW, _SMALLEST_STEADY_FLOWS = 0.005, 0.03
_LARGE_FLOW, _SIZE_RATIO = 0.05, 3
_HOLDINGS = re.compile(r"(?i)shares|units|quantity|qty|position|count|cash|stück|anteile")
_OF_A_STRATEGY = re.compile(r"(?i)strat|portf|algo|system|model|策略")


@dataclass(frozen=True, eq=False)
class Read:
    """A series as it was read. ``written`` is its column on the same dates, before ``flows`` were taken out.

    ``options`` hold what the user has said, and what the header has.
    """

    title: str
    bars: Bars
    options: ReadOptions
    beside: Sequence[Column] = ()
    written: Floats | None = None
    flows: tuple[tuple[str, Flow], ...] = ()

    @property
    def name(self) -> str:
        return quoted(self.title)

    @property
    def values(self) -> Floats:
        return self.bars.values if self.written is None else self.written

    @property
    def years(self) -> float:
        """At least one, so that a few days are not taken for a pace."""
        return max(int((self.bars.dates[-1] - self.bars.dates[0]).astype(np.int64)) / YEAR_DAYS, 1.0)

    @property
    def is_quote(self) -> bool:
        return read_label(self.title).role in PRICE_ROLES[:-1] and not self.bars.is_account


def question(read: Read) -> str | None:
    """The first thing that speaks against the reading."""
    checks = (
        (_level_from_zero, _jumps_with_a_column, _disagrees_with_a_column, _asset_beside_strategy)
        if read.bars.kind == "prices"
        else (_level_as_results, _impossible_growth, _losses)
    )
    return next(filter(None, (check(read) for check in (*checks, _shifted_week))), None)


def changing_size(read: Read) -> str | None:
    """A warning for a P&L, which is judged as if the book were always of one size."""
    if read.bars.kind != "pnl" or read.options.capital is not None:
        return None
    moved = np.flatnonzero(read.values)
    if len(moved) < 2 * _FEWEST:
        return None
    parts = np.array_split(moved, min(4, len(moved) // _FEWEST))
    sizes = [float(np.mean(np.sort(np.abs(read.values[part]))[: -len(part) // 10])) for part in parts]
    if max(sizes) < _SIZE_RATIO * min(sizes):
        return None
    first, second = sorted((int(np.argmin(sizes)), int(np.argmax(sizes))))
    years = [" to ".join(map(str, read.bars.dates[parts[at][[0, -1]]])) for at in (first, second)]
    capital = next((one.title for one in read.beside if is_account(one.title)), "COLUMN")
    return (
        f"The size of {read.name} changes: usually {sizes[first]:,.0f} from {years[0]}, and {sizes[second]:,.0f} "
        f"from {years[1]}. If the capital changed, give {flags('--capital', capital)} to watch returns instead."
    )


def _level_as_results(read: Read) -> str | None:
    dates, values = read.bars.dates[np.isfinite(read.values)], read.values[np.isfinite(read.values)]
    # Most series are cleared by the first test alone, and a result to date that begins anew fails it too.
    # A crash at either end has only one neighbour, and would pass for a level.
    if (
        read.options.cumulative is not None
        or len(values) < _FEWEST
        or any(np.diff(part).var() > 1.4 * part.var() for part in (values, values[1:-1]))
    ):
        return None
    if min(changes_within(dates, values, span).var() for span in SPANS) >= 0.5 * values.var():
        return None
    if read.bars.kind == "pnl":
        what = "the P&L"
    elif np.sqrt(np.mean(values**2)) * YEAR_DAYS / np.mean(spacings_of(read.bars.dates)) > _STEADY_PACE:
        what = "the return"
    else:
        return None
    return (
        f"each value of {read.name} stays near the one before, like {what} to date. Give --cumulative if it is, or "
        "--no-cumulative if each is its period's own."
        + " For an account's value or the growth of 1, give --kind account."
        * bool(values.min() > 0)
    )


def _level_from_zero(read: Read) -> str | None:
    """No price begins at nothing and moves by as much in its first weeks as it does later. A yield may."""
    values = read.values
    if len(values) < _FEWEST or read.options.kind or read.is_quote or read.bars.is_account:
        return None
    steps = np.abs(np.diff(values))
    early = np.median(steps[:_FEWEST])
    if abs(values[0]) > 4 * early or np.median(steps) > 5 * early or (steps == 0).mean() > 0.1:
        return None
    if not is_running_sum(values) or is_named_as_yield(read.title, ""):
        return None
    return (
        f"{read.name} begins near zero, like a result to date. Give --cumulative, with --kind returns (0.01 means "
        "1%), percent-returns or pnl (money). If it is a price or a yield, give --kind prices."
    )


def _impossible_growth(read: Read) -> str | None:
    if read.bars.kind != "returns" or len(read.bars) < _FEWEST or read.options.cumulative is False:
        return None
    logs = np.sort(np.nan_to_num(log_returns(read.values), posinf=0.0))
    # One wild value is for the data checks.
    if (growth := float(logs[:-2].sum()) / read.years) < np.log(_HIGHEST_GROWTH):
        return None
    smaller = (
        'Head it "Return (bps)" for basis points. Give'
        if read.options.kind == "percent-returns"
        else "Give --kind percent-returns if 1 means 1%,"
    )
    return (
        f"read as returns, {read.name} grows by {np.expm1(min(growth, 25)):+,.0%} a year or more. {smaller} "
        "--kind pnl for money, or --cumulative for returns to date. If it is right, "
        "give --no-cumulative."
    )


def _losses(read: Read) -> str | None:
    label = read_label(read.title)
    if read.options.losses_positive is not None:
        return None
    is_plain = is_profit(label) or is_named_as_return(label) or len(read.values) < _FEWEST / 2
    results = (one for one in read.beside if not is_plain and (is_profit(one.label) or _is_return(one)))
    mirrored = next((one for one in results if _mirrors(read.values, one.on(read.bars.dates))), None)
    if not (mirrored or is_loss(label)):
        return None
    why = f"rises when {mirrored.name} falls, like losses" if mirrored else "is named as losses"
    return (
        f"{read.name} {why}. Give --losses-positive if a number above zero is a loss, or "
        "--no-losses-positive if it is a gain."
    )


def _mirrors(ours: Floats, theirs: Floats) -> bool:
    signs = np.sign(np.nan_to_num(ours * theirs))
    return bool(np.count_nonzero(signs) >= _FEWEST / 2 and signs[signs != 0].mean() < -0.95)


def _shifted_week(read: Read) -> str | None:
    """Sunday to Thursday is the week of several exchanges, unless a time zone has made it so."""
    zone, shift = read.options.time_zone, shifted_week(read.bars.dates.astype(np.int64))
    if shift > 0 and zone is None and not read.options.sum_by_day:
        return (
            f"the week of {read.name} runs from Tuesday to Saturday, as when an evening in America is the next day in "
            "UTC. Give --time-zone America/New_York, or whichever it is; --time-zone none keeps the dates."
        )
    if shift < 0 and zone is not None and zone.startswith(("America/", "US/", "Canada/")):
        return f"in {zone}, the week of {read.name} runs from Sunday to Thursday. Give --time-zone none."
    return None


def _may_have_flows(read: Read) -> bool:
    is_money = read.bars.is_account or (not read.is_quote and np.median(read.values) >= _SMALLEST_ACCOUNT)
    return bool(is_money) and len(read.values) > 1 and not (read.options.says_flows and not read.flows)


def _jumps_with_a_column(read: Read) -> str | None:
    """All such columns are named at once, each after those that explain more."""
    if not read.beside or not _may_have_flows(read):
        return None
    left = [
        one
        for one in read.beside
        if not (
            is_profit(one.label)
            or is_cost(one.label)
            or is_account(one.title)
            or one.percent
            or one.label.role == "dividend"
        )
    ]
    flows, is_plain = [flow for _, flow in read.flows], True
    found: list[Column] = []
    while True:
        changes = Changes(read.bars.dates, read.values, flows)
        rivals = [
            (jumps, changes.gain(flow), column, flow)
            for column in left
            if not repeats(column, changes, flows)
            for flow in ways_to_read(column, changes)
            if changes.may_be(flow) and changes.of(flow).any()
            if (jumps := _are_jumps(changes, flow)) or _is_a_savings_plan(read, changes, column, flow)
        ]
        if not rivals:
            break
        jumps, _, column, flow = max(rivals, key=lambda rival: rival[:2])
        left.remove(column)
        flows, found, is_plain = [*flows, flow], [*found, column], is_plain and jumps
    if not found:
        return None
    titles = dict.fromkeys(
        (*(name.partition(": ")[0] for name, _ in read.flows), *(one.title for one in found))
    )
    words = [
        word
        for title in titles
        for word in ("--outflows" if title in read.options.outflows else "--flows", title)
    ]
    words = words if read.options.columns else ["--column", read.title, *words]
    names = listed([one.name for one in found])
    if is_plain:
        return (
            f"{read.name} jumps with the entries of {names}, as an account does with deposits and withdrawals. "
            f"Give {flags(*words)} to take them out, or --flows none if they are part of its return."
        )
    return (
        f"the regular amounts in {names} look like money paid into {read.name}. Give {flags(*words)} to take them "
        "out, with --outflows in place of --flows for withdrawals; or --flows none if they are something else."
    )


def _is_a_savings_plan(read: Read, changes: Changes, column: Column, flow: Flow) -> bool:
    """The same amount time after time is lost in the noise of any one period, and adds up all the same."""
    amounts, shares = flow.by_period(changes.dates), np.abs(changes.of(flow))
    amounts = amounts[amounts != 0]
    if len(amounts) < 6 or _HOLDINGS.search(column.title) or np.median(shares[shares > 0]) > 0.25:
        return False
    if np.allclose(
        changes.shares, changes.of(flow), atol=1e-6
    ):  # It is the sum of the amounts, and no account.
        return False
    is_regular = np.isclose(amounts[1:], amounts[:-1]).mean() > 0.7
    return bool(
        is_regular
        and shares.sum() > _SMALLEST_STEADY_FLOWS * read.years
        and changes.gain(flow) > -PLAINLY / 2
    )


def _are_jumps(changes: Changes, flow: Flow) -> bool:
    """Whether the value moves by the entries on top of its usual moves. By a profit, or a new high, it moves alone."""
    entered, left = (shares := changes.of(flow)) != 0, changes.shares - shares
    if len(shares) < _FEWEST and entered.sum() == 1 and abs(shares[entered][0]) > _LARGE_FLOW:
        # A few rows say little about the noise, but not much is needed.
        return bool(0 < abs(left[entered][0]) < 0.3 * abs(shares[entered][0])) and not flow.to_date
    if changes.gain(flow) <= PLAINLY:
        return False
    slope = float(changes.shares @ shares / (shares @ shares))
    error = float(np.sqrt(np.mean(left**2) / (shares @ shares)))
    usual = np.median(np.abs(left[~entered])) if (~entered).sum() > 2 else np.inf
    if not usual:  # It moves only on some days, so the entries must be few among those.
        return bool(entered.sum() < 0.5 * np.count_nonzero(changes.shares)) and abs(slope - 1) < 0.3
    alone = np.abs(left[entered]) < 0.02 * np.minimum(usual, np.abs(shares[entered]))
    return abs(slope - 1) < max(0.3, 2 * error) and bool(alone.sum() <= max(1, 0.2 * entered.sum()))


def _disagrees_with_a_column(read: Read) -> str | None:
    """A profit or return that is the value's own in most periods, and not in others, shows flows in those."""
    # A NAV may be that of a whole fund. Its return differs from its changes by the payouts, but its profit does not.
    is_nav = (
        read_label(read.title).role == "settlement" and len(read.values) > 1 and not read.options.says_flows
    )
    beside = [one for one in read.beside if _may_have_flows(read) or (is_nav and is_profit(one.label))]
    own = np.expm1(log_changes(read.bars.values)) if beside else read.values
    compared = [(column, _hidden_flows(read, own, column)) for column in beside]
    found = [(column, hidden) for column, hidden in compared if hidden is not None]
    if not found or not all(len(hidden) for _, hidden in found):
        return None
    column, hidden = found[0]
    remedy = ["--column", column.title, *(() if _is_return(column) else ("--capital", read.title))]
    other = (
        "--flows-at start if flows come at the start of their day"
        if read.flows
        else "--flows none if none was"
    )
    return (
        f"the changes of {read.name} disagree with {column.name} on {len(hidden):,} of {len(own):,} dates, first on "
        f"{read.bars.dates[hidden[0] + 1]}, as if money was paid in or out. Give {flags(*remedy)} to read that "
        f"instead, or {other}."
    )


def _hidden_flows(read: Read, own: Floats, column: Column) -> Ints | None:
    """The periods in which the column differs from the value's ``own`` returns; None if it is something else."""
    moved = (own != 0) & np.isfinite(own)
    named = _as_returns(read, column)
    # Whatever it is called, a column that has the value's changes on most dates is its profit.
    ways = [own - returns for returns in named or _as_profits(read, column)]
    ways = [misfit for misfit in ways if np.isfinite(misfit[moved]).sum() >= max(3, moved.sum() / 2)]
    if not ways:
        return None
    misfit = np.nan_to_num(min(ways, key=lambda way: float(np.nansum(np.sqrt(np.abs(way))))))
    hidden = np.flatnonzero(np.abs(misfit) > _SMALLEST_HIDDEN_FLOW + own**2 * (np.abs(own) < 0.2))
    rounding = min(rounding_step(column.entries.values), 1e-4) if _is_return(column) else 0.0
    if np.mean(np.abs(misfit[moved]) <= 0.03 * np.median(np.abs(own[moved])) + rounding) >= 0.5:
        return hidden
    # A savings plan has a flow in every month.
    is_steady = bool(named) and len(own) >= 12 and abs(np.sign(misfit[moved]).mean()) > 0.9
    return (
        hidden
        if is_steady and len(hidden) and abs(misfit.sum()) > _SMALLEST_STEADY_FLOWS * read.years
        else None
    )


def _asset_beside_strategy(read: Read) -> str | None:
    label = read_label(read.title)
    if not read.beside or read.options.columns or not read.is_quote or label.role == "settlement":
        return None
    own = np.expm1(log_changes(read.bars.values))
    if np.isfinite(own).sum() < 5:
        return None
    names = {column.title.casefold() for column in read.beside}
    equities = [
        one
        for one in read.beside
        if is_account(one.title) or (one.title.casefold() == "total" and "cash" in names)
    ]
    ways = {column: [np.expm1(log_changes(column.on(read.bars.dates)))] for column in equities}
    ways |= {column: _as_returns(read, column) for column in read.beside if column not in equities}
    for column in (one for one in read.beside if not ways[one] and _OF_A_STRATEGY.search(one.title)):
        amounts = column.on(read.bars.dates)
        ways[column] = [amounts[1:], np.expm1(log_changes(amounts))] * (len(np.unique(amounts)) > 5)
    unlike = [
        column for column, each in ways.items() if each and not any(_move_alike(own, way) for way in each)
    ]
    # A plain return is a strategy's only if the price has no return of its own beside it.
    is_confirmed = len(unlike) < sum(map(bool, ways.values()))
    for column in unlike:
        is_named = column in equities or is_profit(column.label) or _OF_A_STRATEGY.search(column.title)
        if is_named or (column.label.means("return") and not is_confirmed):
            return (
                f"{read.name} and {column.name} move differently, like an asset and a strategy that trades it. Say "
                f"which to watch: {flags('--column', column.title)} or {flags('--column', read.title)}."
            )
    return None


def _move_alike(own: Floats, other: Floats) -> bool:
    """In proportion on nearly all dates, though perhaps a row apart, as a forward return is."""
    for ours, theirs in ((own, other), (own[1:], other[:-1]), (own[:-1], other[1:])):
        both = np.isfinite(ours + theirs) & (ours != 0)
        if both.sum() < 4:
            return True
        ratios = theirs[both] / ours[both]
        large = np.abs(ours[both]) >= np.median(np.abs(ours[both]))
        if (scale := np.median(ratios[large])) and np.mean(np.abs(ratios[large] / scale - 1) < 0.25) > 0.85:
            return True
    return False


def _is_return(column: Column) -> bool:
    label = column.label
    is_named = (
        is_named_as_return(label) or (label.role is None and is_running_total(label)) or "%" in label.text
    )
    return is_named and not is_profit(label)


def _as_returns(read: Read, column: Column) -> list[Floats]:
    """Each way in which a column that is named as a result could give the series' return from date to date."""
    if not _is_return(column):
        return _as_profits(read, column) if is_profit(column.label) else []
    amounts, scales = column.on(read.bars.dates), (100,) if column.percent else (1, 100)
    return [way for scale in scales for way in _by_period(read, amounts / scale, compounds=True)]


def _as_profits(read: Read, column: Column) -> list[Floats]:
    """Only by period, unless it is named as one: any part of an account changes as a profit to date does."""
    before = np.where(is_price(read.values[:-1]), read.values[:-1], np.nan)
    ways = [profits / before for profits in _by_period(read, column.on(read.bars.dates), compounds=False)]
    return ways if is_profit(column.label) else ways[:1]


def _by_period(read: Read, amounts: Floats, compounds: bool) -> Iterator[Floats]:
    yield amounts[1:]
    for span in (EVER, Span(12), Span(1)):
        before = np.where(begins_anew(read.bars.dates, span), 0.0, amounts[:-1])
        yield np.where(np.isnan(before), np.nan, period_results(amounts[1:], before, compounds))
