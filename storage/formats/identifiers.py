"""Normalise the ids of papers to their scheme's canonical form. Other ids stay as they are."""

from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from storage.schema import matches

ALIAS = "\x1f"  # between several ids of one paper
DOI = r"10\.\d{4,9}/"
_OPENALEX = "https://openalex.org/"
_ARXIV_DOI = "10.48550/"
_ARXIV_NEW = r"\d\d(?:0[1-9]|1[0-2])\.\d{4,5}"
_ARXIV_PREFIX = r"(?i:arxiv: ?|(?:https?://)?(?:www\.)?arxiv\.org/(?:abs|pdf)/|10\.48550/arxiv\.)"
_VERSION = r"(?:v\d+)?(?:\.pdf)?"
_RESOLVER = r"(?i)^(?:doi:\s*|doi\s+|(?:https?://)?(?:dx\.|www\.)?doi\.org/)+"
_CANONICAL_FORMS = (
    (rf"^{_ARXIV_PREFIX}?({_ARXIV_NEW}){_VERSION}$", r"\1"),
    (rf"^{_ARXIV_PREFIX}(\d{{7}}){_VERSION}$|^(\d{{7}})v\d+$", r"\1\2"),
    (rf"^{_ARXIV_PREFIX}?([a-z-]+)(?:\.[A-Za-z]{{2}})?(/\d{{7}}){_VERSION}$", r"\1\2"),
    (r"(?i)^(?:openalex:|(?:https?://)?(?:api\.)?openalex\.org/(?:works/)?)w(\d+)$", r"W\1"),
    (r"(?i)^(?:pmid: ?|https?://(?:pubmed|www)\.ncbi\.nlm\.nih\.gov/(?:pubmed/)?)(\d+)/?$", r"\1"),
    (
        r"^https?://[^/]*scopus[^/]*/(?:.*[?&]eid=2-s2\.0-|pages/publications/)(\d+).*$",
        r"2-s2.0-\1",
    ),
    (r"^ISI:(\w{15})$", r"WOS:\1"),
)
# These kinds of id name the paper itself. Others in a cell, such as an ISSN, name its venue.
_OWN = r"(?i:omid|doi|pmid|pmcid|openalex|arxiv):\S+"
_SEVERAL = rf"(?:[a-z]+:\S+ +)*{_OWN}(?: +[a-z]+:\S+)+|(?:[a-z]+:\S+ +)+{_OWN}"


def canonical(ids: pa.Array) -> pa.Array:
    """Return text ids in canonical form. Several ids in one cell are joined by ALIAS."""
    if pc.all(pc.starts_with(ids, _OPENALEX + "W")).as_py():  # billions of references are these
        return pc.binary_replace_slice(ids, 0, len(_OPENALEX), "")
    if not pc.match_substring_regex(ids, r"[:/]|\dv\d").true_count:
        return ids
    encoded = ids.dictionary_encode()
    distinct = encoded.dictionary
    is_several = matches(distinct, _SEVERAL)
    normalised = _one_id(distinct)
    if is_several.true_count:
        cells = pc.utf8_split_whitespace(distinct.filter(is_several))
        each = cells.flatten()
        joined = join_aliases(cells, pc.if_else(matches(each, _OWN), _one_id(each), None))
        normalised = pc.replace_with_mask(normalised, is_several, joined)
    return normalised.take(encoded.indices)


def join_aliases(lists: pa.Array, values: pa.Array) -> pa.Array:
    """Join the non-null `values` of each list by ALIAS, which gives "" if all are null.

    `values` has one entry for each item of the flattened `lists`.
    """
    owners = pc.list_parent_indices(lists).filter(values.is_valid()).to_numpy()
    starts = np.searchsorted(owners, np.arange(len(lists) + 1))
    joint = pa.scalar(ALIAS, values.type)
    return pc.binary_join(pa.LargeListArray.from_arrays(starts, values.drop_null()), joint)


def _one_id(ids: pa.Array) -> pa.Array:
    bare = pc.replace_substring_regex(ids, _RESOLVER, "")
    is_escaped = pc.and_(pc.not_equal(bare, ids), matches(bare, r"10\..*%[0-9A-Fa-f]{2}.*"))
    if is_escaped.true_count:
        plain = pa.array(map(unquote, bare.filter(is_escaped).to_pylist()), bare.type)
        bare = pc.replace_with_mask(bare, is_escaped.fill_null(False), plain)
    is_doi = matches(bare, rf"{DOI}\S+")
    ids = pc.if_else(is_doi, pc.ascii_lower(bare), ids)
    is_other = pc.or_(pc.invert(is_doi), pc.starts_with(ids, _ARXIV_DOI)).fill_null(False)
    others = ids.filter(is_other)
    for pattern, replacement in _CANONICAL_FORMS:
        others = pc.replace_substring_regex(others, pattern, replacement)
    return pc.replace_with_mask(ids, is_other, others)
