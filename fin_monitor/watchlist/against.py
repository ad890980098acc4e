"""What series are set against, from what a user gives. Cash may be a rate, a name or a file."""

from pathlib import Path
from typing import get_args

from fin_monitor.data import CashKind, Dating
from fin_monitor.exceptions import InputError
from fin_monitor.sources.beta import parse_beta
from fin_monitor.sources.cash import check_cash_kind, parse_rate
from fin_monitor.sources.files import FileSeries, ReadOptions, read_file
from fin_monitor.watchlist.benchmarking import Against
from fin_monitor.watchlist.cash import CashSource

_FILE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet"}


def is_file(name: str) -> bool:
    path = Path(name)
    try:
        return path.suffix.lower() in _FILE_SUFFIXES or (path.exists() and not path.is_dir())
    except OSError:
        return False


def against_of(
    benchmark: str | None,
    beta: object,
    dating: Dating | None,
    cash: object,
    cash_kind: CashKind | None,
    options: ReadOptions | None = None,
) -> Against:
    """From flags or arguments."""
    check_cash_kind(cash_kind)
    if dating not in (None, *get_args(Dating)):
        raise InputError(f'dating must be "start", "end" or "within", not {dating!r}.')
    if benchmark is not None and not (isinstance(benchmark, str) and benchmark.strip()):
        raise InputError('benchmark takes the symbol of a series, or "none", as text.')
    return Against(benchmark, parse_beta(beta), dating, _cash_source(cash, options), cash_kind)


def _cash_source(given: object, options: ReadOptions | None) -> CashSource | None:
    """``options`` describe the series' file. They apply to that of the cash only where it leaves a doubt."""
    if given is None or isinstance(given, FileSeries):
        return given
    if (rate := parse_rate(given)) is not None:
        return rate
    if not is_file(name := str(given)):
        return name
    try:
        # Its numbers are taken as written: whether they are yields, returns or prices is for `sources.cash` to say.
        found = read_file(name, ReadOptions(kind="prices")).series
    except InputError:
        settling = options or ReadOptions()
        found = read_file(
            name, ReadOptions("prices", date_order=settling.date_order, decimal=settling.decimal)
        ).series
    if len(found) > 1:
        raise InputError(
            f"--cash {name} holds {len(found)} series: import the one you mean with --symbol, and name that."
        )
    return found[0]
