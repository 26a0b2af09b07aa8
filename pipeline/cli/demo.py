"""The flags and the entry point of `graphmp demo`."""

from typing import Annotated

import typer

from pipeline.cli.flags import Workers
from pipeline.cli.terminal import terminal_progress
from storage.errors import redacted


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
