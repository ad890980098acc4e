"""fin-monitor.toml and the environment, validated, and the order in which settings override one another."""

import difflib
import logging
import os
import re
import tomllib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    InstanceOf,
    SecretStr,
    ValidationError,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict, SettingsError

from fin_monitor.calibration.settings import Settings, declared
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import Flags, stack, to_settings
from fin_monitor.home.said import TERMS, Said
from fin_monitor.setting import listed
from fin_monitor.sources.files import is_file

_PREFIX, _BUDGET = "FIN_MONITOR_", "false_alarms_per_year"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True, allow_inf_nan=False)


_Addresses = Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(lambda urls: listed(urls, r"\s+"))]


def _web_address(address: SecretStr | None) -> SecretStr | None:
    if address is not None and not re.fullmatch(r"https?://[^\s/]\S*", address.get_secret_value()):
        raise ValueError("it takes an address that begins with https:// or http://")
    return address


class Notify(Section):
    urls: _Addresses = ()
    groups: dict[str, _Addresses] = Field(default_factory=dict)
    heartbeat: Annotated[SecretStr | None, AfterValidator(_web_address)] = None


class Yahoo(Section):
    """Times are in seconds."""

    url: str | None = None
    pause: float = Field(default=0.5, ge=0)
    attempts: int = Field(default=3, ge=1, le=10)
    backoff: float = Field(default=2.0, ge=0)
    timeout: float = Field(default=10.0, gt=0)
    deadline: float | None = Field(default=None, gt=0)


class _Operation(Section):
    """What the file and the environment spell alike."""

    db: SecretStr | None = None
    jobs: int | None = Field(default=None, ge=1)
    scheduler: str | None = None
    scheduler_wait: float = Field(default=60.0, gt=0)
    stale_after: float = Field(default=10.0, ge=0)
    lock_wait: float = Field(default=60.0, ge=0)
    notify: Notify = Notify()
    yahoo: Yahoo = Yahoo()


class _File(_Operation):
    defaults: dict[str, Any] = Field(default_factory=dict)
    budget: dict[str, Any] = Field(default_factory=dict)
    series: dict[str, dict[str, Any]] = Field(default_factory=dict)


class _Environment(BaseSettings, _Operation):
    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_nested_delimiter="__", env_ignore_empty=True, extra="ignore"
    )


class Config(_Operation):
    """The file, with the environment on top. ``series`` and their ``terms`` are by symbols without case."""

    defaults: Flags = Flags()
    series: dict[str, Flags] = Field(default_factory=dict)
    terms: dict[str, InstanceOf[Said]] = Field(default_factory=dict)
    environment: Flags = Flags()

    def settings(self, symbol: str, *flags: Flags, watchlist: int = 1) -> Settings:
        """Later ``flags`` beat earlier ones, then come the environment, the series' table and the defaults.

        A budget is shared equally among ``watchlist`` series.
        """
        return to_settings(self._sources(symbol, flags), _budget_shares(watchlist))

    def budget_of(self, symbol: str, *flags: Flags) -> float | None:
        """The whole budget that the series has a share of."""
        return stack(self._sources(symbol, flags)).budget

    def columns(self, symbol: str, *flags: Flags) -> tuple[tuple[str, str], ...]:
        """The further columns that the series is asked about."""
        return stack(self._sources(symbol, flags)).columns

    def _sources(self, symbol: str, flags: Iterable[Flags]) -> list[Flags]:
        return [self.defaults, self.series.get(symbol.casefold(), Flags()), self.environment, *flags]

    def serving(self) -> set[str]:
        """The symbols, without case, that are only the benchmark or the cash of a series' table."""
        named = (name for said in self.terms.values() for name in (said.benchmark, said.cash))
        return {name.casefold() for name in named if isinstance(name, str)} - self.series.keys()

    def check(self, flags: Flags) -> None:
        """Refuse flags that are wrong in themselves, before they are taken for a fault of every series."""
        self.settings("", flags)


def _budget_shares(watchlist: int) -> int:
    """Rounded up to two digits, so that one more series among thousands does not redesign them all."""
    step: int = 10 ** max(len(str(watchlist)) - 2, 0)
    return max(1, -(-watchlist // step) * step)


def config_of(document: dict[str, Any], folder: Path = Path()) -> Config:
    """Of a file's contents, without regard to the environment. A file of cash is looked for in the ``folder``."""
    try:
        file = _File.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        parts = [part for part in first["loc"] if isinstance(part, str)]
        said = f"{'.'.join(parts)}: {first['msg'].removeprefix('Value error, ')}."
        raise InputError(_unknown(parts) if first["type"] == "extra_forbidden" else said) from None
    if file.budget and "arl0" in file.defaults:
        raise InputError(f"defaults.arl0 and budget.{_BUDGET} set one target: keep one.")
    defaults = Flags(
        _table(["defaults"], file.defaults).flags.given | _table(["budget"], file.budget).flags.given
    )
    tables = {symbol.casefold(): _table(["series", symbol], own) for symbol, own in file.series.items()}
    terms = {symbol: _with_cash_in(folder, said) for symbol, said in tables.items() if said.terms}
    return Config(
        **{name: getattr(file, name) for name in _Operation.model_fields},
        defaults=defaults,
        series={symbol: said.flags for symbol, said in tables.items()},
        terms=terms,
    )


def _with_cash_in(folder: Path, said: Said) -> Said:
    is_in_a_file = isinstance(said.cash, str) and is_file(str(folder / said.cash))
    return replace(said, cash=str(folder / str(said.cash))) if is_in_a_file else said


def _table(place: list[str], values: dict[str, Any]) -> Said:
    for name, value in values.items():
        if place[0] == "series" and isinstance(value, dict):
            raise InputError(f'a symbol with a dot needs quotes: write [series."{place[1]}.{name}"].')
        if name not in _design_keys(place[0]):
            raise InputError(_unknown([*place, name]))
    try:
        return Said.parse(values) if place[0] == "series" else Said(flags=Flags.parse(values))
    except InputError as error:
        raise InputError(f"{'.'.join(place)}.{str(error).removeprefix('--')}") from None


def _design_keys(table: str) -> list[str]:
    own = TERMS if table.startswith("series") else ()
    return [*(name for name in declared() if (name == _BUDGET) == (table == "budget")), *own]


def load_config(path: Path | None) -> Config:
    """``path`` need not exist."""
    document = _read(path) if path else {}
    try:
        file = config_of(document, path.parent if path else Path())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    environment, values = _read_environment(), dict(file)
    for name in environment.model_fields_set:
        value = getattr(environment, name)
        is_table = isinstance(value, Section)
        values[name] = (
            values[name].model_copy(update=value.model_dump(exclude_unset=True)) if is_table else value
        )
    config = Config(**values | {"environment": _flags_of_environment()})
    for symbol in ("", *document.get("series", ())):
        try:
            config.settings(symbol)
        except InputError as error:
            place = f"{path}, [series] {symbol}" if symbol else f"{path} or the environment"
            raise InputError(f"In {place}: {error}") from None
    return config


def _read(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        # Notepad and PowerShell write byte-order marks.
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text: save it again with that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and so does a symbol such as "
            '[series."^GSPC"].'
        ) from None


def _read_environment() -> _Environment:
    known = [f"{_PREFIX}{key.replace('.', '__')}".upper() for key in (*_keys(_Operation), *declared())]
    known += [f"{_PREFIX}HOME", f"{_PREFIX}DEBUG"]
    for name in os.environ:
        if name.startswith(f"{_PREFIX}SERIES__") or name in (f"{_PREFIX}{term}".upper() for term in TERMS):
            logging.getLogger("fin_monitor").warning(
                "%s in the environment is not used: give it as a flag, in a mandate, or in the series' table.",
                name,
            )
        elif name.startswith(_PREFIX) and name not in known:
            bare = [key.removeprefix(_PREFIX) for key in known]
            for close in difflib.get_close_matches(name.removeprefix(_PREFIX), bare, 1, 0.75):
                raise InputError(
                    f"{name} in the environment is not a setting: did you mean {_PREFIX}{close}?"
                )
    try:
        return _Environment()
    except SettingsError:
        raise InputError(
            f"In the environment, set each key of a table on its own, as in {_PREFIX}NOTIFY__URLS."
        ) from None
    except ValidationError as error:
        first = error.errors()[0]
        name = "__".join(part for part in first["loc"] if isinstance(part, str)).upper().removeprefix(_PREFIX)
        raise InputError(f"{_PREFIX}{name} in the environment: {first['msg']}.") from None


def _flags_of_environment() -> Flags:
    variables = {name.upper(): value for name, value in os.environ.items() if value}
    given = {name: variables.get(f"{_PREFIX}{name.upper()}") for name in declared()}
    for name, value in given.items():
        try:
            Flags.parse({name: value})
        except InputError as error:
            raise InputError(f"{_PREFIX}{name.upper()} in the environment: {error}") from None
    return Flags.parse(given)


def _keys(section: type[BaseModel]) -> list[str]:
    keys = []
    for name, field in section.model_fields.items():
        inner = field.default
        keys += [f"{name}.{key}" for key in _keys(type(inner))] if isinstance(inner, Section) else [name]
    return keys


def _unknown(parts: list[str]) -> str:
    key, own = ".".join(parts), [".".join(parts[:2])] * (parts[0] == "series")
    known = [f"{table}.{name}" for table in ("defaults", "budget", *own) for name in _design_keys(table)]
    known += _keys(_Operation)
    known += ["series", *(name.partition(".")[0] for name in known)]
    # Keys of the same table come first; a right key in the wrong table is the next most likely slip.
    beside = [name for name in known if name.rpartition(".")[0] == ".".join(parts[:-1])]
    for names, cutoff in ((beside, 0.7), (known, 0.6)):
        by_last = {name.rpartition(".")[2]: name for name in names}
        for close in difflib.get_close_matches(parts[-1].lower().replace("-", "_"), by_last, 1, cutoff):
            return f"{key} is not a setting: did you mean {by_last[close]}?"
    return f"{key} is not a setting: docs/configuration.md lists them all."
