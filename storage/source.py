"""Open an input table: list its files, match their columns, and cut them into pieces."""

import os
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from storage.errors import InputError
from storage.listing import File, list_files
from storage.parquet import inspect_parquet
from storage.piece import Piece, Stretch
from storage.tables import TableSpec, Wanted, fold

_CONCURRENT_FOOTERS = 8  # hides an object store's latency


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
    name `value` there when no statistic needs it.
    """
    wanted = Wanted(spec, columns or {}, ignore)
    files = list_files(path)
    with ThreadPoolExecutor(_CONCURRENT_FOOTERS) as pool:
        layouts = list(pool.map(lambda file: _inspect(file, wanted), files))
    pieces = [
        piece
        for file, (names, stretches) in zip(files, layouts, strict=True)
        for piece in _pieces(file, names, stretches, wanted)
    ]
    if pieces:
        roles = _common_roles(pieces)
    else:
        file, (names, _) = max(zip(files, layouts, strict=True), key=lambda pair: len(pair[1][0]))
        roles = tuple(wanted.match(_with_hive_keys(names, file), file.name))
    pieces = [replace(piece, roles=roles) for piece in pieces]
    return Source(spec, tuple(file.name for file in files), roles, tuple(pieces))


def _inspect(file: File, wanted: Wanted) -> tuple[list[str], Sequence[Stretch]]:
    return inspect_parquet(file)


def _with_hive_keys(names: list[str], file: File) -> list[str]:
    inside = set(map(fold, names))
    return names + [key for key, _ in file.hive if fold(key) not in inside]


def _pieces(
    file: File, names: list[str], stretches: Sequence[Stretch], wanted: Wanted
) -> list[Piece]:
    if not stretches:
        return []
    every_name = _with_hive_keys(names, file)
    found = wanted.match(every_name, file.name)
    named = {role: every_name[position] for role, position in found.items()}
    inside = {role: position for role, position in found.items() if position < len(names)}
    hive = {fold(key): value for key, value in file.hive}
    in_folders = {role: hive[fold(name)] for role, name in named.items() if fold(name) in hive}
    return [
        Piece(wanted.spec, file, stretch, named, inside, in_folders, tuple(found))
        for stretch in stretches
    ]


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
