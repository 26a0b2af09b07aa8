"""The files of a finished run."""

import json
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from storage.buffers import owned
from storage.errors import InputError
from storage.files import Folder, is_outage, open_folder
from storage.migration import migrated
from storage.output import Writer, committed_files

FORMAT_VERSION = 1
RUN, REPORT = "run.json", "report.html"
# The tables that only some jobs write, each to the file of its name.
OTHER_TABLES = ("citers", "iterations", "links", "changes", "topics", "assignments", "titles")
STAMP = b"graphmp.results_id"
READ_ATTEMPTS = 5  # together they outlast the moment in which a run moves its files into place
# A map stores each node's observed over expected as one of these characters. The middle one stands
# for 1, and a space for a node with no counts.
SHADES, STEPS_PER_DOUBLING = "".join(map(chr, range(35, 92))), 8


class UnreadableResults(InputError):
    """The files are damaged, or are not from one run."""


@dataclass(frozen=True, repr=False)
class Results:
    """The files of a finished run.

    Attributes
    ----------
    findings, members : pyarrow.Table
        A row for each finding, and one for each member of a finding. In the results of `fit`,
        they are the tables "fits" and "estimates".
    run : dict
        The content of run.json. Its `results_id` is stamped in every table.
    citers : pyarrow.Table or None
        Each area's leading citing papers, if the run wrote them and they are still there.
    tables : dict of pyarrow.Table
        Every table by its name. They include "links" and "changes", and of `detect` "iterations".

    Examples
    --------
    >>> import pandas as pd
    >>> import pipeline
    >>> from storage.results import read_results
    >>> edges = pd.DataFrame({"src": ["a"], "dst": ["b"]})
    >>> nodes = pd.DataFrame({"node": ["a", "b"], "observed": [0, 9]})
    >>> _ = pipeline.run(edges, nodes, "out")
    >>> read_results("out").to_pandas()["observed"].tolist()
    [9.0]
    """

    findings: pa.Table
    members: pa.Table
    run: dict[str, Any]
    citers: pa.Table | None = None
    _others: Mapping[str, pa.Table] | None = None  # pickles of earlier releases lack it

    @property
    def tables(self) -> dict[str, pa.Table]:
        """Every table, by its name."""
        own = zip(main_tables(self.command), (self.findings, self.members), strict=True)
        every = {**dict(own), "citers": self.citers, **(self._others or {})}
        return {name: table for name, table in every.items() if table is not None}

    def __repr__(self) -> str:
        first, second = main_tables(self.command)
        return f"Results({len(self.findings):,} {first}, {len(self.members):,} {second})"

    def to_pandas(self, table: str | None = None) -> Any:
        """Return one of the tables as a pandas DataFrame.

        Parameters
        ----------
        table : str, optional
            The name of one of the `tables`. The default is the first: the findings, or the fits.

        Returns
        -------
        pandas.DataFrame
            A copy of that table.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        table = table or next(iter(self.tables))
        if table not in self.tables:
            raise ValueError(f"these results have no table {table!r}")
        return self.tables[table].to_pandas()

    def _repr_html_(self) -> str | None:
        return self.to_pandas()._repr_html_() if find_spec("pandas") else None

    @property
    def command(self) -> str:
        """The command that wrote the results: "detect", "areas" or "fit"."""
        return self.run.get("command", "detect")


def file_of(table: str) -> str:
    """Return the name of a table's file."""
    return f"{table}.parquet"


def main_tables(command: str) -> tuple[str, str]:
    """Return the names of a command's table of results, and of its table of their nodes."""
    return ("fits", "estimates") if command == "fit" else ("findings", "members")


def result_files(command: str) -> tuple[str, ...]:
    """Return the files that a command always writes. Who waits for the last finds the rest."""
    return (*map(file_of, main_tables(command)), RUN)


def results_of(tables: Mapping[str, pa.Table], run: dict[str, Any]) -> Results:
    """Return the results that have these tables, by name."""
    others = dict(tables)
    findings, members = map(others.pop, main_tables(run["command"]))
    return Results(findings, members, run, others.pop("citers", None), others or None)


def written_tables(run: Mapping[str, Any]) -> list[str]:
    """Return the names of the tables that a run wrote, from the content of its run.json."""
    others = (name for name in OTHER_TABLES if run.get(f"has_{name}"))
    return [*main_tables(run.get("command", "detect")), *others]


def result_writers(results: Results, report: bytes | None = None) -> dict[str, Writer]:
    """Return a function that writes each result file, as `replace_files` takes them."""
    stamps = {STAMP: results.run["results_id"], b"graphmp.format_version": str(FORMAT_VERSION)}

    def write_table(table: pa.Table, file: BinaryIO) -> None:
        pq.write_table(table.replace_schema_metadata(stamps), file, compression="zstd")

    writers: dict[str, Writer] = {
        file_of(name): partial(write_table, table) for name, table in results.tables.items()
    }
    writers[RUN] = lambda file: file.write(json.dumps(results.run, indent=2).encode() + b"\n")
    return writers if report is None else writers | {REPORT: lambda file: file.write(report)}


def has_results(folder: Folder) -> bool:
    return RUN in folder.names() or RUN in committed_files(folder)


def read_results(location: str | os.PathLike[str] | Folder) -> Results:
    """Open the results in an output folder.

    The files are always from one run, even while another run writes or after one was killed.

    Parameters
    ----------
    location : path
        The folder or URL that was the `out` of a run.

    Returns
    -------
    Results
        The tables, and the content of run.json.

    Raises
    ------
    InputError
        If the folder holds no finished run, or its files are damaged or of a later format.
    OSError
        If a disk or an object store fails.

    Examples
    --------
    >>> import pandas as pd
    >>> import pipeline
    >>> from storage.results import read_results
    >>> edges = pd.DataFrame({"src": ["a"], "dst": ["b"]})
    >>> nodes = pd.DataFrame({"node": ["a", "b"], "observed": [0, 9]})
    >>> _ = pipeline.run(edges, nodes, "out")
    >>> read_results("out").members["node"].to_pylist()
    ['b']
    """
    folder = location if isinstance(location, Folder) else open_folder(location)
    for attempt in range(READ_ATTEMPTS):
        time.sleep(0.05 * attempt)
        try:
            if not has_results(folder):
                raise InputError(
                    f"{folder} holds no finished run: there is no {RUN}. "
                    "Give the folder that was the --out of `graphmp detect`, `areas` or `fit`."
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
    run = json.loads(staged.get(RUN, folder).read(RUN))
    if not isinstance(run, dict) or not isinstance(run.get("format_version"), int):
        raise ValueError(f"{RUN} was not written by graphmp")
    if run["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"the results in {folder} have format version {run['format_version']}, and this "
            f"graphmp reads up to version {FORMAT_VERSION}. Upgrade graphmp."
        )
    tables, present = {}, {*staged, *folder.names()}
    for name in written_tables(run):
        if (file := file_of(name)) in present or name not in OTHER_TABLES:  # those may be deleted
            content = staged.get(file, folder).read(file)
            table = pq.ParquetFile(pa.BufferReader(owned(content))).read()
            if (table.schema.metadata or {}).get(STAMP, b"").decode() != run.get("results_id"):
                raise ValueError(f"{file} and {RUN} come from different runs")
            tables[name] = table.replace_schema_metadata(None)
    try:
        return results_of(*migrated(tables, run))
    except (KeyError, TypeError) as error:
        raise ValueError(f"{RUN} or a table is incomplete ({error})") from None
