"""Read a job's options from its function's signature, and their values from a call or a file."""

import codecs
import difflib
import functools
import inspect
import json
import os
import textwrap
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar

from pipeline.options.jobs import PLACES, SELECTIONS, JobOptions
from pipeline.options.values import FILE, NAMES, Option, parse_columns
from storage.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Kind = TypeVar("Kind", bound=JobOptions)

_HOW_GIVEN = """\
A table is a path, or is from pandas, Polars, Arrow or Dask. An option that is None takes its value
from `config`, or else has the default that is given below. Progress and warnings go to the logger
"graphmp".

Parameters
----------
"""
_CLIENT = "client : distributed.Client, optional\n    A Dask client to run on. It is left open.\n"
_RAISES = """\
Raises
------
InputError
    If the input or an option cannot be used. Earlier results are left as they were.
RunError
    If the Dask cluster fails.
OSError
    If a disk or an object store fails.

"""


def declared(function: Callable[..., Any]) -> dict[str, Option]:
    """Return the options in the signature of a job's function, by name."""
    hints = inspect.unwrap(function).__annotations__.items()
    return {name: hint.__metadata__[0] for name, hint in hints if hasattr(hint, "__metadata__")}


def with_options(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Document the options of a job's function, and have it refuse a keyword that it lacks."""
    options, signature = declared(function), inspect.signature(function)

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        _reject_unknown(keywords, signature.parameters, "")
        return function(*arguments, **keywords)

    entries = (_entry(n, options[n]) if n in options else _CLIENT for n in signature.parameters)
    # As in the source, the text starts on the first line and the quotes close on their own.
    checked.__doc__ = f"{inspect.getdoc(function)}\n".replace(
        "Returns\n", f"{_HOW_GIVEN}{''.join(entries)}\nReturns\n", 1
    ).replace("References\n", f"{_RAISES}References\n", 1)
    plain = (
        each.replace(annotation=each.annotation.__origin__) if name in options else each
        for name, each in signature.parameters.items()
    )
    vars(checked)["__signature__"] = signature.replace(parameters=list(plain))
    return checked


def _entry(name: str, option: Option) -> str:
    """Return an option's entry in a NumPy-style docstring."""
    kind = option.kind.words
    if option.choices:
        kind = f"{{{', '.join(map(json.dumps, option.choices))}}}"
        kind += " or list" if option.kind is NAMES else ""
    shown = json.dumps(option.default) if isinstance(option.default, str) else option.default
    default = "optional" if shown is None else f"default {shown}"
    text = textwrap.indent(textwrap.fill(option.help, 92), "    ")
    return f"{name} : {kind}, {default}\n{text}\n"


def parse_options(kind: type[Kind], function: Callable[..., Any], given: Mapping[str, Any]) -> Kind:
    """Return the checked options of a job, from the values given for its function's options.

    They are merged over those of their config file. A value of None means that none was given.
    """
    options = declared(function)
    values = {name: given[name] for name in options if given.get(name) is not None}
    if "config" in values:
        path = FILE.check("config", values.pop("config"))
        values = _overlay(_read_config(path, [n for n in options if n != "config"]), values)
    values = {name: o.default for name, o in options.items() if o.default is not None} | values
    try:
        return kind.of({name: options[name].checked(name, value) for name, value in values.items()})
    except ValueError as error:
        raise InputError(str(error)) from None


def _reject_unknown(given: Iterable[str], known: Collection[str], where: str) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(known)}."
            raise InputError(f"unknown option {name!r}{where}. {hint}")


def _read_config(path: str, names: Collection[str]) -> dict[str, Any]:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            content = file.read()
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as Windows saves
        table = tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"the config file {path} is not UTF-8 text. Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(f"cannot read the config file {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"the config file {path} is not valid TOML: {error}") from None
    values = {name.replace("-", "_"): value for name, value in table.items()}
    if len(values) < len(table):
        raise InputError(f"the config file {path} gives an option twice, with - and with _")
    _reject_unknown(values, names, f" in {path}")
    return values


def _overlay(config: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Return the options of a config file, overridden by the flags.

    A flag that says where to run, or which slices to run, overrides all options of that kind.
    """
    for rivals in (PLACES, SELECTIONS):
        if any(name in flags for name in rivals):
            config = {name: value for name, value in config.items() if name not in rivals}
    columns, winning = parse_columns(config.get("column")), parse_columns(flags.get("column"))
    kept = {role: name for role, name in columns.items() if role.split()[0] not in winning}
    return config | flags | {"column": kept | winning}
