"""Give a searched period its text: titles, names, and leading keywords, authors and venues."""

from collections import defaultdict
from copy import deepcopy
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from graphmp.emerging import Document, Usage, distinct_names, leading_terms
from pipeline.emerging.searching import MAPPED, NEW, USUAL
from pipeline.literature import Papers
from storage.output import Checkpoint
from storage.tables import ONLY_CITED, SEPARATOR

LEADING_TERMS = 8  # of each kind


class _Paper(NamedTuple):
    id: str
    period: int
    is_listed: bool  # or else its label is only the text of a reference
    label: str | None = None
    keywords: str | None = None
    authors: str | None = None
    venue: str | None = None

    def terms(self, role: str) -> list[str]:
        text = getattr(self, role)
        return [] if not text else [text] if role == "venue" else text.split(SEPARATOR)

    def document(self) -> Document:
        return Document(self.label if self.is_listed else None, self.terms("keywords"))


def described(searched: Checkpoint, papers: Papers) -> Checkpoint:
    """Return a checkpoint with the papers' present texts, in place of any that it had."""
    findings, facts = deepcopy(searched.findings), deepcopy(searched.facts)
    members = searched.members
    citers, samples = searched.tables["citers"], searched.tables["samples"]
    known = _look_up(papers, [members["node"], citers["paper"], samples["paper"]])
    groups: dict[tuple[str, int], list[_Paper]] = defaultdict(list)
    for row in samples.to_pylist():
        groups[row["kind"], row["number"]].append(known[row["paper"]])
    for row in citers.to_pylist():
        groups["citers", row["rank"] - 1].append(known[row["paper"]])
    rows, rising, fallbacks = members.to_pylist(), [], []
    for number, (finding, entry) in enumerate(zip(findings, facts["areas"], strict=False)):
        own, rows = rows[: finding["size"]], rows[finding["size"] :]
        entry["published"] = [papers.calendar.name(known[row["node"]].period) for row in own]
        entry |= _leading(groups[NEW, number])
        own.sort(key=lambda row: row["expected"] - row["observed"])
        rising.append([known[row["node"]] for row in own] + groups["citers", number])
        fallbacks.append(rising[-1][0].label or rising[-1][0].id)
    others = [groups[MAPPED, place] for place in range(len(rising), len(facts["map"]))]
    names = distinct_names(
        [[paper.document() for paper in group] for group in rising + others],
        fallbacks + [(group[0].label or group[0].id) if group else "Unnamed" for group in others],
        Usage(paper.document() for paper in groups[USUAL, 0]),
    )
    for named in (findings[: len(rising)], facts["map"]):
        for entry, name in zip(named, names, strict=False):
            entry["name"] = name
    members = members.select([name for name in members.column_names if name != "label"])
    if papers.labels is not None:
        members = members.append_column("label", _labels(members["node"], known))
    citers = citers.select(["rank", "paper", "members_cited"])
    citers = citers.add_column(2, "label", _labels(citers["paper"], known))
    return Checkpoint(findings, members, facts, searched.tables | {"citers": citers})


def _look_up(papers: Papers, columns: list[pa.ChunkedArray]) -> dict[Any, _Paper]:
    chunks = [chunk for column in columns for chunk in column.chunks]
    ids = pc.unique(pa.chunked_array(chunks, columns[0].type))
    codes = papers.codes_of(ids)
    table = {
        "id": papers.dictionary.id_type.restore(ids).cast(pa.large_string()),
        "period": papers.published.take(codes),
        "is_listed": papers.updated.take(codes) != ONLY_CITED,
    } | {role: texts.take(codes) for role, texts in papers.texts.items()}
    rows = (_Paper(**row) for row in pa.table(table).to_pylist())
    return dict(zip(ids.to_pylist(), rows, strict=True))


def _leading(new_papers: list[_Paper]) -> dict[str, list[list[Any]]]:
    return {
        role: list(map(list, leading_terms([p.terms(role) for p in new_papers], LEADING_TERMS)))
        for role in ("keywords", "authors", "venue")
    }


def _labels(ids: pa.ChunkedArray, known: dict[Any, _Paper]) -> pa.Array:
    return pa.array([known[paper].label for paper in ids.to_pylist()], pa.large_string())
