"""Gather the content of the report on `graphmp areas`, as plain Python values."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any
from urllib.parse import quote as escape_url

import pyarrow.compute as pc

from graphmp.settings import RANKED_PERIODS, THIN_SHARE
from storage.results import Results

# The conventional significance level.
SIGNIFICANT = 0.05
# The slice that is shown first needs this many citing papers. Among fewer, three seldom cite the
# same group.
FEWEST_LEADING = 10
# A topic is rising if its share is more than this many times its earlier one. A level topic would
# pass a lower bar too often.
CLEAR_RISE = 1.2
_FIGURES = (
    *("area", "name", "rank", "observed", "expected", "p_value"),
    *("citers", "topic_papers", "topic_expected", "stability", "caution"),
)
_DOI = re.compile(r"(?:doi:|https?://(?:dx\.)?doi\.org/)?(10\.\d{4,9}/\S+)", re.IGNORECASE)
_OPENALEX = re.compile(r"(?:openalex:|https://openalex\.org/)?(W\d{4,})")
_ARXIV = re.compile(
    r"(?:arxiv:|https?://arxiv\.org/abs/)?"
    r"((?:[a-z-]+(?:\.[a-z]{2})?/\d{7}|\d\d(?:0[1-9]|1[0-2])\.\d{4,5})(?:v\d+)?)",
    re.IGNORECASE,
)


def link_to(paper: str, are_arxiv_ids: bool = False) -> str | None:
    """Return the URL for a DOI, an OpenAlex id or an arXiv id, or None for any other id."""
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


def leading_slice(details: Sequence[Mapping[str, Any]]) -> int:
    """Return the index of the slice to show first: the newest with enough citing papers."""
    for place in reversed(range(len(details))):
        *earlier, own = details[place]["citing_papers"]
        if own is None or own >= max(THIN_SHARE * max(earlier[-2:], default=0), FEWEST_LEADING):
            return place
    return len(details) - 1


def is_significant(finding: Mapping[str, Any]) -> bool:
    return finding["p_value"] is not None and finding["p_value"] <= SIGNIFICANT


def growth_in_words(finding: Mapping[str, Any]) -> str | None:
    """Return a phrase on the growth of an area's topic, or None if that was not recorded."""
    papers, expected = finding["topic_papers"], finding["topic_expected"]
    if papers is None:
        return None
    text = f"{papers:,} new paper{'s' * (papers != 1)}"
    if expected is None:
        return f"{text}, with no earlier period to compare"
    if not expected:
        return f"{text}, and none in the periods before"
    if papers <= expected:
        return f"{text} against {expected:,.1f} expected, so its share has not grown"
    ratio = papers / expected
    return f"{text} against {expected:,.1f} expected, or {ratio:.1f} times its earlier share"


def gather_areas(results: Results) -> dict[str, Any]:
    """Return the periods, the areas with their papers, the timeline and each period's map."""
    details, members = results.run["slice_details"], iter(results.members.to_pylist())
    keys = pc.unique(results.findings["slice"])
    citers = defaultdict(list)
    if results.citers is not None:
        places = pc.index_in(results.citers["slice"], keys).to_pylist()
        for number, row in zip(places, results.citers.to_pylist(), strict=True):
            citers[number, row["rank"]].append(row)
    numbers = pc.index_in(results.findings["slice"], keys).to_pylist()
    areas, first_found = [], dict[int, dict[str, str]]()
    for number, row in zip(numbers, results.findings.to_pylist(), strict=True):
        if row["size"]:
            entry = {"options": results.run["options"], **details[number]}
            area = _area(row, entry, islice(members, row["size"]), citers[number, row["rank"]])
            first = {"since": str(entry["slice"]), "first_name": row["name"]}
            areas.append(area | {"slice": number} | first_found.setdefault(row["area"], first))
    periods, lead = [str(entry["slice"]) for entry in details], leading_slice(details)
    now = [area for area in areas if area["slice"] == lead]
    return {
        "periods": periods,
        "areas": areas,
        "lead": lead,
        "now": now,
        "significant": list(filter(is_significant, now)),
        "citing_papers": [entry["citing_papers"][-1] for entry in details],
        "replicates": details[lead].get("options", results.run["options"])["replicates"],
        "is_untested": details[lead].get("tests") == [],
        "timeline": results.run["timeline"],
        "incomplete": [entry.get("incomplete") for entry in details],
        "maps": [entry["map"] for entry in details],
    }


def _area(
    row: Mapping[str, Any],
    entry: Mapping[str, Any],
    members: Iterable[Mapping[str, Any]],
    citers: Iterable[Mapping[str, Any]],
) -> dict[str, Any]:
    """Return one area's content."""
    facts, are_arxiv_ids = entry["areas"][row["rank"] - 1], entry["options"]["arxiv_ids"]
    papers: list[dict[str, Any]] = [
        _paper(member["node"], member, are_arxiv_ids)
        | {"published": str(published), "observed": member["observed"]}
        | {"expected": round(member["expected"], 3)}
        for member, published in zip(members, facts["published"], strict=True)
    ]
    history = {"periods": list(map(str, entry["history"])), "citations": facts["observed"]}
    if facts["topic_papers"] is not None:
        history |= {"papers": facts["topic_papers"], "all_papers": entry["citing_papers"]}
    return {name: row[name] for name in _FIGURES} | {
        "phrase": facts["phrase"],
        "growth": growth_in_words(row),
        "rising_since": _rising_since(history),
        "history": history,
        "papers": sorted(papers, key=lambda paper: -_excess(paper)),
        "citing": [
            _paper(citer["paper"], citer, are_arxiv_ids) | {"cited": citer["members_cited"]}
            for citer in citers
        ],
        "terms": {role: facts[role] for role in ("keywords", "authors", "venue")},
    }


def _excess(paper: Mapping[str, Any]) -> float:
    return paper["observed"] - paper["expected"]


def _paper(paper: object, row: Mapping[str, Any], are_arxiv_ids: bool) -> dict[str, Any]:
    link = link_to(str(paper), are_arxiv_ids)
    return {"id": str(paper), "link": link, "title": row.get("label") or ""}


def _rising_since(history: Mapping[str, Any]) -> str | None:
    """Return the first of the periods in a row, up to now, in which a topic's share has risen.

    It is None unless there are two or more.
    """
    papers, every, since = history.get("papers", []), history.get("all_papers", []), None
    for now in reversed(range(1, len(papers))):
        before = slice(max(now - RANKED_PERIODS, 0), now)
        if papers[now] * sum(every[before]) <= CLEAR_RISE * every[now] * sum(papers[before]):
            break
        since = history["periods"][now]
    return since if since != history["periods"][-1] else None
