"""Open the tables of one command, allowing for swapped paths and for tables in one folder."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from storage.errors import InputError
from storage.files import File, Listing, Located, listed
from storage.formats import inspect_file
from storage.schema import (
    CITATIONS,
    DATED_CITATIONS,
    DELETED,
    PAPERS,
    WORKS,
    ColumnChoice,
    TableSpec,
)
from storage.tables.opening import InputTable, open_table


def open_pair(
    given: Sequence[Located],
    specs: Sequence[TableSpec],
    columns: Mapping[str, str],
    ignore: Collection[str] = (),
) -> list[InputTable]:
    """Open two tables. If that fails but works with the paths swapped, the error says so."""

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
