"""Open an input table: list its files, match their columns, and cut them into fragments."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

from storage.errors import InputError, printable, quote, quote_all
from storage.files import File, Located, check_manifest, listed
from storage.formats import Head, inspect_file, is_json
from storage.schema import (
    MATCHED_BY,
    OWN,
    WORKS,
    ColumnChoice,
    Fragment,
    Layout,
    Source,
    TableSpec,
    fold,
)
from storage.tables.hints import id_column, notes_on_columns

_CONCURRENT_FOOTERS = 8  # hides an object store's latency
# The most notes, or file names in a note, that are shown, so that many files do not flood the log.
_MOST_NOTES = 5
_ERROR_FIELDS = frozenset({"error", "errors", "message", "detail", "code", "status"})


@dataclass(frozen=True)
class InputTable:
    """An input table that is ready to be read."""

    spec: TableSpec
    path: str  # safe to print and to store, as are the files
    files: tuple[str, ...]
    columns: Mapping[str, str]  # the column name of each role that is present
    fragments: tuple[Fragment, ...]  # none if the table has no rows
    first: Layout  # of the first file with rows
    notes: tuple[str, ...] = ()  # guesses about the format that the user should be told of
    # The number of records that a manifest states for each file.
    manifest_counts: Mapping[str, int] = field(default_factory=dict)

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(self.columns)

    @property
    def source(self) -> Source | None:
        return self.fragments[0].source if self.fragments else None

    @property
    def source_names(self) -> list[str]:
        """Return the known sources that the files are from."""
        return list(dict.fromkeys(f.source.name for f in self.fragments if f.source))

    def describe(self) -> str:
        """Return a line that gives the kind of table, its sources and each role's column."""
        named = [(role, name) for role, name in self.columns.items() if not role.startswith(OWN)]
        roles = ", ".join(f"{role}={printable(name) or 1}" for role, name in named)
        if others := [name for role, name in self.columns.items() if role.startswith(OWN)]:
            roles += f", and for the cost {quote_all(others)}"
        origin = f" from {' and '.join(self.source_names)}" if self.source_names else ""
        return f"{self.spec.name}{origin}: {roles}"


def open_table(
    given: Located,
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
    folded = {fold(role): name for role, name in (columns or {}).items()}
    choice, listing = ColumnChoice(spec, folded, ignore), listed(given)
    checked = [check_manifest(manifest, listing.files) for manifest in listing.manifests]
    strays = [name for some in checked for name in some.unlisted]
    layouts, others = _inspect_all(listing.files, choice)
    choice = _for_sources(choice, [layout.origin(choice) for layout in layouts if layout.readers])
    filled = [layout for layout in layouts if layout.readers]
    _check_headers(filled)
    first = filled[0] if filled else max(layouts, key=lambda layout: len(layout.names))
    if not first.names:
        raise InputError(f"{first.file.name}: is empty, without even a header. Write it again.")
    prefers_doi = spec == WORKS and not choice.chosen("paper")
    source = first.origin(choice)
    has_other_ids = source is not None and source.has_free_text
    if spec == WORKS and filled and "paper" not in first.match(choice) and not has_other_ids:
        choice = replace(choice, columns=folded | {"paper": id_column(first, choice)})
    fragments = [some for layout in filled for some in _fragments(layout, choice, prefers_doi)]
    named = _common_roles(fragments) if filled else _names(first, first.match(choice))
    notes = [note for layout in layouts for note in layout.notes]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES:,} more such notes are not shown."]
    for names, text in (
        (listing.skipped, "were skipped because of their names. Rename those that are data"),
        (others, f"were skipped because they lack the columns of the {spec.name} table"),
        (strays, "are not in the manifest, and may hold works that have since been removed"),
    ):
        if names:
            shown = quote_all([name.rpartition("/")[2] for name in names], _MOST_NOTES)
            notes.append(f"{listing.path}: these files {text}: {shown}")
    return InputTable(
        spec,
        listing.path,
        tuple(layout.file.name for layout in layouts),
        named,
        tuple(replace(fragment, roles=tuple(named)) for fragment in fragments),
        first,
        (*notes, *notes_on_columns(first, choice, named)),
        {name: count for some in checked for name, count in some.records.items()},
    )


def _inspect_all(files: list[File], choice: ColumnChoice) -> tuple[list[Layout], list[str]]:
    """Return the layouts of the files, and the names of the JSON files that only describe them."""

    def inspect(file: File) -> Layout | None:
        # Writers leave JSON metadata beside their data, which is skipped. An API's error page is
        # not.
        if not (has_other_kinds and file.name.lower().endswith(".json")):
            return inspect_file(file, choice)
        if not is_json(Head(file, choice)):
            if has_packed_pages:
                raise InputError(f"{file.name}: is empty or is not JSON. Download it again.")
            return None
        layout = inspect_file(file, choice)
        has_failed = has_packed_pages and not _ERROR_FIELDS.isdisjoint(map(fold, layout.names))
        is_data = not layout.readers or choice.has_required(layout.names, layout.hive_keys)
        return layout if is_data or has_failed else None

    has_other_kinds = any(not file.name.lower().endswith(".json") for file in files)
    has_packed_pages = any(".json." in file.name.lower().rpartition("/")[2] for file in files)
    with ThreadPoolExecutor(_CONCURRENT_FOOTERS) as pool:
        layouts = list(pool.map(inspect, files))
    others = [file.name for file, layout in zip(files, layouts, strict=True) if layout is None]
    return list(filter(None, layouts)), others


def _for_sources(choice: ColumnChoice, sources: list[Source | None]) -> ColumnChoice:
    """Return the choice with the columns for matching papers read only if they are needed.

    They are needed to link references, or to merge the records of several sources.
    """
    if not choice.spec.is_literature:
        return choice
    is_mixed = len({source and source.name for source in sources}) > 1
    if is_mixed or any(source and source.prefers_doi for source in sources):
        return replace(choice, ignore=set(choice.ignore) - {"authors", "venue"})
    return replace(
        choice, ignore={*choice.ignore, *(r for r in MATCHED_BY if not choice.chosen(r))}
    )


def _check_headers(layouts: list[Layout]) -> None:
    """Raise InputError if only some of the files have a header.

    A file without one may continue another, and the order of its columns is unknown.
    """
    examples = {layout.has_header: layout.file.name for layout in layouts}
    if len(examples) > 1:
        raise InputError(
            f"{examples[False]}: has no header, but {examples[True]} names its columns. "
            "Give every file a header."
        )


def _names(layout: Layout, found: Mapping[str, int]) -> dict[str, str]:
    names = layout.names + layout.hive_keys
    return {role: names[position] for role, position in found.items()}


def _fragments(layout: Layout, choice: ColumnChoice, prefers_doi: bool) -> list[Fragment]:
    file, found = layout.file, layout.match(choice)
    named, source = _names(layout, found), layout.origin(choice)
    inside = {role: position for role, position in found.items() if position < len(layout.names)}
    hive = {fold(key): value for key, value in file.hive}
    in_folders = {role: hive[fold(name)] for role, name in named.items() if fold(name) in hive}
    return [
        Fragment(
            choice.spec, file, reader, named, inside, in_folders, tuple(found), source, prefers_doi
        )
        for reader in layout.readers
    ]


def _common_roles(fragments: list[Fragment]) -> dict[str, str]:
    """Return the column name of each role.

    Raise InputError if a file lacks a role that another has, unless that role may be absent.
    """
    spec, holders = fragments[0].spec, {role: f for f in reversed(fragments) for role in f.roles}
    for fragment in fragments:
        for role, holder in holders.items():
            # Records of an export are also known by their DOIs and titles.
            is_optional = role == "paper" and fragment.source and fragment.source.has_free_text
            if role not in fragment.roles and not (spec.role(role).may_be_absent or is_optional):
                raise InputError(
                    f"{fragment.file.name}: has no column {quote(role.removeprefix(OWN))}, but "
                    f"{holder.file.name} has. Give every file of the {spec.name} table the same "
                    "columns."
                )
    in_order = [*(role.name for role in spec.roles), *fragments[0].roles]
    return {role: holders[role].names[role] for role in in_order if role in holders}
