"""Recognise tables without a header whose first two columns are not the ends of edges."""

import re
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d\d?[-/.]\d\d?[-/.]\d{4}")
_OR_THE_FIRST = "If the first two are the ends, give those numbers instead."
_AS_PAIRS = "Give the edges as pairs, one to a row."
# Two columns hold the same kind of id if they share at least this fraction of their values. A lower
# value would mistake more edge lists for something else.
_SAME_KIND = 0.3

# About this many rows are needed to judge a table whose later rows are unseen. With fewer, an edge
# list could fit by chance.
_ENOUGH_ROWS = 20
# An edge list with optional columns may have rows of this many lengths. More suggest lists.
_FEW_LENGTHS = 3
# The share of neighbours that must list a node in return. It is below 1 to allow for a few gaps.
_MUTUAL_SHARE = 0.9


def other_shape(rows: Rows, more: Rows, first_role: str, second_role: str) -> str | None:
    """Return what a table's first rows look like, with advice, or None for an edge list.

    `more` has those rows and many that follow.
    """
    rows = [[cell for cell in row if cell] for row in rows]
    rows = [row for row in rows if row]
    if len(rows) < 3 or max(map(len, rows)) < 3:
        return None
    ends = f"--column {first_role}={{}} --column {second_role}={{}}"
    if is_matrix(rows) or is_matrix([row[1:] for row in rows]):
        return f"an adjacency matrix. {_AS_PAIRS}"
    if are_neighbour_lists(rows):
        return f"neighbour lists. {_AS_PAIRS}"
    if min(map(len, rows)) < 3:
        return None
    first, second, third = ([row[at] for row in rows] for at in range(3))
    is_typed = _jaccard(first, third) >= _SAME_KIND or _are_relations(first, second, third)
    if _jaccard(first, second) == 0 and is_typed:
        return (
            f"edges whose ends are its first and third columns. Say so: {ends.format(1, 3)}. "
            f"{_OR_THE_FIRST}"
        )
    is_placed = all(map(is_number, second + third)) and len(set(second)) > 1 < len(set(third))
    are_keys = len(set(first)) == len(first) and _jaccard(first, second) == 0
    if _are_row_numbers(first, second) or (are_keys and not is_placed):
        for at in range(2, min(map(len, rows))):
            if _jaccard(second, [row[at] for row in rows]) >= _SAME_KIND:
                flags = ends.format(2, at + 1)
                return f"numbered edges. Say which columns are their ends, as in {flags}."
    if _starts_with_times([row for row in more if len(row) > 2]):
        return (
            "contacts with the time in the first column, as SocioPatterns lists them. Say which "
            f"columns are the ends: {ends.format(2, 3)}. {_OR_THE_FIRST}"
        )
    if is_placed and are_keys:
        return (
            f"coordinates, which go in --points. If these are edges, say so: {ends.format(1, 2)}."
        )
    return None


def _are_relations(first: list[str], second: list[str], third: list[str]) -> bool:
    """Return whether the second column has a few words, between two columns of many names."""
    few = len(set(second)) * _ENOUGH_ROWS <= min(len(set(first)), len(set(third))) * 2
    return few and all(map(str.islower, second)) and all(cell[0].isalpha() for cell in third)


def _starts_with_times(rows: Rows) -> bool:
    """Return whether the first column has dates, or is unlike the two after it, which are alike."""
    first, second, third = ([row[at] for row in rows] for at in range(3))
    if all(map(_DATE.match, first)) and not any(map(_DATE.match, second)):
        return True
    # A weight would now and then equal the id before it, but nobody meets themselves.
    is_alike = _jaccard(second, third) >= _SAME_KIND and all(row[1] != row[2] for row in rows)
    is_apart = _jaccard(first, second + third) < _SAME_KIND**2
    if not (is_alike and is_apart and all(map(is_number, first)) and len(set(first)) > 2):
        return False
    return first == sorted(first, key=float) or all(re.fullmatch(r"(19|20)\d\d", x) for x in first)


def is_matrix(rows: Rows) -> bool:
    """Return whether the rows look like an adjacency matrix, or the first rows of a large one."""
    size = len(rows)
    if any(len(row) != len(rows[0]) or not all(map(is_number, row)) for row in rows):
        return False
    if len(rows[0]) < size or (len(rows[0]) > size and size < _ENOUGH_ROWS):
        return False
    is_symmetric = all(rows[i][j] == rows[j][i] for i in range(size) for j in range(i))
    return is_symmetric or (size > 3 and all(float(row[i]) == 0 for i, row in enumerate(rows)))


def are_neighbour_lists(rows: Rows) -> bool:
    """Return whether the rows look like adjacency lists.

    Each node then has one row, and the neighbours after its first list it in return.
    """
    lists = {row[0]: row[1:] for row in rows if row}
    answered = [
        node in lists[other] for node, some in lists.items() for other in some[1:] if other in lists
    ]
    if len(lists) != len(rows):
        return False
    if len(answered) <= 1:  # the rows of the neighbours may all be further down
        return len(rows) > _ENOUGH_ROWS and len(set(map(len, rows))) > _FEW_LENGTHS
    return sum(answered) >= _MUTUAL_SHARE * len(answered)


def is_metis(lines: Sequence[str], is_whole: bool) -> bool:
    """Return whether the numbers of nodes and edges are followed by each node's neighbours.

    `is_whole` says that these are all lines of the file.
    """
    first, *rows = [line.split() for line in lines if line[0] != "%"] or [[]]
    cells = [cell for row in (first, *rows) for cell in row]
    if len(first) != 2 or not rows or not all(re.fullmatch(r"[0-9]{1,18}", x) for x in cells):
        return False
    nodes, edges = map(int, first)
    if is_whole:
        return len(cells) == 2 * edges + 2 and len(rows) >= nodes and {*map(len, rows)} - {0} != {2}
    return max(map(int, cells[2:]), default=0) <= nodes and len({*map(len, rows)}) > _FEW_LENGTHS


def _are_row_numbers(first: list[str], second: list[str]) -> bool:
    counted = [[str(start + n) for n in range(len(first))] for start in (0, 1, 2)]
    return any(first == counted[start] and second != counted[start + 1] for start in (0, 1))


def _jaccard(some: list[str], others: list[str]) -> float:
    """Return the Jaccard similarity of the values of two columns."""
    return len(set(some) & set(others)) / len({*some, *others})


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", cell))
