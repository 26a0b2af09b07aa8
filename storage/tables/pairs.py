"""Open the tables of one command, allowing for swapped paths and for tables in one folder."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import add

import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError
from storage.files import File, Listing, Located, listed
from storage.formats import EdgeLines, GraphRows, inspect_file
from storage.schema import (
    CITATIONS,
    DATED_CITATIONS,
    DELETED,
    PAPERS,
    WORKS,
    ColumnChoice,
    TableSpec,
    fold,
    matches,
)
from storage.tables.hints import SAMPLED_ROWS, as_text, sample
from storage.tables.opening import InputTable, open_table


def open_pair(
    given: Sequence[Located],
    specs: Sequence[TableSpec],
    columns: Mapping[str, str],
    ignore: Collection[str] = (),
) -> list[InputTable]:
    """Open a table of links and one of what they link, with the ends named as those are.

    If that fails but works with the paths swapped, the error says so.
    """

    def opened(places: Sequence[Located]) -> list[InputTable]:
        pairs = zip(places, specs, strict=True)
        return [open_table(place, spec, columns, ignore=ignore) for place, spec in pairs]

    try:
        links, items = opened(given)
    except InputError as error:
        try:
            opened(given[::-1])
        except InputError:
            raise error from None
        raise InputError(
            f"--{specs[0].name} and --{specs[1].name} seem to be the wrong way round: swap them. "
            f"As they are, {error}"
        ) from None
    if ends := _ends_named_as_nodes(links, items):
        links = open_table(given[0], specs[0], ends | dict(columns), ignore=ignore)
    return [_numbered_as_nodes(links, items), items]


def first_values(table: InputTable, role: str) -> pa.Array:
    """Return a sample of a column from the table's first file, as text. It may be empty."""
    positions = [f.positions[role] for f in table.fragments[:1] if role in f.positions]
    return as_text(sample(table.first, positions)[0]) if positions else pa.array([], pa.string())


def _ends_named_as_nodes(edges: InputTable, nodes: InputTable) -> dict[str, str]:
    """Return other columns for the ends, if a source has several and those hold the nodes' ids."""
    kinds = edges.source.columns if edges.source else {}
    places = {fold(name): at for at, name in enumerate(edges.first.names)}
    pairs = zip(kinds.get("src", ()), kinds.get("dst", ()), strict=True)
    present = [pair for pair in pairs if places.keys() >= set(map(fold, pair))]
    if len(present) < 2:
        return {}
    ids = first_values(nodes, nodes.spec.roles[0].name)
    columns = sample(edges.first, [places[fold(name)] for pair in present for name in pair])
    hits = [pc.is_in(pc.unique(as_text(column)), ids).true_count for column in columns]
    shared = list(map(add, hits[::2], hits[1::2]))
    best = shared.index(max(shared))
    # Numbers that serve as labels overlap with those that serve as ids. In a sample of the nodes,
    # a small lead may be chance.
    lead, roles = 2 if len(ids) == SAMPLED_ROWS else 1, (role.name for role in edges.spec.roles)
    return dict(zip(roles, present[best], strict=False)) if shared[best] > lead * shared[0] else {}


def _numbered_as_nodes(edges: InputTable, nodes: InputTable) -> InputTable:
    """Return the edges, with an unnamed matrix numbered from 0 if the nodes are, or else from 1."""
    readers = [fragment.reader for fragment in edges.fragments]
    matrices = (reader for reader in readers if isinstance(reader, EdgeLines | GraphRows))
    bare = [reader for reader in matrices if reader.first_id and not reader.has_header]
    if not bare:
        return edges
    first = int(not matches(first_values(nodes, nodes.spec.roles[0].name), "0").true_count)
    fragments = tuple(
        replace(fragment, reader=replace(bare[bare.index(reader)], first_id=first))
        if reader in bare
        else fragment
        for fragment, reader in zip(edges.fragments, readers, strict=True)
    )
    note = (
        f"{edges.path}: the matrix has no names, so its rows are the nodes {first}, {first + 1}, …"
    )
    return replace(edges, fragments=fragments, notes=(*edges.notes, note))


def open_works(
    given: Located, columns: Mapping[str, str], ignore: Collection[str] = ()
) -> list[InputTable]:
    """Open a download as works with references, or else as citations with papers or dates."""
    listing = listed(given)
    try:
        return [open_table(listing, WORKS, columns, ignore=ignore)]
    except InputError as error:
        links = [file for file in listing.files if _holds(file, CITATIONS, columns)]
        papers = [file for file in listing.files if file not in links]
        with suppress(InputError):
            kinds = [(links, CITATIONS), (papers, PAPERS)] if papers else [(links, DATED_CITATIONS)]
            if links:
                return [
                    open_table(listing._replace(files=some), spec, columns, ignore=ignore)
                    for some, spec in kinds
                ]
        raise error from None


def split_deletions(listing: Listing) -> tuple[Listing, list[InputTable]]:
    """Return a download without OpenAlex's lists of deleted works, and a table of those if any."""
    logs = [file for file in listing.files if re.search(r"/deleted_ids\.csv(\.gz)?$", file.name)]
    if len(logs) in (0, len(listing.files)):
        return listing, []
    others = listing._replace(files=[file for file in listing.files if file not in logs])
    return others, [open_table(Listing(listing.path, logs), DELETED)]


def _holds(file: File, spec: TableSpec, columns: Mapping[str, str]) -> bool:
    choice = ColumnChoice(spec, columns)
    try:
        # The abstracts of an export may pass for a header, with words such as "from" and "to".
        works = ColumnChoice(WORKS, columns)
        with suppress(InputError):
            if (source := inspect_file(file, works).origin(works)) and source.advice:
                return False
        layout = inspect_file(file, choice)
        return layout.has_header and bool(layout.match(choice))
    except InputError:
        return False
