"""What there is to say about how a table was read, and about single series of it."""

from collections.abc import Iterable

from fin_monitor.sources.files.companions import is_flow
from fin_monitor.sources.files.kinds import KIND_NAMES
from fin_monitor.sources.files.options import FileKind
from fin_monitor.sources.files.proposal import Proposal
from fin_monitor.words import counted, listed


def each_once(said: Iterable[tuple[str, list[str]]], n_series: int) -> list[str]:
    """Of each symbol's messages, with the series that it concerns unless that is all of them."""
    symbols: dict[str, list[str]] = {}
    for symbol, messages in said:
        for message in messages:
            symbols.setdefault(message, []).append(symbol)
    return [
        message if len(some) == n_series else f"{listed(some)}: {message}"
        for message, some in symbols.items()
    ]


def describe(proposal: Proposal, kind: FileKind) -> list[str]:
    cells, plan, options = proposal.cells, proposal.cells.plan, proposal.options
    picks = [draft.pick for draft in proposal.drafts]
    header, start, lines = cells.header, cells.layout.start, []
    if header.line is None:
        above = f", below {counted(start, 'line')} not read" if start else ""
        lines.append(f"No header; rows from line {start + 1}{above}.")
    elif start > 1:
        lines.append(f"Header on line {header.line + 1}; rows from line {start + 1}.")
    names = list(dict.fromkeys(header.shown(pick.column) for pick in picks))
    remark = f" ({plan.remark})" if plan.remark else ""
    meaning = "money" if kind == "pnl" and (options.cumulative or options.sum_by_day) else KIND_NAMES[kind]
    lines.append(f"Values: {listed(names)}{remark}, read as {meaning}.")
    lines += [f"For --{name.replace('_', '-')}: {header.shown(at)}." for name, at in plan.inputs.items()]
    read = {proposal.symbols, *plan.named, *(pick.column for pick in plan.picks)}
    read |= {at for pick in picks for at in pick.companions if kind in ("prices", "account")}
    labels = {at: header.labels[at] for at in header.numeric if at not in read}
    unread = [at for at, label in labels.items() if label.text and not label.role and not is_flow(label)]
    if unread and not options.columns:
        lines.append(f"Not read (see --column): {listed([*map(header.shown, unread)])}.")
    dates = list(dict.fromkeys(header.shown(at) for columns in cells.dated for at in columns))
    lines.append(
        f"Dates: {listed(dates)}, {'; '.join(dict.fromkeys(rows.spelling for rows in cells.dated.values()))}."
    )
    if proposal.symbols is not None:
        lines.append(f"Symbols: {header.shown(proposal.symbols)}.")
    return lines
