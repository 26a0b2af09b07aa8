"""`graphmp citations`."""

import shlex
from typing import TYPE_CHECKING, Annotated

from pipeline.cli.flags import (
    TABLES,
    Columns,
    Scheduler,
    SchedulerFile,
    Text,
    Timeout,
    Workers,
    choice,
    option,
    switch,
)
from pipeline.cli.terminal import terminal_progress
from pipeline.options import parse_columns, parse_resources
from storage.errors import InputError, printable, quote

if TYPE_CHECKING:
    from pipeline.citations import Summary

BASELINES = ("history", "mean")


def citations(
    *,
    citations: Annotated[str, option(TABLES, "PATH", "Who cites whom: columns citing and cited.")],
    papers: Annotated[Text, option(TABLES, "PATH", "Columns paper, year or date, title.")] = None,
    arxiv_ids: Annotated[bool, switch(TABLES, "--arxiv-ids", "Take years from arXiv ids.")] = False,
    out: Annotated[str, option(TABLES, "DIR", "Folder or URL for the edges and nodes tables.")],
    baseline: Annotated[str, choice(TABLES, BASELINES, "Expected counts", "history")] = "history",
    column: Columns = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    timeout: Timeout = None,
) -> None:
    """Turn a citation list into the yearly slices that detect reads."""
    if (papers is not None) == arxiv_ids:
        raise InputError("The papers' years come from --papers or --arxiv-ids: give one of them.")
    if baseline not in BASELINES:
        raise InputError(f"unknown baseline {quote(baseline)}: choose from {', '.join(BASELINES)}")
    if not out:
        raise InputError("--out is empty. Give it a folder.")
    resources = parse_resources(locals())
    columns = parse_columns(column)

    from pipeline.citations import CitationOptions, make_slices

    with terminal_progress() as progress:
        request = CitationOptions(citations, papers, out, baseline, columns, resources)
        summary = make_slices(request, progress)
    print_counts(summary)
    edges, nodes = map(shlex.quote, (summary.edges_path, summary.nodes_path))
    print(f"Next: graphmp detect --edges {edges} --nodes {nodes} --statistic ebp --k 50 --out DIR")


def print_counts(summary: "Summary") -> None:
    years, dropped = summary.years, sum(summary.dropped.values())
    span = f"{len(years)} slices, {years[0]} to {years[-1]}" if years[1:] else f"slice {years[0]}"
    undated = f"; {summary.undated_papers:,} more have no year" if summary.undated_papers else ""
    print(f"Papers: {summary.papers:,} in {span}{undated}")
    print(f"Citations: {summary.kept + dropped:,} read, {summary.kept:,} kept, {dropped:,} dropped")
    for reason, count in summary.dropped.items():
        if count:
            print(f"{count:>12,} {reason}")
    print(printable(f"Wrote {summary.edges_path} and {summary.nodes_path}"))
