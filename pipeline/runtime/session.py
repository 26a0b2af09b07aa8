"""Run a job with its output folder locked, a scratch folder, its inputs and an executor."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import dask
import pyarrow as pa

from pipeline.errors import RunError
from pipeline.options import JobOptions, Resources
from pipeline.progress import Progress
from pipeline.runtime.embedded import open_embedded
from pipeline.runtime.executor import Executor
from pipeline.runtime.tasks import task
from storage.errors import InputError, StoreError
from storage.files import (
    File,
    Folder,
    Listing,
    first_change,
    is_archive,
    listed,
    open_folder,
    patiently,
    reason_of,
    unpack,
)
from storage.output import (
    PARSED,
    FolderLock,
    Parsed,
    Writer,
    check_not_read,
    check_replaceable,
    keep_only,
    lock_folder,
    recover,
    replace_files,
    workspace,
)
from storage.tables import InputTable, spill

T = TypeVar("T")


@dataclass
class Session:
    """The state of one attempt at a job."""

    out: Folder
    work: Folder  # for scratch, which the workers share
    progress: Progress
    outputs: Sequence[str]  # the files that the job replaces
    _held: FolderLock
    _connect: Callable[[], Executor]
    close: Callable[[], None]  # frees the scratch and the executor
    inputs: Sequence[InputTable] = ()
    # One digest for each byte range of each input file.
    file_digests: dict[File, list[str]] = field(default_factory=dict)
    parsed: dict[str, Parsed] | None = None  # what this run parsed or reused, by fragment digest
    _listed: dict[str, list[File]] = field(default_factory=dict)

    @cached_property
    def executor(self) -> Executor:
        """Open the executor on first use, so a bad path is refused before any wait for it."""
        return self._connect()

    def locate(self, option: str, given: Any) -> Listing:
        """Return the files of an input, which is a path or a table in memory.

        A table is first written to scratch, by the workers if it is a Dask dataframe.
        """
        if isinstance(given, str):
            listing = listed(given)
            self._listed[given] = listing.files
            check_not_read(self.out, self.outputs, listing.files)
            return self._unpacked(listing)
        name = f"the table given as {option}"
        if not dask.is_dask_collection(given):
            return Listing(name, [spill(self.work, name, given)])
        self.executor.check_paths([], self.work)
        tasks = [
            task(spill, self.work, f"{name}, partition {number}", after=[partition])
            for number, partition in enumerate(given.to_delayed())
        ]
        return Listing(name, self.executor.compute(tasks))

    def _unpacked(self, listing: Listing) -> Listing:
        """Replace each archive with the files in it, which the workers copy to scratch."""
        archives = list(filter(is_archive, listing.files))
        if not archives:
            return listing
        self.executor.check_paths(archives, self.work)
        files = [*listing.manifests, *(file for file in listing.files if file not in archives)]
        skipped = list(listing.skipped)
        for members, others in self.executor.compute(
            [task(unpack, self.work, a) for a in archives]
        ):
            files += members
            skipped += others
        return Listing.of(listing.path, files, skipped)

    def admit(self, inputs: Sequence[InputTable]) -> None:
        """Record the inputs, report how they were understood, and check that workers see them."""
        self.inputs = inputs
        for table in inputs:
            self.progress.note(table.describe())
            for note in table.notes:
                self.progress.warn(note)
        files = [fragment.file for table in inputs for fragment in table.fragments]
        self.executor.check_paths(files, self.work)

    def confirm_inputs(self) -> None:
        """Raise StoreError if an input file has changed since it was listed.

        If none has, then what was read is complete and consistent.
        """
        changes = (first_change(path, files) for path, files in self._listed.items())
        if changed := next(filter(None, changes), None):
            raise StoreError(f"{changed}: changed during the run. Run again once it is written.")

    def keep_parsed(self) -> None:
        """Cache this run's parsed rows for the next, unless an input changed after hashing."""
        if self.parsed is not None:
            self.confirm_inputs()
            with suppress(OSError):  # it only saves time
                keep_only(self.out / PARSED, self.work / PARSED, self.parsed)

    def publish(self, writers: Mapping[str, Writer]) -> None:
        self.confirm_inputs()
        check_replaceable(self.out, list(writers))
        replace_files(self.out, self._held, writers)


def run_session(
    job: Callable[[Session], T],
    outputs: Sequence[str],
    options: JobOptions,
    progress: Progress,
    client: Any,
) -> T:
    """Run a job that replaces the files `outputs`, and return its result.

    The job is retried if a store fails or an input changes.
    """
    out, resources, warned = open_folder(options.out), options.resources, len(progress.warnings)

    def attempt() -> T:
        del progress.warnings[warned:]
        with lock_folder(out) as held, ExitStack() as stack:
            recover(out)
            work = stack.enter_context(workspace(out))

            def connect() -> Executor:
                return stack.enter_context(_open(resources, progress, client))

            return _run_job(job, Session(out, work, progress, outputs, held, connect, stack.close))

    has_stream = any(map(_is_stream, options.inputs.values()))
    return patiently(attempt, 0 if has_stream else resources.timeout, progress.note)


def _is_stream(table: Any) -> bool:
    """Return whether a table may be readable only once, which rules out a retry."""
    return not hasattr(table, "__len__")


def _run_job(job: Callable[[Session], T], session: Session) -> T:
    check_replaceable(session.out, session.outputs)
    try:
        return job(session)
    except InputError:
        session.confirm_inputs()  # a file that is being replaced looks corrupt
        raise
    except pa.ArrowException as error:
        if isinstance(error, MemoryError):
            raise
        raise RunError(f"Arrow failed ({reason_of(error)}). Earlier results are intact.") from error


def _open(
    resources: Resources, progress: Progress, client: Any
) -> AbstractContextManager[Executor]:
    """Return an executor: on the caller's client, else on the named cluster, else on threads."""
    named = resources.scheduler or resources.scheduler_file
    configured = not resources.workers and dask.config.get("scheduler-address", None)
    if client is None and not named and not configured:
        return open_embedded(resources, progress)
    from pipeline.runtime.cluster import open_cluster  # `distributed` is slow to import

    return open_cluster(resources, progress, client)
