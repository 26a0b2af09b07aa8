"""Turn a period's shortlist into its results, with all that depends on the papers' texts."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphmp.emerging.cautions import NO_PAST, NO_TEST, driver_of, drivers_of
from graphmp.emerging.names import distinct_names, leading_terms
from graphmp.emerging.overview import topic_map
from graphmp.emerging.phrases import Document, Usage
from graphmp.emerging.searching import Shortlist
from graphmp.emerging.significance import Test, p_values, phrase_test
from graphmp.results import FIGURES
from graphmp.settings import COMPARED_PERIODS, AreaSettings

# The area with the strongest evidence ranks first if its p-value is at most this. It is well above
# the level of significance, so that an area which is significant is still there in the next run.
FIRST_UP_TO = 0.2
LEADING_KEYWORDS = 8
# Of each period, the report gets the history of this many topics, and the titles of this many
# papers. That is all of them for a usual download, and keeps the results of a snapshot small.
DESCRIBED_TOPICS, LISTED_PAPERS = 300, 20_000
USUAL_PAPERS = 5000  # enough to tell how common a phrase is
SEPARATOR = "; "  # of a paper's keywords, and of its authors

_OF_AREAS = "members", "citers", "links", "core", "new"  # among the tables of a shortlist
_NOTHING: dict[str, Any] = dict.fromkeys(FIGURES, 0) | {"rank": 1, "p_value": 1.0}

# For some distinct ids, it gives a table with the fields of `_Paper`, without the unknown texts.
LookUp = Callable[[pa.Array], pa.Table]


class _Paper(NamedTuple):
    id: str  # as the user wrote it
    period: int | str
    is_listed: bool  # or else its label is only the text of a reference
    label: str | None = None
    keywords: str | None = None
    authors: str | None = None
    venue: str | None = None

    def terms(self) -> list[str]:
        return self.keywords.split(SEPARATOR) if self.keywords else []

    def document(self) -> Document:
        return Document(self.label if self.is_listed else None, self.terms())


class PeriodResult(NamedTuple):
    """A period's rows of the result tables, and what run.json says about it."""

    findings: list[dict[str, Any]]
    members: pa.Table
    facts: dict[str, Any]
    tables: dict[str, pa.Table]


class _Texts:
    """The texts of all papers that a shortlist names."""

    def __init__(self, shortlist: Shortlist, look_up: LookUp) -> None:
        named = ("citers", "core", "new", "samples", "recent")
        columns = [shortlist["members"]["node"], *(shortlist[name]["paper"] for name in named)]
        chunks = [chunk for column in columns for chunk in column.chunks]
        self._ids = pc.unique(pa.chunked_array(chunks, columns[0].type))
        self._known = look_up(self._ids)

    def of(self, papers: pa.ChunkedArray) -> pa.Table:
        return self._known.take(pc.index_in(papers, self._ids))

    def listed(self, papers: pa.ChunkedArray) -> list[_Paper]:
        return [_Paper(**row) for row in self.of(papers).to_pylist()]

    def by_topic(self, table: pa.Table, column: str = "paper") -> dict[int, list[_Paper]]:
        groups = defaultdict(list)
        for topic, paper in zip(
            table["topic"].to_pylist(), self.listed(table[column]), strict=True
        ):
            groups[topic].append(paper)
        return groups


def described(shortlist: Shortlist, look_up: LookUp, settings: AreaSettings) -> PeriodResult:
    """Test the shortlisted areas, choose those to report, and name them and the other topics."""
    texts, recent = _Texts(shortlist, look_up), shortlist["recent"]
    (period,), areas = shortlist["period"].to_pylist(), shortlist["areas"].to_pylist()
    ages, own = (recent[name].to_numpy() for name in ("age", "topic"))
    titles = texts.of(recent["paper"])

    tests = _tests(shortlist, period, titles, settings) if areas and ages.any() else {}
    tested = np.array(p_values(list(tests.values())) if tests else [1.0] * len(areas))
    evidence = np.max([test.observed for test in tests.values()] or [tested], axis=0)
    untested = None if tests or not settings.replicates else NO_TEST if ages.any() else NO_PAST

    is_first = (tested <= FIRST_UP_TO) & (np.argsort(-evidence, kind="stable").argsort() == 0)
    ranked = np.argsort(~is_first, kind="stable").tolist()
    allowed = [at for at in ranked if is_first[at] or not areas[at]["is_only_growing"]]
    chosen = allowed[: settings.top]
    stability = _stability([area["by_clustering"] for area in areas], is_first, settings.top)

    # From here on, the topics are numbered from 1, and an area's has the number of its rank.
    order = [*chosen, *sorted(set(range(len(shortlist["topics"]))).difference(chosen))]
    numbers = np.append(np.argsort(order) + 1, 0)  # the last is for papers with no topic
    tables = {name: _ranked(shortlist[name], numbers, len(chosen)) for name in _OF_AREAS}
    samples = _ranked(shortlist["samples"], numbers)
    figures = shortlist["topics"].take(pa.array(order, pa.int64()))
    names = pa.array(_names(tables, samples, recent, texts), pa.string())
    topics = pa.table({"topic": np.arange(1, len(order) + 1), "name": names})
    for name in ("papers", "expected"):
        topics = topics.append_column(name, figures[name])

    findings, details = [], []
    for at, topic in zip(chosen, topics[: len(chosen)].to_pylist(), strict=True):
        cautions = driver_of(titles, ages, own == at, SEPARATOR), untested
        findings.append(
            {"rank": topic["topic"], "name": topic["name"], **areas[at]["figures"]}
            | {"upper_bound": period["upper_bound"], "p_value": float(tested[at])}
            | {"topic_papers": topic["papers"], "topic_expected": topic["expected"]}
            | {"stability": stability[at], "caution": " ".join(filter(None, cautions)) or None}
        )
        drivers = drivers_of(titles, ages, own == at, SEPARATOR)
        details.append(areas[at]["history"] | drivers | {"phrase": _phrase(tests, evidence, at)})
    common = {"statistic": "ebp"} | ({} if settings.replicates else {"p_value": None})
    findings = [finding | common for finding in findings or [_NOTHING]]

    facts = {
        "nodes": period["nodes"],
        "citing_papers": period["citing_papers"],
        "tests": list(tests),
        "areas": _facts(details, tables, texts),
        "map": _map(period, numbers, topics, len(chosen)),
        "topic_papers": figures["history"][:DESCRIBED_TOPICS].to_pylist(),
    }
    others = {
        "citers": _citers(tables["citers"], texts),
        "links": _links(tables["links"]),
        "topics": topics,
        "assignments": _ranked(shortlist["assignments"], numbers).sort_by("paper"),
        "titles": _titles(recent, numbers[own], titles, samples),
    }
    return PeriodResult(findings, _members(tables["members"], texts), facts, others)


def _tests(
    shortlist: Shortlist, period: dict[str, Any], texts: pa.Table, settings: AreaSettings
) -> dict[str, Test]:
    """Return the tests that the data can support. `texts` are those of the recent papers."""
    tests, count = {}, len(shortlist["areas"])
    ages, topics = (shortlist["recent"][name].to_numpy() for name in ("age", "topic"))
    for role in ("label", "keywords") if settings.replicates else ():
        own = texts[role].combine_chunks() if role in texts.column_names else None
        if own is not None and (test := phrase_test(own, ages, topics, count, settings)):
            tests["phrases"] = test
            break
    if settings.replicates and period["is_dense"]:
        evidence = shortlist["topics"]["evidence"].to_numpy()[:count]
        tests["clusters"] = Test(evidence, np.array(period["maxima"]))
    return tests


def _phrase(tests: dict[str, Test], evidence: NDArray, area: int) -> str | None:
    """Return the phrase from which an area has its p-value, if it has that from one."""
    test = tests.get("phrases")
    return test.phrases[area] if test and test.observed[area] == evidence[area] else None


def _stability(priorities: list[list[float]], is_first: NDArray, top: int) -> list[float]:
    """Return, for each area, the share of the clusterings that by themselves would report it."""
    if not priorities:
        return []
    count = max(map(len, priorities))  # a larger shard has fewer clusterings
    table = np.array([np.resize(own, count) for own in priorities])
    places = np.lexsort((-table, ~(is_first[:, None] & (table > 0))), axis=0).argsort(axis=0)
    return np.mean((table > 0) & (places < top), axis=1).tolist()


def _ranked(table: pa.Table, numbers: NDArray, most: float = math.inf) -> pa.Table:
    """Return the rows of the topics up to `most`, with their new numbers and in that order."""
    topics = numbers[table["topic"].to_numpy()]
    table = table.set_column(table.column_names.index("topic"), "topic", [topics])
    return table.filter((topics > 0) & (topics <= most)).sort_by("topic")


def _names(tables: Shortlist, samples: pa.Table, recent: pa.Table, texts: _Texts) -> list[str]:
    """Name each area by its members and their citers, and each other topic by its sample."""
    members = tables["members"]
    excess = pc.subtract(members["expected"], members["observed"])
    rising = texts.by_topic(members.take(pc.sort_indices(excess)), "node")
    citers = texts.by_topic(tables["citers"])
    groups = texts.by_topic(samples) | {rank: own + citers[rank] for rank, own in rising.items()}
    # Against old papers, any new word would stand out.
    usual = recent["paper"].filter(pc.less_equal(recent["age"], COMPARED_PERIODS))
    usual = usual[:: max(math.ceil(len(usual) / USUAL_PAPERS), 1)]
    return distinct_names(
        [[paper.document() for paper in group] for group in groups.values()],
        [group[0].label or group[0].id for group in groups.values()],
        Usage(paper.document() for paper in texts.listed(usual)),
    )


def _facts(histories: list[Any], tables: Shortlist, texts: _Texts) -> list[dict[str, Any]]:
    """Return what run.json says about each area."""
    members = texts.by_topic(tables["members"], "node")
    citers, core, new = (texts.by_topic(tables[name]) for name in ("citers", "core", "new"))
    return [
        history
        | {"followers": [p.id for p in citers[rank]], "core": [p.id for p in core[rank]]}
        | {"published": [paper.period for paper in members[rank]]}
        | {"keywords": _keywords(new[rank])}
        for rank, history in enumerate(histories, 1)
    ]


def _keywords(papers: list[_Paper]) -> list[list[Any]]:
    lists = [paper.terms() for paper in papers]
    return list(map(list, leading_terms(lists, LEADING_KEYWORDS)))


def _titles(recent: pa.Table, topics: NDArray, texts: pa.Table, samples: pa.Table) -> pa.Table:
    """Return the newest of the recent papers by topic, with each topic's most linked ones first."""
    rows = np.argsort(recent["age"].to_numpy(), kind="stable")[:LISTED_PAPERS]
    places = pc.index_in(recent["paper"].take(rows), samples["paper"]).fill_null(len(samples))
    rows = rows[np.lexsort((places.to_numpy(), topics[rows]))]
    known = texts.take(rows)
    columns = {"topic": pa.array(topics[rows], mask=topics[rows] == 0)}
    columns |= {"paper": recent["paper"].take(rows), "published": known["period"].cast(pa.string())}
    for role in ("label", "authors"):
        has_role = role in known.column_names
        columns[role] = known[role] if has_role else pa.nulls(len(rows), pa.large_string())
    return pa.table(columns)


def _map(
    period: dict[str, Any], numbers: NDArray, topics: pa.Table, areas: int
) -> list[dict[str, Any]]:
    shown = numbers[np.array(period["mapped"], np.int64)]
    order = np.argsort(shown)
    strength = np.reshape(period["strength"], (len(shown), len(shown)))[np.ix_(order, order)]
    return [
        row
        | {"rank": row["topic"] if row["topic"] <= areas else None, **place}
        | {"expected": row["expected"] and round(row["expected"], 2)}
        for row, place in zip(
            topics.take(shown[order] - 1).to_pylist(), topic_map(strength), strict=True
        )
    ]


def _members(members: pa.Table, texts: _Texts) -> pa.Table:
    columns = {name: members[name] for name in ("piece", "node", "parent")}
    columns |= {name: members[name].cast(pa.float64()) for name in ("observed", "expected")}
    known = texts.of(members["node"])
    return pa.table(columns | {name: known[name] for name in {"label"} & {*known.column_names}})


def _citers(citers: pa.Table, texts: _Texts) -> pa.Table:
    labels = pa.array([paper.label for paper in texts.listed(citers["paper"])], pa.large_string())
    return citers.rename_columns({"topic": "rank"}).add_column(2, "label", labels)


def _links(links: pa.Table) -> pa.Table:
    ends = links["src"], links["dst"]
    keys = {"statistic": pa.repeat("ebp", len(links)), "rank": links["topic"]}
    table = pa.table(keys | {"src": pc.min_element_wise(*ends), "dst": pc.max_element_wise(*ends)})
    return table.sort_by([(name, "ascending") for name in ("rank", "src", "dst")])
