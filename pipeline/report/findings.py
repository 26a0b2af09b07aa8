"""Gather the content of the report on `detect`.

Keys are given as text, because JavaScript would round long integers.
"""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphmp.results import with_relative_risk
from graphmp.settings import FULL, STATISTICS, columns_read
from pipeline.report.maps import map_of
from pipeline.report.periods import periods_of, slice_numbers
from storage.results import Results

_FIGURES = (
    *("cluster", "rank", "score", "upper_bound", "size"),
    *("pieces", "observed", "expected", "p_value"),
)
_OPTIONS = ("k", "g", "method", "size", "replicates", "null", "within", "span", "gap")
# The significant digits that the page stores. More would only make it larger.
_DIGITS = 6
# A member takes about this many bytes of the page, and a finding as many as this many members.
_BYTES_PER_MEMBER, _MEMBERS_PER_FINDING = 20, 20


def gather(results: Results, most_rows: int) -> dict[str, Any]:
    """Return the slices, their findings and the members, which point into `ids` and `labels`.

    The newest slices are taken until they have about `most_rows` members.
    """
    details, drawing = results.run["slice_details"], results.run.get("map")
    drawing = drawing if drawing and len(drawing["nodes"]) <= most_rows else None
    # Releases before the column existed stored the totals from which it follows.
    table = with_relative_risk(results.findings, details)
    numbers, sizes = np.array(slice_numbers(results, table)), table["size"].to_numpy()
    shades = len(drawing["nodes"]) / _BYTES_PER_MEMBER if drawing else 0
    later = np.cumsum((sizes + _MEMBERS_PER_FINDING + shades)[::-1])[::-1]
    first = min(numbers[later > most_rows].max(initial=-1) + 1, len(details) - 1)
    start = np.searchsorted(numbers, first)
    rows = table[start:][: most_rows // _MEMBERS_PER_FINDING + 1].drop_columns("slice").to_pylist()
    histories, findings = _histories(results), []
    for number, row in zip(numbers[start:].tolist(), rows, strict=False):
        entry, duration = details[number], row.get("duration") or 1
        finding = {
            "slice": number - int(first),
            "statistic": row["statistic"],
            "duration": duration,
        }
        finding |= {name: _finite(row[name]) for name in _FIGURES}
        finding["relative_risk"] = (
            "∞" if (risk := row["relative_risk"]) == math.inf else _finite(risk)
        )
        finding["history"] = histories[number, row["statistic"], row["rank"]]
        finding["full"] = row["size"] >= FULL * _search_options(entry, results.run)["k"]
        own = entry.get("map")
        if drawing and own and own["id"] == drawing["id"]:  # a kept slice may have other points
            finding["shades"] = own["shades"][str(duration)]
        findings.append(finding)
    # The members table lists one finding after another, in the order of the findings table.
    ends = np.cumsum([0, *sizes[start:][: len(findings)]])
    ends = ends[ends <= most_rows]
    ids, labels, columns = _member_columns(results.members[sizes[:start].sum() :][: ends[-1]])
    slices = zip(periods_of(results)[first:], details[first:], strict=True)
    return {
        "periods": [
            own | {"options": _search_options(entry, results.run)} for own, entry in slices
        ],
        "left_out": int(first),
        "findings": findings,
        "members": [
            _members({name: column[a:b] for name, column in columns.items()})
            for a, b in pairwise(ends)
        ],
        "ids": ids,
        "labels": labels,
        "described": {
            name: {"meaning": each.meaning, "reads": sorted(columns_read([name]))}
            for name, each in STATISTICS.items()
        },
        "map": drawing and map_of(drawing),
    }


def _histories(results: Results) -> dict[tuple[int, str, int], list[Any]]:
    """Return each finding's stages, scores and sizes, by its slice's number, statistic and rank."""
    histories = defaultdict(list)
    if (table := results.tables.get("iterations")) is not None:
        rows = table.drop_columns("slice").to_pylist()
        for number, row in zip(slice_numbers(results, table), rows, strict=True):
            step = row["stage"], _finite(row["score"]), row["size"]
            histories[number, row["statistic"], row["rank"]].append(step)
    return histories


def _search_options(entry: dict[str, Any], run: dict[str, Any]) -> dict[str, Any]:
    """Return a slice's search options. A kept slice has those of the run that computed it."""
    options = entry.get("options", run["options"])
    return {name: options.get(name) for name in _OPTIONS}


def _member_columns(members: pa.Table) -> tuple[list[str], list[str], dict[str, NDArray]]:
    ids = pc.unique(members["node"])
    columns = {name: pc.index_in(members[name], ids).to_numpy() for name in ("node", "parent")}
    for name in ("observed", "expected", "value"):
        if name in members.column_names:
            columns[name] = members[name].fill_null(0).to_numpy()
    if "p_value" in members.column_names:
        columns["p_value"] = members["p_value"].fill_null(1).to_numpy()
    labels = []
    if "label" in members.column_names and members["label"].null_count < len(members):
        encoded = members["label"].fill_null("").combine_chunks().dictionary_encode()
        labels, columns["label"] = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    return ids.cast(pa.large_string()).to_pylist(), labels, columns


def _members(columns: dict[str, NDArray]) -> dict[str, list[Any]]:
    """Return one finding's columns as lists, with each parent given as a position in them."""
    order = np.argsort(columns["node"])
    parents = order[np.searchsorted(columns["node"], columns["parent"], sorter=order)]
    return {name: _rounded(column) for name, column in (columns | {"parent": parents}).items()}


def _rounded(column: NDArray) -> list[Any]:
    """Return a column as a list, without the digits that the page never shows.

    Those digits would make up most of the page's size.
    """
    if column.dtype.kind != "f":
        return column.tolist()
    if (np.abs(column) < 2**53).all() and (column == np.floor(column)).all():
        return column.astype(np.int64).tolist()
    return [x if x.is_integer() else float(f"{x:.{_DIGITS}g}") for x in column.tolist()]


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
