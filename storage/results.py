"""The files of a finished run."""

import json
import os
import time
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from storage.buffers import owned
from storage.errors import InputError
from storage.files import Folder, is_outage, open_folder
from storage.output import Writer, committed_files

FORMAT_VERSION = 1
FINDINGS, MEMBERS, RUN = "findings.parquet", "members.parquet", "run.json"
CITERS, REPORT = "citers.parquet", "report.html"
RESULT_FILES = (FINDINGS, MEMBERS, RUN)  # run.json arrives last: who waits for it finds the rest
STAMP = b"graphmp.results_id"
READ_ATTEMPTS = 5
# A map's observed over expected, a character for each node: the middle one is 1, and a space none.
SHADES, STEPS_PER_DOUBLING = "".join(map(chr, range(35, 92))), 8


class UnreadableResults(InputError):
    """The files are damaged, or are not from one run."""


@dataclass(frozen=True, repr=False)
class Results:
    """The files of a finished run.

    Attributes
    ----------
    findings, members : pyarrow.Table
        A row for each finding, and one for each member of a finding.
    run : dict
        The content of run.json. Its `results_id` is stamped in every table.
    citers : pyarrow.Table or None
        Each area's leading citing papers, if the run wrote them and they are still there.
    """

    findings: pa.Table
    members: pa.Table
    run: dict[str, Any]
    citers: pa.Table | None = None

    def __repr__(self) -> str:
        return f"Results({len(self.findings):,} findings, {len(self.members):,} members)"

    @property
    def command(self) -> str:
        return self.run.get("command", "detect")


def result_writers(results: Results, report: bytes | None = None) -> dict[str, Writer]:
    """For `replace_files`."""
    stamps = {STAMP: results.run["results_id"], b"graphmp.format_version": str(FORMAT_VERSION)}

    def write_table(table: pa.Table, file: BinaryIO) -> None:
        pq.write_table(table.replace_schema_metadata(stamps), file, compression="zstd")

    writers: dict[str, Writer] = {
        FINDINGS: partial(write_table, results.findings),
        MEMBERS: partial(write_table, results.members),
        RUN: lambda file: file.write(json.dumps(results.run, indent=2).encode() + b"\n"),
    }
    if results.citers is not None:
        writers[CITERS] = partial(write_table, results.citers)
    return writers if report is None else writers | {REPORT: lambda file: file.write(report)}


def has_results(folder: Folder) -> bool:
    return RUN in folder.names() or RUN in committed_files(folder)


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
        except (OSError, ValueError, pa.ArrowException) as error:
            if isinstance(error, InputError) or is_outage(error):
                raise
            problem = error  # a run may be moving the files at this moment
    raise UnreadableResults(
        f"the results in {folder} cannot be read: {problem}. "
        "Run the same command again, without --slice, to rewrite them."
    )


def _read_set(folder: Folder) -> Results:
    staged = committed_files(folder)
    content = {name: staged.get(name, folder).read(name) for name in RESULT_FILES}
    run = json.loads(content[RUN])
    if not isinstance(run, dict) or not isinstance(run.get("format_version"), int):
        raise ValueError(f"{RUN} was not written by graphmp")
    if run["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"the results in {folder} have format version {run['format_version']}, and this "
            f"graphmp reads up to version {FORMAT_VERSION}. Upgrade graphmp."
        )
    tables = []
    if run.get("has_citers") and (CITERS in staged or CITERS in folder.names()):
        content[CITERS] = staged.get(CITERS, folder).read(CITERS)
    for name in filter(content.__contains__, (FINDINGS, MEMBERS, CITERS)):
        table = pq.ParquetFile(pa.BufferReader(owned(content[name]))).read()
        if (table.schema.metadata or {}).get(STAMP, b"").decode() != run.get("results_id"):
            raise ValueError(f"{name} and {RUN} come from different runs")
        tables.append(table.replace_schema_metadata(None))
    return Results(tables[0], tables[1], run, *tables[2:])
