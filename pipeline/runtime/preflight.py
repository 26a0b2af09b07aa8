"""Before any work: does the cluster run this code, and see these files?

Dask's own check only warns, and leaves out the packages that matter here.
"""

from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Any

from distributed import Client

from graphmp.settings import SOLVER_VERSION
from pipeline.errors import RunError
from pipeline.progress import Progress
from pipeline.runtime.memory import machine_memory
from storage.errors import redacted
from storage.files import File, Folder

LIBRARIES = ("numba", "numpy", "pyarrow")
PROBED_FILES = 8
MARKER = "marker"


def ask_workers(client: Client, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """Each worker's answer. One that fails or dies meanwhile is left out: Dask will replace it."""
    return client.run(function, *arguments, on_error="ignore")


def check_versions(client: Client, progress: Progress) -> None:
    ours = version("graphmp")
    advice = f"Install graphmp {ours} wherever the scheduler and the workers run."
    # This function is in the standard library, so a worker that lacks our package can answer too.
    for worker, theirs in client.run(version, "graphmp", on_error="return").items():
        if isinstance(theirs, ImportError):
            raise RunError(f"graphmp is not installed on the worker {worker}. {advice}")
        if isinstance(theirs, str) and theirs != ours:
            raise RunError(f"the worker {worker} has graphmp version {theirs}. {advice}")
    builds = {f"the worker {w}": b for w, b in client.run(_build, on_error="return").items()}
    try:
        builds["the scheduler"] = client.run_on_scheduler(_build)  # it unpickles every task
    except Exception as error:
        builds["the scheduler"] = error
    _compare_builds(builds, progress, advice)


def _compare_builds(builds: dict[str, Any], progress: Progress, advice: str) -> None:
    ours = _build()
    differences = set()
    for place, theirs in builds.items():
        if isinstance(theirs, OSError):
            continue  # a worker that has just died
        if isinstance(theirs, Exception):
            raise RunError(
                f"graphmp cannot be imported on {place} ({theirs}). {advice} A pipeline.py or "
                "storage.py on their Python path would hide its packages."
            )
        if theirs["graphmp"] != ours["graphmp"]:
            raise RunError(f"{place} has graphmp version {theirs['graphmp']}. {advice}")
        differences |= {(name, theirs[name]) for name in ours if theirs[name] != ours[name]}
    for name, theirs in sorted(differences):
        progress.warn(f"the cluster has {name} {theirs}, and this machine has {ours[name]}")


def check_paths(client: Client, inputs: Sequence[File], scratch: Folder) -> None:
    files = list({file.path: file for file in inputs}.values())
    sample = files[:: max(len(files) // PROBED_FILES, 1)] + files[-1:]
    scratch.write(MARKER, b"graphmp")
    for worker, problem in ask_workers(client, _path_problem, sample, scratch).items():
        if problem:
            raise RunError(
                f"the worker {worker} {problem}. Every worker needs the input and the output "
                "folder under the same paths: use a shared file system or an object store, and "
                "give the workers its credentials."
            )


# What follows runs on the cluster.


def _build() -> dict[str, str]:
    libraries = {name: version(name) for name in LIBRARIES}
    return libraries | {"graphmp": f"{version('graphmp')} (solver {SOLVER_VERSION})"}


def _path_problem(files: Sequence[File], scratch: Folder) -> str | None:
    attempt = ""
    try:
        for file in files:
            attempt = f"cannot see {file.name}"
            file.fs.invalidate_cache()
            file.open().close()
        attempt = "cannot see the output folder"
        scratch.read(MARKER)
        attempt = "cannot write to the output folder"
        scratch.write(MARKER, b"graphmp")
    except Exception as error:  # each store has errors of its own
        return f"{attempt} ({redacted(str(error))})"
    return None


def memory_limit(dask_worker: Any) -> int:
    return dask_worker.memory_manager.memory_limit or machine_memory()


def is_compiled(windows: bool) -> bool:
    from graphmp import warmup

    return warmup.is_compiled(windows)
