"""Choose one type for the ids, or the slices, of all files of both tables.

Files may disagree (int32 here, digit strings there), and CSV text has no type at all, so the type
is settled only once every batch has been seen:

    ids = key_kind(edge_batch, "src", "dst") | key_kind(node_batch, "node")     # on the workers
    id_type = settle(ids, ...)                                                  # once
    id_type.conform(edge_batch["src"])      # to compare, hash and sort, on the workers
    id_type.restore(found)                  # back to the type that went in

and likewise for slices, with `key_kind(batch, "slice", "since")`. Only `key_kind` needs the batch
as `read_fragment` gave it; `conform` takes its key columns from anywhere.
"""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from functools import reduce
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError, printable, quote
from storage.formats import CONVERT_UNIX_TIME, UNIX_TIME
from storage.schema import is_text, is_time
from storage.tables.key_kinds import POINT_ZERO, Form, KeyKind, Origin

Forms = Mapping[Origin, Form]
_TEXT = pa.large_string()
_UNITS = ("s", "ms", "us", "ns")


@dataclass(frozen=True)
class KeyType:
    """How keys are compared, and how they are written out."""

    compared: pa.DataType  # int64, uint64, large_string, date32 or a timestamp
    restored: pa.DataType
    width: int = 0  # integers get their leading zeros back, up to this many digits
    point_zero: bool = False  # some text writes 7 as 7.0
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)  # show as warnings

    def conform(self, keys: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
        """Return keys from any batch in the compared type, without a copy if they have it."""
        if self.point_zero and is_text(keys.type):
            keys = pc.replace_substring_regex(keys, POINT_ZERO, "")
        try:
            return keys if keys.type == self.compared else keys.cast(self.compared)
        except pa.ArrowInvalid as error:
            raise InputError(
                f"Ids or slices of type {keys.type} cannot be matched with the others, as "
                f"{self.compared} ({printable(str(error))}). Give them all the same type."
            ) from None

    def restore(self, keys: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
        """Return keys that `conform` converted, in the type that the nodes table gave them."""
        restored = keys.cast(self.restored)
        return pc.utf8_lpad(restored, self.width, "0") if self.width else restored

    def parse(self, text: str) -> pa.Scalar:
        """Return a key that the user typed, in the compared type, or raise InputError."""
        try:
            return _parse(text, self.compared)
        except pa.ArrowInvalid:
            kind = "dates or times, such as 2024-02-01" if is_time(self.compared) else "integers"
            raise InputError(f"There is no slice {quote(text)}: the slices are {kind}.") from None


def same_key(key: pa.Scalar, text: str) -> bool:
    """Return whether `text`, such as a folder's name, is a way to write `key`."""
    try:
        if pa.types.is_integer(key.type):
            return Decimal(text) == key.as_py()  # a float would round large ones
        if is_text(key.type) and text.isdecimal() and key.as_py().isdecimal():
            return int(text) == int(key.as_py())
        return _parse(text, key.type).equals(key)
    except (ValueError, InvalidOperation):
        return False


def settle(*kinds: KeyKind) -> KeyType:
    """Return one type for all these keys, in whatever order they come, or raise InputError."""
    forms = reduce(operator.or_, kinds, KeyKind()).forms
    shapes = {form.shape for form in forms.values()}
    if not forms:
        return KeyType(pa.int64(), pa.int64())
    if shapes == {"integer"}:
        return _settle_integers(forms)
    if any(map(_is_typed_time, forms)) or (_leads_untyped(forms) and _are_times(shapes)):
        return _settle_times(forms)
    if shapes == {"integer", "fraction"}:
        whole, broken = (_first(forms, shape) for shape in ("integer", "fraction"))
        raise _clash(forms, whole, broken, "Some are not whole numbers: correct those.")
    return _as_text(forms)


def settle_in_order(*kinds: KeyKind) -> KeyType:
    """Like `settle`, for an edge's `since` and the slices. Their order must be that of time."""
    key_type, forms = settle(*kinds), reduce(operator.or_, kinds, KeyKind()).forms
    shapes, is_plain = {form.shape for form in forms.values()}, is_text(key_type.compared)
    patterns = {origin: re.sub(r"\d", "0", form.example) for origin, form in forms.items()}
    is_uneven = len(set(patterns.values())) > 1 or shapes == {"zoned time"}
    if is_plain and _are_times(shapes) and is_uneven:
        return _settle_times(forms)
    for own, other in product((o for o in forms if not o.leads), (o for o in forms if o.leads)):
        since, slices = forms[own], forms[other]
        if is_plain:  # a year or a month does sort before the days in it
            is_dated = any(re.match(r"\d{4}-?[-W]\d", form.example) for form in (since, slices))
            differs = is_dated and not patterns[other].startswith(patterns[own])
        else:  # such as years against 20240131
            differs = shapes == {"integer"} and since.low >= 1000 and since.high * 10 < slices.low
        if differs:
            way_out = "Write both as dates, or give --period if one is the other's month or year."
            if any(re.fullmatch(UNIX_TIME, form.example) for form in (since, slices)):
                way_out = f"One seems to be Unix time. {CONVERT_UNIX_TIME}"
            raise _clash(forms, own, other, way_out)
    return key_type


def _settle_integers(forms: Forms) -> KeyType:
    every = reduce(Form.merge, forms.values())
    compared = next((t for t in (pa.int64(), pa.uint64()) if _holds(t, every)), None)
    if compared is None or (every.padded and not _zeros_are_padding(forms)):
        return _as_text(forms)
    leading = _leading(forms)
    width = max(len(forms[origin].padded) for origin in leading)
    written = {origin.written for origin in leading} - {None}
    if width or (written and all(map(is_text, written))):
        return KeyType(compared, _string_type(leading), width, every.point_zero)
    own = written.pop() if len(written) == 1 else compared
    restored = own if pa.types.is_integer(own) and _holds(own, every) else compared
    return KeyType(compared, restored, 0, every.point_zero)


def _zeros_are_padding(forms: Forms) -> bool:
    """Return whether leading zeros are only padding, so that 007 equals 7.

    They are if some file holds integers, and no file needs the zeros to tell keys apart.
    """
    has_integers = any(
        not form.padded and (origin.written is None or not is_text(origin.written))
        for origin, form in forms.items()
    )
    return has_integers and all(
        not form.padded or (form.shortest >= len(form.padded) and form.low >= 0)
        for form in forms.values()
    )


def _as_text(forms: Forms) -> KeyType:
    numeric = [o for o in forms if o.written is not None and not is_text(o.written)]
    padded = [origin for origin, form in forms.items() if form.padded]
    if numeric and padded:
        way_out = "Leading zeros leave it unclear which are the same: write both as strings."
        raise _clash(forms, numeric[0], padded[0], way_out)
    return KeyType(_TEXT, _string_type(_leading(forms)), notes=_notes_on_strays(forms))


def _notes_on_strays(forms: Forms) -> tuple[str, ...]:
    """Return warnings about text among keys that are otherwise integers.

    One `n/a` or `1,234` turns such a column into text. It may be a real name, so it is no error.
    """
    any_integers = any(form.shape == "integer" for form in forms.values())
    return tuple(
        f"The {origin.table} table has {quote(form.example)} among ids or slices that are "
        "otherwise integers, so all are matched and sorted as text. Correct it if it is a typo."
        for origin, form in sorted(forms.items(), key=lambda pair: str(pair[0]))
        if form.shape in ("text", "fraction")
        and (any_integers or (origin.written is None and form.digit_majority > 0))
    )


def _settle_times(forms: Forms) -> KeyType:
    model = next(filter(_is_typed_time, forms), next(iter(forms)))
    for origin, form in forms.items():
        if not _are_times({form.shape, forms[model].shape}):
            way_out = "Give both the same type, and a time zone to both or to neither."
            raise _clash(forms, model, origin, way_out)
    types = {origin: _time_type(origin, form) for origin, form in forms.items()}
    leading = [types[origin] for origin in _leading(forms)]
    compared = _finest([*leading, *types.values()])
    if getattr(compared, "unit", None) == "ns" and any(map(_exceeds_nanoseconds, forms.values())):
        compared = pa.timestamp("us", compared.tz)
        leading = (
            [compared] if any(_exceeds_nanoseconds(forms[o]) for o in _leading(forms)) else leading
        )
    strings = all(o.written is not None and is_text(o.written) for o in _leading(forms))
    if strings and compared == pa.date32():
        return KeyType(compared, _string_type(_leading(forms)))
    return KeyType(compared, _finest(leading))


def _exceeds_nanoseconds(form: Form) -> bool:
    """Return whether some time is beyond nanosecond timestamps, which span 1678 to 2262."""
    return max(-form.low, form.high) >= 2**63 // 10**9


def _time_type(origin: Origin, form: Form) -> pa.DataType:
    if form.shape == "date":
        return pa.date32()
    if _is_typed_time(origin):
        return origin.written
    return pa.timestamp("us", "UTC" if form.shape == "zoned time" else None)


def _finest(types: list[pa.DataType]) -> pa.DataType:
    stamps = [kind for kind in types if pa.types.is_timestamp(kind)]
    if not stamps:
        return pa.date32()
    return pa.timestamp(max((kind.unit for kind in stamps), key=_UNITS.index), stamps[0].tz)


def _parse(text: str, kind: pa.DataType) -> pa.Scalar:
    if is_text(kind):
        return pa.scalar(text, kind)
    typed = pa.scalar(text.strip())
    try:
        return typed.cast(kind)
    except pa.ArrowInvalid:
        if not getattr(kind, "tz", None):
            raise
        return pc.assume_timezone(typed.cast(pa.timestamp(kind.unit)), kind.tz)


def _leading(forms: Forms) -> list[Origin]:
    """Return the origins that decide the results' type, in an order that ignores file order."""
    return sorted([origin for origin in forms if origin.leads] or forms, key=str)


def _string_type(origins: list[Origin]) -> pa.DataType:
    return _TEXT if any(origin.written == _TEXT for origin in origins) else pa.string()


def _holds(kind: pa.DataType, form: Form) -> bool:
    limits = np.iinfo(str(kind))
    return limits.min <= form.low and form.high <= limits.max


def _is_typed_time(origin: Origin) -> bool:
    return origin.written is not None and is_time(origin.written)


def _leads_untyped(forms: Forms) -> bool:
    return any(origin.written is None for origin in _leading(forms))


def _are_times(shapes: set) -> bool:
    return shapes <= {"date", "time"} or shapes == {"zoned time"}


def _first(forms: Forms, shape: str) -> Origin:
    return next(origin for origin, form in forms.items() if form.shape == shape)


def _clash(forms: Forms, one: Origin, other: Origin, way_out: str) -> InputError:
    first, second = (
        f"the {origin.table} table has {origin.written or 'text'} "
        f"such as {quote(forms[origin].padded or forms[origin].example)}"
        for origin in (one, other)
    )
    return InputError(f"Ids or slices cannot be matched: {first}, and {second}. {way_out}")
