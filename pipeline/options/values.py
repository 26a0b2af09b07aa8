"""The kinds of value that an option can take, and how each is checked."""

import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from graphmp.settings import Settings, one_of, real_number, whole_number
from storage.errors import InputError, quote


class Kind(NamedTuple):
    """A kind of value. `check` takes an option's name and value, and returns the value to use."""

    metavar: str  # what stands for the value in the help
    flag_type: Any  # to which the command line converts it
    words: str  # the type, as a docstring gives it
    check: Callable[[str, Any], Any] = lambda _, value: value  # the search checks its own options


class Option(NamedTuple):
    """The declaration of one option."""

    panel: str  # of the help
    kind: Kind
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()

    def checked(self, name: str, value: Any) -> Any:
        """Return the value to use. Raise ValueError if the given one is not allowed."""
        value = self.kind.check(name, value)
        for each in (value if self.kind is NAMES else [value]) if self.choices else ():
            # A setting of the search is named as the library's own check would name it.
            one_of(name if hasattr(Settings, name) else flag(name), each, self.choices)
        return value


def choice(panel: str, choices: tuple[str, ...], text: str, default: str | None = None) -> Option:
    """Declare an option whose value is one of some names."""
    return Option(panel, Kind("NAME", str, "str"), text, default, choices)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def parse_columns(given: Any) -> dict[str, str]:
    """Return the column name for each role, from a mapping or from texts such as ROLE=NAME."""
    if isinstance(given, Mapping):
        given = [f"{role}={name}" for role, names in given.items() for name in as_list(names)]
    columns: dict[str, str] = {}
    for pair in map(str, as_list(given)):
        role, _, name = pair.partition("=")
        if not role.strip() or not name.strip():
            raise InputError(f"--column takes ROLE=NAME, such as src=citing, not {quote(pair)}.")
        role = role.strip().casefold()
        if role.rpartition(".")[2] == "stratum":  # it may repeat, so later ones are numbered
            places = (role, *(f"{role} {number}" for number in range(2, len(columns) + 2)))
            role = next(place for place in places if columns.get(place, name) == name)
        if columns.setdefault(role, name) != name:
            raise InputError(f"--column gives two names for {quote(role)}. Keep one.")
    return columns


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{flag(name)} must be a path or an address, not {reprlib.repr(value)}")
    return os.fspath(value)


def _table(name: str, value: Any) -> Any:
    """Accept a path, an Arrow-compatible table or a Dask dataframe."""
    if type(value).__name__ == "LazyFrame":
        raise InputError(f"{name} is a lazy Polars frame. Call its collect(), or give a path.")
    is_frame = any(hasattr(value, way) for way in ("__arrow_c_stream__", "to_delayed"))
    return value if is_frame else _path(name, value)


def _names(name: str, value: Any) -> tuple[str, ...]:
    if not (names := as_list(value)):
        raise InputError(f"give at least one {name}, or leave the option out")
    return tuple(map(str, names))


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def _width(_: str, value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.isdecimal() else value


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


def _function(name: str, value: Any) -> str:
    module, _, function = value.partition(":") if isinstance(value, str) else ("", "", "")
    words = *module.split("."), *function.split(".")
    if (
        module.endswith(".py")
        or module == "__main__"
        or not all(word.isidentifier() for word in words)
    ):
        raise InputError(
            f"{flag(name)} takes MODULE:NAME, such as costs:huber for the function huber in the "
            f"file costs.py, not {reprlib.repr(value)}. The cost must be in a file that the "
            "workers can import."
        )
    return value


TABLE = Kind("PATH", str, "path or table", _table)
FOLDER = Kind("DIR", str, "path", _path)
FILE = Kind("FILE", str, "path", _path)
ADDRESS = Kind("ADDRESS", str, "str", _path)
NAMES = Kind("NAME", list[str], "value or list", _names)
COLUMNS = Kind("ROLE=NAME", list[str], "mapping", lambda _, value: parse_columns(value))
SWITCH = Kind("", bool, "bool", _switch)
WHOLE = Kind("N", int, "int")
POSITIVE = Kind("N", int, "int", lambda name, value: whole_number(name, value, 1))
WIDTH = Kind("N|auto", str, 'int or "auto"', _width)
NUMBER = Kind("X", float, "float")
SECONDS = Kind("SECONDS", float, "float", _seconds)
BYTES = Kind("SIZE", str, "int or str", _bytes)
LENGTH = Kind("X", float, "float", real_number)
FUNCTION = Kind("MODULE:NAME", str, "str", _function)
