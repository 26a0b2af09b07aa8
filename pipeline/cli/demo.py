"""`graphmp demo`."""

from typing import Annotated

import typer

from pipeline.cli.citations import print_counts
from pipeline.cli.flags import Workers
from pipeline.cli.terminal import terminal_progress
from storage.errors import printable


def demo(
    out: Annotated[
        str, typer.Option(metavar="DIR", help="Folder for the sample, its results and the report.")
    ] = "graphmp-demo",
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seed of the sample.")] = 0,
    workers: Workers = None,
) -> None:
    """Make up citations with one emerging area, and run citations, detect and report on them."""
    from pipeline.cli.summary import print_summary
    from pipeline.demo import run_demo

    with terminal_progress() as progress:
        done = run_demo(out, seed, workers, progress)
    print_counts(done.citations)
    print()
    print_summary(done.run, done.options)
    hits = len(done.planted & done.found)
    print(
        f"\nAn area of {len(done.planted)} papers was planted, to take off in {done.year}. "
        f"That year's finding holds {hits} of them ({hits / len(done.planted):.0%}), "
        f"among its {len(done.found)} members."
    )
    print(printable(f"Report: {done.report}"))
