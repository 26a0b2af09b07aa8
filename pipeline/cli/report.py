"""`graphmp report`."""

from typing import Annotated

import typer

from pipeline.cli.terminal import LogLines
from storage.errors import printable


def report(
    folder: Annotated[
        str, typer.Argument(metavar="DIR", help="The output folder of a finished run.")
    ],
) -> None:
    """Write DIR/report.html: one page that shows the findings, and works offline."""
    from pipeline.report import write_report

    print(printable(f"Wrote {write_report(folder, LogLines())}"))
