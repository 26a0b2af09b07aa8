"""The entry point of `graphmp report`."""

from typing import Annotated

import typer

from pipeline.cli.terminal import LogLines
from storage.errors import printable


def report(
    folder: Annotated[str, typer.Argument(metavar="DIR", hidden=True)],
) -> None:
    """Write DIR/report.html for the output folder DIR of a finished run. It works offline."""
    from pipeline.report import write_report

    print(printable(f"Wrote {write_report(folder, LogLines())}"))
