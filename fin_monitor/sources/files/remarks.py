"""What there is to say about how a table was read, and about single series of it."""

from fin_monitor.sources.files.cells import Cells
from fin_monitor.sources.files.columns import Pick, Plan
from fin_monitor.sources.files.companions import is_flow
from fin_monitor.sources.files.kinds import KIND_NAMES
from fin_monitor.sources.files.options import FileKind, ReadOptions
from fin_monitor.words import counted, listed


class Remarks:
    """Each message is given once, with the series that it concerns unless that is all of them."""

    def __init__(self) -> None:
        self._symbols: dict[str, list[str]] = {}

    def add(self, symbol: str, *messages: str) -> None:
        for message in messages:
            self._symbols.setdefault(message, []).append(symbol)

    def lines(self, n_series: int) -> list[str]:
        return [
            message if len(symbols) == n_series else f"{listed(symbols)}: {message}"
            for message, symbols in self._symbols.items()
        ]


def describe(cells: Cells, plan: Plan, picks: list[Pick], kind: FileKind, options: ReadOptions) -> list[str]:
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
    lines += [f"For --{name}: {header.shown(at)}." for name, at in plan.inputs.items()]
    read = {plan.symbols, *plan.named, *(pick.column for pick in plan.picks)}
    read |= {at for pick in picks for at in pick.companions if kind in ("prices", "account")}
    labels = {at: header.labels[at] for at in header.numeric if at not in read}
    unread = [at for at, label in labels.items() if label.text and not label.role and not is_flow(label)]
    if unread and not options.columns:
        lines.append(f"Not read (see --column): {listed([*map(header.shown, unread)])}.")
    dates = list(dict.fromkeys(header.shown(at) for columns in cells.dated for at in columns))
    lines.append(
        f"Dates: {listed(dates)}, {'; '.join(dict.fromkeys(rows.spelling for rows in cells.dated.values()))}."
    )
    if plan.symbols is not None:
        lines.append(f"Symbols: {header.shown(plan.symbols)}.")
    return lines
