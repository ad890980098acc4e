"""A proposal is accepted once it accounts for the file: for its rows, and for the columns beside each series."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from fin_monitor.data import Ints
from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import checks, trades
from fin_monitor.sources.files.cells import Cells
from fin_monitor.sources.files.columns import MOST_COMPARED, ONE_AT_A_TIME
from fin_monitor.sources.files.companions import is_account, is_cost, speaks_of_a_flow
from fin_monitor.sources.files.dates import IMPOSSIBLE
from fin_monitor.sources.files.labels import TOTAL_WORDS, fold
from fin_monitor.sources.files.proposal import Proposal
from fin_monitor.sources.files.series import Made
from fin_monitor.sources.files.stamps import is_written_date
from fin_monitor.sources.files.wording import flags, quoted
from fin_monitor.words import counted, listed

_TENTH, _FEWEST = 0.1, 20


def check_rows(proposal: Proposal) -> None:
    """Raises the question if many rows are lost to the choice of a column."""
    cells, (draft, *more) = proposal.cells, proposal.drafts
    pick, header, options = draft.pick, cells.header, cells.options
    if len(cells.plan.picks) > 1:
        return
    _check_one_series(proposal)
    if proposal.kind != "prices" and not options.columns and not cells.known:
        _check_losses(proposal)
    if not (more or options.columns or options.sum_by_day or cells.known or pick.role == "pnl"):
        for other in cells.beside(pick, draft.every_row):
            if len(draft.rows) < _TENTH * len(other.entries):
                raise InputError(
                    f"{header.shown(pick.column)} has a value in {len(draft.rows):,} of {len(draft.every_row):,} rows. "
                    f"Give {flags('--column', other.title)}, or another of {header.choices(header.numeric)}."
                )
    dated = cells.dated[pick.dates]
    lost = np.isfinite(cells.body.numbers[pick.column].values) & (dated.days <= IMPOSSIBLE) & cells.wanted
    lost[np.flatnonzero(dated.kept)[-1] :] = False
    if lost.any() and options.sum_by_day:
        ledger = proposal.ledger_of(pick.column)
        lost &= ~ledger.transfers & ~ledger.open_trades & (ledger.amounts != 0)
    if lost.any() and not options.date_column:
        _check_undated(cells, np.flatnonzero(lost), int(dated.kept.sum()))


def _check_one_series(proposal: Proposal) -> None:
    """The rows of one series are in one currency, and one running balance is not that of several."""
    cells, drafts, pick = proposal.cells, proposal.drafts, proposal.drafts[0].pick
    name = cells.header.shown(pick.column)
    if proposal.symbols is None:
        signs = sorted(
            {sign for cell in cells.layout.sample(pick.column) for sign in re.findall("[$£¥€₹₩₽]", cell)}
        )
        if len(signs) > 1 and not cells.conditions:
            raise InputError(
                f"{name} has amounts in {listed(signs)}. Convert them, or choose rows with --where."
            )
    elif len(drafts) > 1 and is_account(cells.header.title(pick.column)) and not cells.options.symbol_column:
        rows = np.sort(np.concatenate([draft.rows for draft in drafts]))
        own = np.concatenate([np.diff(cells.values(pick.column, draft.rows)) for draft in drafts])
        are_apart = len(np.unique(cells.dated[pick.dates].codes[rows])) > 0.9 * len(rows) > 10
        if are_apart and np.median(np.abs(np.diff(cells.values(pick.column, rows)))) < np.median(np.abs(own)):
            raise InputError(
                f"{name} runs on from one {cells.header.shown(proposal.symbols)} to the next, as one account does. "
                "Give --sum-by-day and the --column of the profits, or name the accounts with --symbol-column."
            )


def _check_losses(proposal: Proposal) -> None:
    """Results that never lose may have their losses in another column, or their sign in a word."""
    cells, pick = proposal.cells, proposal.drafts[0].pick
    rows = np.concatenate([draft.every_row for draft in proposal.drafts])
    own = np.nan_to_num(cells.values(pick.column, rows))
    if len(rows) < _FEWEST or own.min() < 0 or not own.any():
        return
    why = "in so many trades" if proposal.options.sum_by_day and np.count_nonzero(own) >= _FEWEST else None
    for at in (at for at in cells.plan.beside if at != pick.column and at in cells.body.numbers):
        others = np.nan_to_num(cells.values(at, rows)) != 0
        if others.mean() > _TENTH and not own[others].any():
            why = f"and {cells.header.shown(at)} has entries just where it has none"
    if why:
        raise InputError(
            f"{cells.header.shown(pick.column)} never loses, {why}. Export one column with gains above zero and losses "
            f"below, or give {flags('--column', cells.header.key(pick.column))} if it is the whole result."
        )


def _check_undated(cells: Cells, lost: Ints, kept: int) -> None:
    """A trade that is still open has no closing date, and a total has no date at all."""
    at, header = cells.plan.picks[0].dates[0], cells.header
    lines = [cells.row(row) for row in lost[:50].tolist()]
    elsewhere = Counter(other for line in lines for other, cell in enumerate(line) if is_written_date(cell))
    is_summed, are_many = cells.options.sum_by_day, len(lost) > max(3, _TENTH * kept)
    said = f"{header.shown(at)} is empty in {counted(len(lost), 'row')} with a value, from line {cells.line(lost[0])}."
    if elsewhere and (are_many or (is_summed and not trades.is_closing(header, at))):
        other, own = (flags("--date-column", header.key(one)) for one in (elsewhere.most_common(1)[0][0], at))
        raise InputError(f"{said} Give {other} to date every row by that, or {own} to leave those out.")
    if (
        (is_summed or cells.plan.picks[0].role == "pnl")
        and are_many
        and not any(TOTAL_WORDS.intersection(fold(" ".join(line)).split()) for line in lines)
    ):
        raise InputError(
            f"{said} Fill in their dates, or give {flags('--date-column', header.key(at))} to leave them out."
        )


def check_series(made: Sequence[Made]) -> None:
    """Raises the first question. Among many series, a few that look odd do not speak against the reading of all."""
    questions = [(one, question) for one in made if (question := _question(one))]
    if questions and (len(made) <= MOST_COMPARED or 2 * len(questions) > len(made)):
        raise InputError(questions[0][1])
    for one, question in questions:
        one.warnings.append(question[0].upper() + question[1:])


def _question(made: Made) -> str | None:
    """What is only worth a warning is added to its own."""
    if not len(made.series.rows.dates):
        return None
    if made.pick.twin:
        made.warnings.append(
            f"Column {made.pick.column + 1} has the name of an earlier one. Rename it in the file, or keep the "
            "columns in this order."
        )
    had_flows = made.earlier and any((made.earlier.found.get("flows") or {}).values())
    if had_flows and not (made.flows or made.options.says_flows):
        made.warnings.append("It has no flows, which the last file had. A deposit would count as a gain.")
    try:
        if not len(bars := made.series.bars):
            return None
    except InputError:
        if made.earlier is None:
            raise
        return None  # The stored rows may have what these lack, such as their capital.
    judged = {name.partition(": ")[0] for name in (*dict(made.flows), *made.found.get("flows", ()))}
    beside = [one for one in made.cells.beside(made.pick, made.draft.every_row) if one.title not in judged]
    written = made.written[-len(bars) :] if made.flows else None
    read = checks.Read(made.title, bars, made.options, beside, written, tuple(made.flows))
    made.warnings += filter(None, [None if made.cells.plan.inputs else checks.changing_size(read)])
    made.warnings += _unread_beside(made)
    return checks.question(read)


def _unread_beside(made: Made) -> Iterator[str]:
    """Costs beside a period's profit, and flows that an account has only in words."""
    cells, header, options = made.cells, made.cells.header, made.options
    costs = [header.shown(at) for at in header.numeric if is_cost(header.labels[at])]
    if (
        costs
        and made.pick.role == "pnl"
        and not (options.sum_by_day or options.costs or trades.is_net(header, made.pick.column))
    ):
        yield (
            f"{made.name} is assumed to be after the costs in {listed(costs)}. If it is not, give --sum-by-day and "
            "those columns with --costs; if it is, --costs none."
        )
    for at in (
        cells.plan.spare
        if made.series.rows.values.is_account and not (made.flows or options.says_flows)
        else ()
    ):
        words = cells.body.words[at]
        if said := [
            words.cells[code]
            for code in np.unique(words.codes[made.draft.every_row[1:]])[:500]
            if speaks_of_a_flow(words.cells[code])
        ]:
            yield (
                f"{header.shown(at)} says {quoted(said[0])}, and money paid in or out counts as a gain or a loss. Give "
                "the amounts a column, and name it with --flows; or give --flows none."
            )


def unread_columns(cells: Cells, *, is_first: bool) -> Iterator[str]:
    header, picks = cells.header, cells.plan.picks
    yield from (f"It has no column {quoted(column)}, which the last file had." for _, column in cells.lacking)
    if cells.plan.forecasts and is_first and not cells.options.inputs:
        at = cells.plan.forecasts[0]
        words = set(header.title(at).casefold().split())
        # Its desk is the one that shares most of its name, or else the nearest before it.
        own = max(
            picks,
            key=lambda pick: (
                len(words & set(header.title(pick.column).casefold().split())),
                -abs(at - 1 - pick.column),
            ),
        )
        advice = flags(*("--column", header.key(own.column)) * (len(picks) > 1), "--var", header.title(at))
        yield (
            f"{header.shown(at)} looks like a VaR, and is no series. To test it, give {advice}."
            + f" {ONE_AT_A_TIME}" * (len(picks) > 1)
        )
