"""Guess at columns that the user did not name: the one with the ids, and any left unused."""

import difflib
import re
import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError, printable, quote, quote_all
from storage.faults import Faults
from storage.files import File
from storage.formats import canonical, reference_ids, split_references
from storage.schema import (
    DESCRIPTIVE,
    MATCHED_BY,
    OF_KNOWN_SOURCES,
    STRATA,
    UNNAMED,
    ColumnChoice,
    Layout,
    fold,
    is_list,
    matches,
)

# The rows from which a column's use is guessed. More are surer, but slow the opening of a table.
SAMPLED_ROWS = 20_000
_LIKELY_NAMES = {
    "population": r"pop(ul.*|n|\d*|[_ .].*)|.*[_ .]pop|.*population.*|at.risk|denom.*",
    "expected": r"exp|e|.*expect.*|baseline|forecast|predicted",
    "label": r".*[_ .]title|display_name",
    "cited_date": r"(cited|ref|dst|target|to[_ .]).*(year|date)",
}
_WEIGHT = r"w|wij|.*weight.*|value|adj.*|connected|linked|neighbou?r|flow|count|n|freq|3"
_TIME = r".*(date|day|week|month|year|time|period|quarter|slice|since).*|d[st]"
# Columns with which a log of changes marks a row as deleted.
_DELETION = r"_*((is|soft|fivetran|sdc|ab_cdc|hoodie_is)_?)?deleted(_at|_on)?|_*change_type|__op"
_IDS = ("id", "key", "paper_id", "paperid", "doi")

# A column counts as unique if 9 tenths of its values are distinct, which allows for a few repeats.
# Each of its matches then earns a bonus, since a volume or a page may equal a small id by chance.
_UNIQUE_TENTHS, _UNIQUE_BONUS = 9, 9
# A column whose name is this similar to a role's may be a typo. Lower values give more false hints.
_TYPO_SIMILARITY = 0.8


def sample(layout: Layout, positions: list[int]) -> list[pa.Array]:
    """Return the first values of the columns at `positions`."""
    first = next(iter(layout.readers[0].batches(layout.file, positions, Faults())), None)
    columns = first.columns if first else [pa.array([], pa.string())] * len(positions)
    return [column[:SAMPLED_ROWS] for column in columns]


def as_text(values: pa.Array) -> pa.Array:
    try:
        text = values.cast(pa.large_string()).drop_null()
        text.validate(full=True)
    except pa.ArrowException:
        return pa.array([], pa.large_string())
    return text


def id_column(layout: Layout, choice: ColumnChoice) -> str:
    """Return the id column of a table of works: the one with most of the ids that are cited."""
    found = layout.match(choice)
    free = [at for at in range(len(layout.names)) if at not in found.values()]
    described = (found.get(role, len(layout.names)) for role in ("label", *DESCRIPTIVE))
    free += [at for at in described if at < len(layout.names)]
    lists, *columns = sample(layout, [found["references"], *free])
    if is_list(lists.type):
        named = canonical(as_text(lists.flatten()))
    else:
        cells = split_references(as_text(lists)).flatten()
        named = reference_ids(pc.utf8_trim_whitespace(cells), is_prose=False)

    def fitness(at: int, column: pa.Array) -> tuple[int, bool, int]:
        ids = canonical(pc.unique(as_text(column)))
        is_unique = 10 * len(ids) >= _UNIQUE_TENTHS * len(column)
        return (
            pc.is_in(ids, named).true_count * (1 + _UNIQUE_BONUS * is_unique),
            fold(layout.names[at]) in _IDS,
            -at,
        )

    best = max(zip(map(fitness, free, columns), free, strict=True), default=None)
    if best is None or not any(best[0][:2]):
        raise InputError(
            f"{layout.file.name}: no column holds the ids that the references name. Columns found: "
            f"{quote_all(layout.names)}. Name the right one with --column paper=NAME."
        )
    name = layout.names[best[1]]
    return name if name and layout.names.count(name) == 1 else str(best[1] + 1)


def _unused(layout: Layout, named: Mapping[str, str]) -> dict[int, str]:
    """Return the columns and the folders' keys that play no role, by position."""
    names = enumerate([*layout.names, *layout.hive_keys])
    return {at: name for at, name in names if name not in named.values()}


def _values(layout: Layout, at: int) -> pa.Array:
    """Return the first values of a column or of a folder's key, as text."""
    if at >= len(layout.names):
        return pa.array([dict(layout.file.hive)[layout.hive_keys[at - len(layout.names)]] or ""])
    return as_text(sample(layout, [at])[0]) if layout.readers else pa.array([], pa.string())


def _flag(role: str, name: str) -> str:
    return f"--column {shlex.quote(f'{role}={printable(name)}')}"


def notes_on_columns(
    layout: Layout, choice: ColumnChoice, named: Mapping[str, str]
) -> Iterator[str]:
    """Yield warnings about an unnamed id column, and unused columns that may fit a role."""
    file, spec = layout.file.name, choice.spec
    for role in ("node", "paper"):
        if role in named and fold(named[role]) in UNNAMED and not choice.chosen(role):
            yield (
                f"{file}: a column with no name was taken for the ids. If it only "
                f"numbers the rows, name the right one with --column {role}=NAME."
            )
    absent = [r.name for r in spec.roles if r.name not in named and r.name not in choice.ignore]
    if not set(spec.alternatives).isdisjoint(named):
        absent = [role for role in absent if role not in spec.alternatives]
    for at, name in _unused(layout, named).items():
        if re.fullmatch(_DELETION, fold(name)):
            yield (
                f"{file}: the column {quote(name)} seems to mark deleted rows, but every row is "
                "read. Give a table without the rows that were deleted."
            )
        for role in absent:
            if _may_fit_role(layout, at, role):
                use = "drop the rows in which it is 0" if role == "weight" else f"use it as {role}"
                yield f"{file}: the column {quote(name)} is not used. To {use}: {_flag(role, name)}"
                break


def _may_fit_role(layout: Layout, at: int, role: str) -> bool:
    name = fold([*layout.names, *layout.hive_keys][at])
    if role == "weight":
        is_named = bool(layout.readers and re.fullmatch(_WEIGHT, name))
        return is_named and matches(_values(layout, at), r"0([.,]0*)?|(?i:false)").true_count > 0
    if role in (
        "updated",
        "exclude",
        "month",
        "timespan",
        *MATCHED_BY,
        *OF_KNOWN_SOURCES,
        *STRATA[1:],
    ):
        return False
    is_misspelt = (
        name != role and difflib.SequenceMatcher(None, name, role).ratio() >= _TYPO_SIMILARITY
    )
    return is_misspelt or bool(re.fullmatch(_LIKELY_NAMES.get(role, "(?!)"), name))


def notes_on_slices(
    layout: Layout, files: Iterable[File], named: Mapping[str, str], slices: Collection[str]
) -> Iterator[str]:
    """Yield a warning for each unused column of the edges that holds the nodes' slices.

    `layout` is that of the first of the `files`.
    """
    keys = {pair for file in files for pair in file.hive}
    for at, name in _unused(layout, named).items():
        if layout.readers and re.fullmatch(_TIME, fold(name)):
            values = pc.unique(_values(layout, at)).to_pylist()
            values += [value for key, value in keys if key == name and value]
            if any(
                v in slices or v[:10] in slices or v.replace(" ", "T")[:19] in slices
                for v in values
            ):
                yield (
                    f"{layout.file.name}: the column {quote(name)} holds slices but is not used, "
                    "so every edge is in every slice. For an edge in its own slice only, use "
                    f"{_flag('edges.slice', name)}, and from then on, {_flag('since', name)}"
                )
