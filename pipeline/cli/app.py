"""The `graphmp` command. Help must stay quick, so nothing here imports numba, Dask or Arrow."""

import errno
import functools
import gc
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from pipeline.cli.commands import areas, citations, demo, detect, fit, report
from pipeline.cli.terminal import forgiving, say
from pipeline.errors import RunError
from storage.errors import InputError, redacted

# These are exit statuses. As in a shell, a signal gives 128 plus its number.
FAILED, BAD_INPUT, SIGNALLED = 1, 2, 128
EXAMPLES: dict[Callable[..., None], str] = {
    areas: "graphmp areas --works savedrecs.txt --out out",
    detect: "graphmp detect --edges edges.csv --nodes nodes.csv --out out --within auto",
    citations: "graphmp citations --works savedrecs.txt --out tables",
    fit: "graphmp fit --edges edges.csv --nodes nodes.csv --cost costs:squares --k 50 --out fits",
    report: "graphmp report out",
    demo: "graphmp demo --out graphmp-demo",
}


class _PlainSwitches:
    """A mixin that hides the type of a flag that takes no value.

    Some versions of Typer show that type in the help, as if the flag needed a value.
    """

    def get_params(self, context: Any) -> list[Any]:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_PlainSwitches, TyperCommand):
    pass


class _Group(_PlainSwitches, TyperGroup):
    pass


app = typer.Typer(
    cls=_Group,
    epilog="For a first look, run this example:\n\ngraphmp demo",
    help="Find the most anomalous connected subgraph in each time slice of a large graph.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they can print local variables, and so credentials
    context_settings={"help_option_names": ["--help", "-h"]},
)


class Terminated(KeyboardInterrupt):
    """Raised on SIGTERM, with which a batch system asks a job to stop."""


def with_exit_statuses(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command, so that a failure that is not a bug gives a message and an exit status."""

    @functools.wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        try:
            command(*arguments, **options)
        except InputError as error:
            _stop(BAD_INPUT, f"error: {error}")
        except (RunError, OSError, MemoryError) as error:
            _stop(FAILED, f"error: {_explain(error)}")
        except KeyboardInterrupt as stop:
            cause = signal.SIGTERM if isinstance(stop, Terminated) else signal.SIGINT
            _stop(SIGNALLED + cause, "interrupted: run the same command again to resume")

    return guarded


def _explain(error: Exception) -> str:
    """Return the message for a failure, without credentials and with advice if there is any."""
    text = "\n".join(map(redacted, str(error).splitlines()))
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer --workers, or state the real limit with --memory-limit."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"no space left for the output ({text}). Earlier results are intact: "
            "free some space, then run the same command again to resume."
        )
    return text


def _stop(status: int, message: str) -> NoReturn:
    say(message)
    raise typer.Exit(status)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"graphmp {version('graphmp')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


for _command, _example in EXAMPLES.items():
    app.command(cls=_Command, epilog=f"Example:\n\n{_example}")(with_exit_statuses(_command))


def _terminate(*_: object) -> NoReturn:
    raise Terminated


def main() -> None:
    """Run the command line, and exit without waiting for threads if a job has failed."""
    signal.signal(signal.SIGTERM, _terminate)
    sys.stdout, sys.stderr = forgiving(sys.stdout), forgiving(sys.stderr)
    try:
        app()
    except SystemExit as end:
        if isinstance(end.code, int) and end.code and "pipeline.runtime" in sys.modules:
            # Python would wait for threads that are still inside a kernel, perhaps for minutes.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(end.code)
        gc.freeze()  # collecting numba's many objects on the way out would outlast a small run
        raise
