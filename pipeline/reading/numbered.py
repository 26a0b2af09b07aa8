"""Text ids that are one prefix and then digits, such as W2741809807, handled as integers.

An id's *number* is its digits with a 1 in front, which keeps any leading zeros.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

DIGITS = 17
_POWERS = 10 ** np.arange(DIGITS + 2)


def as_numbers(ids: pa.Array) -> tuple[str, pa.Array] | None:
    """Return the prefix and the numbers, if all these ids are of that form."""
    prefix = ids[0].as_py().rstrip("0123456789")
    size = len(prefix.encode())
    if not prefix or not pc.all(pc.starts_with(ids, prefix)).as_py():
        return None
    try:
        numbers = pc.binary_replace_slice(ids, 0, size, "1").cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    return (prefix, numbers) if pc.max(numbers).as_py() < _POWERS[-1] else None


def as_text(prefix: str, numbers: pa.Array) -> pa.Array:
    return pc.binary_replace_slice(numbers.cast(pa.large_string()), 0, 1, prefix)


def text_order(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return integers that sort as the ids do, in which W10 comes before W9."""
    digits = np.searchsorted(_POWERS, numbers, "right") - 1
    return numbers * _POWERS[DIGITS - digits] * (DIGITS + 1) + digits
