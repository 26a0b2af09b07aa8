"""Check a column row by row, and bring it to the plain type of its role."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from storage.errors import InputError, quote
from storage.formats import (
    GROUPED_INTEGER,
    NO_DATE,
    as_date,
    dates_of_text,
    iso_dates,
    parse_numbers,
    readings,
    satscan_dates,
    without_exponents,
)
from storage.schema import (
    SATSCAN_FILES,
    SPREADSHEET_ERROR,
    Column,
    is_list,
    is_number,
    is_text,
    is_time,
    matches,
)

_EXACT_FLOATS = {pa.float16(): 11, pa.float32(): 24, pa.float64(): 53}  # bits of mantissa
_WITHHELD = (
    r"(?i:suppressed|withheld|redacted|masked|censored|confidential|[\[(][cdsx][\])])"
    r"|(?:<=?|≤) ?\d+|\d+ ?(?:-|–|to) ?\d+|\*+"
)
_NULL = r"NULL|null|NaT|NaN|nan|<NA>|\\N"  # as databases and pandas write it in text and folders
_NO_NUMBER = rf"{_NULL}|NA|#?N/A|n/a"  # as R and spreadsheets write it too
_CODE = r"0\d+|\d{20,}"  # as a number, it would lose its zeros or its last digits
LONGEST_LABEL = 1000  # characters; the longest real titles have some hundreds
LONGEST_KEY = 10_000  # bytes of an id or a slice, each of which results and reports repeat
_FILL_IN = "Fill in or remove those rows."


def clean_ids(column: Column) -> pa.Array:
    return _keys(column, "integers or strings")


def clean_slices(column: Column) -> pa.Array:
    if is_time(column.values.type):
        _refuse_nulls(column)
        return column.values
    keys = _keys(column, "integers, strings, dates or timestamps")
    if not column.untyped or not is_text(keys.type):
        return keys
    distinct = pc.unique(keys)
    if matches(distinct, _NULL).true_count:
        column.refuse(matches(keys, _NULL), "has no value (null)", _FILL_IN)
    if pc.match_substring(distinct, ":").true_count:  # pandas writes nanoseconds, mostly 0
        keys = pc.replace_substring_regex(keys, r"(:\d\d\.\d{6})000", r"\1")
    if column.fragment.source in SATSCAN_FILES:
        keys = satscan_dates(column, keys)
    if matches(pc.unique(keys), GROUPED_INTEGER).true_count:
        way_out = "As text it would sort out of order: save it without the separator."
        column.refuse(matches(keys, GROUPED_INTEGER), "has a thousands separator", way_out)
    return iso_dates(column, keys)


def clean_numbers(column: Column) -> pa.Array:
    _refuse_nulls(column)
    kind = column.values.type
    if pa.types.is_decimal(kind):
        # Arrow's direct cast is not correctly rounded, and 0.1 must be the same 0.1 everywhere.
        numbers = column.values.cast(pa.string()).cast(pa.float64())
    elif is_number(kind) or pa.types.is_boolean(kind):
        numbers = column.values.cast(pa.float64(), safe=False)
    elif is_text(kind):
        numbers = parse_numbers(column, _text(column))
    else:
        raise column.wrong_type("numbers")
    column.refuse(~np.isfinite(numbers.to_numpy()), "is NaN or infinite", _FILL_IN)
    return numbers


def clean_counts(column: Column) -> pa.Array:
    """Return non-negative counts, with NaN for a withheld one if the table allows those."""
    try:
        counts = clean_numbers(column)
    except InputError:
        if not is_text(column.values.type):
            raise
        text = _text(column)
        is_withheld = matches(text, _WITHHELD).fill_null(False)
        if not is_withheld.true_count:
            raise
        if not column.fragment.spec.has_withheld:
            way_out = "To use those nodes only as links, give --suppressed drop."
            column.refuse(is_withheld, "is withheld, and so not a number,", way_out)
        stated = replace(column, values=pc.if_else(is_withheld, "0", text))
        return pc.if_else(is_withheld, np.nan, clean_counts(stated))
    way_out = "Correct those rows. Signed data goes in a 'value' column, with --statistic ems."
    column.refuse(counts.to_numpy() < 0, "is negative", way_out)
    return counts


def clean_probabilities(column: Column) -> pa.Array:
    chances = clean_numbers(column)
    is_outside = np.abs(chances.to_numpy() - 0.5) > 0.5
    column.refuse(is_outside, "is not from 0 to 1", "Give the p-values themselves.")
    return chances


def clean_lengths(column: Column) -> pa.Array:
    lengths = clean_numbers(column)
    column.refuse(lengths.to_numpy() < 0, "is negative", "Give each edge a length of 0 or more.")
    return lengths


def clean_any(column: Column) -> pa.Array:
    """Return a column as it is. One batch cannot tell the type of text, so `typed` does later."""
    return column.values if not column.untyped or is_list(column.values.type) else _text(column)


def typed(name: str, text: pa.Array, mark: str | None) -> pa.Array:
    """Return an untyped column as numbers or booleans, if all its values are, and else as it is.

    `mark` is the decimal mark of its files, if that is known.
    """
    given, kinds = text, [pa.large_list(pa.float64())]
    if is_text(text.type):
        given, kinds = pc.if_else(matches(text, _NO_NUMBER), None, text), [pa.bool_()]
        if ways := {} if matches(given, _CODE).true_count else readings(given):
            if mark is None and len(ways) > 1 and not ways["."].equals(ways[","]):
                raise InputError(
                    f"The column {quote(name)} is ambiguous, as its mark could set off decimals or "
                    "thousands. Save it as comma-separated text with decimal points."
                )
            given = ways[mark] if mark in ways else ways.popitem()[1]
            kinds = [pa.int64(), pa.float64()]
    for kind in kinds:
        with suppress(pa.ArrowException):
            return given.cast(kind)
    return text


def clean_strata(column: Column) -> pa.Array:
    _refuse_nulls(column)
    return pc.replace_substring_regex(_text(column), r"^(\d+)\.0+$", r"\1")


def clean_dates(column: Column) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Return dates as numbers such as 19990531, 19990000 or 0, and which cells are impossible."""
    values = column.values
    if is_time(values.type):
        parts = (part(values).fill_null(0).to_numpy() for part in (pc.year, pc.month, pc.day))
        dates, is_given = as_date(*parts), values.is_valid()
    elif is_text(values.type) or is_number(values.type) or pa.types.is_null(values.type):
        encoded = pc.utf8_trim_whitespace(_text(column)).fill_null("").dictionary_encode()
        dates = dates_of_text(encoded.dictionary)[encoded.indices.to_numpy()]
        is_given = pc.invert(matches(encoded.dictionary, NO_DATE)).take(encoded.indices)
    else:
        raise column.wrong_type("years or dates")
    is_possible = (dates >= 1000_00_00) & (dates < 3000_00_00)
    return dates * is_possible, is_given.to_numpy(zero_copy_only=False) & ~is_possible


def clean_labels(column: Column) -> pa.Array:
    """Return labels as text, cut to `LONGEST_LABEL` characters."""
    labels = as_labels(column.values)
    if (pc.max(pc.binary_length(labels)).as_py() or 0) <= LONGEST_LABEL:
        return labels
    cut = pc.utf8_replace_slice(labels, LONGEST_LABEL - 1, 2**62, "…")
    return pc.if_else(pc.greater(pc.utf8_length(labels), LONGEST_LABEL), cut, labels)


def as_labels(values: pa.Array) -> pa.Array:
    """Return values as text. A label never stops a run, so what cannot be shown is left out."""
    try:
        labels = values.cast(pa.large_string())
        labels.validate(full=True)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.nulls(len(values), pa.large_string())
    return labels


def _keys(column: Column, allowed: str) -> pa.Array:
    _refuse_nulls(column)
    kind = column.values.type
    if pa.types.is_integer(kind):
        return column.values if kind == pa.uint64() else column.values.cast(pa.int64())
    if pa.types.is_floating(kind):
        return _whole_floats(column)
    if pa.types.is_decimal(kind):
        whole = pc.equal(column.values, pc.trunc(column.values))
        column.refuse(pc.invert(whole), "is not a whole number", f"Use {allowed}.")
        return column.values.cast(pa.decimal256(76, 0)).cast(pa.large_string())
    if not is_text(kind):
        raise column.wrong_type(allowed)
    text = _text(column)
    is_long = pc.greater(pc.binary_length(text), LONGEST_KEY)
    column.refuse(is_long, f"is past the limit of {LONGEST_KEY:,} bytes", "Use shorter ids.")
    if not column.untyped or pc.all(pc.ascii_is_decimal(text)).as_py():
        return text
    column.refuse(matches(text, SPREADSHEET_ERROR), "holds a spreadsheet's error", _FILL_IN)
    return without_exponents(column, text)


def _whole_floats(column: Column) -> pa.Array:
    floats = column.values.to_numpy()
    bits = _EXACT_FLOATS[column.values.type]
    way_out = "Write the column as integers or strings, from the original data."
    column.refuse(np.isnan(floats), "is NaN", _FILL_IN)
    column.refuse(floats != np.floor(floats), "is not a whole number", way_out)
    column.refuse(np.abs(floats) > 2.0**bits, f"exceeds 2^{bits}, so digits were lost,", way_out)
    return pa.array(floats.astype(np.int64))


def _text(column: Column) -> pa.Array:
    try:
        text = column.values.cast(pa.large_string())
        text.validate(full=True)
    except pa.ArrowInvalid:
        raise column.error("holds bytes that are not UTF-8", "Write it as strings.") from None
    return text


def _refuse_nulls(column: Column) -> None:
    if column.values.null_count:
        column.refuse(column.values.is_null(), "has no value (null)", _FILL_IN)
