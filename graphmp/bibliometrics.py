"""`areas`: the emerging research areas of a literature in memory."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.emerging import (
    WINDOW,
    Area,
    Literature,
    Profile,
    Usage,
    distinct_names,
    find_areas,
    profile_of,
    usual_papers,
)
from graphmp.emerging.corpus import Corpus, corpus_of
from graphmp.ids import KnownFinding, give_ids
from graphmp.results import FindingTables
from graphmp.settings import AreaSettings, whole_number

_INTEGER, _REAL = pa.int64(), pa.float64()
_KEYS = {"slice": _INTEGER, "statistic": pa.string(), "rank": _INTEGER}
_FIGURES = {"score": _REAL, "size": _INTEGER, "pieces": _INTEGER}
_FIGURES |= dict.fromkeys(("observed", "expected", "upper_bound", "p_value"), _REAL)
_FINDINGS = _KEYS | _FIGURES | {"area": _INTEGER, "name": pa.string(), "citers": _INTEGER}
_FINDINGS |= {"topic_papers": _INTEGER, "topic_expected": _REAL, "since": _INTEGER}
_MEMBERS = _KEYS | dict.fromkeys(("piece", "node", "parent"), _INTEGER)
_MEMBERS |= {"observed": _REAL, "expected": _REAL}
_CITERS = dict.fromkeys(("slice", "rank", "paper", "members_cited"), _INTEGER)


@dataclass(frozen=True, repr=False)
class Areas(FindingTables):
    """The emerging areas that `graphmp.areas` returns.

    The tables have the columns of the files that the command ``graphmp areas`` writes.

    Attributes
    ----------
    findings : pyarrow.Table
        A row for each year and rank, with the area's `name`, `p_value` and id. A year that has no
        area has one row, of `size` 0.
    members : pyarrow.Table
        The rising papers of each area.
    citers : pyarrow.Table
        The papers of the year that cite most of them.
    tables : dict of pyarrow.Table
        Every table by its name.

    Examples
    --------
    >>> import graphmp
    >>> papers = {"paper": list("abcde"), "year": [2020, 2020, 2021, 2021, 2021]}
    >>> found = graphmp.areas([("c", "a"), ("d", "a"), ("e", "a")], papers)
    >>> found.to_pandas()[["slice", "size", "observed"]]
       slice  size  observed
    0   2020     0       0.0
    1   2021     1       3.0
    """

    findings: pa.Table
    members: pa.Table
    citers: pa.Table
    _histories: Mapping[tuple[int, int], Any] = field(default_factory=dict)  # by year and rank

    def _history(self, finding: Mapping[str, Any]) -> tuple[list[Any], list[int], list[int]]:
        return self._histories[finding["slice"], finding["rank"]]

    def __repr__(self) -> str:
        years = len(self.findings["slice"].unique())
        return f"Areas(findings: {len(self._histories):,}, years: {years:,})"


class _Found(NamedTuple):
    """One area of one year, with its papers numbered as in the corpus."""

    area: Area
    profile: Profile
    members: dict[str, NDArray]
    name: str = ""
    history: Any = None


def areas(
    citations: Any,
    papers: Any,
    *,
    k: int = AreaSettings.k,
    top: int = AreaSettings.top,
    replicates: int = AreaSettings.replicates,
    seed: int = AreaSettings.seed,
    slice: int | Iterable[int] | None = None,
    last: int | None = None,
) -> Areas:
    """Find, name and test the research areas that are emerging in each year of a literature.

    An area is a topic whose share of the new papers has grown, together with a connected group of
    its papers that is cited more than their past suggests. Topics are Louvain clusters [1]_ of the
    citations, and names are ranked by Dunning's log-likelihood ratio [2]_.

    This function works in memory and writes nothing. To read files and exports, to use quarters or
    months, or for millions of citations, use `pipeline.areas`.

    Parameters
    ----------
    citations : table, mapping of columns, or array of shape (m, 2)
        The columns `citing` and `cited` hold ids of papers. A table may be from pandas, Polars or
        Arrow. Repeats, self-citations, and citations of unknown or later papers are left out.
    papers : table or mapping of columns
        The column `paper` holds the ids, and `year` or `date` says when each was published. The
        optional columns `title` and `keywords` give the areas their names.
    k : int, default 30
        The largest number of rising papers in an area, up to 1000.
    top : int, default 5
        The number of areas in each year.
    replicates : int, default 99
        The largest number of permutations for a p-value. With 0 there are no p-values.
    seed : int, default 0
        The seed of all random choices.
    slice : int or iterable of int, optional
        Search only these years. The default is all.
    last : int, optional
        Search only this many of the newest years.

    Returns
    -------
    Areas
        The tables `findings`, `members` and `citers`.

    Raises
    ------
    ValueError
        If a table or an option cannot be used. The message names the cause.

    References
    ----------
    .. [1] V. D. Blondel, J.-L. Guillaume, R. Lambiotte and E. Lefebvre, "Fast unfolding of
       communities in large networks", Journal of Statistical Mechanics, 2008.
    .. [2] T. Dunning, "Accurate methods for the statistics of surprise and coincidence",
       Computational Linguistics 19, 1993.

    Examples
    --------
    >>> import graphmp
    >>> papers = {"paper": list("abcde"), "year": [2020, 2020, 2021, 2021, 2021]}
    >>> citations = {"citing": list("cde"), "cited": list("aaa")}
    >>> found = graphmp.areas(citations, papers, last=1)
    >>> found.members["node"].to_pylist(), found.findings["citers"].to_pylist()
    (['a'], [3])
    """
    settings, corpus = AreaSettings(k, top, replicates, seed), corpus_of(citations, papers)
    wanted = _wanted(corpus.years, slice, last)
    found = {corpus.years[at]: list(_search(corpus, at, settings)) for at in wanted}
    return _tabulated(corpus, found, settings)


def _wanted(years: list[int], named: int | Iterable[int] | None, last: int | None) -> list[int]:
    """Return the positions of the years that are to be searched."""
    if named is None:
        count = len(years) if last is None else whole_number("last", last, 1)
        return list(range(len(years)))[-count:]
    if last is not None:
        raise ValueError("slice and last exclude each other: give one of them")
    given = list(named) if isinstance(named, Iterable) and not isinstance(named, str) else [named]
    if not given or any(year not in years for year in given):
        raise ValueError(f"slice must name years in which a paper was published, not {named!r}")
    return sorted(set(map(years.index, given)))


def _search(corpus: Corpus, at: int, settings: AreaSettings) -> Iterator[_Found]:
    """Yield the areas of one year, the strongest first."""
    first = max(at + 1 - WINDOW, 0)
    literature, numbers = Literature.linked(
        (corpus.published - first).clip(0), corpus.layers[first : at + 1], corpus.keys
    )
    counts, found = find_areas(literature, settings)
    profiles = [profile_of(literature, area).renumbered(numbers) for area in found]
    members, groups = [], []
    for area, profile in zip(found, profiles, strict=True):
        finding = area.finding
        own = {"node": numbers[finding.nodes], "parent": numbers[finding.parents]}
        members.append(own | {"piece": finding.piece} | counts.at(finding.nodes).columns())
        order = np.argsort(members[-1]["expected"] - members[-1]["observed"], kind="stable")
        groups.append([*own["node"][order], *profile.leading_citers])
    names = distinct_names(
        [list(map(corpus.document, group)) for group in groups],
        [corpus.label(group[0]) or str(corpus.ids[group[0]].as_py()) for group in groups],
        Usage(map(corpus.document, numbers[usual_papers(literature)] if found else ())),
    )
    years, totals = corpus.years[first : at + 1], literature.whole.citing_papers[0].tolist()
    for area, profile, columns, name in zip(found, profiles, members, names, strict=True):
        yield _Found(area, profile, columns, name, (years, profile.topic_papers, totals))


def _tabulated(
    corpus: Corpus, found: Mapping[int, Sequence[_Found]], settings: AreaSettings
) -> Areas:
    """Give the areas their ids, and lay them out as the command's tables."""
    known = {year: _known(year, own) for year, own in found.items()}
    give_ids([area for own in known.values() for area in own], [], 0)
    findings, members, citers, histories = [], [], [], {}
    since: dict[int | None, int] = {}
    for year, own in found.items():
        keys = {"slice": year, "statistic": "ebp", "rank": 1}
        if not own:
            p_value = 1.0 if settings.replicates else None
            findings.append(keys | dict.fromkeys(_FIGURES, 0) | {"p_value": p_value})
        for rank, (each, tracked) in enumerate(zip(own, known[year], strict=False), 1):
            area, profile = each.area, each.profile
            keys, histories[year, rank] = keys | {"rank": rank}, each.history
            findings.append(
                keys
                | {name: getattr(area.finding, name) for name in _FIGURES}
                | {"area": tracked.id, "since": since.setdefault(tracked.id, year)}
                | {"name": each.name, "citers": profile.citers, "topic_papers": area.papers}
                | {"topic_expected": None if math.isnan(area.expected) else area.expected}
            )
            members += _rows(keys, each.members)
            leading = {"paper": profile.leading_citers, "members_cited": profile.members_cited}
            citers += _rows(keys, leading)
    return Areas(
        pa.Table.from_pylist(findings, pa.schema(_FINDINGS)),
        _with_papers(corpus, pa.Table.from_pylist(members, pa.schema(_MEMBERS))),
        _with_papers(corpus, pa.Table.from_pylist(citers, pa.schema(_CITERS))),
        histories,
    )


def _known(year: int, found: Sequence[_Found]) -> list[KnownFinding]:
    """Return a year's areas for `give_ids`. A year with none has an empty one, as it is a pause."""
    known = []
    for each in found:
        members = frozenset(map(str, each.members["node"]))
        leading = members.union(map(str, each.profile.leading_citers))
        papers = leading.union(map(str, each.profile.core))
        known.append(KnownFinding(str(year), "ebp", members, leading, papers, None))
    return known or [KnownFinding(str(year), "ebp", frozenset(), frozenset(), frozenset(), None)]


def _rows(keys: dict[str, Any], columns: Mapping[str, NDArray]) -> list[dict[str, Any]]:
    return [keys | row for row in pa.table(dict(columns)).to_pylist()]


def _with_papers(corpus: Corpus, table: pa.Table) -> pa.Table:
    """Return a table with ids in place of the papers' numbers, and with their labels."""
    names = [name for name in ("node", "parent", "paper") if name in table.column_names]
    if corpus.labels is not None:
        table = table.append_column("label", corpus.labels.take(table[names[0]]))
    for name in names:
        table = table.set_column(table.column_names.index(name), name, corpus.ids.take(table[name]))
    return table
