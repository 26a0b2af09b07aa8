"""The entry point of each command. Each imports its job only when it runs, so help stays quick."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

import pipeline
from pipeline.cli.flags import as_flag, with_flags
from pipeline.cli.terminal import LogLines, terminal_progress
from pipeline.options import AreaOptions, CitationOptions, FitOptions, Options, declared
from storage.errors import printable, redacted

if TYPE_CHECKING:
    Workers = int | None
else:
    Workers = as_flag("workers", declared(pipeline.run)["workers"])


@with_flags(Options, pipeline.run)
def detect(options: Options) -> None:
    """Find the most anomalous connected subgraph in each time slice."""
    from pipeline.cli.summary import print_summary
    from pipeline.detect import detect as run_detect

    with terminal_progress() as progress:
        run = run_detect(options, progress)
    print_summary(run, options)


@with_flags(AreaOptions, pipeline.areas)
def areas(options: AreaOptions) -> None:
    """Find, name and test the research areas that are emerging in a citation list."""
    from pipeline.cli.summary import print_areas
    from pipeline.emerging import find_emerging

    with terminal_progress() as progress:
        run = find_emerging(options, progress)
    print_areas(run, options)


@with_flags(CitationOptions, pipeline.citations)
def citations(options: CitationOptions) -> None:
    """Turn a citation list into the tables of edges and nodes that detect reads."""
    from pipeline.literature import make_slices

    with terminal_progress() as progress:
        tables = make_slices(options, progress)
    print(*map(printable, tables.summary), f"Wrote {tables.edges} and {tables.nodes}", sep="\n")
    edges, nodes = map(shlex.quote, (tables.edges, tables.nodes))
    print(f"Next: graphmp detect --edges {edges} --nodes {nodes} --statistic ebp --k 50 --out DIR")
    print("For areas that are one topic each, with names and p-values, use graphmp areas instead.")


@with_flags(FitOptions, pipeline.fit)
def fit(options: FitOptions) -> None:
    """Minimise a cost of your own on a connected support, in each time slice."""
    from pipeline.cli.summary import print_fits
    from pipeline.fitting import fit_slices

    with terminal_progress() as progress:
        run = fit_slices(options, progress)
    print_fits(run, options)


def report(
    folder: Annotated[str, typer.Argument(metavar="DIR", hidden=True)],
) -> None:
    """Write DIR/report.html for the output folder DIR of a finished run. It works offline."""
    from pipeline.report import write_report

    print(printable(f"Wrote {write_report(folder, LogLines())}"))


def demo(
    out: Annotated[
        str,
        typer.Option(metavar="DIR", help="The folder for the sample, its results and the reports."),
    ] = "graphmp-demo",
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="The seed from which the sample is made.")
    ] = 0,
    workers: Workers = None,
) -> None:
    """Make up citations with one emerging area, and run the other commands on them."""
    from pipeline.cli.summary import print_areas
    from pipeline.demo import TAKE_OFF, run_demo

    with terminal_progress() as progress:
        done = run_demo(out, seed, workers, progress)
    print_areas(done.areas, done.area_options)
    print(f"\nAn area of {len(done.planted)} papers was planted, to take off in {TAKE_OFF}.")
    for command, run in (("areas", done.areas), ("detect", done.detection)):
        rows = run.members.to_pylist()
        found = {row["node"] for row in rows if (row["slice"], row["rank"]) == (TAKE_OFF, 1)}
        hits = len(done.planted & found)
        print(f"The first finding of `{command}` holds {hits} of them, among {len(found)} members.")
    print(f"The report of `detect`: {redacted(out).rstrip('/')}/report.html")
