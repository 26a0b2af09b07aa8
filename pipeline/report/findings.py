"""Gather the content of the report on `detect`.

Keys are given as text, because JavaScript would round long integers.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphmp.settings import FULL, STATISTICS, columns_read
from pipeline.report.maps import map_of
from storage.results import Results

_FIGURES = ("rank", "score", "upper_bound", "size", "pieces", "observed", "expected", "p_value")
_OPTIONS = ("k", "g", "method", "size", "replicates", "null", "within", "span", "gap")
# The significant digits that the page stores. More would only make it larger.
_DIGITS = 6
_ROUNDING = 1e-9  # the share of a total that adding it up in another order may change


@dataclass(frozen=True)
class Content:
    """The data of the page.

    `members` has an entry for each finding, with indices into `ids` and `labels`.
    """

    slices: list[dict[str, Any]]
    findings: list[dict[str, Any]]
    members: list[dict[str, list[Any]]]
    ids: list[str]
    labels: list[str]
    described: dict[str, dict[str, Any]]  # each statistic's meaning, and the columns that it reads
    map: dict[str, Any] | None


def gather(results: Results) -> Content:
    slices = [
        {"name": str(entry["slice"]), "options": _search_options(entry, results.run)}
        for entry in results.run["slice_details"]
    ]
    keys = pc.unique(results.findings["slice"])
    numbers = pc.index_in(results.findings["slice"], keys).to_pylist()
    findings = [
        {"slice": number, "statistic": row["statistic"], **{n: _finite(row[n]) for n in _FIGURES}}
        for number, row in zip(
            numbers, results.findings.drop_columns("slice").to_pylist(), strict=True
        )
    ]
    has_durations = "duration" in results.findings.column_names
    durations = results.findings["duration"].to_pylist() if has_durations else [1] * len(findings)
    drawing, histories = results.run.get("map"), _histories(results, keys)
    for finding, duration in zip(findings, durations, strict=True):
        finding["duration"] = duration or 1
        finding["history"] = histories[finding["slice"], finding["statistic"], finding["rank"]]
        details = results.run["slice_details"][finding["slice"]]
        totals = details["totals"].get(str(finding["duration"]))
        finding["relative_risk"] = totals and _relative_risk(finding, *totals)
        own = details.get("map")
        if drawing and own and own["id"] == drawing["id"]:  # a kept slice may have other points
            finding["shades"] = own["shades"][str(finding["duration"])]
        finding["full"] = finding["size"] >= FULL * slices[finding["slice"]]["options"]["k"]
    ids, labels, columns = _member_columns(results.members)
    # The members table lists one finding after another, in the order of the findings table.
    ends = np.cumsum([0, *(finding["size"] for finding in findings)])
    members = [
        _members({name: column[start:stop] for name, column in columns.items()})
        for start, stop in pairwise(ends)
    ]
    described = {
        name: {"meaning": each.meaning, "reads": sorted(columns_read([name]))}
        for name, each in STATISTICS.items()
    }
    return Content(slices, findings, members, ids, labels, described, drawing and map_of(drawing))


def _histories(results: Results, keys: pa.Array) -> dict[tuple[int, str, int], list[Any]]:
    """Return each finding's stages, scores and sizes, by its slice's number, statistic and rank."""
    histories = defaultdict(list)
    if (table := results.tables.get("iterations")) is not None:
        numbers = pc.index_in(table["slice"], keys).to_pylist()
        for number, row in zip(numbers, table.drop_columns("slice").to_pylist(), strict=True):
            step = row["stage"], _finite(row["score"]), row["size"]
            histories[number, row["statistic"], row["rank"]].append(step)
    return histories


def _relative_risk(finding: dict[str, Any], observed: float, expected: float) -> float | str | None:
    """Return observed over expected inside a finding, divided by the same outside it."""
    expected_outside = expected - finding["expected"]
    if (
        not finding["observed"]
        or not finding["expected"]
        or expected_outside <= _ROUNDING * expected
    ):
        return None
    if observed - finding["observed"] <= _ROUNDING * observed:
        return "∞"
    outside = (observed - finding["observed"]) / expected_outside
    return _finite(finding["observed"] / finding["expected"] / outside)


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
