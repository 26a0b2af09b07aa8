"""The rising papers of a topic: the connected set that is cited most above its baseline."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import xlogy

from graphmp.emerging.literature import LONGEST_LIST, Literature
from graphmp.findings import Finding
from graphmp.graph import from_edges
from graphmp.inference import scan_slice
from graphmp.scores import Counts, Part
from graphmp.settings import AreaSettings, Settings
from numba_kernels.adjacency import Graph
from numba_kernels.jit import Floats, Ints, Mask

# A method that everyone cites says nothing of a topic. So a member gets this share of its present
# citations from its own topic. A higher share gives purer areas, and misses more that are new.
LEAST_OWN_SHARE = 1 / 3
FEWEST_CITERS = 3  # one or two reference lists are no area
CANDIDATES_PER_MEMBER = 4  # the search sees this many times k papers, those that have risen most


def rise(observed: Floats, expected: Floats) -> Floats:
    """Return the expectation-based Poisson score of each paper alone."""
    score = xlogy(observed, observed / expected.clip(1e-9)) + expected - observed
    return np.where(observed > expected, score, 0.0)


def eligible(literature: Literature, is_in_topic: Mask) -> NDArray:
    """Return the papers of a topic that it cites now, clearly enough for them to be members."""
    citing, cited = literature.layers[-1]
    own = np.bincount(cited[is_in_topic[citing]], minlength=len(literature))
    observed = literature.observed(literature.now)
    # One citation of two is no sign.
    return np.flatnonzero(is_in_topic & (own - 0.5 >= LEAST_OWN_SHARE * observed))


def rising_papers(
    literature: Literature, counts: Counts, papers: NDArray, settings: AreaSettings
) -> Finding | None:
    """Return the best connected set of at most k of these papers, if enough papers cite it.

    In the search, the two reference lists that cite most of them count only as much as the third.
    """
    if not len(papers):
        return None
    order = np.argsort(-rise(counts.observed[papers], counts.expected[papers]), kind="stable")
    papers = np.sort(papers[order[: CANDIDATES_PER_MEMBER * settings.k]]).astype(np.int32)
    place, citers, lists = _reference_lists(literature, papers)
    lengths = np.diff(lists.indptr)
    cap = np.sort(np.append(lengths, [0] * FEWEST_CITERS))[-FEWEST_CITERS]
    capped = Counts(place[papers], lists.T @ np.minimum(cap / lengths, 1), counts.expected[papers])
    part = Part(capped.codes, _neighbours(literature, place, citers, lists))
    search = Settings(k=settings.k, statistic="ebp", seed=settings.seed)
    (found,) = scan_slice([lambda: nullcontext(part)], lambda: capped, search).findings
    if np.count_nonzero(lists[:, found.nodes].sum(axis=1)) < FEWEST_CITERS:
        return None
    nodes = papers[found.nodes]
    observed, expected = (float(each[nodes].sum()) for each in (counts.observed, counts.expected))
    score = float(rise(np.array(observed), np.array(expected)))
    found = replace(found, score=score, observed=observed, expected=expected)
    return replace(found, nodes=nodes, parents=papers[found.parents])


def links_among(literature: Literature, papers: NDArray) -> NDArray:
    """Return each pair of these papers that are neighbours, once."""
    graph = _neighbours(literature, *_reference_lists(literature, papers))
    rows = np.repeat(np.arange(len(papers)), np.diff(graph.indptr))
    return papers[np.column_stack([rows, graph.indices])[rows < graph.indices]]


def _reference_lists(
    literature: Literature, papers: NDArray
) -> tuple[Ints, NDArray, sparse.csr_array]:
    """Return each paper's place among `papers`, their present citers, and what each cites."""
    place = np.full(len(literature), -1, np.int32)
    place[papers] = np.arange(len(papers))
    citing, cited = literature.layers[-1]
    is_used = place[cited] >= 0
    citers, rows = np.unique(citing[is_used], return_inverse=True)
    cells = np.ones(len(rows)), (rows, place[cited[is_used]])
    return place, citers, sparse.csr_array(cells, (len(citers), len(papers)))


def _neighbours(
    literature: Literature, place: Ints, citers: NDArray, lists: sparse.csr_array
) -> Graph:
    """Two papers are neighbours if one cites the other, or if a short list cites both."""
    lists = lists[np.flatnonzero(literature.references[citers] <= LONGEST_LIST)]
    together = sparse.triu(lists.T @ lists, 1, "coo")
    src, dst, is_candidate = [together.row], [together.col], place >= 0
    for citing, cited in literature.layers:
        rows = np.flatnonzero(is_candidate[cited])
        rows = rows[is_candidate[citing[rows]]]
        src.append(place[citing[rows]])
        dst.append(place[cited[rows]])
    return from_edges(lists.shape[1], np.concatenate(src), np.concatenate(dst))
