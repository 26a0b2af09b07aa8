"""Hashes of 64 bits, whose sum over a set does not depend on its order or on how it is split."""

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import Offsets, kernel, step

Hashes = NDArray[np.uint64]
# Odd multipliers whose bits look random: the fractions of the golden ratio and of the root of 3.
FIRST, SECOND = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBB67AE8584CAA73B)
# The right shifts that fold a product's high bits back into its low ones.
HALF, LESS = np.uint64(32), np.uint64(29)


@step
def mixed(state: np.uint64, word: np.uint64) -> np.uint64:
    """Return a hash with a word mixed in. For a given hash, no two words give the same result."""
    state = (np.uint64(state) + FIRST) * SECOND  # a step is passed its integers as int64
    state = (state ^ (state >> HALF)) * FIRST + np.uint64(word)
    state = (state ^ (state >> HALF)) * SECOND
    state = (state ^ (state >> LESS)) * FIRST
    return state ^ (state >> HALF)


@kernel
def absorb(hashes: Hashes, words: Hashes) -> None:
    """Mix a word into each hash, in place."""
    for i in range(len(hashes)):
        hashes[i] = mixed(hashes[i], words[i])


@kernel
def text_hashes(offsets: Offsets, characters: NDArray[np.uint8]) -> Hashes:
    """Return a hash of each string, where string i is `characters[offsets[i]:offsets[i + 1]]`."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for i in range(len(hashes)):
        state, word = np.uint64(offsets[i + 1] - offsets[i]) * SECOND, np.uint64(0)
        for at in range(offsets[i], offsets[i + 1]):
            word = (word << np.uint64(8)) | np.uint64(characters[at])
            if (offsets[i + 1] - at) % 8 == 1:
                state = ((state ^ (state >> HALF)) * FIRST) ^ word
                state, word = (state ^ (state >> LESS)) * SECOND, np.uint64(0)
        hashes[i] = state
    return hashes
