"""Blocks of rows and hashes, against sets and dicts."""

from collections import Counter

import numpy as np
import pytest

from numba_kernels.adjacency import Graph
from numba_kernels.blocks import (
    Block,
    KeyLayout,
    block_rows,
    copy_present_rows,
    counted_ends,
    layer_totals,
    present_rows,
    slot_keys,
)
from numba_kernels.hashing import absorb, text_hashes


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("apart", [False, True])
def test_sorted_keys_give_each_layers_graph(seed, apart):
    rng = np.random.default_rng(seed)
    code = np.sort(rng.choice(2**29 if seed % 2 else 12, 12, replace=False)).astype(np.int32)
    code += 2**30 * (seed % 2)
    ends, layer = (
        rng.integers(12, size=(60, 2), dtype=np.int32),
        rng.integers(4, size=60, dtype=np.int32),
    )
    firsts = code[::5].astype(np.int64)
    layout = KeyLayout(29 if seed % 2 else 3, 31 if seed % 2 else 4, 2, apart)
    keys, starts = slot_keys(code[ends], ends // 5, firsts, layer, 3, layout)
    found = [[] for _ in range(3)]
    for own, first in zip(np.split(keys, starts[1:-1]), firsts, strict=True):
        nodes, least, rows, since = block_rows(np.sort(own), first, layout)
        for now in range(3):
            wanted = np.flatnonzero(least == now if apart else least <= now)
            indptr, indices = present_rows(Block(nodes, rows, since, now), wanted)
            assert np.diff(indptr).all()
            found[now] += zip(np.repeat(nodes[wanted], np.diff(indptr)), indices, strict=True)
    for now in range(3):
        edges = code[ends[layer == now if apart else layer <= now]].tolist()
        assert found[now] == sorted({p for a, b in edges for p in ((a, b), (b, a)) if a != b})


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize("has_repeats", [False, True])
@pytest.mark.parametrize("wanted", [(True, False), (False, True), (True, True)])
def test_the_ends_that_count_in_a_block(apart, has_repeats, wanted):
    """The second block has the nodes 4 to 9, of which 9 has no edge."""
    rng, layout = np.random.default_rng(0), KeyLayout(3, 4, 2, apart)
    ends, layer = (
        rng.integers(9, size=(150, 2), dtype=np.int32),
        rng.integers(3, size=150, dtype=np.int32),
    )
    layer[(ends == 8).any(axis=1)] = 2
    keys, starts = slot_keys(ends, np.int32(ends >= 4), np.array([0, 4]), layer, 3, layout)
    keys = np.sort(keys[starts[1] :])
    since, nodes, starts, repeats, loops = counted_ends(keys, 4, 6, 3, wanted, has_repeats, layout)
    assert since.tolist() == [layer[(ends == n).any(axis=1)].min(initial=3) for n in range(4, 10)]
    rows = list(zip(layer.tolist(), map(tuple, ends.tolist()), strict=True))
    own = [(t, pair, end) for t, pair in rows for end in (0, 1) if wanted[end] and pair[end] >= 4]
    links = [row for row in own if row[1][0] != row[1][1]]
    counted = links if has_repeats else set(links)
    found = zip(np.repeat(range(3), np.diff(starts)), nodes + 4, strict=True)
    assert Counter(found) == Counter((t, pair[end]) for t, pair, end in counted)
    assert (repeats, loops) == (len(links) - len(counted), len(own) - len(links))


@pytest.mark.filterwarnings("ignore:overflow")
def test_a_blocks_totals_and_renamed_rows():
    """The path 0 - 1 - 2, whose second edge comes in layer 1."""
    nodes, indices, since = (np.int32(a) for a in ([0, 1, 2], [1, 0, 2, 1], [0, 0, 1, 1]))
    block = Block(nodes, Graph(np.array([0, 1, 3, 4]), indices), since, 0)
    ids, expected = np.uint64([7, 2**63 + 5, 9]), np.zeros(2, np.uint64)
    absorb(expected, ids[:2].copy())
    absorb(expected, ids[1:].copy())
    slots, sums = layer_totals(block, ids, ids[indices], 2)
    assert (slots.tolist(), sums.tolist()) == ([2, 2], expected.tolist())
    graph = Graph(np.array([0, 1, 0, 0]), np.full(4, -1, np.int32))
    copy_present_rows(block, np.array([0, 1]), np.int32([5, 6, 7]), graph, 1)
    assert (graph.indptr.tolist(), graph.indices[:3].tolist()) == ([0, 1, 2, 3], [-1, 6, 5])


@pytest.mark.filterwarnings("ignore:overflow")
def test_hashes_tell_similar_things_apart():
    texts = [b"a" * n + bytes([b]) + b"a" * m for n in range(10) for m in range(10) for b in b"\0b"]
    offsets = np.cumsum([0, 0, *map(len, texts)])
    hashes = text_hashes(offsets, np.frombuffer(b"".join(texts), np.uint8).copy())
    assert len(set(hashes)) == len(texts) + 1
    pairs = np.zeros(400, np.uint64)
    for words in np.divmod(np.arange(400, dtype=np.uint64), np.uint64(20)):
        absorb(pairs, words)
    sums = np.add.outer(pairs, pairs)[np.triu_indices(400)]  # swapping partners changes a sum
    assert len(set(sums)) == len(sums)
