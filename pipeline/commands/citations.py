"""`graphmp citations`."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.commands.detect import Scheduler, SchedulerFile, Workers
from pipeline.options import Resources
from pipeline.terminal import printable, terminal_progress
from storage.errors import InputError, quote
from storage.tables import parse_columns

if TYPE_CHECKING:
    from pipeline.citations.job import Summary

BASELINES = ("history", "mean")


def citations(
    *,
    citations: Annotated[
        str, typer.Option(metavar="PATH", help="Who cites whom: columns citing and cited.")
    ],
    papers: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="Columns paper, year or date, and perhaps title."),
    ] = None,
    arxiv_ids: Annotated[
        bool, typer.Option("--arxiv-ids", help="Take each paper's year from its arXiv id.")
    ] = False,
    out: Annotated[
        str, typer.Option(metavar="DIR", help="Folder or URL for edges.parquet and nodes.parquet.")
    ],
    baseline: Annotated[
        str,
        typer.Option(metavar="NAME", help="history finds emerging areas, and mean the classics."),
    ] = BASELINES[0],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=NAME", help="A column's name, such as paper=doi. Repeatable."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    timeout: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            min=0.001,
            help="Wait for a scheduler or workers.",
            rich_help_panel="Running",
        ),
    ] = Resources.timeout,
) -> None:
    """Turn a citation list into the yearly slices that detect reads."""
    if (papers is not None) == arxiv_ids:
        raise InputError("The papers' years come from --papers or --arxiv-ids: give one of them.")
    if baseline not in BASELINES:
        raise InputError(f"unknown baseline {quote(baseline)}: choose from {', '.join(BASELINES)}")
    if not out:
        raise InputError("--out is empty. Give it a folder.")
    resources = Resources(workers, scheduler, scheduler_file, timeout=timeout)
    columns = parse_columns(column or ())

    from pipeline.citations.job import Request, make_slices

    with terminal_progress() as progress:
        request = Request(citations, papers, out, baseline, columns, resources)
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
