"""Every task checks that its worker runs the client's code, however late that worker joined."""

import socket
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any

from graphmp import settings
from pipeline.errors import RunError

ADVICE = "Install the client's graphmp wherever the scheduler and the workers run."


@cache
def _package_version() -> str:
    return version("graphmp")


def build() -> str:
    """Return the versions of the package and its solvers, on which all workers must agree."""
    return f"{_package_version()} (solver {settings.SOLVER_VERSION}.{settings.AREAS_VERSION})"


def admitted(wanted: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function on a worker. Raise RunError if the worker's build is not `wanted`."""
    if build() != wanted:
        raise RunError(
            f"a worker on {socket.gethostname()} has graphmp version {build()}, and the client "
            f"has {wanted}. {ADVICE}"
        )
    return function(*arguments)
