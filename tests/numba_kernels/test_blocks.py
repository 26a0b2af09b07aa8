"""Blocks of rows and hashes, against sets and dicts."""

import numpy as np
import pytest

from numba_kernels.blocks import (
    LAYER,
    NEIGHBOUR,
    NODE,
    Block,
    deal_slots,
    distinct_slots,
    present_rows,
    sorted_slots,
)
from numba_kernels.hashing import absorb, text_hashes


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("apart", [False, True])
def test_dealt_and_sorted_slots_give_each_layers_graph(seed, apart):
    rng = np.random.default_rng(seed)
    code = np.sort(rng.choice(2**31 - 1 if seed % 2 else 12, 12, replace=False)).astype(np.int32)
    ends, layer = (
        rng.integers(12, size=(60, 2), dtype=np.int32),
        rng.integers(4, size=60, dtype=np.int32),
    )
    dealt, starts = deal_slots(code[ends], ends // 5, 3, layer, 3)
    found = [[] for _ in range(3)]
    for slots in np.split(dealt, starts[1:-1]):
        spare = np.empty_like(slots)
        for column in (NEIGHBOUR, NODE, LAYER)[: 2 + apart]:
            slots, spare = sorted_slots(slots, column, spare)
        nodes, least, rows, since = distinct_slots(slots, apart)
        for now in range(3):
            wanted = np.flatnonzero(least == now if apart else least <= now)
            indptr, indices = present_rows(Block(nodes, rows, since, now), wanted)
            assert np.diff(indptr).all()
            found[now] += zip(np.repeat(nodes[wanted], np.diff(indptr)), indices, strict=True)
    for now in range(3):
        edges = code[ends[layer == now if apart else layer <= now]].tolist()
        assert found[now] == sorted({p for a, b in edges for p in ((a, b), (b, a)) if a != b})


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
