"""The flags and the entry point of `graphmp citations`."""

import shlex
from typing import Annotated

from pipeline.cli.flags import (
    TABLES,
    ArxivIds,
    Citations,
    Force,
    Outside,
    PaperColumns,
    PapersPath,
    PeriodUnit,
    Scheduler,
    SchedulerFile,
    Text,
    Timeout,
    Workers,
    Works,
    choice,
    given,
    option,
)
from pipeline.cli.terminal import terminal_progress
from pipeline.options import BASELINES, parse_citation_options
from storage.errors import printable


def citations(
    works: Works = None,
    citations: Citations = None,
    papers: PapersPath = None,
    arxiv_ids: ArxivIds = None,
    out: Annotated[
        Text, option(TABLES, "DIR", "The folder or URL to write the two tables to.")
    ] = None,
    baseline: Annotated[
        Text,
        choice(
            TABLES,
            BASELINES,
            "What a paper is expected to get: by its own history, or the mean.",
            BASELINES[0],
        ),
    ] = None,
    period: PeriodUnit = None,
    outside: Outside = None,
    column: PaperColumns = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    timeout: Timeout = None,
    force: Force = None,
) -> None:
    """Turn a citation list into the tables of edges and nodes that detect reads."""
    options = parse_citation_options(given(locals()))

    from pipeline.literature import make_slices

    with terminal_progress() as progress:
        written = make_slices(options, progress)
    print(
        *map(printable, written.summary),
        f"Wrote {written.edges_path} and {written.nodes_path}",
        sep="\n",
    )
    edges, nodes = map(shlex.quote, (written.edges_path, written.nodes_path))
    print(f"Next: graphmp detect --edges {edges} --nodes {nodes} --statistic ebp --k 50 --out DIR")
    print("For areas that are one topic each, with names and p-values, use graphmp areas instead.")
