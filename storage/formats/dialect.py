"""Work out how a text table is laid out, from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from storage.errors import InputError
from storage.formats.headerless import other_shape
from storage.formats.satscan import CONTROLS, satscan_kind, satscan_names, starts_with_header
from storage.schema import (
    SATSCAN,
    SATSCAN_CONTROLS,
    SNAP,
    SPREADSHEET_ERROR,
    ColumnChoice,
    Source,
    fold,
    is_position,
)

SPACES = " "  # as a delimiter: any run of spaces and tabs
_DELIMITERS = ("\x01", "\t", ";", ",", "|", SPACES)  # the first is Hive's and Athena's
LINES_SEARCHED = 200  # more lines would find a header below a longer preamble, but take longer
_LINES_COMPARED = 2000  # so many show that the ends of edges share ids, also if they are sorted
_OPEN_QUOTE = re.compile(r'(?:^|\t)"(?:[^"\t]|"")*(?:\t(?:[^"]|"")*)?$')
_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE]\+\d+)?")


@dataclass(frozen=True)
class Dialect:
    """The layout of one text file."""

    delimiter: str
    names: tuple[str, ...]
    has_header: bool
    skip: int  # lines before the first row of data
    starts_with_numbers: bool = False  # if rows do, `#12` is a row commented out and not an id
    is_quoted: bool = True  # otherwise a quotation mark is just text
    source: Source | None = None

    def is_comment(self, line: str) -> bool:
        """Return whether a line that starts with # is a comment, and not a row of data."""
        line = line.lstrip(" ")
        if not line.startswith("#"):
            return False
        cells = split(line, self.delimiter)
        if is_plain_comment(line) or len(cells) != len(self.names):
            return True
        return self.starts_with_numbers and not re.fullmatch(SPREADSHEET_ERROR, cells[0])


def split(line: str, delimiter: str, is_quoted: bool = True) -> list[str]:
    """Return the cells of one line, without the spaces around them."""
    if not is_quoted:
        return [cell.strip() for cell in line.split(delimiter)]
    if delimiter == SPACES:
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def words_of(line: str) -> list[str]:
    """Return the cells of a line in which none has a space, however a spreadsheet has saved it."""
    return re.findall(r'[^\s,;"]+', line)


def sniff(
    lines: Sequence[str], choice: ColumnChoice, hive_keys: Sequence[str], file: str
) -> tuple[Dialect, list[str]]:
    """Return the dialect of a file that starts with `lines`, and notes on what was assumed."""
    filled = ((number, line) for number, line in enumerate(lines) if line.strip(" \t,;|\n"))
    numbered = list(islice(filled, _LINES_COMPARED))
    head = numbered[:LINES_SEARCHED]
    by_position = _chosen_by_position(choice)
    dialect = _find_header(head, choice, hive_keys)
    by_position, is_named = by_position and dialect is None, dialect is not None
    dialect = dialect or _snap_dates(head, choice) or _satscan(head, choice, file)
    dialect = dialect or _guess(head, choice, by_position)
    body = [line for number, line in head if number >= dialect.skip and not is_plain_comment(line)]
    dialect = _with_row_names(_with_quoting(dialect, lines, choice), lines, body)
    above = [(number, line) for number, line in head if number < dialect.skip - dialect.has_header]
    notes = _notes_on_skipped(above, dialect, file)
    if choice.spec.is_edge_list and not is_named and not by_position:
        ends = (role.name for role in choice.spec.roles[:2])
        more = (line for _, line in numbered[LINES_SEARCHED:])
        rows = [split(line, dialect.delimiter) for line in (*body, *more)]
        if shape := other_shape(rows[: len(body)], rows, *ends):
            raise InputError(f"{file}: is not an edge list. It looks like {shape}")
    if not dialect.has_header and len(dialect.names) > 2 and not (by_position or dialect.source):
        notes.append(
            f"{file} has no header, so the first two of its {len(dialect.names)} columns were "
            f"read. Choose others by number, as in --column {choice.spec.roles[0].name}=2."
        )
    cut = (split(line, dialect.delimiter) for number, line in head if number >= dialect.skip)
    firsts = [cells[0] for cells in cut if cells and cells[0] and not cells[0].startswith("#")]
    numeric = bool(firsts) and all(map(_NUMBER.fullmatch, firsts))
    return replace(dialect, starts_with_numbers=numeric), notes


def is_plain_comment(line: str) -> bool:
    """Return whether a line is a comment in any dialect: it starts with %, ## or a lone #."""
    return bool(re.match(r" *(#[\s#]|#$|%)", line))


def holds_data(line: str) -> bool:
    """Return whether a line is neither blank, nor a row of empty cells, nor a comment."""
    return bool(line.strip(" \t,;|\n")) and not is_plain_comment(line)


def _chosen_by_position(choice: ColumnChoice) -> bool:
    """Return whether columns were chosen by number (`--column src=1`), which implies no header."""
    chosen = [name for role in choice.spec.roles if (name := choice.chosen(role.name))]
    ids = [choice.chosen(role.name) for role in choice.spec.roles if role.content == "id"]
    return any(ids) and all(is_position(name) for name in chosen)


def _find_header(
    head: list[tuple[int, str]], choice: ColumnChoice, hive_keys: Sequence[str]
) -> Dialect | None:
    """Return the dialect whose header is a line that names every required column, or None.

    That line may be a comment, or lie below a title.
    """
    known = choice.known_names()
    found, any_known = [], re.compile("|".join(map(re.escape, sorted(known))))
    for place, (number, line) in enumerate(head):
        if not any_known.search(line.casefold()):
            continue
        for delimiter in _DELIMITERS:
            names = _header_cells(line, delimiter, known)
            below = (text for _, text in head[place + 1 :] if not is_plain_comment(text))
            extra = len(split(next(below, line), delimiter)) - len(names)
            has_row_names = extra == 1 and _may_have_row_names(line, delimiter)
            if choice.has_required([""] * has_row_names + names, hive_keys):
                fits = not extra or has_row_names
                # Prose such as "links from a to b" also splits into known words.
                if fits or delimiter != SPACES:
                    rank = (delimiter == SPACES, is_plain_comment(line), not fits, number)
                    found.append((rank, Dialect(delimiter, tuple(names), True, number + 1)))
                break
    return min(found, key=lambda pair: pair[0])[1] if found else None


def _header_cells(line: str, delimiter: str, known: set[str]) -> list[str]:
    """Return the column names in a line, without a # that only marks it as a comment."""
    names = split(line, delimiter)
    if delimiter == SPACES and names[:1] == ["#"]:
        return names[1:]
    return [name if fold(name) in known else name.lstrip("# ") or name for name in names]


def _snap_dates(head: list[tuple[int, str]], choice: ColumnChoice) -> Dialect | None:
    """Return the dialect of SNAP's headerless file of arXiv numbers and dates, or else None."""
    body = [(number, line) for number, line in head if not is_plain_comment(line)]
    is_dated = (re.fullmatch(r"(11)?\d{4,7}\t\d{4}-\d\d-\d\d\s*", line) for _, line in body)
    if choice.spec.name != "papers" or not body or not all(is_dated):
        return None
    return Dialect("\t", _positional_names(2, choice), False, body[0][0], source=SNAP)


def _satscan(head: list[tuple[int, str]], choice: ColumnChoice, file: str) -> Dialect | None:
    """Return the dialect of one of SaTScan's files, or None if this is not one."""
    body = [(number, line) for number, line in head if not is_plain_comment(line)]
    if not body:
        return None
    first = body[0][1].strip()
    delimiter = next((mark for mark in ",;" if re.match(rf"[^\s{mark}]+{mark}", first)), SPACES)
    rows = [split(line, delimiter) for _, line in body]
    chosen = {role.name: choice.chosen(role.name) for role in choice.spec.roles}
    kind = satscan_kind(choice.spec.name, rows, file, may_guess=not _chosen_by_position(choice))
    if kind is None:
        return None
    third_is_chosen = "3" in (chosen.get(role) for role in ("expected", "population", "value"))
    header = rows.pop(0) if starts_with_header(kind, rows) else []
    names = satscan_names(kind, header, rows, file, third_is_chosen)
    source = SATSCAN_CONTROLS if kind == CONTROLS else SATSCAN
    return Dialect(delimiter, names, False, body[bool(header)][0], source=source)


def has_required_columns(
    lines: Sequence[str], choice: ColumnChoice, hive_keys: Sequence[str]
) -> bool:
    """Return whether a header names the required columns, or the user those of the ids."""
    head = list(enumerate(lines[:LINES_SEARCHED]))
    ids = (role.name for role in choice.spec.roles if role.content == "id")
    return any(map(choice.chosen, ids)) or bool(_find_header(head, choice, hive_keys))


def _with_quoting(dialect: Dialect, lines: Sequence[str], choice: ColumnChoice) -> Dialect:
    """Return the dialect, with quoting turned off if a tab-separated file does not use it.

    Many programs never quote between tabs, and a title that opens a quote would swallow rows.
    """
    if dialect.delimiter != "\t":
        return dialect
    source, tabs = choice.source(dialect.names), len(dialect.names) - 1
    body = [line for line in lines[dialect.skip :] if line.strip()]
    is_open = (_OPEN_QUOTE.search(line) for line in body)
    # A short last line may be a note, unless it closes a quoted cell.
    has_note = len(body) > 1 and not re.search(r'"(\t|$)', body[-1])
    are_rows = all(line.count("\t") >= tabs for line in (body[:-1] if has_note else body))
    is_bare = source and not source.is_quoted and not lines[dialect.skip - 1].startswith('"')
    return replace(dialect, is_quoted=not is_bare and not (tabs and are_rows and any(is_open)))


def _may_have_row_names(header: str, delimiter: str) -> bool:
    """Return whether a header may be from R's write.table, which omits the column of row names."""
    return delimiter == "\t" or '"' in header


def _with_row_names(dialect: Dialect, lines: Sequence[str], body: list[str]) -> Dialect:
    """Return the dialect, with an unnamed first column added if the rows start with R's names."""
    if not dialect.has_header or not _may_have_row_names(
        lines[dialect.skip - 1], dialect.delimiter
    ):
        return dialect
    rows = [split(line, dialect.delimiter, dialect.is_quoted) for line in body]
    are_wider = all(len(row) == len(dialect.names) + 1 for row in rows)
    if are_wider and any(row[-1] for row in rows) and len({row[0] for row in rows}) == len(rows):
        return replace(dialect, names=("", *dialect.names))
    return dialect


def _guess(head: list[tuple[int, str]], choice: ColumnChoice, by_position: bool) -> Dialect:
    """Guess the dialect of a file with no known header: a bare edge list, or unfamiliar names."""
    body = [(number, line) for number, line in head if not is_plain_comment(line)]
    if not body:
        ends = tuple(group[0] for group in choice.spec.required)
        names = ends if head and choice.spec.is_edge_list else ()
        return Dialect(SPACES, names, False, head[-1][0] + 1 if head else 0)
    delimiter, width = steadiest_delimiter([line for _, line in body])
    rows = [(number, split(line, delimiter)) for number, line in body]
    start = next((i for i, (_, cells) in enumerate(rows) if _opens_table(cells, width)), 0)
    number, first = rows[start]
    later = [cells for _, cells in rows[start + 1 :]]
    snap_style = delimiter in ("\t", SPACES) and is_plain_comment(head[0][1])
    if by_position or (choice.spec.is_edge_list and _is_edge(first, later, snap_style)):
        return Dialect(delimiter, _positional_names(width, choice), False, number)
    return Dialect(delimiter, tuple(first), True, number + 1)


def steadiest_delimiter(lines: list[str]) -> tuple[str, int]:
    """Return the delimiter that splits the most lines into equally many cells, and that number."""
    first = lines[0].split()
    if len(first) > 1 and all(map(_NUMBER.fullmatch, first)):
        return SPACES, len(first)  # edge lists mix spaces and tabs
    best, best_width, best_votes = ",", 1, 0
    for delimiter in _DELIMITERS:
        widths = Counter(len(split(line, delimiter)) for line in lines)
        width, votes = max(widths.items(), key=lambda pair: (pair[1], pair[0]))
        # Text is full of spaces, so they count only when nothing else will do.
        if width > 1 and votes > best_votes * (2 if delimiter == SPACES else 1):
            best, best_width, best_votes = delimiter, width, votes
    return best, best_width


def _opens_table(cells: list[str], width: int) -> bool:
    """Return whether a line can be the first of the table, and so is not a title."""
    return _starts_numeric(cells) or (len(cells) == width and sum(map(bool, cells)) > 1)


def _starts_numeric(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(_NUMBER.fullmatch, cells[:2]))


def _is_edge(first: list[str], later: list[list[str]], snap_style: bool) -> bool:
    """Return whether the first row is an edge. A header's words do not come up again as ids."""
    if _starts_numeric(first):
        return True
    if len(first) < 2 or not first[0] or (later and all(map(_starts_numeric, later))):
        return False
    ids = {cell for cells in later if cells != first for cell in cells[:2]}
    return snap_style or not ids.isdisjoint(first[:2])


def _positional_names(width: int, choice: ColumnChoice) -> tuple[str, ...]:
    """Return the names 1, 2, ... for the columns of a file with no header.

    The required roles that the user did not place take the first columns that are free.
    """
    names = [str(position + 1) for position in range(width)]
    taken = {choice.chosen(role.name) for role in choice.spec.roles}
    free = (position for position, name in enumerate(list(names)) if name not in taken)
    unplaced = (group[0] for group in choice.spec.required if not any(map(choice.chosen, group)))
    for role, position in zip(unplaced, free, strict=False):
        names[position] = role
    return tuple(names)


def _notes_on_skipped(above: list[tuple[int, str]], dialect: Dialect, file: str) -> list[str]:
    """Return a note if a title above the table was skipped. Raise InputError if it is like data."""
    titles = [(number, line) for number, line in above if not re.match(r' *([#%]|"?sep=)', line)]
    for number, line in titles:
        cells = split(line, dialect.delimiter)
        if len(cells) == len(dialect.names) and _starts_numeric(cells):
            raise InputError(
                f"{file}: line {number + 1} looks like data, but the header is below it, on line "
                f"{dialect.skip}. Move the header to the top."
            )
    if not titles:
        return []
    start = dialect.skip + (not dialect.has_header)
    return [f"{file}: the table starts on line {start}; the text above was taken for a title."]
