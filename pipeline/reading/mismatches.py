"""Why the ids of two tables may fail to match."""

import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import pyarrow as pa

from storage.errors import quote

COMPARED_IDS = 200_000
LOST_ZEROS = "leading zeros"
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
