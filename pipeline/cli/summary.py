"""The table of findings that `graphmp detect` prints."""

import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pipeline.detect import Run, written_names
from pipeline.options import Options
from storage.errors import printable, redacted

MOST_ROWS = 60
UNWRAPPED = 1000  # columns for a log or a pipe, where no cell should be cut


def print_summary(run: Run, options: Options) -> None:
    width = None if sys.stdout.isatty() else UNWRAPPED
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    search = options.searches[0]
    rows = _rows_of_this_run(run)
    shown = rows
    if len(rows) > MOST_ROWS:
        shown = sorted(rows, key=lambda row: -row["score"])[:MOST_ROWS]
    table = _table(shown, ranks=search.top > 1, p_values=search.replicates > 0)
    if console.measure(table).maximum >= console.width:
        table.padding = (0, 0, 0, 0)  # closer columns read better than folded numbers
    console.print(table)
    if len(shown) < len(rows):
        print(f"These are the {len(shown)} highest scores of {len(rows):,} findings.")
    if search.size == "calibrated":
        print(f"Sizes are calibrated, with k = {search.k:,} as a cap.")
    if search.replicates:
        print(
            f"p-values are from up to {search.replicates:,} replicates of the {search.null} null."
        )
    slices = f"{len(run.computed):,} computed, {len(run.reused):,} reused"
    print(f"Slices: {slices}. Results: {redacted(options.out)}")


def _rows_of_this_run(run: Run) -> list[dict[str, Any]]:
    names = written_names(run.findings["slice"].combine_chunks())
    ours = {*run.computed, *run.reused}
    rows = run.findings.drop_columns("slice").to_pylist()
    return [row | {"slice": name} for name, row in zip(names, rows, strict=True) if name in ours]


def _table(rows: list[dict[str, Any]], ranks: bool, p_values: bool) -> Table:
    columns = ["slice", "statistic", "rank", "score", "upper_bound", "size", "pieces"]
    columns += ["observed", "expected", "p_value"]
    hidden = {"rank": not ranks, "p_value": not p_values}
    hidden["pieces"] = all(row["pieces"] <= 1 for row in rows)
    columns = [name for name in columns if not hidden.get(name)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        is_text = name in ("slice", "statistic")
        table.add_column(name, justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(name, row[name])) for name in columns))
    return table


def _cell(column: str, value: object) -> str:
    if isinstance(value, float):
        if column == "p_value":
            return f"{value:.3g}"
        return f"{value:.2f}" if value == 0 or 0.1 <= abs(value) < 1e9 else f"{value:.3g}"
    return "" if value is None else printable(str(value))
