"""Recognise SaTScan's case, control, population and coordinates files, which have no header."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError, quote
from storage.formats.headerless import Rows, is_number
from storage.schema import COVARIATES, POINTS, Column, fold, matches

CASES, CONTROLS, POPULATION, COORDINATES = "cas", "ctl", "pop", "geo"
_ENDINGS = {"nodes": (CASES,), "baselines": (POPULATION, CONTROLS), "points": (COORDINATES,)}
_FIRST_COLUMNS = {
    CASES: ("node", "observed", "slice"),
    CONTROLS: ("node", "population", "slice"),
    POPULATION: ("node", "slice", "population"),
}
_YEAR_OR_DATE = re.compile(r"(?:19|20)\d\d(?:[/-]\d\d?){0,2}|(?:\d\d?[/-]){1,2}(?:19|20)\d\d")
_DATE_IN_DIGITS = re.compile(r"(?:19|20)\d\d(?:[01]\d(?:[0-3]\d)?)?")
_FRACTION_OR_NEGATIVE = re.compile(r"-[\d.]+|\d*\.0*[1-9]\d*")


def ending_of(file: str) -> str:
    """Return the ending of a file's name, in lower case and without that of a compression."""
    return re.sub(r"\.(gz|bz2|xz|zst|zip)$", "", file.lower()).rpartition(".")[2]


def satscan_kind(table: str, rows: Rows, file: str, may_guess: bool) -> str | None:
    """Return which of SaTScan's files a table without a header is, or None if it is none.

    The ending of its name decides. Under another name, its first rows must leave no doubt.
    """
    if (ending := ending_of(file)) in _ENDINGS.get(table, ()):
        return ending
    if not may_guess or len({len(row) for row in rows}) > 1 or len(rows[0]) < 2:
        return None
    _, second, *rest = zip(*rows, strict=True)
    has_numbers = bool(rest) and all(map(is_number, rest[0]))
    if table == "points":
        return (
            COORDINATES if len(rest) == 1 and has_numbers and all(map(is_number, second)) else None
        )
    are_counts = all(map(str.isdecimal, second)) and not all(map(_DATE_IN_DIGITS.fullmatch, second))
    is_counted = are_counts and (not rest or _are_dates(rest[0]))
    if table == "baselines" and is_counted and "control" in file.lower().rpartition("/")[2]:
        return CONTROLS
    if table == "baselines":
        return POPULATION if has_numbers and _are_dates(second, is_census=True) else None
    return CASES if table == "nodes" and is_counted else None


def _are_dates(cells: Sequence[str], is_census: bool = False) -> bool:
    """Return whether a column holds dates. Only those of a census may be years of two digits."""
    are_years = is_census and all(re.fullmatch(r"\d\d", cell) for cell in cells)
    if not are_years and not all(map(_YEAR_OR_DATE.fullmatch, cells)):
        return False
    # Populations and counts can look like years too, but they do not repeat as years do.
    return not all(map(str.isdecimal, cells)) or 2 * len(set(cells)) <= len(cells)


def starts_with_header(kind: str, rows: Rows) -> bool:
    """Return whether only the first row lacks a number where this kind of file must have one."""
    at = 2 if kind == POPULATION else 1
    has_number = [any(map(str.isdigit, "".join(row[at : at + 1]))) for row in rows[:2]]
    return has_number == [False, True] and len(rows[0]) > at


def satscan_names(
    kind: str, header: Sequence[str], rows: Rows, file: str, third_is_chosen: bool
) -> tuple[str, ...]:
    """Return the columns of one of SaTScan's files, given its first rows, and any header.

    With `third_is_chosen`, the user has given the third column another role than the date.
    """
    width = len(rows[0])
    if kind == COORDINATES:
        if width != 3:
            raise InputError(f"{file}: has {width} columns. Give an id and two coordinates.")
        known = {name for role in POINTS.roles[1:] for name in (role.name, *role.aliases)}
        if len(header) == 3 and known.issuperset(map(fold, header[1:])):
            return ("node", *header[1:])
        return ("node", "latitude", "longitude") if _are_degrees(rows) else ("node", "x", "y")
    if width > 3 + len(COVARIATES):
        raise InputError(f"{file}: has more than {len(COVARIATES)} covariates. Merge some.")
    names = [*_FIRST_COLUMNS[kind], *COVARIATES][:width]
    if kind == CASES and width > 2:
        names[2] = "3" if third_is_chosen else _third_column(rows, file)
    return tuple(names)


def _third_column(rows: Rows, file: str) -> str:
    """Return the role of a case file's third column. FleXScan has the expected count there."""
    odd = [row[2] for row in rows if row[2:] and _FRACTION_OR_NEGATIVE.fullmatch(row[2])]
    # Generic times may be negative. A file of measurements has the count 1 on each line.
    are_times = "." not in "".join(odd) and any(row[1:2] != ["1"] for row in rows)
    if not odd or are_times:
        return "slice"
    if all(len(row) == 3 and all(map(is_number, row[1:])) for row in rows):
        ids, counts, thirds = zip(*rows, strict=True)
        if len(set(ids)) == len(ids) and set(counts) != {"1"} and min(map(float, thirds)) >= 0:
            return "expected"
    raise InputError(
        f"{file}: the third column holds {quote(odd[0])}, which is no date. If it is the expected "
        "count, as in FleXScan, add --column expected=3. If it is a measurement, as in SaTScan's "
        "normal model, give each area's standardised residual as the column 'value' of a table, "
        "and use --statistic ems."
    )


def _are_degrees(rows: Rows) -> bool:
    """Guess whether coordinates are latitudes and longitudes, since the file does not say.

    If all are whole numbers, they are more likely to be positions on a grid.
    """
    with suppress(ValueError):
        pairs = [(float(first), float(second)) for _, first, second in rows]
        fit = all(abs(latitude) <= 90 and abs(longitude) <= 180 for latitude, longitude in pairs)
        return fit and not all(number.is_integer() for pair in pairs for number in pair)
    return False


def satscan_dates(column: Column, text: pa.Array) -> pa.Array:
    """Return SaTScan's dates, which start with the year or the month, as ISO text that sorts."""
    distinct = pc.unique(text)
    spelled = pa.array(map(_iso_date, distinct.to_pylist()), text.type)
    dates = spelled.take(pc.index_in(text, distinct))
    way_out = "Write it as year/month/day or month/day/year, with four digits for the year."
    is_word = matches(text, r"\D*")  # without dates, every line may have one, such as "unspecified"
    is_bad = pc.or_(dates.is_null(), pc.and_(is_word, is_word.false_count > 0))
    column.refuse(is_bad, "is not a date as SaTScan has them", way_out)
    return dates


def _iso_date(text: str) -> str | None:
    """Return a date as ISO text, or None if it is invalid. Text unlike a date is returned as is.

    A date with dots and the year last is invalid, since it may have the day first.
    """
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
