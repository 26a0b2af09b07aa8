"""Open an input table: list its files, match their columns, and cut them into pieces."""

import os
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from storage.errors import InputError
from storage.listing import File, list_files
from storage.parquet import inspect_parquet, is_parquet
from storage.piece import Layout, Piece
from storage.tables import TableSpec, Wanted, fold
from storage.text import inspect_text

_CONCURRENT_FOOTERS = 8  # hides an object store's latency
_MOST_NOTES = 5


@dataclass(frozen=True)
class Source:
    """An input table that is ready to be read."""

    spec: TableSpec
    files: tuple[str, ...]  # safe to print and to store
    roles: tuple[str, ...]  # those present
    pieces: tuple[Piece, ...]  # none if the table has no rows
    notes: tuple[str, ...] = ()  # guesses about the format that the user should be told of


def open_table(
    path: str | os.PathLike[str],
    spec: TableSpec,
    columns: Mapping[str, str] | None = None,
    *,
    ignore: Collection[str] = (),
) -> Source:
    """Open a file, folder, glob or URL, reading only footers and headers.

    `columns` maps roles to column names. Roles of other tables are passed over, so one mapping
    serves a whole command (see `tables.check_roles`). Roles in `ignore` are not read or checked:
    name `value` there when no statistic needs it. Show the result's `notes` as warnings.
    """
    wanted = Wanted(spec, {fold(role): name for role, name in (columns or {}).items()}, ignore)
    files = list_files(path)
    with ThreadPoolExecutor(_CONCURRENT_FOOTERS) as pool:
        layouts = list(pool.map(lambda file: _inspect(file, wanted), files))
    _check_headers([layout for layout in layouts if layout.stretches])
    pieces = [piece for layout in layouts for piece in _pieces(layout, wanted)]
    if pieces:
        roles = _common_roles(pieces)
    else:
        widest = max(layouts, key=lambda layout: len(layout.names))
        if not widest.names:
            raise InputError(
                f"{widest.file.name}: is empty, without even a header. Write it again."
            )
        roles = tuple(widest.match(wanted))
    return Source(
        spec,
        tuple(file.name for file in files),
        roles,
        tuple(replace(piece, roles=roles) for piece in pieces),
        _notes(layouts),
    )


def _inspect(file: File, wanted: Wanted) -> Layout:
    return inspect_parquet(file) if is_parquet(file) else inspect_text(file, wanted)


def _check_headers(layouts: list[Layout]) -> None:
    """A bare file beside one with a header may be its continuation, in any column order."""
    examples = {layout.has_header: layout.file.name for layout in layouts}
    if len(examples) > 1:
        raise InputError(
            f"{examples[False]}: has no header, but {examples[True]} names its columns. "
            "Give every file a header."
        )


def _pieces(layout: Layout, wanted: Wanted) -> list[Piece]:
    if not layout.stretches:
        return []
    file, names = layout.file, layout.names + layout.hive_keys
    found = layout.match(wanted)
    named = {role: names[position] for role, position in found.items()}
    inside = {role: position for role, position in found.items() if position < len(layout.names)}
    hive = {fold(key): value for key, value in file.hive}
    in_folders = {role: hive[fold(name)] for role, name in named.items() if fold(name) in hive}
    return [
        Piece(wanted.spec, file, stretch, named, inside, in_folders, tuple(found))
        for stretch in layout.stretches
    ]


def _notes(layouts: list[Layout]) -> tuple[str, ...]:
    notes = [note for layout in layouts for note in layout.notes]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES:,} more such notes are not shown."]
    return tuple(notes)


def _common_roles(pieces: list[Piece]) -> tuple[str, ...]:
    """Every file must have the same roles. Only labels may be left out of some."""
    holders = {role: piece for piece in pieces for role in piece.roles}
    for piece in pieces:
        for role, holder in holders.items():
            if role != "label" and role not in piece.roles:
                raise InputError(
                    f"{piece.file}: has no column '{role}', but {holder.file} has. "
                    f"Give every file of the {piece.spec.name} table the same columns."
                )
    return tuple(role.name for role in pieces[0].spec.roles if role.name in holders)
