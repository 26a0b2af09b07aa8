"""Open an input table: list its files, match their columns, and cut them into fragments."""

import os
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from storage.errors import InputError, redacted
from storage.files import File, list_files
from storage.formats import inspect_parquet, inspect_text, is_parquet
from storage.schema import ColumnChoice, Fragment, Layout, TableSpec, fold

_CONCURRENT_FOOTERS = 8  # hides an object store's latency
_MOST_NOTES = 5


@dataclass(frozen=True)
class InputTable:
    """An input table that is ready to be read."""

    spec: TableSpec
    path: str  # safe to print and to store, as are the files
    files: tuple[str, ...]
    roles: tuple[str, ...]  # those present
    fragments: tuple[Fragment, ...]  # none if the table has no rows
    notes: tuple[str, ...] = ()  # guesses about the format that the user should be told of
    writer: str = ""


def open_table(
    path: str | os.PathLike[str],
    spec: TableSpec,
    columns: Mapping[str, str] | None = None,
    *,
    ignore: Collection[str] = (),
) -> InputTable:
    """Open a file, folder, glob or URL, reading only footers and headers.

    `columns` maps roles to column names. Roles of other tables are passed over, so one mapping
    serves a whole command (see `check_roles`). Roles in `ignore` are not read or checked:
    name `value` there when no statistic needs it. Show the result's `notes` as warnings.
    """
    choice = ColumnChoice(
        spec, {fold(role): name for role, name in (columns or {}).items()}, ignore
    )
    files = list_files(path)
    with ThreadPoolExecutor(_CONCURRENT_FOOTERS) as pool:
        layouts = list(pool.map(lambda file: _inspect(file, choice), files))
    _check_headers([layout for layout in layouts if layout.readers])
    fragments = [fragment for layout in layouts for fragment in _fragments(layout, choice)]
    if fragments:
        roles = _common_roles(fragments)
    else:
        widest = max(layouts, key=lambda layout: len(layout.names))
        if not widest.names:
            raise InputError(
                f"{widest.file.name}: is empty, without even a header. Write it again."
            )
        roles = tuple(widest.match(choice))
    return InputTable(
        spec,
        redacted(os.fspath(path)),
        tuple(file.name for file in files),
        roles,
        tuple(replace(fragment, roles=roles) for fragment in fragments),
        _notes(layouts),
        layouts[0].writer,
    )


def _inspect(file: File, choice: ColumnChoice) -> Layout:
    return inspect_parquet(file) if is_parquet(file) else inspect_text(file, choice)


def _check_headers(layouts: list[Layout]) -> None:
    """A bare file beside one with a header may be its continuation, in any column order."""
    examples = {layout.has_header: layout.file.name for layout in layouts}
    if len(examples) > 1:
        raise InputError(
            f"{examples[False]}: has no header, but {examples[True]} names its columns. "
            "Give every file a header."
        )


def _fragments(layout: Layout, choice: ColumnChoice) -> list[Fragment]:
    if not layout.readers:
        return []
    file, names = layout.file, layout.names + layout.hive_keys
    found = layout.match(choice)
    named = {role: names[position] for role, position in found.items()}
    inside = {role: position for role, position in found.items() if position < len(layout.names)}
    hive = {fold(key): value for key, value in file.hive}
    in_folders = {role: hive[fold(name)] for role, name in named.items() if fold(name) in hive}
    return [
        Fragment(choice.spec, file, reader, named, inside, in_folders, tuple(found))
        for reader in layout.readers
    ]


def _notes(layouts: list[Layout]) -> tuple[str, ...]:
    notes = [note for layout in layouts for note in layout.notes]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES:,} more such notes are not shown."]
    return tuple(notes)


def _common_roles(fragments: list[Fragment]) -> tuple[str, ...]:
    """Every file must have the same roles. Only labels may be left out of some."""
    holders = {role: fragment for fragment in fragments for role in fragment.roles}
    for fragment in fragments:
        for role, holder in holders.items():
            if role != "label" and role not in fragment.roles:
                raise InputError(
                    f"{fragment.file.name}: has no column '{role}', but {holder.file.name} has. "
                    f"Give every file of the {fragment.spec.name} table the same columns."
                )
    return tuple(role.name for role in fragments[0].spec.roles if role.name in holders)
