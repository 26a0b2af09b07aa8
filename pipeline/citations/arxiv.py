"""The year in an arXiv id."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

UNDATED = 0
_FIRST_YEAR = 1991
_LAST_OLD_STYLE_YEAR = 2007
_PREFIX = r"(?i:arxiv:|https?://arxiv\.org/abs/)?"
_YEAR_AND_MONTH = r"(?P<year>\d\d)(?:0[1-9]|1[0-2])"
_OLD_STYLE = rf"^{_PREFIX}(?:[A-Za-z.-]+/)?{_YEAR_AND_MONTH}\d{{3}}(?:v\d+)?$"
_NEW_STYLE = rf"^{_PREFIX}{_YEAR_AND_MONTH}\.\d{{4,5}}(?:v\d+)?$"


def arxiv_years(ids: pa.Array) -> NDArray[np.int16]:
    """Years of ids such as hep-th/9905221, 9905221 or 0704.0001, and UNDATED for other ids."""
    text = ids.cast(pa.large_string())
    # Stored as a number, 0001001 of January 2000 has become 1001.
    text = pc.if_else(pc.ascii_is_decimal(text), pc.utf8_lpad(text, 7, "0"), text)
    old, new = (_two_digit_years(text, pattern) for pattern in (_OLD_STYLE, _NEW_STYLE))
    return np.select(
        [
            old >= _FIRST_YEAR - 1900,
            (old >= 0) & (old <= _LAST_OLD_STYLE_YEAR - 2000),
            new >= _LAST_OLD_STYLE_YEAR - 2000,
        ],
        [1900 + old, 2000 + old, 2000 + new],
        UNDATED,
    ).astype(np.int16)


def _two_digit_years(text: pa.Array, pattern: str) -> NDArray:
    digits = pc.struct_field(pc.extract_regex(text, pattern), 0)
    return digits.cast(pa.int16()).fill_null(-1).to_numpy()
