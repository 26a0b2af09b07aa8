"""What the page of `graphmp areas` shows, as plain values."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote as escape_url

import pyarrow.compute as pc

from storage.results import Results

SIGNIFICANT = 0.05
_DOI = re.compile(r"(?:doi:|https?://(?:dx\.)?doi\.org/)?(10\.\d{4,9}/\S+)", re.IGNORECASE)
_OPENALEX = re.compile(r"(?:openalex:|https://openalex\.org/)?(W\d{4,})")
_ARXIV = re.compile(
    r"(?:arxiv:|https?://arxiv\.org/abs/)?"
    r"((?:[a-z-]+(?:\.[a-z]{2})?/\d{7}|\d\d(?:0[1-9]|1[0-2])\.\d{4,5})(?:v\d+)?)",
    re.IGNORECASE,
)


def link_to(paper: str, are_arxiv_ids: bool = False) -> str | None:
    """Where a DOI, an OpenAlex id or an arXiv id leads."""
    for pattern, site in (
        (_DOI, "https://doi.org/"),
        (_OPENALEX, "https://openalex.org/"),
        (_ARXIV, "https://arxiv.org/abs/"),
    ):
        if match := next(filter(None, map(pattern.fullmatch, paper.split())), None):
            return site + escape_url(match[1])
    if are_arxiv_ids and re.fullmatch("[0-9]{4,7}", paper):  # without its archive it needs a search
        return f"https://arxiv.org/search/?searchtype=paper_id&query={paper:0>7}"
    return None


def is_too_new(finding: Mapping[str, Any], facts: Mapping[str, Any]) -> bool:
    """Whether the test, which sees only older papers, may have missed this area."""
    is_doubted = finding["p_value"] is not None and finding["p_value"] > SIGNIFICANT
    return is_doubted and 2 * facts["too_new"] > finding["observed"]


def gather_areas(results: Results) -> dict[str, Any]:
    details, members = results.run["slice_details"], iter(results.members.to_pylist())
    keys = pc.unique(results.findings["slice"])
    numbers = pc.index_in(results.findings["slice"], keys).to_pylist()
    areas: list[dict[str, Any]] = []
    for number, row in zip(numbers, results.findings.to_pylist(), strict=True):
        if not row["size"]:
            continue
        entry = details[number]
        facts, options = (
            entry["areas"][row["rank"] - 1],
            entry.get("options", results.run["options"]),
        )
        papers = [
            _paper(next(members), published, options["arxiv_ids"])
            for published in facts["published"]
        ]
        history = zip(map(str, entry["history"]), facts["observed"], facts["expected"], strict=True)
        areas.append(
            {
                name: row[name]
                for name in ("area", "name", "rank", "observed", "expected", "p_value")
            }
            | {"slice": number, "too_new": is_too_new(row, facts), "history": list(history)}
            | {"papers": sorted(papers, key=lambda paper: paper["expected"] - paper["observed"])}
        )
    periods = [str(entry["slice"]) for entry in details]
    now = [area for area in areas if area["slice"] == len(periods) - 1]
    clear = [a for a in now if a["p_value"] is not None and a["p_value"] <= SIGNIFICANT]
    return {"periods": periods, "areas": areas, "now": now, "significant": clear}


def _paper(member: dict[str, Any], published: object, are_arxiv_ids: bool) -> dict[str, Any]:
    return {
        "id": str(member["node"]),
        "link": link_to(str(member["node"]), are_arxiv_ids),
        "title": member.get("label") or "",
        "published": str(published),
        "observed": member["observed"],
        "expected": round(member["expected"], 3),
    }
