"""Make a command's flags from the options of its job's function."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from pipeline.options import JobOptions, Option, declared, flag, parse_options


def as_flag(name: str, option: Option) -> Any:
    """Return the annotation from which Typer makes a flag.

    The default only goes into the help. An omitted flag is None, so it does not override --config.
    """
    text, kind = re.sub(r"`(\w+)`", lambda other: flag(other[1]), option.help), option.kind
    if option.choices:
        text += f" Choose {', '.join(option.choices[:-1])} or {option.choices[-1]}."
    if option.default is not None and kind.flag_type is not bool:
        text += f" The default is {option.default}."
    if kind.flag_type == list[str]:
        text += " You can repeat this flag."
    names = f"{flag(name)}/{flag(f'no_{name}')}" if kind.flag_type is bool else flag(name)
    settings = typer.Option(
        names, metavar=kind.metavar, help=text, show_default=False, rich_help_panel=option.panel
    )
    return Annotated[kind.flag_type | None, settings]


def with_flags(
    kind: type[JobOptions], function: Callable[..., Any]
) -> Callable[[Callable[[Any], None]], Callable[..., None]]:
    """Give a command the flags of a job's function. It is called with their checked options."""

    def decorate(command: Callable[[Any], None]) -> Callable[..., None]:
        def with_values(**flags: Any) -> None:
            given = {name: value for name, value in flags.items() if value != []}
            command(parse_options(kind, function, given))

        hints = {name: as_flag(name, option) for name, option in declared(function).items()}
        with_values.__name__, with_values.__doc__ = command.__name__, command.__doc__
        with_values.__annotations__ = hints
        vars(with_values)["__signature__"] = inspect.Signature(
            [
                inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
                for n, hint in hints.items()
            ]
        )
        return with_values

    return decorate
