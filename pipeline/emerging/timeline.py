"""Follow each area through all periods, also those in which it was not among the findings."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from pipeline.literature import Papers, StoredLiterature
from pipeline.publishing import Tables, known_findings
from pipeline.runtime import Executor, task
from storage.output import TableRef

# A share of fewer citations is left out, as it would be mostly noise. In a literature that never
# has ten times as many, a tenth of its most will do.
FEWEST_CITATIONS = 100


def timeline(executor: Executor, literature: StoredLiterature, tables: Tables) -> dict[str, Any]:
    """Return the periods' names, and by area id the area's share of each period's citations.

    An area's papers are its members and leading citers of any period. Later papers cannot be among
    them, so the share is of the citations to papers from no later than its last finding. That
    takes out ageing: an area that keeps its place in the literature stays level.
    """
    papers = literature.papers
    names = list(map(str, papers.calendar.names(papers.periods).to_pylist()))
    own: dict[int, set[str]] = defaultdict(set)
    last: dict[int, int] = {}
    for area in known_findings(tables, "area"):
        if area.id is not None and area.slice in names:
            own[area.id] |= area.leading
            last[area.id] = names.index(area.slice)
    (holding,) = executor.compute([task(papers_by_area, papers, list(map(list, own.values())))])
    counts = executor.compute(
        [task(count_citations, papers, holding, *own) for own in literature.partitions()]
    )
    cited, by_period = (np.sum(shard, axis=0) for shard in zip(*counts, strict=True))
    up_to = np.cumsum(by_period, axis=0)
    return {
        "periods": names,
        "shares": {str(area): _shares(cited[n], up_to[last[area]]) for n, area in enumerate(own)},
    }


def _shares(citations: NDArray, totals: NDArray) -> list[float | None]:
    least = np.clip(totals.max() / 10, 1, FEWEST_CITATIONS)
    pairs = zip(citations.tolist(), totals.tolist(), strict=True)
    return [float(f"{some / total:.3g}") if total >= least else None for some, total in pairs]


def papers_by_area(papers: Papers, areas: list[list[str]]) -> tuple[int, NDArray, NDArray]:
    """Return the number of areas, and pairs of an area's number and the code of a paper of it."""
    id_type = papers.dictionary.id_type
    # A slice that was kept from an earlier night may have ids of another type than this input.
    is_any = not pa.types.is_integer(id_type.compared)
    areas = [[paper for paper in own if is_any or _fits(paper, id_type.compared)] for own in areas]
    ids = pa.array([paper for own in areas for paper in own], pa.large_string())
    codes = papers.codes_of(id_type.conform(ids))
    numbers = np.repeat(np.arange(len(areas)), [len(own) for own in areas])
    return len(areas), numbers[codes >= 0], codes[codes >= 0]


def _fits(paper: str, kind: pa.DataType) -> bool:
    limits = np.iinfo(str(kind))
    digits = paper.removeprefix("-")
    is_number = digits.isascii() and digits.isdecimal() and len(digits) <= len(str(limits.max))
    return is_number and limits.min <= int(paper) <= limits.max


def count_citations(
    papers: Papers, holding: tuple[int, NDArray, NDArray], own_codes: range, citations: TableRef
) -> tuple[NDArray, NDArray]:
    """Count each period's citations in a partition, by area and by the cited paper's period."""
    (count, areas, codes), periods = holding, len(papers.periods)
    first, stop = own_codes.start, own_codes.stop
    cited = citations.load()["cited"].to_numpy() - first
    citing = citations.group_numbers()
    by_paper = sparse.csr_array((np.ones(len(cited)), (cited, citing)), (stop - first, periods))
    published = np.searchsorted(papers.periods, papers.published.load(own_codes))
    is_own = (codes >= first) & (codes < stop)
    groups = [
        (areas[is_own], codes[is_own] - first, count),
        (published, np.arange(stop - first), periods),
    ]
    by_area, by_period = (
        (
            sparse.csr_array((np.ones(len(rows)), (rows, own)), (size, stop - first)) @ by_paper
        ).toarray()
        for rows, own, size in groups
    )
    return by_area, by_period
