"""SaTScan's case, population and coordinates files, which have no header."""

import re
from collections.abc import Sequence
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError
from storage.schema import COVARIATES

ENDINGS = {"nodes": "cas", "baselines": "pop", "points": "geo"}
_FIRST = {"nodes": ("node", "observed", "slice"), "baselines": ("node", "slice", "population")}


def ending_of(file: str) -> str:
    """In lower case, and without that of a compression."""
    return re.sub(r"\.(gz|bz2|xz|zst|zip)$", "", file.lower()).rpartition(".")[2]


def satscan_names(table: str, rows: Sequence[Sequence[str]], file: str) -> tuple[str, ...]:
    """The columns of a file with these first rows."""
    width = len(rows[0])
    if table == "points":
        if width != 3:
            raise InputError(f"{file}: has {width} columns. Give an id and two coordinates.")
        return ("node", "latitude", "longitude") if _are_degrees(rows) else ("node", "x", "y")
    if width > 3 + len(COVARIATES):
        raise InputError(f"{file}: has more than {len(COVARIATES)} covariates. Merge some.")
    return (*_FIRST[table], *COVARIATES)[:width]


def _are_degrees(rows: Sequence[Sequence[str]]) -> bool:
    """The file does not say. Whole numbers are more likely the places of a grid."""
    with suppress(ValueError):
        pairs = [(float(first), float(second)) for _, first, second in rows]
        fit = all(abs(latitude) <= 90 and abs(longitude) <= 180 for latitude, longitude in pairs)
        return fit and not all(number.is_integer() for pair in pairs for number in pair)
    return False


def satscan_dates(text: pa.Array) -> pa.Array:
    """Its dates have the year first, or else the month. As ISO text they sort in order."""
    for pattern, form in (
        (r"^(\d\d?)[/.-](\d\d?)[/.-](\d{4})$", r"\3/\1/\2"),
        (r"^(\d\d?)[/-](\d{4})$", r"\2/\1"),
        (r"^(\d{4})[/-](\d)$", r"\1-0\2"),
        (r"^(\d{4})/(\d\d)$", r"\1-\2"),
    ):
        text = pc.replace_substring_regex(text, pattern, form)
    return text
