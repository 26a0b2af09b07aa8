"""The year and the month in an arXiv id."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# arXiv began in 1991, and changed the style of its ids in 2007.
_FIRST_YEAR = 1991
_LAST_OLD_STYLE_YEAR = 2007
_MONTH = r"(?P<month>\d\d(?:0[1-9]|1[0-2]))"


def arxiv_dates(ids: pa.Array) -> NDArray[np.int64]:
    """Return the date in each canonical arXiv id as YYYYMM00, or 0 for any other id.

    Such ids look like hep-th/9905221, 9905221 or 0704.0001.
    """
    text = ids.cast(pa.large_string())
    # Stored as a number, 0001001 of January 2000 has become 1001.
    text = pc.if_else(pc.ascii_is_decimal(text), pc.utf8_lpad(text, 7, "0"), text)
    old = _years_and_months(text, rf"^(?:[A-Za-z.-]+/)?{_MONTH}\d{{3}}$")
    new = _years_and_months(text, rf"^{_MONTH}\.\d{{4,5}}$")
    months = np.select(
        [
            old // 100 >= _FIRST_YEAR - 1900,
            (old >= 0) & (old // 100 <= _LAST_OLD_STYLE_YEAR - 2000),
            new // 100 >= _LAST_OLD_STYLE_YEAR - 2000,
        ],
        [1900_00 + old, 2000_00 + old, 2000_00 + new],
    )
    return months * 100


def _years_and_months(text: pa.Array, pattern: str) -> NDArray:
    """Return the YYMM that the pattern captures in each id, or -1 where it does not match."""
    digits = pc.struct_field(pc.extract_regex(text, pattern), 0)
    return digits.cast(pa.int64()).fill_null(-1).to_numpy()
