"""Summaries of key columns, small enough to gather from every batch of a table."""

import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from storage.schema import is_time, matches

# What every value of a column looks like. Text is "fraction" when it is all numbers such as 1.5.
Shape = Literal["integer", "fraction", "date", "time", "zoned time", "text"]

# 7.0 or 7.0000, as a column of floats is written. 7.000 may be seven thousand.
POINT_ZERO = r"\.(?:0{1,2}|0{4,})$"
_INTEGER = r"\d+|-0*[1-9]\d*"
_DATE = r"\d{4}-\d\d-\d\d"
_TIME = rf"{_DATE}(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{{1,6}})?)?)?"
_TIME_SHAPES: tuple[tuple[Shape, str, pa.DataType], ...] = (
    ("date", _DATE, pa.date32()),
    ("time", _TIME, pa.timestamp("us")),
    ("zoned time", rf"{_TIME}(?:Z|[+-]\d\d(?::?\d\d)?)", pa.timestamp("us", "UTC")),
)
_WIDER: dict[frozenset[Shape], Shape] = {
    frozenset({"integer", "fraction"}): "fraction",
    frozenset({"date", "time"}): "time",
}


@dataclass(frozen=True)
class Origin:
    """Where keys come from, and the type they were written with (None in CSV or folder names)."""

    table: str
    leads: bool  # results take their type from the nodes or papers, not from the edges
    written: pa.DataType | None


@dataclass(frozen=True)
class Form:
    """A summary of the values that come from one origin."""

    shape: Shape
    example: str
    low: int = 0  # of integers, and of times in seconds
    high: int = 0
    shortest: int = 0  # characters in the shortest integer
    padded: str = ""  # the longest integer with a leading zero
    point_zero: bool = False
    digit_majority: int = 0  # how many more values are plain digits than are not

    def merge(self, other: "Form") -> "Form":
        shapes = frozenset({self.shape, other.shape})
        shape = self.shape if len(shapes) == 1 else _WIDER.get(shapes, "text")
        telling = max(self, other, key=lambda form: form.shape == shape)
        return Form(
            shape,
            telling.example,
            min(self.low, other.low),
            max(self.high, other.high),
            min(self.shortest, other.shortest),
            max(self.padded, other.padded, key=len),
            self.point_zero or other.point_zero,
            self.digit_majority + other.digit_majority,
        )


@dataclass(frozen=True)
class KeyKind:
    """A summary of some keys, by origin. `a | b` merges two, and `KeyKind()` is empty."""

    forms: Mapping[Origin, Form] = field(default_factory=dict)

    def __or__(self, other: "KeyKind") -> "KeyKind":
        forms = dict(self.forms)
        for origin, form in other.forms.items():
            forms[origin] = forms[origin].merge(form) if origin in forms else form
        return KeyKind(forms)

    def to_json(self) -> str:
        return json.dumps(
            [
                [o.table, o.leads, _hexadecimal(o.written), astuple(form)]
                for o, form in self.forms.items()
            ]
        )

    @classmethod
    def from_json(cls, text: bytes) -> "KeyKind":
        return cls(
            {
                Origin(table, leads, _deserialized(bytes.fromhex(written))): Form(*form)
                for table, leads, written, form in json.loads(text)
            }
        )


def _serialized(kind: pa.DataType) -> bytes:
    return pa.schema([("key", kind)]).serialize().to_pybytes()


def _hexadecimal(kind: pa.DataType | None) -> str:
    return "" if kind is None else _serialized(kind).hex()


def _deserialized(schema: bytes | None) -> pa.DataType | None:
    return pa.ipc.read_schema(pa.py_buffer(schema)).types[0] if schema else None


def key_field(
    role: str, plain: pa.DataType, written: pa.DataType | None, table: str, leads: bool
) -> pa.Field:
    """Return the field of a key column, with its origin in the metadata for `key_kind`."""
    metadata = {"table": table.encode(), "leads": b"yes" if leads else b""}
    if written is not None:
        metadata["written"] = _serialized(written)
    return pa.field(role, plain, metadata=metadata)


def key_kind(batch: pa.Table, *roles: str) -> KeyKind:
    """Summarise key columns of a batch from `read_fragment`. Absent roles are passed over."""
    kind = KeyKind()
    for role in roles:
        if role in batch.column_names and batch.num_rows:
            origin = _origin(batch.schema.field(role))
            kind |= KeyKind({origin: _form(batch[role], untyped=origin.written is None)})
    return kind


def _origin(column: pa.Field) -> Origin:
    metadata = column.metadata
    written = _deserialized(metadata.get(b"written"))
    return Origin(metadata[b"table"].decode(), bool(metadata[b"leads"]), written)


def _form(keys: pa.ChunkedArray, untyped: bool) -> Form:
    example = keys.slice(0, 1).cast(pa.string())[0].as_py()
    if pa.types.is_integer(keys.type):
        low, high = (end.as_py() for end in pc.min_max(keys).values())
        return Form("integer", example, low, high, shortest=len(str(max(low, 0))))
    if is_time(keys.type):
        zoned: Shape = "zoned time" if getattr(keys.type, "tz", None) else "time"
        return _time_form("date" if pa.types.is_date(keys.type) else zoned, example, keys)
    if pc.all(pc.ascii_is_decimal(keys)).as_py() or _all_match(keys, _INTEGER):
        return _integer_form(keys, example)
    if untyped and _all_match(keys, r"-?\d+(?:\.\d+)?"):
        whole = pc.replace_substring_regex(keys, POINT_ZERO, "")
        if _all_match(whole, _INTEGER):
            return replace(_integer_form(whole, example), point_zero=True)
        return _mixed_form("fraction", whole)
    for shape, pattern, kind in _TIME_SHAPES:
        if _all_match(keys, pattern) and (times := _casts(keys, kind)) is not None:
            return _time_form(shape, example, times)
    return _mixed_form("text", keys)


def _time_form(shape: Shape, example: str, times: pa.ChunkedArray) -> Form:
    ends = pa.array(list(pc.min_max(times).values()), times.type)
    low, high = ends.cast(pa.timestamp("s"), safe=False).cast(pa.int64()).to_pylist()
    return Form(shape, example, low, high)


def _mixed_form(shape: Shape, keys: pa.ChunkedArray) -> Form:
    digits = pc.ascii_is_decimal(keys)
    example = keys[pc.index(digits, False).as_py()].as_py()
    lead = 2 * pc.sum(digits).as_py() - len(keys)
    return Form(shape, example, padded=_longest_padded(keys.filter(digits)), digit_majority=lead)


def _integer_form(digits: pa.ChunkedArray, example: str) -> Form:
    numbers = _casts(digits, pa.int64()) or _casts(digits, pa.uint64())
    if numbers is None:
        lengths = pc.binary_length(digits)
        return Form("text", digits[pc.index(lengths, pc.max(lengths)).as_py()].as_py())
    low, high = (end.as_py() for end in pc.min_max(numbers).values())
    shortest = pc.min(pc.binary_length(digits)).as_py()
    padded = _longest_padded(digits)
    return Form("integer", example, low, high, shortest, padded, digit_majority=len(digits))


def _longest_padded(digits: pa.ChunkedArray) -> str:
    zeros = pc.or_(pc.starts_with(digits, "0"), pc.starts_with(digits, "-0"))
    padded = digits.filter(pc.and_not(zeros, pc.equal(digits, "0")))
    lengths = pc.binary_length(padded)
    return padded[pc.index(lengths, pc.max(lengths)).as_py()].as_py() if len(padded) else ""


def _all_match(text: pa.ChunkedArray, pattern: str) -> bool:
    # The first value settles it for most text, without a pass over the rest.
    return all(pc.all(matches(part, pattern)).as_py() for part in (text.slice(0, 1), text))


def _casts(text: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray | None:
    try:
        return text.cast(kind)
    except pa.ArrowInvalid:
        return None
