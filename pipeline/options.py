"""The options of a run, checked, from flags, a TOML file or Python. Loads nothing heavy."""

import difflib
import math
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields, replace
from numbers import Real
from typing import Any

from graphmp.settings import STATISTICS, Settings, one_of, whole_number
from storage.errors import InputError, quote

MISSING_NODES = ("connect", "drop", "error")
PATHS = ("edges", "nodes", "out")
PLACES = ("workers", "scheduler", "scheduler_file")


@dataclass(frozen=True)
class Resources:
    """Where a run's tasks go. None of this changes a result."""

    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: str | None = None
    memory_limit: int | None = None
    timeout: float = 30.0

    def __post_init__(self) -> None:
        chosen = [flag(name) for name in PLACES if getattr(self, name) is not None]
        if len(chosen) > 1:
            raise InputError(f"{' and '.join(chosen)} exclude each other: give one of them")


@dataclass(frozen=True)
class Options:
    edges: str
    nodes: str
    out: str
    searches: tuple[Settings, ...]  # one for each statistic
    missing_nodes: str = "connect"
    slices: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    force: bool = False
    resources: Resources = Resources()

    def decisive(self) -> dict[str, Any]:
        """The options on which a slice's findings depend, under the names of their flags."""
        statistics = [search.statistic for search in self.searches]
        search = {name: v for name, v in asdict(self.searches[0]).items() if v is not None}
        return {**search, "statistic": statistics, "missing_nodes": self.missing_nodes}


SEARCH_NAMES = tuple(item.name for item in fields(Settings))
RESOURCE_NAMES = tuple(item.name for item in fields(Resources))
NAMES = (*PATHS, *SEARCH_NAMES, "missing_nodes", "slice", "column", "force", *RESOURCE_NAMES)


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_options(given: Mapping[str, Any]) -> Options:
    """Check options that are named as their flags are. None stands for "not given"."""
    _reject_unknown(given, (*NAMES, "config"), "")
    values = {name: value for name, value in given.items() if value is not None}
    if "config" in values:
        values = _overlay(_read_config(_path("config", values.pop("config"))), values)
    return _build(values)


def parse_columns(given: Any) -> dict[str, str]:
    """Column names by role, from a mapping or from texts of the form ROLE=NAME."""
    if isinstance(given, Mapping):
        given = [f"{role}={name}" for role, name in given.items()]
    columns: dict[str, str] = {}
    for pair in map(str, _many(given)):
        role, _, name = pair.partition("=")
        if not role.strip() or not name.strip():
            raise InputError(f"--column takes ROLE=NAME, such as src=citing, not {quote(pair)}.")
        if columns.setdefault(role.strip().casefold(), name) != name:
            raise InputError(f"--column gives two names for {quote(role)}. Keep one.")
    return columns


def _reject_unknown(given: Iterable[str], known: tuple[str, ...], where: str) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(known)}."
            raise InputError(f"unknown option {name!r}{where}. {hint}")


def _read_config(path: str) -> dict[str, Any]:
    try:
        with open(os.path.expanduser(path), encoding="utf-8-sig") as file:
            table = tomllib.loads(file.read())
    except OSError as error:
        raise InputError(f"cannot read the config file {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"the config file {path} is not valid TOML: {error}") from None
    values = {name.replace("-", "_"): value for name, value in table.items()}
    if len(values) < len(table):
        raise InputError(f"the config file {path} gives an option twice, with - and with _")
    _reject_unknown(values, NAMES, f" in {path}")
    return values


def _overlay(config: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Flags win. One that says where to run wins over every such option in the file."""
    if any(name in flags for name in PLACES):
        config = {name: value for name, value in config.items() if name not in PLACES}
    columns = parse_columns(config.get("column")) | parse_columns(flags.get("column"))
    return config | flags | {"column": columns}


@_as_input_error()
def _build(values: dict[str, Any]) -> Options:
    for name in PATHS:
        if name not in values:
            raise InputError(f"missing option {flag(name)}: give it as a flag or in --config")
    slices = _many(values.get("slice"))
    missing_nodes = values.get("missing_nodes", Options.missing_nodes)
    one_of("--missing-nodes", missing_nodes, MISSING_NODES)
    if not isinstance(values.get("force", False), bool):
        raise InputError(f"force must be true or false, not {values['force']!r}")
    if "slice" in values and not slices:
        raise InputError("give at least one slice, or leave the option out to run them all")
    return Options(
        edges=_path("edges", values["edges"]),
        nodes=_path("nodes", values["nodes"]),
        out=_path("out", values["out"]),
        searches=_searches(values),
        missing_nodes=missing_nodes,
        slices=tuple(map(str, slices)),
        columns=parse_columns(values.get("column")),
        force=values.get("force", False),
        resources=parse_resources(values),
    )


def _searches(values: dict[str, Any]) -> tuple[Settings, ...]:
    statistics = _many(values.get("statistic", Settings.statistic))
    if not statistics:
        raise InputError(f"give at least one statistic: choose from {', '.join(STATISTICS)}")
    for statistic in statistics:
        one_of("statistic", statistic, STATISTICS)
    shared = {name: values[name] for name in SEARCH_NAMES if name in values and name != "statistic"}
    if isinstance(within := shared.get("within"), str) and within.isdecimal():
        shared["within"] = int(within)
    search = Settings(**shared)
    return tuple(replace(search, statistic=name) for name in STATISTICS if name in statistics)


@_as_input_error()
def parse_resources(values: dict[str, Any]) -> Resources:
    checks = {
        "workers": lambda name, value: whole_number(name, value, 1),
        "scheduler": _path,
        "scheduler_file": _path,
        "memory_limit": _bytes,
        "timeout": _seconds,
    }
    checked: dict[str, Any] = {
        name: check(name, values[name])
        for name, check in checks.items()
        if values.get(name) is not None
    }
    return Resources(**checked)


def _many(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{flag(name)} must be a path or an address, not {value!r}")
    return os.fspath(value)


def _bytes(name: str, value: Any) -> int:
    from dask.utils import parse_bytes

    try:
        size = parse_bytes(value) if any(char.isdigit() for char in str(value)) else 0
    except (ValueError, AttributeError, OverflowError):
        size = 0
    if size <= 0:
        raise InputError(f"{flag(name)} must be a size such as 8GB, not {value!r}")
    return size


def _seconds(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{flag(name)} must be a positive number of seconds, not {value!r}")
    return float(value)
