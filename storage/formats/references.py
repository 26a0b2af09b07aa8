"""Split a cell of references into a list of ids."""

import pyarrow as pa
import pyarrow.compute as pc

from storage.formats.identifiers import ALIAS, DOI, canonical, join_aliases
from storage.schema import matches

_DOI_SEMICOLON = "\x1e"  # stands for a semicolon that is part of a DOI
_ID = r"(?:\d+|(?:https://openalex\.org/)?W\d+)"
_INSIDE_DOI = r"(?i)(\d\.CO);(2)"  # as in 10.1175/1520-0469(1963)020<0130:DNF>2.0.CO;2
_ANY_ID = r"[^\s;|]*\d[^\s;|]*"
_PLAIN_ID = r"[^\s,;|/()]*\d[^\s,;|/()]*"
_SCHEME_START = (
    rf"(?i:doi: ?|(?:https?://)?(?:dx\.)?doi\.org/)?{DOI}|https?://|(?i:arxiv:)|\d{{4}}\.\d{{4}}"
    r"|[a-z-]+/\d{7}"
)
_SCHEME_ID = rf"(?:{_SCHEME_START})\S*"
# Three years in brackets, twice what Web of Science gives for one work, or ids and only spaces.
_SEVERAL = (
    r"(?s)(?:.*\((?:19|20)\d\d\)){3}.*|(?:.*, (?:19|20)\d\d, [^,]+, V\d){2}.*"
    rf"|{_PLAIN_ID}(?: +{_PLAIN_ID})+"
)
_BARE_IDS = rf"(?:\[\s*)?{_ID}(?:[\s,]+{_ID})+\]?"
_PRINTED_LIST = r"(?s)\[.*\]|c\(.*\)"  # as pandas, NumPy and R print one
_PRINTED_GAPS = r"""^(?:\[|c\()['"]?|['"]?[\])]$|['"]?,\s*['"]?|['"]\s+['"]"""


def with_semicolons(cells: pa.Array) -> pa.Array:
    """Return cells with `;` between their ids, if commas or spaces part them and there is no more.

    Spaces part only ids of known schemes, since other ids may hold one.
    """
    if not pc.match_substring_regex(cells, r",|[^;|\s]\s+[^;|\s]").true_count:
        return cells
    is_list = matches(cells, rf"{_SCHEME_ID}(?:[\s,;|]+{_SCHEME_ID})+[\s,;|]*")
    parted = pc.replace_substring_regex(cells, "(?i)doi: ", "doi:")
    parted = pc.replace_substring_regex(parted, rf"[\s,]+({_SCHEME_START})", r";\1")
    cells = pc.if_else(is_list, pc.utf8_rtrim(parted, ", "), cells)
    is_list = matches(cells, rf"{_PLAIN_ID}(?:\s*[,;|]\s*{_PLAIN_ID})+,?")
    return pc.if_else(is_list, pc.replace_substring(cells, ",", ";"), cells)


def seem_several(references: pa.Array) -> pa.Array:
    """Return which texts seem to hold several references, though each was read as one."""
    if not (is_spaced := pc.match_substring(references, " ")).true_count:
        return is_spaced
    # Web of Science may give one work several DOIs, and an API's object is always one reference.
    is_one = pc.match_substring_regex(references, r"^\{|\bDOI (?:\[|DOI)")
    has_two = pc.and_not(pc.greater(pc.count_substring_regex(references, DOI), 1), is_one)
    dois = reference_ids(references.filter(has_two), is_prose=True).fill_null("").to_pylist()
    differ = pa.array((len(set(each.split(ALIAS))) > 1 for each in dois), pa.bool_())
    return pc.or_(pc.replace_with_mask(has_two, has_two, differ), matches(references, _SEVERAL))


def split_references(cells: pa.Array) -> pa.Array:
    """Split each cell into a list of references at `;`, `|` or a line break, or between ids."""
    cells = pc.replace_substring_regex(
        with_semicolons(cells), _INSIDE_DOI, rf"\1{_DOI_SEMICOLON}\2"
    )
    for whole, gaps in ((_BARE_IDS, r"[\s,\[\]]+"), (_PRINTED_LIST, _PRINTED_GAPS)):
        if (is_so := matches(cells, whole)).true_count:
            cells = pc.if_else(is_so, pc.replace_substring_regex(cells, gaps, ";"), cells)
    return pc.split_pattern(pc.replace_substring_regex(cells, r"[|\n]", ";"), ";")


def id_lists(cells: pa.Array) -> pa.Array | None:
    """Return cells such as `W1; W2` as lists, or None if no cell holds several ids.

    A cell is split only if each part has the form of an id, as a name may hold a semicolon too.
    """
    if not pc.match_substring_regex(cells, r"[;|]|[, ] ?(?:10\.|https?:)").true_count:
        return None
    cells = with_semicolons(cells)
    marked = pc.replace_substring_regex(cells, _INSIDE_DOI, rf"\1{_DOI_SEMICOLON}\2")
    is_list = matches(marked, rf"{_ANY_ID}(?:\s*[;|]\s*{_ANY_ID})*\s*[;|]?")
    parted = pc.replace_substring_regex(pc.utf8_rtrim(marked, ";| "), r"\s*[;|]\s*", ALIAS)
    parted = pc.if_else(is_list, pc.replace_substring(parted, _DOI_SEMICOLON, ";"), cells)
    return pc.split_pattern(parted, ALIAS)


def reference_ids(references: pa.Array, is_prose: bool) -> pa.Array:
    """Return the id of each reference.

    With `is_prose`, that is the DOIs in its text, joined by ALIAS, or null if it has none.
    """
    references = pc.replace_substring(references, _DOI_SEMICOLON, ";")
    if not is_prose:
        ids = canonical(references)
        holds_doi = pc.and_not(
            pc.match_substring_regex(ids, rf"\s.*{DOI}\S|{DOI}\S+\s"),
            pc.match_substring(ids, ALIAS),
        ).fill_null(False)
        if not holds_doi.true_count:
            return ids
        return pc.replace_with_mask(ids, holds_doi, reference_ids(ids.filter(holds_doi), True))
    words = pc.split_pattern_regex(references, r"[\s,]+")
    found = pc.struct_field(pc.extract_regex(words.flatten(), rf"(?P<doi>{DOI}\S+)"), 0)
    # Closing marks belong to the sentence, unless the DOI itself opened them.
    found = pc.replace_substring_regex(found, r'[.\]"]+$', "")
    found = pc.replace_substring_regex(found, r"^([^(]*)\)$", r"\1")
    dois = join_aliases(words, canonical(found))
    return pc.if_else(pc.equal(dois, ""), None, dois)
