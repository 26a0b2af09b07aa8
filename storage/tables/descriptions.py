"""A paper's title, authors, keywords and venue, as plain text of a bounded length."""

import html
import json
import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from storage.formats import author_name
from storage.schema import Column, is_list, matches
from storage.tables.values import LONGEST_LABEL, as_labels, clean_labels

SEPARATOR = "; "
_TEXT = pa.large_string()
_MARKUP = r"</?(?:i|b|em|strong|sub|sup|inf|scp|italic|mml:\w+)(?: [^<>]*)?>"
_ENTITY = re.compile(r"&(?:amp;)*(#?\w{1,30};)")  # some are escaped twice
_NAME = r"[^,;]*\S \S[^,;]*"  # of two words or more, so `Ash, B` is not two of them


def as_text_lists(lists: pa.Array) -> pa.Array:
    """Return a list column with each item as text. An object becomes its JSON, as from JSON."""
    if not pa.types.is_struct(lists.type.value_type):
        return lists
    cells = [[json.dumps(item, default=str) for item in row or ()] for row in lists.to_pylist()]
    return pa.array(cells, pa.large_list(_TEXT))


def joined(column: Column, separator: str) -> pa.Array:
    """Return each cell as one text. The items of a list are joined, without those that are null."""
    if not is_list(column.values.type):
        return as_labels(column.values)
    lists = as_text_lists(column.values)
    items = as_labels(lists.flatten())
    if pc.starts_with(items, "{").true_count:
        names = (item and (author_name(item) or None) for item in items.to_pylist())
        items = pa.array(names, _TEXT)
    owners = pc.list_parent_indices(lists).filter(items.is_valid()).to_numpy()
    starts = owners.searchsorted(range(len(lists) + 1))
    texts = pa.LargeListArray.from_arrays(starts, items.drop_null())
    text = pc.binary_join(texts, pa.scalar(separator, _TEXT))
    return pc.if_else(pc.equal(text, ""), None, text)


def _unescaped(text: pa.Array) -> pa.Array:
    """Return text with characters for the HTML entities that databases leave, such as &amp;."""
    has_entity = pc.match_substring_regex(text, r"&#?\w+;").fill_null(False)
    if not has_entity.true_count:
        return text
    cells = text.filter(has_entity).to_pylist()
    plain = (_ENTITY.sub(lambda found: html.unescape(f"&{found[1]}"), cell) for cell in cells)
    return pc.replace_with_mask(text, has_entity, pa.array(plain, _TEXT))


def clean_title(column: Column) -> pa.Array:
    """Return titles or venues. Those of a known source lose the markup that publishers leave."""
    text = _unescaped(joined(column, ": "))
    if column.fragment.source and pc.match_substring(text, "<").true_count:
        text = pc.replace_substring_regex(text, _MARKUP, "")
    return clean_labels(replace(column, values=text))


def clean_list(column: Column) -> pa.Array:
    """Return authors or keywords, however they were separated, joined by `SEPARATOR`."""
    text = pc.utf8_slice_codeunits(_unescaped(joined(column, SEPARATOR)), 0, LONGEST_LABEL + 1)
    if not is_list(column.values.type):
        # In an export, "van Eck, Nees Jan" is one person, and a list has only initials.
        source = column.fragment.source
        name = _NAME + r"\." * bool(source and source.has_free_text)
        with_commas = r"[^;|]*" if column.role == "keywords" else rf"{name}(?:, {name})+"
        has_commas = matches(text, with_commas)
        text = pc.if_else(has_commas, pc.replace_substring(text, ",", ";"), text)
        if column.role == "authors":  # Scopus follows each full name with a number for the person
            text = pc.replace_substring_regex(text, r" \(\d{6,}\)", "")
        text = pc.utf8_trim(pc.replace_substring_regex(text, r"\s*[;|][\s;|]*", SEPARATOR), "; ")
    is_cut = pc.greater(pc.utf8_length(text), LONGEST_LABEL)
    if is_cut.true_count:
        text = pc.if_else(is_cut, pc.replace_substring_regex(text, ";[^;]*$", ""), text)
    return pc.if_else(matches(text, r"|NA|\[No author name available\]"), None, text)
