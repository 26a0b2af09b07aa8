"""Gather the content of the report on `graphmp areas`, as plain Python values."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any
from urllib.parse import quote as escape_url

import pyarrow as pa

from graphmp.settings import THIN_SHARE
from pipeline.report.periods import periods_of, slice_numbers
from storage.results import Results

# The slice that is shown first needs this many citing papers. Among fewer, three seldom cite the
# same group.
FEWEST_LEADING = 10
# The characters of a title, and of a list of authors, that the page holds.
LONGEST_TEXT = 300
_FIGURES = ("area", "rank", "observed", "expected", "p_value", "citers", "stability", "caution")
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
    """Return the index of the newest slice that has enough citing papers."""
    return max(
        (n for n, entry in enumerate(details) if not _is_thin(entry)), default=len(details) - 1
    )


def _is_thin(entry: Mapping[str, Any]) -> bool:
    *earlier, own = entry["citing_papers"]
    return own is not None and own < max(THIN_SHARE * max(earlier[-2:], default=0), FEWEST_LEADING)


class _Papers:
    """The papers that the page names. Each is stored once, and known by its position."""

    def __init__(self, are_arxiv_ids: bool) -> None:
        self.rows: list[list[Any]] = []
        self._places: dict[str, int] = {}
        self._are_arxiv_ids = are_arxiv_ids

    def place(self, paper: object, row: Mapping[str, Any]) -> int:
        """Return a paper's position. `row` has what is known of it, and is read the first time."""
        at = self._places.setdefault(name := str(paper), len(self.rows))
        if at == len(self.rows):
            title, authors = ((row.get(role) or "")[:LONGEST_TEXT] for role in ("label", "authors"))
            link = link_to(name, self._are_arxiv_ids)
            self.rows.append([name, title, authors, str(row["published"]), link])
        return at


def gather_areas(results: Results, most_rows: int) -> dict[str, Any]:
    """Return the periods with their topics and areas, the papers, and the timeline.

    The newest periods are taken until their areas and topics have `most_rows` rows, and the titles
    of as many more papers.
    """
    run, details = results.run, results.run["slice_details"]
    papers, periods = _Papers(run["options"]["arxiv_ids"]), periods_of(results)
    rows = {
        name: _by_slice(results, results.tables.get(name), most_rows if name == "titles" else None)
        for name in ("titles", "findings", "members", "citers", "topics")
    }
    shown, left = list[dict[str, Any]](), most_rows
    for number in reversed(range(len(details))):
        own, entry = {name: each[number] for name, each in rows.items()}, details[number]
        if shown and (left := left - sum(map(len, own.values())) + len(own["titles"])) < 0:
            break
        listed = defaultdict(list)
        for row in own["titles"]:
            listed[row["topic"]].append(papers.place(row["paper"], row))
        topics = _topics(entry, own["topics"][:most_rows], listed)
        _add_areas(topics, entry, own, papers, most_rows)
        shown.append(
            periods[number]
            | {"topics": topics, "loose": listed[None], "is_thin": _is_thin(entry)}
            | {"history": list(map(str, entry["history"])), "totals": entry["citing_papers"]}
            | {"replicates": entry.get("options", run["options"])["replicates"]}
            | {"is_untested": entry.get("tests") == []}
        )
    ids = {str(t["area"]["area"]) for own in shown for t in own["topics"] if "area" in t}
    shares = {area: own for area, own in run["timeline"]["shares"].items() if area in ids}
    return {
        "periods": shown[::-1],
        "left_out": len(details) - len(shown),
        "papers": papers.rows,
        "timeline": run["timeline"] | {"shares": shares},
    }


def _by_slice(results: Results, table: pa.Table | None, most: int | None) -> dict[int, list[Any]]:
    """Return a table's rows by the number of their slice, or only the last `most`."""
    groups = defaultdict(list)
    if table is not None:
        table = table[-most:] if most else table
        for number, row in zip(slice_numbers(results, table), table.to_pylist(), strict=True):
            groups[number].append(row)
    return groups


def _topics(
    entry: Mapping[str, Any], rows: Iterable[dict[str, Any]], listed: Mapping[Any, list[int]]
) -> list[dict[str, Any]]:
    """Return a period's topics. Those of its map come first, as their links count positions."""
    mapped = {topic.get("topic") for topic in entry["map"]}
    others = (row | {"rank": row["area"] and row["topic"]} for row in rows)
    histories, topics = dict(enumerate(entry["topic_papers"], 1)), []
    for row in (*entry["map"], *(row for row in others if row["topic"] not in mapped)):
        number = row.get("topic", 0)  # 0.3.0 did not number them
        own = {
            name: row.get(name)
            for name in ("name", "papers", "expected", "rank", "x", "y", "links")
        }
        topics.append(own | {"history": histories.get(number), "listed": listed.get(number, [])})
    return topics


def _add_areas(
    topics: list[dict[str, Any]],
    entry: Mapping[str, Any],
    rows: Mapping[str, list[Any]],
    papers: _Papers,
    most_rows: int,
) -> None:
    """Give each area to its topic. A release that recorded no topics gets one for each area."""
    members, by_rank = iter(rows["members"][:most_rows]), {t["rank"]: t for t in topics}
    for row, facts in zip(rows["findings"][:most_rows], entry["areas"], strict=False):
        if row["rank"] not in by_rank:
            topics.append(by_rank.setdefault(row["rank"], {"x": None, "listed": []}))
        own = zip(islice(members, row["size"]), facts["published"], strict=False)
        area = {name: row[name] for name in _FIGURES}
        area |= {name: facts[name] for name in ("phrase", "keywords", "authors", "venue")}
        area["citations"] = facts["observed"]
        area["members"] = [
            [
                papers.place(m["node"], m | {"published": when}),
                m["observed"],
                round(m["expected"], 3),
            ]
            for m, when in own
        ]
        area["citing"] = [
            [papers.place(c["paper"], c | {"published": entry["slice"]}), c["members_cited"]]
            for c in rows["citers"][:most_rows]
            if c["rank"] == row["rank"]
        ]
        figures = {"papers": row["topic_papers"], "expected": row["topic_expected"]}
        by_rank[row["rank"]].update(
            figures, name=row["name"], history=facts["topic_papers"], area=area
        )
