"""The files of a finished run, replaced as one set.

No store can replace several files at once. So all are first written in full to a staging
folder, where a journal file then commits them, and only then are they moved into place. A reader
that finds the journal prefers the staged files, and the next run finishes the move.
"""

import json
import os
import time
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from storage.errors import InputError
from storage.files import Folder, LocalFolder, open_folder

FORMAT_VERSION = 1
FINDINGS, MEMBERS, RUN = "findings.parquet", "members.parquet", "run.json"
REPORT = "report.html"
FILES = (MEMBERS, FINDINGS, REPORT, RUN)  # run.json moves last: who waits for it finds the rest
STAGING, JOURNAL = "_staging", "committed"
STAMP = b"graphmp.results_id"
READ_ATTEMPTS = 5


class UnreadableResults(InputError):
    """The files are damaged, or are not from one run."""


@dataclass(frozen=True, repr=False)
class Results:
    """`run` is run.json. Its `results_id` is stamped in both tables."""

    findings: pa.Table
    members: pa.Table
    run: dict[str, Any]

    def __repr__(self) -> str:
        return f"Results({len(self.findings):,} findings, {len(self.members):,} members)"

    @property
    def command(self) -> str:
        return self.run.get("command", "detect")


def publish(folder: Folder, results: Results, report: bytes | None = None) -> None:
    """Replace the results in a folder that this run has claimed."""
    staging = folder / STAGING
    if report is not None and isinstance(folder, LocalFolder) and os.path.isdir(folder.at(REPORT)):
        raise InputError(f"cannot write {REPORT} in {folder}: a folder has that name. Move it.")
    try:
        staging.make()
        staging.write(FINDINGS, _parquet(results.findings, results.run["results_id"]))
        staging.write(MEMBERS, _parquet(results.members, results.run["results_id"]))
        if report is not None:
            staging.write(REPORT, report)
        staging.write(RUN, json.dumps(results.run, indent=2).encode() + b"\n")
        staging.write(JOURNAL, results.run["results_id"].encode())
        _move_into_place(folder)
    finally:
        recover(folder)


def recover(folder: Folder) -> None:
    """Finish a replacement that was committed, and forget one that was not."""
    staging = folder / STAGING
    if JOURNAL in staging.names():
        _move_into_place(folder)
    for name in (JOURNAL, *FILES):
        staging.remove(name)
    staging.remove_partial_files()
    staging.remove_if_empty()
    folder.remove_partial_files()


def _move_into_place(folder: Folder) -> None:
    staging = folder / STAGING
    waiting = staging.names()
    for name in FILES:
        if name in waiting:
            staging.move(name, folder)


def _parquet(table: pa.Table, results_id: str) -> bytes:
    sink = pa.BufferOutputStream()
    stamps = {STAMP: results_id, b"graphmp.format_version": str(FORMAT_VERSION)}
    pq.write_table(table.replace_schema_metadata(stamps), sink, compression="zstd")
    return sink.getvalue().to_pybytes()


def has_results(folder: Folder) -> bool:
    return RUN in folder.names() or JOURNAL in (folder / STAGING).names()


def read_results(location: str | os.PathLike[str] | Folder) -> Results:
    """Open a whole, consistent set, even during a run or after one was killed."""
    folder = location if isinstance(location, Folder) else open_folder(location)
    for attempt in range(READ_ATTEMPTS):
        time.sleep(0.05 * attempt)
        try:
            if not has_results(folder):
                raise InputError(
                    f"{folder} holds no finished run: there is no {RUN}. "
                    "Give the folder that was the --out of `graphmp detect` or `graphmp areas`."
                )
            return _read_set(folder)
        except InputError:
            raise
        except (OSError, ValueError, pa.ArrowException) as error:
            problem = error  # a run may be moving the files at this moment
    raise UnreadableResults(
        f"the results in {folder} cannot be read: {problem}. "
        "Run the same command again, without --slice, to rewrite them."
    )


def _read_set(folder: Folder) -> Results:
    staging = folder / STAGING
    staged = staging.names()
    content = {
        name: (staging if JOURNAL in staged and name in staged else folder).read(name)
        for name in (MEMBERS, FINDINGS, RUN)
    }
    run = json.loads(content[RUN])
    if not isinstance(run, dict) or not isinstance(run.get("format_version"), int):
        raise ValueError(f"{RUN} was not written by graphmp")
    if run["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"the results in {folder} have format version {run['format_version']}, and this "
            f"graphmp reads up to version {FORMAT_VERSION}. Upgrade graphmp."
        )
    tables = []
    for name in (FINDINGS, MEMBERS):
        table = pq.ParquetFile(pa.BufferReader(content[name])).read()
        if (table.schema.metadata or {}).get(STAMP, b"").decode() != run.get("results_id"):
            raise ValueError(f"{name} and {RUN} come from different runs")
        tables.append(table.replace_schema_metadata(None))
    return Results(tables[0], tables[1], run)
