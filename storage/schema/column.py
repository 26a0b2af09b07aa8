"""One column of one batch, with enough context to say where a bad value is."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import SHOWN_ROWS, InputError, quote
from storage.faults import EXAMPLES, Faults
from storage.schema.fragment import Fragment

SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!|#+)"
# Polars writes views of text, which few of Arrow's functions take.
WITHOUT_VIEWS = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


@dataclass(frozen=True)
class Column:
    """The values of one role in one batch, as the file holds them."""

    fragment: Fragment
    role: str
    values: pa.Array
    numbers: range | np.ndarray
    untyped: bool  # text from a CSV file or a folder's name, which may stand for anything

    def refuse(self, bad: pa.Array | np.ndarray, fault: str, way_out: str) -> None:
        """Raise if `bad` is true for any row."""
        mask = pa.array(bad) if isinstance(bad, np.ndarray) else bad
        if not mask.true_count:
            return
        rows = pc.indices_nonzero(mask)[:SHOWN_ROWS].to_pylist()
        shown = ", ".join(
            f"{self.fragment.unit} {self.numbers[row]} ({quote(self.values[row].as_py())})"
            for row in rows
        )
        more = " and more" if mask.true_count > len(rows) else ""
        raise self.error(f"{fault} at {shown}{more}", way_out)

    def count(self, bad: pa.Array | np.ndarray, reason: str, faults: Faults) -> None:
        """Count the rows for which `bad` is true as faults, which do not stop the run."""
        mask = pa.array(bad) if isinstance(bad, np.ndarray) else bad
        examples = (
            f"{self.fragment.file.name}, {self.fragment.unit} {self.numbers[row]} "
            f"({quote(self.values[row].as_py())})"
            for row in (pc.indices_nonzero(mask)[:EXAMPLES].to_pylist() if mask.true_count else ())
        )
        faults.add(reason, mask.true_count, examples)

    def only(self, keep: pa.Array) -> "Column":
        numbers = row_numbers(self.numbers)[keep.to_numpy(zero_copy_only=False)]
        return replace(self, values=self.values.filter(keep), numbers=numbers)

    def take(self, rows: pa.Array) -> "Column":
        numbers = row_numbers(self.numbers)[rows.to_numpy()]
        return replace(self, values=self.values.take(rows), numbers=numbers)

    def error(self, fault: str, way_out: str) -> InputError:
        name = self.fragment.names[self.role]
        return InputError(f"{self.fragment.file.name}: column {quote(name)} {fault}. {way_out}")

    def wrong_type(self, allowed: str) -> InputError:
        return self.error(
            f"has type {quote(self.values.type)}, but '{self.role}' takes {allowed}",
            f"Convert it, or name another column with --column {self.role}=NAME.",
        )


def is_text(kind: pa.DataType) -> bool:
    """Return whether a type is a string, or the binary type that older Parquet writers use."""
    return kind in (
        *(pa.string(), pa.large_string(), pa.string_view()),
        *(pa.binary(), pa.large_binary(), pa.binary_view()),
    )


def is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def is_time(kind: pa.DataType) -> bool:
    return pa.types.is_date(kind) or pa.types.is_timestamp(kind)


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def matches(text: pa.Array, pattern: str) -> pa.Array:
    """Return which values match a regular expression as a whole."""
    return pc.match_substring_regex(text, f"^(?:{pattern})$")


def row_numbers(numbers: range | np.ndarray) -> np.ndarray:
    return np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers
