"""Refuse an unknown keyword of a job's function as the command refuses an unknown option."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from pipeline.options.parsing import given_values

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def with_known_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function raise InputError, with the nearest name, for a keyword that it lacks."""
    names = tuple(name for name in inspect.signature(function).parameters if name != "config")

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        given_values(dict.fromkeys(keywords), names)
        return function(*arguments, **keywords)

    return checked
