"""Open the tables of one command, which users swap, or keep in one folder."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from storage.errors import InputError
from storage.files import File, Listing, Located, listed
from storage.schema import CITATIONS, DATED_CITATIONS, PAPERS, WORKS, ColumnChoice, TableSpec
from storage.tables.opening import InputTable, inspect_file, open_table


def open_pair(
    given: Sequence[Located],
    specs: Sequence[TableSpec],
    columns: Mapping[str, str],
    ignore: Collection[str] = (),
) -> list[InputTable]:
    """Two tables, or a refusal that says so if their paths are the wrong way round."""

    def opened(places: Sequence[Located]) -> list[InputTable]:
        pairs = zip(places, specs, strict=True)
        return [open_table(place, spec, columns, ignore=ignore) for place, spec in pairs]

    try:
        return opened(given)
    except InputError as error:
        try:
            opened(given[::-1])
        except InputError:
            raise error from None
        raise InputError(
            f"--{specs[0].name} and --{specs[1].name} seem to be the wrong way round: swap them. "
            f"As they are, {error}"
        ) from None


def open_works(given: Located, columns: Mapping[str, str]) -> list[InputTable]:
    """A download: works with their references, or else citations, with their papers or dates."""
    try:
        return [open_table(given, WORKS, columns)]
    except InputError as error:
        path, files = listed(given)
        with suppress(InputError):
            links = [file for file in files if _holds(file, CITATIONS, columns)]
            papers = [file for file in files if file not in links]
            kinds = [(links, CITATIONS), (papers, PAPERS)] if papers else [(links, DATED_CITATIONS)]
            if links:
                return [open_table(Listing(path, some), spec, columns) for some, spec in kinds]
        raise error from None


def _holds(file: File, spec: TableSpec, columns: Mapping[str, str]) -> bool:
    choice = ColumnChoice(spec, columns)
    try:
        layout = inspect_file(file, choice)
        return layout.has_header and bool(layout.match(choice))
    except InputError:
        return False
