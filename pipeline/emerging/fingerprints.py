"""Tell which periods have changed: those to search again, and those only to name again.

A period's search depends on the citations of its last twelve periods. Its text depends on the
papers up to it. Half of its fingerprint covers each, so a corrected title leaves one half the same.
"""

import json
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from graphmp.emerging import WINDOW
from graphmp.settings import AREAS_VERSION, SOLVER_VERSION
from pipeline.literature import UNDATED, Papers, StoredLiterature
from pipeline.options import AreaOptions
from pipeline.reading import ChunkedArray, columns_of, digest, row_hashes, sums_by, total
from pipeline.runtime import Executor, task
from storage.output import TableRef, make_fingerprint
from storage.results import FORMAT_VERSION
from storage.tables import ONLY_CITED

HALF = 16  # hexadecimal digits


def fingerprints_of(
    executor: Executor, literature: StoredLiterature, ids: ChunkedArray, options: AreaOptions
) -> tuple[list[str], list[str]]:
    """Return each period's fingerprint, and a digest of its citations alone.

    `ids` are the hashes of the ids, by code.
    """
    papers = literature.papers
    sums = executor.compute(
        [task(period_hashes, papers, ids, *own) for own in literature.partitions()]
    )
    texts, citations = total(sums).tolist()
    method = json.dumps([FORMAT_VERSION, SOLVER_VERSION, AREAS_VERSION, options.decisive()])
    id_type, layers = papers.dictionary.id_type, list(zip(papers.periods, citations, strict=True))
    windows = [digest(layers[max(at + 1 - WINDOW, 0) : at + 1]) for at in range(len(layers))]
    searches = (digest(method, str(id_type.compared), window) for window in windows)
    _, *descriptions = accumulate(texts, digest, initial=digest(sorted(papers.texts)))
    fingerprints = [
        make_fingerprint(papers.calendar.name(period), search[:HALF] + text[:HALF])
        for period, search, text in zip(papers.periods, searches, descriptions, strict=True)
    ]
    return fingerprints, [window[:HALF] for window in windows]


def same_search(fingerprint: str, others: Sequence[str]) -> list[str]:
    """Return those of the other fingerprints that differ at most in the papers' texts."""
    return [other for other in others if other[:-HALF] == fingerprint[:-HALF]]


def period_hashes(
    papers: Papers, ids: ChunkedArray, codes: range, citations: TableRef
) -> NDArray[np.uint64]:
    """Return what a partition adds to the hash of each period's texts, and of its citations."""
    published, count = papers.published.load(codes), len(papers.periods)
    own, dated = ids.load(codes), np.flatnonzero(published > UNDATED)
    is_outside = papers.updated.load(codes) == ONLY_CITED
    texts = row_hashes(own, is_outside, *(text.load(codes) for text in papers.texts.values()))
    citing, cited = columns_of(citations.load(), "citing", "cited")
    cited = cited - codes.start
    links = row_hashes(ids.take(citing), own[cited], published[cited])
    return np.array(
        [
            sums_by(np.searchsorted(papers.periods, published[dated]), texts[dated], count),
            sums_by(citations.group_numbers(), links, count),
        ]
    )
