"""SaTScan's case, population and coordinates files, which have no header."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError
from storage.schema import COVARIATES, Column

ENDINGS = {"nodes": "cas", "baselines": "pop", "points": "geo"}
_FIRST = {"nodes": ("node", "observed", "slice"), "baselines": ("node", "slice", "population")}


def ending_of(file: str) -> str:
    """In lower case, and without that of a compression."""
    return re.sub(r"\.(gz|bz2|xz|zst|zip)$", "", file.lower()).rpartition(".")[2]


def refuse_controls(table: str, file: str) -> None:
    if table == "baselines" and ending_of(file) == "ctl":
        raise InputError(
            f"{file}: SaTScan's control files are not read. Give cases plus controls as the "
            "population, in a .pop file or a table."
        )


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


def satscan_dates(column: Column, text: pa.Array) -> pa.Array:
    """Its dates have the year first, or else the month. As ISO text they sort in order."""
    distinct = pc.unique(text)
    spelled = pa.array(map(_iso_date, distinct.to_pylist()), text.type)
    dates = spelled.take(pc.index_in(text, distinct))
    way_out = "Write it as year/month/day or month/day/year, with four digits for the year."
    column.refuse(dates.is_null(), "is not a date as SaTScan has them", way_out)
    return dates


def _iso_date(text: str) -> str | None:
    """Other names stay as they are. Dots before the year are refused: they may mean day first."""
    if not re.fullmatch(r"[0-9]+(?:[/-][0-9]+|[/.-][0-9]+[/.-][0-9]+)", text):
        return text
    parts = re.split(r"[/.-]", text)
    if len(parts[-1]) == 4 and "." not in text:
        parts.insert(0, parts.pop())
    with suppress(ValueError, OverflowError):
        year, month, day = map(int, [*parts, "1"][:3])
        if len(parts[0]) == 4:
            return date(year, month, day).isoformat()[: 1 + 3 * len(parts)]
    return None
