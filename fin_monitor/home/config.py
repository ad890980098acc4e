"""fin-monitor.toml and the environment, validated, and the order in which settings override one another."""

import difflib
import os
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict, SettingsError

from fin_monitor.calibration.settings import Settings
from fin_monitor.exceptions import InputError
from fin_monitor.home.flags import ChartKinds, Flags, Overrides, Section, listed_by, stack, to_settings

_PREFIX = "FIN_MONITOR_"


class Budget(Section):
    false_alarms_per_year: float | None = Field(default=None, gt=0)


class Notify(Section):
    urls: Annotated[tuple[SecretStr, ...], NoDecode, listed_by(r"\s+")] = ()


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
    defaults: Overrides = Overrides()
    budget: Budget = Budget()
    series: dict[str, Overrides] = Field(default_factory=dict)


class _Environment(BaseSettings, _Operation, Flags):
    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_nested_delimiter="__", env_ignore_empty=True, extra="ignore"
    )

    with_: ChartKinds = Field(default=None, alias="FIN_MONITOR_WITH")


class Config(_File):
    """The file, with the environment on top."""

    environment: Flags = Flags()

    def settings(self, symbol: str, *flags: Flags, watchlist: int = 1) -> Settings:
        """Later ``flags`` beat earlier ones, then come the environment, the series' table and the defaults.

        A budget is shared equally among ``watchlist`` series.
        """
        return to_settings(self._layers(symbol, flags), _budget_shares(watchlist), general=1)

    def budget_of(self, symbol: str, *flags: Flags) -> float | None:
        """The whole budget that the series has a share of."""
        return stack(self._layers(symbol, flags)).get("false_alarms_per_year")

    def _layers(self, symbol: str, flags: Iterable[Flags]) -> list[dict[str, Any]]:
        own = self.series.get(symbol.casefold())
        general = self.defaults.given() | self.budget.model_dump(exclude_none=True)
        return [
            general,
            own.given() if own else {},
            self.environment.given(),
            *(one.given() for one in flags),
        ]

    def check(self, flags: Flags) -> None:
        """Refuse flags that are wrong in themselves, before they are taken for a fault of every series."""
        self.settings("", flags)


def _budget_shares(watchlist: int) -> int:
    """Rounded up to two digits, so that one more series among thousands does not redesign them all."""
    step: int = 10 ** max(len(str(watchlist)) - 2, 0)
    return max(1, -(-watchlist // step) * step)


def config_of(text: str) -> Config:
    """Of a file's text that is known to be valid, without regard to the environment."""
    return _with_folded_symbols(_File.model_validate(tomllib.loads(text)))


def _with_folded_symbols(file: _File) -> Config:
    return Config(**dict(file) | {"series": {symbol.casefold(): own for symbol, own in file.series.items()}})


def load_config(path: Path | None) -> Config:
    """``path`` need not exist."""
    try:
        file = _File.model_validate(_read(path) if path else {})
    except ValidationError as error:
        raise InputError(f"{path}: {_explain(error)}") from None
    if file.budget.false_alarms_per_year is not None and file.defaults.arl0 is not None:
        raise InputError(f"{path}: defaults.arl0 and budget.false_alarms_per_year set one target: keep one.")
    environment = _read_environment()
    values = dict(_with_folded_symbols(file))
    for name in environment.model_fields_set & _Operation.model_fields.keys():
        value = getattr(environment, name)
        is_table = isinstance(value, Section)
        values[name] = (
            values[name].model_copy(update=value.model_dump(exclude_unset=True)) if is_table else value
        )
    flags = {field.alias or name: getattr(environment, name) for name, field in Flags.model_fields.items()}
    config = Config(**values | {"environment": Flags.parse(flags)})
    for symbol in ("", *file.series):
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
    known = [f"{_PREFIX}{key.replace('.', '__')}".upper() for key in _keys(_Operation) + _keys(Flags)]
    known += [f"{_PREFIX}HOME", f"{_PREFIX}DEBUG"]
    for name in os.environ:
        if name.startswith(_PREFIX) and name not in known:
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


def _keys(section: type[BaseModel]) -> list[str]:
    keys = []
    for name, field in section.model_fields.items():
        inner = field.default
        keys += (
            [f"{name}.{key}" for key in _keys(type(inner))]
            if isinstance(inner, Section)
            else [field.alias or name]
        )
    return keys


def _explain(error: ValidationError) -> str:
    first = error.errors()[0]
    parts = [part for part in first["loc"] if isinstance(part, str)]
    key = ".".join(parts)
    if first["type"] != "extra_forbidden":
        return f"{key}: {first['msg'].removeprefix('Value error, ')}."
    if parts[0] == "series" and isinstance(first["input"], dict):
        return f'a symbol with a dot needs quotes: write [series."{".".join(parts[1:])}"].'
    known = _keys(_File)
    known += [name.partition(".")[0] for name in known]
    if parts[0] == "series":
        known = [f"series.{parts[1]}.{name}" for name in _keys(Overrides)] + known
    # Keys of the same table come first; a right key in the wrong table is the next most likely slip.
    beside = [name for name in known if name.rpartition(".")[0] == ".".join(parts[:-1])]
    for names, cutoff in ((beside, 0.7), (known, 0.6)):
        by_last = {name.rpartition(".")[2]: name for name in names}
        for close in difflib.get_close_matches(parts[-1].lower().replace("-", "_"), by_last, 1, cutoff):
            return f"{key} is not a setting: did you mean {by_last[close]}?"
    return f"{key} is not a setting: docs/configuration.md lists them all."
