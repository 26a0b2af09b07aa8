"""Two priority queues in plain arrays: mergeable pairing heaps, and an indexed binary heap."""

from typing import NamedTuple

import numpy as np

from numba_kernels.adjacency import filled
from numba_kernels.jit import NONE, Ints, Records, kernel, record, step

# Pairing heaps share one array of items with these fields; a heap is the index of its top item.
# Only the top's key is absolute. Any other is relative to its parent's, so adding to the top's
# key shifts the whole heap. `back` is the sibling before, or the parent for a first child.
PAIRING_FIELDS = {"key": np.float64, "child": np.int32, "sibling": np.int32, "back": np.int32}


@step
def meld(items: Records, a: int, b: int) -> int:
    """Merge two pairing heaps, either of which may be NONE, and return the new top."""
    if a == NONE:
        return b
    if b == NONE:
        return a
    if items[b].key < items[a].key:
        a, b = b, a
    top, below = items[a], items[b]
    below.key -= top.key
    below.sibling = top.child
    below.back = a
    if top.child != NONE:
        items[top.child].back = b
    top.child = b
    return a


@step
def insert(items: Records, heap: int, item: int, key: float) -> int:
    """Add an item to a pairing heap, and return the new top."""
    items[item].key = key
    items[item].child = NONE
    return meld(items, heap, item)


@step
def pop(items: Records, heap: int) -> int:
    """Remove a pairing heap's top by two-pass melding, and return the new top or NONE."""
    child = items[heap].child
    pairs = rest = NONE
    while child != NONE:
        second = items[child].sibling
        following = second if second == NONE else items[second].sibling
        pair = meld(items, child, second)
        items[pair].sibling = pairs
        pairs, child = pair, following
    while pairs != NONE:
        following = items[pairs].sibling
        rest = meld(items, rest, pairs)
        pairs = following
    if rest != NONE:
        items[rest].key += items[heap].key
    return rest


@step
def remove(items: Records, heap: int, item: int) -> int:
    """Remove any item from a pairing heap, and return the top. Its children take its place."""
    heir = pop(items, item)
    if item == heap:
        return heir
    back, sibling = items[item].back, items[item].sibling
    if heir != NONE:
        items[heir].back, items[heir].sibling = back, sibling
    if sibling != NONE:
        items[sibling].back = back if heir == NONE else heir
    successor = sibling if heir == NONE else heir
    if items[back].child == item:
        items[back].child = successor
    else:
        items[back].sibling = successor
    return heap


ENTRY = record(key=np.float64, member=np.int32)


class Queue(NamedTuple):
    """A binary min-heap of the members 0..n-1, each in it at most once. `entries[0]` is first."""

    entries: Records
    place: Ints
    length: Ints  # one element


@kernel
def new_queue(n: int) -> Queue:
    return Queue(np.empty(n, ENTRY), filled(n, NONE), filled(1, 0))


@step
def _put(queue: Queue, place: int, member: int, key: float) -> None:
    queue.entries[place].key = key
    queue.entries[place].member = member
    queue.place[member] = place


@step
def lower(queue: Queue, member: int, key: float) -> bool:
    """Add a member or lower its key. Return False if its key was that low already."""
    place = queue.place[member]
    if place == NONE:
        place = queue.length[0]
        queue.length[0] += 1
    elif queue.entries[place].key <= key:
        return False
    while place > 0:
        above = queue.entries[(place - 1) >> 1]
        if above.key <= key:
            break
        _put(queue, place, above.member, above.key)
        place = (place - 1) >> 1
    _put(queue, place, member, key)
    return True


@step
def replace_first(queue: Queue, member: int, key: float) -> None:
    """Put a member with a key in place of the first entry, and sift it down."""
    place, length = 0, queue.length[0]
    while 2 * place + 1 < length:
        below = 2 * place + 1
        if below + 1 < length:
            below += queue.entries[below + 1].key < queue.entries[below].key
        if key <= queue.entries[below].key:
            break
        _put(queue, place, queue.entries[below].member, queue.entries[below].key)
        place = below
    _put(queue, place, member, key)


@step
def drop_first(queue: Queue) -> None:
    """Remove the member of least key."""
    first = queue.entries[0].member
    queue.length[0] -= 1
    last = queue.entries[queue.length[0]]
    replace_first(queue, last.member, last.key)
    queue.place[first] = NONE


@step
def clear(queue: Queue) -> None:
    for place in range(queue.length[0]):
        queue.place[queue.entries[place].member] = NONE
    queue.length[0] = 0
