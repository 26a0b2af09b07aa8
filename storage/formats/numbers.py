"""Numbers written as text: decimal points and commas, and marks between thousands."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from storage.schema import Column, matches

# 1,234 and 1.234 are each a thousand to some people and about one to others.
EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_SPACED = r"[+-]?\d{1,3}(?:[ '’\x{a0}\x{202f}\x{2009}]\d{3})+(?:[.,]\d*)?"
GROUPED_INTEGER = r"[1-9]\d{0,2}(?:[., '’\x{a0}\x{202f}\x{2009}]\d{3})+"
# From this size on, a spreadsheet's scientific notation has lost digits.
_SPREADSHEETS_ROUND_FROM = 1e11
_GROUP_MARK = {".": ",", ",": "."}


def number_pattern(mark: str) -> str:
    """Return a pattern for numbers with the decimal mark `mark`, with or without grouping."""
    point, group = f"[{mark}]", f"[{_GROUP_MARK[mark]}]"
    ungrouped = rf"(?:\d+{point}?\d*|{point}\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}(?:{point}\d*)?"
    return rf"[+-]?(?:{ungrouped}|{grouped})"


def parse_numbers(column: Column, text: pa.Array) -> pa.Array:
    """Read text as float64, refusing whatever could mean two different numbers."""
    mark = column.fragment.reader.decimal_mark
    if mark == ".":
        try:
            return text.cast(pa.float64())
        except pa.ArrowInvalid:
            pass  # something needs a closer look
    text = tidy(text)
    mark = mark or _only_mark(column, text)
    column.refuse(
        pc.invert(matches(text, number_pattern(mark))),
        "is not a number",
        f"Write plain numbers such as 1234{mark}5, with one decimal mark throughout and no units.",
    )
    return _plain(text, mark).cast(pa.float64())


def readings(text: pa.Array) -> dict[str, pa.Array]:
    """Return text as plain numbers, for each decimal mark with which all its values are numbers."""
    text = tidy(text)
    patterns = {mark: f"{number_pattern(mark)}|[+-]?(?i:inf)" for mark in _GROUP_MARK}
    return {m: _plain(text, m) for m, own in patterns.items() if not matches(text, own).false_count}


def _plain(text: pa.Array, mark: str) -> pa.Array:
    return pc.replace_substring(pc.replace_substring(text, _GROUP_MARK[mark], ""), ",", ".")


def tidy(text: pa.Array) -> pa.Array:
    """Undo what a typesetter does to a number: a true minus sign, gaps between thousands."""
    text = pc.replace_substring(pc.utf8_trim_whitespace(text), "−", "-")
    unspaced = pc.replace_substring_regex(text, r"[^-+.,\d]", "")
    return pc.if_else(matches(text, _SPACED), unspaced, text)


def without_exponents(column: Column, text: pa.Array) -> pa.Array:
    """Write out keys such as 1e+05, from R or NumPy, in full. Refuse any that lost digits."""
    scientific = matches(text, r"-?\d(?:[.,]\d+)?[eE]\+\d+")
    if not scientific.true_count:
        return text
    normalised = pc.replace_substring(pc.if_else(scientific, text, "0"), ",", ".")
    numbers = normalised.cast(pa.float64()).to_numpy()
    in_full = matches(normalised, r"-?\d\.\d{15,}.*").to_numpy(zero_copy_only=False)
    limit = np.where(in_full, 2.0**53, _SPREADSHEETS_ROUND_FROM)
    column.refuse(
        (np.abs(numbers) >= limit) | (numbers != np.floor(numbers)),
        "was rounded to scientific notation",
        "Export it again with the column formatted as text.",
    )
    return pc.if_else(scientific, pa.array(numbers.astype(np.int64)).cast(text.type), text)


def proven_marks(text: pa.Array) -> set[str]:
    """Return the decimal marks for which some value can be read in only that one way."""
    point, comma = matches(text, number_pattern(".")), matches(text, number_pattern(","))
    proofs = {".": pc.and_not(point, comma), ",": pc.and_not(comma, point)}
    return {mark for mark, proof in proofs.items() if proof.true_count}


def _only_mark(column: Column, text: pa.Array) -> str:
    marks = proven_marks(text)
    if not marks:
        column.refuse(
            matches(text, EITHER_WAY),
            "is ambiguous, as the mark could set off decimals or thousands,",
            "Save it without thousands separators, as comma-separated text with decimal points.",
        )
    return "," if marks == {","} else "."
