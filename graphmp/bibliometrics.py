"""`areas`: the emerging research areas of a literature in memory."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from graphmp.emerging import WINDOW, Literature, PeriodResult, described, merged, search
from graphmp.emerging.corpus import Corpus, corpus_of
from graphmp.ids import KnownFinding, give_ids
from graphmp.results import AREA_COLUMNS, ID_COLUMNS, SUMMARY, FindingTables, with_area_ids
from graphmp.settings import MOST_CITATIONS, AreaSettings, whole_number

_OTHER_TABLES = "citers", "links", "topics", "assignments", "titles"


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
        Every table by its name. They include "topics", "assignments" and "links".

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
    _others: Mapping[str, pa.Table] | None = None  # pickles of earlier releases lack it

    @property
    def tables(self) -> dict[str, pa.Table]:
        """Every table, by its name."""
        return dict(self._others or super().tables)

    def _history(self, finding: Mapping[str, Any]) -> tuple[list[Any], list[int], list[int]]:
        return self._histories[finding["slice"], finding["rank"]]

    def __repr__(self) -> str:
        years = len(self.findings["slice"].unique())
        return f"Areas(findings: {len(self._histories):,}, years: {years:,})"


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
    its papers that is cited more than their past suggests. Topics are what many Louvain
    clusterings [1]_ agree on, and names are ranked by Dunning's log-likelihood ratio [2]_.

    This function works in memory and writes nothing. To read files and exports, to use quarters or
    months, or for millions of citations, use `pipeline.areas`.

    Parameters
    ----------
    citations : table, mapping of columns, or array of shape (m, 2)
        The columns `citing` and `cited` hold ids of papers. A table may be from pandas, Polars or
        Arrow. Repeats, self-citations, and citations of unknown or later papers are left out.
    papers : table or mapping of columns
        The column `paper` holds the ids, and `year` or `date` says when each was published. The
        optional columns `title` and `keywords` give the areas their names and their test, and
        `authors` and `venue` their cautions.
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
        The tables that `pipeline.areas` would write.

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
    found = {corpus.years[at]: _search(corpus, at, settings) for at in wanted}
    return _tabulated(corpus, found)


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


def _search(corpus: Corpus, at: int, settings: AreaSettings) -> PeriodResult:
    first = max(at + 1 - WINDOW, 0)
    layers = corpus.layers[first : at + 1]
    if (citations := sum(len(citing) for citing, _ in layers)) > MOST_CITATIONS:
        raise ValueError(
            f"the {len(layers)} years up to {corpus.years[at]} have {citations:,} citations, and "
            f"the limit in memory is {MOST_CITATIONS:,}. Give the same tables to pipeline.areas"
        )
    literature = Literature.linked((corpus.published - first).clip(0), layers, corpus.keys)
    shortlist = merged([search(*literature, settings)], corpus.compared.take, settings)
    result = described(shortlist, corpus.look_up, settings)
    result.facts["history"] = corpus.years[first : at + 1]
    return result


def _tabulated(corpus: Corpus, found: Mapping[int, PeriodResult]) -> Areas:
    """Give the areas their ids, and join the tables of the years."""
    rows, known, histories = [], [], {}
    for year, (findings, members, facts, _) in found.items():
        nodes = iter(corpus.written(members["node"]).to_pylist())
        for row, area in zip(findings, facts["areas"] or [{}], strict=True):
            rows.append({"slice": year, **row})
            known.append(KnownFinding.of(str(year), "ebp", islice(nodes, row["size"]), area, None))
            if area:
                history = facts["history"], area["topic_papers"], facts["citing_papers"]
                histories[year, row["rank"]] = history
    give_ids(known, [], 0)
    rows = [row | {"area": each.id} for row, each in zip(rows, known, strict=True)]
    schema = pa.schema([("slice", pa.int64()), *SUMMARY, *AREA_COLUMNS])
    findings = pa.Table.from_pylist(rows, schema)
    members = findings.select(["slice", "statistic", "rank"])
    members = members.take(np.repeat(np.arange(len(rows)), findings["size"]))
    every = pa.concat_tables(result.members for result in found.values())
    for name in every.column_names:
        members = members.append_column(name, every[name])
    tables = {"findings": findings, "members": members}
    for name in _OTHER_TABLES:
        own = {year: result.tables[name] for year, result in found.items()}
        years = np.repeat(list(own), list(map(len, own.values())))
        tables[name] = pa.concat_tables(own.values()).add_column(0, "slice", [years])
    tables = with_area_ids({name: _with_written_ids(corpus, t) for name, t in tables.items()})
    return Areas(tables["findings"], tables["members"], tables["citers"], histories, tables)


def _with_written_ids(corpus: Corpus, table: pa.Table) -> pa.Table:
    for position, name in enumerate(table.column_names):
        if name in ID_COLUMNS:
            table = table.set_column(position, name, corpus.written(table[name]))
    return table
