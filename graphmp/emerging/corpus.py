"""Check a literature that is given as two tables in memory, and number its papers.

The job reads far more forms of ids and dates. What it would read differently is refused here.
"""

import re
import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from html import unescape
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphmp.cohorts import future_is_mistaken
from graphmp.emerging.describing import SEPARATOR
from graphmp.emerging.literature import Layer
from graphmp.hashing import row_hashes
from graphmp.inputs import collected

_ENDS = ("citing", "cited"), ("src", "dst"), ("source", "target"), ("from", "to")
_TEXTS = {
    "label": ("label", "title", "name"),
    "keywords": ("keywords", "author keywords"),
    "authors": ("authors", "author"),
    "venue": ("venue", "journal", "source title"),
}
# The job has these rules for text in `storage.tables`, which this package may not import.
_MISSING = ("NA", "N/A", "n/a", "-", "#N/A", "NaN", "nan", "<NA>", "NULL", "null", "None", "\\N")
_ENTITY = re.compile(r"&(?:amp;)*(#?\w{1,30};)")
_NAME = r"[^,;]*\S \S[^,;]*"  # of two words or more
_WITH_COMMAS = {"keywords": r"^[^;|]*$", "authors": rf"^{_NAME}(?:, {_NAME})+$"}
_SCHEME = r"^.*(?:doi\.org/|openalex\.org/|/abs/|doi:|arxiv:|pmid:|openalex:)\s*|^0+|v\d+$"
_USE_THE_JOB = "or give the same tables to pipeline.areas"
_TEXT = pa.large_string()


class Corpus(NamedTuple):
    """The dated papers, numbered from 0, and their usable citations."""

    ids: pa.Array  # as they were given
    compared: pa.Array  # as integers or as text
    keys: NDArray  # hashes of the ids, which order the papers whatever the order of the rows
    years: list[int]  # in which a paper was published
    published: NDArray  # each paper's position among those
    layers: list[Layer]  # the distinct citations that each year's papers make
    texts: dict[str, pa.Array]

    def written(self, compared: pa.ChunkedArray) -> pa.ChunkedArray:
        """Return ids as they were given."""
        return self.ids.take(pc.index_in(compared, self.compared))

    def look_up(self, compared: pa.Array) -> pa.Table:
        """Return what `described` needs to know of some papers."""
        rows = pc.index_in(compared, self.compared).to_numpy()
        columns = {"id": self.ids.take(rows).cast(_TEXT), "is_listed": np.ones(len(rows), np.bool_)}
        columns["period"] = np.take(self.years, self.published[rows])
        return pa.table(columns | {role: text.take(rows) for role, text in self.texts.items()})


def corpus_of(citations: Any, papers: Any) -> Corpus:
    """Read the arguments of `graphmp.areas`. Raise ValueError if they cannot be used."""
    listed = _columns("papers", papers)
    ids, years = _column(listed, "paper", "id"), _column(listed, "year", "date")
    if ids is None or years is None:
        raise ValueError(f"papers needs the columns 'paper' and 'year', and has {list(listed)}")
    if len(pc.unique(ids.drop_null())) < len(ids.drop_null()):
        counts = pc.value_counts(ids.drop_null()).to_pylist()
        repeated = next(each["values"] for each in counts if each["counts"] > 1)
        raise ValueError(f"papers has several rows for {repeated!r}. Keep one, {_USE_THE_JOB}")
    years = _years(years)
    rows = np.flatnonzero(pc.and_(ids.is_valid(), years.is_valid()))
    if not len(rows):
        raise ValueError("no paper has both an id and a year")
    rows = rows[_are_possible(years.take(rows).to_numpy())]
    ids, compared = ids.take(rows), _comparable(ids.take(rows))
    distinct, published = np.unique(years.take(rows).to_numpy(), return_inverse=True)
    citing, cited = (_numbers(end, compared) for end in _ends(citations))
    layers = _layers(citing, cited, published, len(distinct))
    given = {role: _column(listed, *names) for role, names in _TEXTS.items()}
    texts = {role: _text(role, own).take(rows) for role, own in given.items() if own is not None}
    texts = {role: text for role, text in texts.items() if text.null_count < len(text)}
    return Corpus(ids, compared, row_hashes(compared), distinct.tolist(), published, layers, texts)


def _are_possible(years: NDArray) -> NDArray[np.bool_]:
    """Return which years are no typing errors. If most are no real years, they number periods."""
    is_possible, now = (years >= 1000) & (years < 3000), date.today().year
    if 2 * is_possible.sum() < len(years):
        return np.ones(len(years), np.bool_)
    if future_is_mistaken(years[is_possible], np.ones(is_possible.sum()), now):
        is_possible &= years <= now
    if not is_possible.all():
        message = f"papers of an impossible or a future year are left out: {years[~is_possible][0]}"
        warnings.warn(message, stacklevel=4)
    return is_possible


def _text(role: str, values: pa.Array) -> pa.Array:
    """Return a column as text, with `SEPARATOR` between the items of a list."""
    if pa.types.is_nested(values.type):
        lists = ([item for item in own or () if item] for own in values.to_pylist())
        return _unescaped(pa.array((SEPARATOR.join(own) or None for own in lists), _TEXT))
    text = _unescaped(values.cast(_TEXT))
    text = pc.if_else(pc.is_in(text, pa.array(_MISSING)), None, text)
    if role not in _WITH_COMMAS:
        return text
    has_commas = pc.match_substring_regex(text, _WITH_COMMAS[role])
    text = pc.if_else(has_commas, pc.replace_substring(text, ",", ";"), text)
    text = pc.utf8_trim(pc.replace_substring_regex(text, r"\s*[;|][\s;|]*", SEPARATOR), SEPARATOR)
    return pc.if_else(pc.equal(text, ""), None, text)


def _unescaped(text: pa.Array) -> pa.Array:
    cells = text.to_pylist()
    return pa.array((c and _ENTITY.sub(lambda e: unescape(f"&{e[1]}"), c) for c in cells), _TEXT)


def _columns(name: str, table: Any) -> dict[str, Any]:
    """Return a table's columns by their names in lower case. They are converted when used."""
    table = collected(table)
    if hasattr(table, "index") and getattr(table.index, "name", None) not in (None, *table):
        table = table.reset_index()  # a pandas index of ids
    names = list(table) if isinstance(table, Mapping) else getattr(table, "column_names", None)
    names = getattr(table, "columns", None) if names is None else names
    if names is None:
        raise ValueError(
            f"{name} must be a table or a mapping of columns, not {type(table).__name__}. "
            "For files, use pipeline.areas"
        )
    return {str(column).strip().casefold(): table[column] for column in names}


def _column(columns: Mapping[str, Any], *names: str) -> pa.Array | None:
    """Return the first of these columns that there is."""
    for name in filter(columns.__contains__, names):
        given = columns[name]
        try:
            is_arrow = isinstance(given, pa.Array | pa.ChunkedArray)
            array = given if is_arrow else pa.array(given, from_pandas=True)
        except pa.ArrowException as error:
            raise ValueError(f"the column {name!r} must hold values of one type: {error}") from None
        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
    return None


def _years(column: pa.Array) -> pa.Array:
    try:
        if pa.types.is_temporal(column.type):
            return pc.year(column)
        if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
            pattern = r"^(\d{4})(?:\d\d|\d{4}|\.0|[-/.]\d\d?(?:[-/.T ].*)?)$"
            column = pc.replace_substring_regex(column.cast(_TEXT), pattern, r"\1")
        years = column.cast(pa.int64())
        for digits in (8, 6):  # a date such as 20200115, or a month such as 202001
            is_date = pc.greater_equal(years, 10 ** (digits - 1))
            years = pc.if_else(is_date, pc.divide(years, 10 ** (digits - 4)), years)
        return years
    except pa.ArrowException as error:
        raise ValueError(
            f"the years must be whole numbers or dates, with the year first ({error}). Convert "
            f"them, {_USE_THE_JOB}"
        ) from None


def _ends(citations: Any) -> Sequence[pa.Array]:
    """Return the citing and the cited ids."""
    if isinstance(citations, np.ndarray | Sequence) and not isinstance(citations, str):
        pairs = np.asarray(citations)
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise ValueError(f"an array of citations must have the shape (m, 2), not {pairs.shape}")
        citations = {"citing": pairs[:, 0], "cited": pairs[:, 1]}
    columns = _columns("citations", citations)
    for pair in _ENDS:
        if set(pair) <= set(columns):
            return [_column(columns, name) for name in pair]
    raise ValueError(f"citations needs the columns 'citing' and 'cited', and has {list(columns)}")


def _comparable(ids: pa.Array) -> pa.Array:
    """Return ids as integers if they all are such, also if written as text, and else as text."""
    try:
        numbers = ids.cast(pa.int64())
        if pa.types.is_floating(ids.type) or numbers.cast(ids.type).equals(ids):
            return numbers
    except pa.ArrowException:
        pass
    return ids.cast(_TEXT)


def _numbers(ids: pa.Array, papers: pa.Array) -> NDArray:
    """Return the number of the paper that each id names, or -1."""
    ids = _comparable(ids)
    if ids.type != papers.type:
        ids, papers = ids.cast(_TEXT), papers.cast(_TEXT)
    numbers = pc.index_in(ids, papers)
    if numbers.null_count and ids.type == _TEXT:
        unknown = pc.unique(ids.filter(numbers.is_null()))
        if len(alike := unknown.filter(pc.is_in(_bare(unknown), _bare(papers)))):
            raise ValueError(
                f"the citations write the id {alike[0].as_py()!r} otherwise than the papers do. "
                f"Write the ids alike, {_USE_THE_JOB}"
            )
    return numbers.fill_null(-1).to_numpy().astype(np.int64)


def _bare(ids: pa.Array) -> pa.Array:
    """Return ids without what may differ between two ways to write one."""
    return pc.replace_substring_regex(pc.utf8_lower(ids), _SCHEME, "")


def _layers(citing: NDArray, cited: NDArray, published: NDArray, count: int) -> list[Layer]:
    """Return each year's distinct citations of other papers that existed by then."""
    is_known = (citing >= 0) & (cited >= 0) & (citing != cited)
    age = np.where(is_known, published[citing] - published[cited], 0)
    if np.count_nonzero(age < 0) > 2 * np.count_nonzero(age > 0):
        raise ValueError("most citations are of later papers, so citing and cited seem swapped")
    is_kept = is_known & (age >= 0)
    if not is_kept.any():
        raise ValueError("no citation links two dated papers. Give both tables the same ids")
    if 2 * is_kept.sum() <= len(is_kept):
        message = f"only {is_kept.sum():,} of {len(is_kept):,} citations link two dated papers"
        warnings.warn(message, stacklevel=4)
    pairs = np.unique(citing[is_kept] << 32 | cited[is_kept])
    citing, cited = (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
    made_in = published[citing]
    return [(citing[made_in == year], cited[made_in == year]) for year in range(count)]
