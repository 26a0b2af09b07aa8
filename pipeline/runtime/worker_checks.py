"""Check that the cluster runs the client's code and sees the same files.

Dask's own check only warns, and leaves out the packages that matter here. The cluster is checked
before any work. Each task checks its own worker too, however late that has joined.
"""

from __future__ import annotations

import socket
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from graphmp import settings
from pipeline.errors import RunError
from pipeline.progress import Progress
from pipeline.runtime.memory import machine_memory
from storage.errors import redacted
from storage.files import File, Folder

if TYPE_CHECKING:  # it loads `distributed`, which a run on threads does not need
    from pipeline.runtime.link import Link

ADVICE = "Install the client's graphmp wherever the scheduler and the workers run."
LIBRARIES = ("numba", "numpy", "pyarrow")
# Each worker opens about this many input files. More would catch more faults, but delay the start.
PROBED_FILES = 8
MARKER = "marker"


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


def check_versions(link: Link, progress: Progress) -> None:
    """Raise RunError, naming the worker or scheduler, if it lacks this version of graphmp.

    This only reports a wrong cluster early. `admitted` guards each task.
    """
    # This function is in the standard library, so a worker that lacks our package can answer too.
    for worker, theirs in link.on_workers(version, "graphmp", errors="return").items():
        if isinstance(theirs, ImportError):
            raise RunError(f"graphmp is not installed on the worker {worker}. {ADVICE}")
        if isinstance(theirs, str) and theirs != version("graphmp"):
            raise RunError(f"the worker {worker} has graphmp version {theirs}. {ADVICE}")
    builds = {f"the worker {w}": b for w, b in link.on_workers(_build, errors="return").items()}
    try:
        builds["the scheduler"] = link.on_scheduler(_build)  # it unpickles every task
    except RunError:
        raise
    except Exception as error:
        builds["the scheduler"] = error
    _compare_builds(builds, progress)


def _compare_builds(builds: dict[str, Any], progress: Progress) -> None:
    """Raise RunError if graphmp differs anywhere on the cluster, and warn if a library does."""
    ours = _build()
    differences = set()
    for place, theirs in builds.items():
        if isinstance(theirs, OSError):
            continue  # a worker that has just died
        if isinstance(theirs, Exception):
            raise RunError(
                f"graphmp cannot be imported on {place} ({theirs}). {ADVICE} A pipeline.py or "
                "storage.py on their Python path would hide its packages."
            )
        if theirs["graphmp"] != ours["graphmp"]:
            raise RunError(f"{place} has graphmp version {theirs['graphmp']}. {ADVICE}")
        differences |= {(name, theirs[name]) for name in ours if theirs[name] != ours[name]}
    for name, theirs in sorted(differences):
        progress.warn(f"the cluster has {name} {theirs}, and this machine has {ours[name]}")


def check_paths(link: Link, inputs: Sequence[File], scratch: Folder) -> None:
    """Raise RunError unless each worker can open a sample of the inputs, and use `scratch`."""
    files = list({file.path: file for file in inputs}.values())
    sample = files[:: max(len(files) // PROBED_FILES, 1)] + files[-1:]
    scratch.write(MARKER, b"graphmp")
    for worker, problem in link.on_workers(_path_problem, sample, scratch).items():
        if problem:
            raise RunError(
                f"the worker {worker} {problem}. Every worker needs the input and the output "
                "folder under the same paths: use a shared file system or an object store, and "
                "give the workers its credentials."
            )


# What follows runs on the cluster.


def _build() -> dict[str, str]:
    """Return the versions of graphmp and of its main libraries in this process."""
    libraries = {name: version(name) for name in LIBRARIES}
    return libraries | {"graphmp": build()}


def _path_problem(files: Sequence[File], scratch: Folder) -> str | None:
    """Return what this worker cannot read or write, as part of a sentence, or else None."""
    attempt = ""
    try:
        for file in files:
            attempt = f"cannot see {file.name}"
            file.open().close()
        attempt = "cannot see the output folder"
        scratch.read(MARKER)
        attempt = "cannot write to the output folder"
        scratch.write(MARKER, b"graphmp")
    except Exception as error:  # each store has errors of its own
        return f"{attempt} ({redacted(str(error))})"
    return None


def memory_limit(dask_worker: Any) -> int:
    """Return the bytes that a worker may use: its own limit, or else its machine's memory."""
    return dask_worker.memory_manager.memory_limit or machine_memory()


def is_compiled(windows: bool) -> bool:
    """Return whether the main kernel of a search, with or without windows, is compiled."""
    from numba_kernels import jit
    from numba_kernels.pcst.node_weights import moat_forest
    from numba_kernels.windows.subsets import best_subset

    return jit.is_compiled(best_subset if windows else moat_forest)
