"""Why the ids of two tables may fail to match."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyarrow as pa

from pipeline.reading.arrays import whole
from storage.errors import SHOWN_ROWS, quote, quote_all
from storage.output import TableRef
from storage.tables import KeyType

COMPARED_IDS = 200_000
LOST_ZEROS, OFFSET = "leading zeros", "an offset"
_CAUSES: dict[str, Callable[[str], str]] = {
    LOST_ZEROS: lambda text: text.lstrip("0"),
    "upper and lower case": str.casefold,
    "spaces": lambda text: "".join(text.split()),
    "Unicode forms of the same letters": lambda text: unicodedata.normalize("NFKC", text),
    "a decimal point": lambda text: text.removesuffix(".0"),
}


class Mismatch(NamedTuple):
    cause: str
    one: str
    other: str
    share: float  # of the first table's unmatched ids, that this cause explains

    def __str__(self) -> str:
        if self.cause == OFFSET:
            return (
                f"The ids seem to be offset by one: the edges count from {self.one} and the nodes "
                f"from {self.other}, so each area gets another's neighbours. Number both alike."
            )
        spelled = ascii if self.cause.startswith("Unicode") else quote
        pair = f"{spelled(self.one)} and {spelled(self.other)}"
        return f"Some differ only in {self.cause}, such as {pair}."


def likely_mismatch(unmatched: pa.Array, others: pa.Array) -> Mismatch | None:
    """The cause that explains most ids, given those that only one table has and the other's ids."""
    some, rest = (
        ids[:COMPARED_IDS].cast(pa.large_string()).to_pylist() for ids in (unmatched, others)
    )
    found = []
    for cause, plain in _CAUSES.items() if some else ():
        by_plain = {plain(text): text for text in rest}
        if pairs := [(text, by_plain[plain(text)]) for text in some if plain(text) in by_plain]:
            found.append(Mismatch(cause, *pairs[0], len(pairs) / len(some)))
    return max(found, key=lambda mismatch: mismatch.share, default=None)


class Overlap(NamedTuple):
    """How many ids two tables share, and some of those that only one of them has."""

    shared: int
    only_first: Sequence[TableRef]
    only_second: Sequence[TableRef]

    def apart(self) -> list[pa.Array]:
        sides = self.only_first, self.only_second
        return [pa.concat_arrays([whole(some.load()["id"]) for some in side]) for side in sides]

    def examples(self, id_type: KeyType) -> list[str]:
        return [quote_all(id_type.restore(ids[:SHOWN_ROWS]).to_pylist()) for ids in self.apart()]

    def mismatch(self) -> Mismatch | None:
        first, second = self.apart()
        if pa.types.is_large_string(first.type):
            return likely_mismatch(first, second)
        if len(first) != 1 or len(second) != 1:
            return None
        # Two runs of consecutive numbers share all but the first of one and the last of the other.
        ours, theirs = first[0].as_py(), second[0].as_py()
        least = min(ours, theirs)
        if abs(ours - theirs) != self.shared + 1:
            return None
        return Mismatch(OFFSET, str(least + (ours > theirs)), str(least + (theirs > ours)), 1.0)
