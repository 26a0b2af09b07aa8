"""The slices of a run, and what they are called."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import pyarrow as pa

from pipeline.reading import sorted_distinct
from storage.errors import InputError, quote, quote_all
from storage.tables import KeyType

Name = int | str  # a slice as run.json and messages give it


@dataclass(frozen=True)
class Slices:
    keys: pa.Array  # ascending, in the type in which they are compared
    slice_type: KeyType

    @property
    def names(self) -> list[Name]:
        return names_of(self.keys, self.slice_type)

    def only(self, wanted: Sequence[str], last: int | None) -> Self:
        """Return the `last` slices, or those that are `wanted`, or else all."""
        if last is not None:
            return replace(self, keys=self.keys[max(len(self.keys) - last, 0) :])
        keys = pa.array([_find(text, self) for text in wanted], self.keys.type)
        return replace(self, keys=sorted_distinct(keys)) if wanted else self


def names_of(keys: pa.Array, slice_type: KeyType) -> list[Name]:
    return written_names(slice_type.restore(keys))


def written_names(written: pa.Array) -> list[Name]:
    if not pa.types.is_temporal(written.type):
        return written.to_pylist()
    return [_iso(key) for key in written]


def _iso(key: pa.Scalar) -> str:
    try:
        return key.as_py().isoformat()
    except (ValueError, OverflowError):  # finer or further than Python's datetime goes
        return key.cast(pa.string()).as_py().replace(" ", "T")


def _find(text: str, slices: Slices) -> pa.Scalar:
    try:
        key = slices.slice_type.parse(text)
    except InputError:
        key = None
    if key is None or slices.keys.index(key).as_py() < 0:
        raise InputError(
            f"--slice {quote(text)} does not exist. The input has {quote_all(slices.names)}. "
            f"Its newest slice is {quote(slices.names[-1])}, which --last 1 selects."
        )
    return key
