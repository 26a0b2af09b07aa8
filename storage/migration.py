"""Bring the results of any release to today's form, so that no other code needs to know their age.

The files stay as they are. A run that keeps old slices writes them in the new form. What a release
did not record is None or empty.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

_ADDED_COLUMNS = {
    "detect": {"cluster": pa.int64(), "relative_risk": pa.float64()},
    "areas": {"citers": pa.int64(), "topic_papers": pa.int64(), "topic_expected": pa.float64()}
    | {"stability": pa.float64(), "caution": pa.string()},
}


def migrated(
    tables: Mapping[str, pa.Table], run: Mapping[str, Any]
) -> tuple[dict[str, pa.Table], dict[str, Any]]:
    """Return stored tables and the content of their run.json, with all that was added since."""
    run = {"command": "detect", "edges_by_period": [], "is_first_run": True, **run}
    if run["command"] not in _ADDED_COLUMNS:
        return dict(tables), run
    run.setdefault("dropped_out", [])
    findings = tables["findings"]
    for name, kind in _ADDED_COLUMNS[run["command"]].items():
        if name not in findings.column_names:
            findings = findings.append_column(name, pa.nulls(len(findings), kind))
    details = [{"input": None, **entry} for entry in run["slice_details"]]
    if run["command"] == "areas":
        run["slice_details"] = [_period(entry, run) for entry in details]
        run["timeline"] = run.get("timeline") or _timeline(findings, run["slice_details"])
    else:
        run["slice_details"] = [{"totals": {}, **entry} for entry in details]
        run.setdefault("last_cluster", 0)
    return {**tables, "findings": findings}, run


def _period(entry: Mapping[str, Any], run: Mapping[str, Any]) -> dict[str, Any]:
    """Version 0.2.0 knew no topics, and said only of the run that a period was incomplete."""
    period = {"citing_papers": [None] * len(entry["history"]), "map": [], **entry}
    period.setdefault("topic_papers", [])
    lists = ("core", "followers", "keywords", "authors", "venue")
    added: dict[str, Any] = {"topic_papers": None, "phrase": None} | {name: [] for name in lists}
    period["areas"] = [added | area for area in entry["areas"]]
    flag = run.get("incomplete", {})
    if flag.get("slice") == entry["slice"] and entry["slice"] not in run["kept_slices"]:
        period.setdefault("incomplete", flag["why"])
    return period


def _timeline(findings: pa.Table, details: list[dict[str, Any]]) -> dict[str, Any]:
    """Version 0.2.0 stored no shares, so the citations of each area's members stand for them."""
    known: dict[str, dict[Any, int]] = defaultdict(dict)
    ids = (area for area in findings["area"].to_pylist() if area is not None)
    for entry in details:
        for area in entry["areas"]:
            known[str(next(ids))] |= dict(zip(entry["history"], area["observed"], strict=True))
    periods = [entry["slice"] for entry in details]
    shares = {area: [own.get(period) for period in periods] for area, own in known.items()}
    return {"periods": list(map(str, periods)), "shares": shares, "are_counts": True}
