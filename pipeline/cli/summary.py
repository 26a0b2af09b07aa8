"""Print the results of `graphmp detect`, `graphmp areas` and `graphmp fit`."""

import shlex
import sys
from collections import Counter
from datetime import UTC, datetime
from itertools import accumulate, product
from typing import Any

import pyarrow as pa
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from graphmp.display import shortened
from graphmp.settings import AUTO, POISSON, columns_read
from pipeline.options import AreaOptions, JobOptions, Options
from pipeline.publishing import CHANGED, GONE, NEW, Run, written_names
from pipeline.report import leading_slice
from storage.errors import printable, quote, quote_all, redacted
from storage.results import REPORT

# These limits trade detail for a summary that is quick to read. The result files hold everything.
MOST_ROWS = 60
SHOWN_MEMBERS, SHOWN_PAPERS, SHOWN_CHANGES = 5, 3, 5
SIGNIFICANT = 0.05  # the conventional level
LONGEST_LABEL = 70  # in characters
UNWRAPPED = 1000  # the width of the output in a log or a pipe, where no cell should be cut


def print_summary(run: Run, options: Options) -> None:
    """Print a table of a `detect` run's findings, and the leading members of the strongest."""
    search = options.searches[0]
    rows = _rows_of_this_run(run)
    shown = rows
    if len(rows) > MOST_ROWS:
        shown = sorted(rows, key=_strength, reverse=True)[:MOST_ROWS]
    _print_table(shown, _columns(shown, ranks=search.top > 1, p_values=search.replicates > 0))
    if len(shown) < len(rows):
        print(f"These are the {len(shown)} strongest of {len(rows):,} findings.")
    if search.within == AUTO:
        print(f"Shapes and sizes are from the data, with k = {search.k:,} as a cap.")
    elif search.size == "calibrated":
        print(f"Sizes are calibrated, with k = {search.k:,} as a cap.")
    if search.gap is not None:
        proven = sum(search.is_proven(row["score"], row["upper_bound"]) for row in rows)
        claim = f"within {100 * search.gap:g}% of the best" if search.gap else "the best"
        print(f"Proven to be {claim} possible: {proven:,} of {len(rows):,} findings.")
    if search.replicates:
        null = run.record["options"]["null"]  # the input may have chosen it
        model = "statistic's own" if null == POISSON else null
        print(f"p-values are from up to {search.replicates:,} replicates of the {model} null.")
    best = max(rows, key=lambda row: (row["statistic"] == search.statistic, _strength(row)))
    if members := _leading(run, best):
        where = f" in slice {quote(best['slice'])}" if len(rows) > 1 else ""
        print(f"Leading members of the strongest finding{where}:")
        print(*map(_member_line, members[:SHOWN_MEMBERS]), sep="\n")
    _print_ending(run, options, f"To see them: graphmp report {shlex.quote(redacted(options.out))}")


def print_areas(run: Run, options: AreaOptions) -> None:
    """Print the areas of the run's newest period that is more than a few stray papers."""
    ours = {*run.computed, *run.reused}
    details = [entry for entry in run.record["slice_details"] if entry["slice"] in ours]
    lead = leading_slice(details)
    period = details[lead]["slice"]
    rows = [row for row in _rows_of_this_run(run) if row["slice"] == period and row["size"]]
    print(f"Areas of {period}:" if rows else f"No area was found in {period}.")
    if (incomplete := run.record.get("incomplete")) and incomplete["slice"] == period:
        print(f"The period seems incomplete: {incomplete['why']}. Expected counts allow for that.")
    for row, facts in zip(rows, details[lead]["areas"], strict=True):
        tested = "" if row["p_value"] is None else f", p = {row['p_value']:.2g}"
        if facts["phrase"] and _is_significant(row):
            tested += f" for the phrase {quote(facts['phrase'])}"
        known = f"area {row['area']}, stability {row['stability']:.2f}"
        print(f"\n{row['rank']}. {printable(row['name'])} ({known})")
        print(f"   Topic: {_growth_in_words(row)}{tested}")
        print(
            f"   Rising papers: {row['size']}, with {row['observed']:,.0f} citations against "
            f"{row['expected']:,.1f} expected, from {row['citers']:,} papers"
        )
        print(*map(_member_line, _leading(run, row)[:SHOWN_PAPERS]), sep="\n")
        if row["caution"]:
            print(f"   Caution: {printable(row['caution'])}")
    if rows and details[lead]["tests"] and not any(map(_is_significant, rows)):
        print(
            "\nThe data cannot tell whether any of these is emerging: no p-value is 0.05 or less."
        )
    for entry in details[lead + 1 :]:
        print(
            f"\n{entry['slice']} has too few papers to lead with. The report has any areas of it."
        )
    print()
    _print_ending(run, options, f"Report: {redacted(options.out).rstrip('/')}/{REPORT}")


def _is_significant(finding: dict[str, Any]) -> bool:
    return finding["p_value"] is not None and finding["p_value"] <= SIGNIFICANT


def _growth_in_words(finding: dict[str, Any]) -> str:
    """Return a phrase on the growth of an area's topic."""
    papers, expected = finding["topic_papers"], finding["topic_expected"]
    text = f"{papers:,} new paper{'s' * (papers != 1)}"
    if expected is None:
        return f"{text}, with no earlier period to compare"
    if not expected:
        return f"{text}, and none in the periods before"
    if papers <= expected:
        return f"{text} against {expected:,.1f} expected, so its share has not grown"
    ratio = papers / expected
    return f"{text} against {expected:,.1f} expected, or {ratio:.1f} times its earlier share"


def print_fits(run: Run, options: JobOptions) -> None:
    """Print the newest fits of a run, and name the slices whose fit is in doubt."""
    rows = _rows_of_this_run(run)
    _print_table(rows[-MOST_ROWS:], ["slice", "value", "size", "iterations", "reason"])
    if len(rows) > MOST_ROWS:
        print(f"These are the last {MOST_ROWS} of {len(rows):,} slices.")
    zeros = {entry["slice"] for entry in run.record["slice_details"] if entry["is_zero"]}
    doubts = [
        (
            [row["slice"] for row in rows if row["reason"] == "max_iter"],
            "did not converge: {}. Raise --max-iter.",
        ),
        (
            [row["slice"] for row in rows if row["reason"] == "no_minimum"],
            "did not converge: {}. The cost may have no minimum, or its gradient may be wrong.",
        ),
        (
            [row["slice"] for row in rows if row["slice"] in zeros],
            "never left x = 0: {}. Unless 0 is the minimum, check the cost's gradient there.",
        ),
    ]
    for slices, text in doubts:
        if slices:
            print(f"{len(slices):,} slice(s) {text.format(quote_all(slices))}")
    _print_ending(run, options, "The values of x are in estimates.parquet.")


def _strength(finding: dict[str, Any]) -> tuple[float, float]:
    """Return a sort key that is highest for the strongest finding.

    The p-value comes first, since noise in a loose shape can outscore a cluster in a tight one.
    """
    return -(finding["p_value"] or 1.0), finding["score"]


def _print_ending(run: Run, options: JobOptions, report: str) -> None:
    slices = f"{len(run.computed):,} computed, {len(run.reused):,} reused"
    print(f"Slices: {slices}. Results: {redacted(options.out)}", report, sep="\n")
    if "changes" in run.tables:
        print(*_changes(run), sep="\n")


def _changes(run: Run) -> list[str]:
    """Return a few lines on what this run has changed, with the newest slices first."""
    table, started = run.tables["changes"], datetime.fromisoformat(run.record["started"])
    # As numbers, because Arrow takes longer to load pandas for a time than a quiet night takes.
    runs = table["run"].cast(pa.int64()).to_pylist()
    own = table[len(runs) - runs.count(round(1000 * started.timestamp())) :]
    if not len(own):
        last = (f"{datetime.fromtimestamp(ms / 1000, UTC):%Y-%m-%d %H:%M} UTC" for ms in runs[-1:])
        return ["Changes: none." + "".join(f" The last were in the run of {t}." for t in last)]
    own = own.sort_by([("slice", "descending"), ("rank", "ascending")])
    kinds = Counter(own["change"].to_pylist())
    lines = ["Changes: " + ", ".join(f"{kinds[k]:,} {k}" for k in (NEW, CHANGED, GONE)) + "."]
    if len(own) == len(table) == kinds[NEW]:
        return lines  # the first run has shown its findings already
    shown = own[:SHOWN_CHANGES]
    names = written_names(shown["slice"].combine_chunks())
    for name, row in zip(names, shown.drop_columns("slice").to_pylist(), strict=True):
        joined, left = len(row["joined"]), len(row["left"])
        what = {NEW: f"new, with {joined:,} member(s)", GONE: "gone"}.get(row["change"]) or (
            f"{joined:,} joined and {left:,} left" if joined + left else "only its figures changed"
        )
        lines.append(printable(f"   {name}, {row['statistic']}, rank {row['rank']}: {what}"))
    if len(own) > len(shown):
        lines.append(f"   {len(own) - len(shown):,} more are in changes.parquet.")
    return lines


def _leading(run: Run, finding: dict[str, Any]) -> list[dict[str, Any]]:
    """Return a finding's members, with those that are furthest above their baseline first."""
    members = run.members.drop_columns("slice").slice(finding["start"], finding["size"]).to_pylist()
    scored = columns_read([finding["statistic"]])
    for member, column in product(members, {"value", "p_value"} - scored):
        member.pop(column, None)
    if "p_value" in scored:
        return sorted(members, key=lambda m: 2 if m["p_value"] is None else m["p_value"])
    return sorted(members, key=lambda m: -m.get("value", m["observed"] - m["expected"]))


def _member_line(member: dict[str, Any]) -> str:
    """Return a line with a member's figures, its id and its label."""
    figures = f"{member['observed']:,.6g} against {_cell('expected', member['expected'])}"
    if "value" in member:
        figures = f"value {_cell('value', member['value'])}"
    if "p_value" in member:
        figures = f"p = {_cell('p_value', member['p_value']) or 'none'}"
    label = member.get("label") or ""
    label = shortened(label, LONGEST_LABEL)
    return printable(f"   {figures:>18}  {member['node']}  {label}".rstrip())


def _rows_of_this_run(run: Run) -> list[dict[str, Any]]:
    """Return the findings of this run's slices. `start` is each one's first row in the members."""
    names = written_names(run.findings["slice"].combine_chunks())
    ours = {*run.computed, *run.reused}
    rows = run.findings.drop_columns("slice").to_pylist()
    starts = accumulate((row["size"] for row in rows), initial=0)
    return [
        row | {"slice": name, "start": start}
        for name, row, start in zip(names, rows, starts, strict=False)
        if name in ours
    ]


def _columns(rows: list[dict[str, Any]], ranks: bool, p_values: bool) -> list[str]:
    """Return the columns of a table of findings, without those that would say nothing."""
    columns = ["slice", "statistic", "rank", "score", "upper_bound", "size", "pieces"]
    columns += ["duration", "observed", "expected", "p_value"]
    hidden = {"rank": not ranks, "p_value": not p_values}
    hidden["pieces"] = all(row["pieces"] <= 1 for row in rows)
    hidden["duration"] = all(row.get("duration") is None for row in rows)
    hidden["observed"] = hidden["expected"] = all(
        "observed" not in columns_read([row["statistic"]]) and not row["expected"] for row in rows
    )
    return [name for name in columns if not hidden.get(name)]


def _print_table(rows: list[dict[str, Any]], columns: list[str]) -> None:
    width = None if sys.stdout.isatty() else UNWRAPPED
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        is_text = name in ("slice", "statistic", "reason")
        table.add_column(name, justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(name, row[name])) for name in columns))
    if console.measure(table).maximum >= console.width:
        table.padding = (0, 0, 0, 0)  # closer columns read better than folded numbers
    console.print(table)


def _cell(column: str, value: object) -> str:
    """Return a value as text. P-values and very small or large floats get 3 significant digits."""
    if isinstance(value, float):
        if column == "p_value":
            return f"{value:.3g}"
        return f"{value:.2f}" if value == 0 or 0.1 <= abs(value) < 1e9 else f"{value:.3g}"
    return "" if value is None else printable(str(value))
