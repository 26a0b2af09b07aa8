"""Take apart a reference that is written out, in the layouts that the databases use.

Web of Science     Author AB, 2009, SOURCE, V173, P413, DOI 10.1000/x
Scopus, older      Author, A.B., Title (2009) Source, 173 (3), pp. 413-436
Scopus, from 2023  Author A.B., Title, Source, 173, 3, pp. 413-436, (2009)
Dimensions         [Author, Ann]|[author ids]|Source|2009|173|3|413-436|DOI|id|times cited
An API             a JSON object, which may hold the text that the authors printed

Every pattern here is bounded or runs in linear time, and a reference is cut to a stated length.
"""

import json
import re
from typing import Any, NamedTuple

# The characters of a reference that are read, which bounds the time that the patterns take.
LONGEST_REFERENCE = 2000
# A title is sought among the first comma-separated parts after the authors.
_MOST_SKIPPED_PARTS, _MOST_TITLE_PARTS = 2, 5

_CAPITAL = r"[^\W\d_a-zß-ÿ]"
_INITIALS = rf"(?:{_CAPITAL}(?:[a-z]?\.|-[a-z]\.)?[- ]?){{1,5}}(?:,? (?:Jr|Sr|II|III)\.?)?"
_SURNAME = r"(?:St\. )?[^\s,;.()\d]{1,30}(?: [^\s,;.()\d]{1,30}){0,3}?"
_NAME = rf"{_SURNAME},? {_INITIALS}"
_AUTHOR = re.compile(rf"(?:& |and )?({_NAME}|(?i:et al)\.?)(?:[,;] ?| ?(?=\()|(?<=\.) |\. |$)")
_JOURNAL_SERIES = re.compile(r"[^,;]{1,40} [A-Z], \d{1,4}[, ]")  # "Physica B, 403" is no author
_QUOTED_TITLE = re.compile(r'([A-Z]\.[^,“"]{1,40}?)(?:,| and | et al)[^“"]*[“"]([^”"]+?),?[”"]')
_BARE_NAME = re.compile(r"(?:[a-z]{2,3} ){0,2}\S+(?: \S+){0,2}")  # with no initials: van der Elm
_ONE_NAME = re.compile(rf"{_SURNAME} {_INITIALS}")
_STARTS_REFERENCE = re.compile(rf"{_NAME}[,;]|\[Anonymous\]|10\.\d{{4}}|https?:|\S+$")
_YEAR = r"(?:1\d|20)\d\d"
_YEAR_SECOND = re.compile(rf"(?:([^,]{{1,80}}(?:, [^,]{{1,20}})??), )?({_YEAR})(?:, (.*)|$)")
_YEAR_LAST = re.compile(rf"\(({_YEAR})\)\.?$")
_YEAR_IN_BRACKETS = re.compile(rf"\(({_YEAR})[a-z]?\)")
_ANY_YEAR = re.compile(rf"\b({_YEAR})[a-z]?\b(?![-–/]\d)")
_LINK = re.compile(
    r"(?i)\bDOI[: ] ?\[.*|(?:\bDOI[: ] ?)*(?:https?://|\b10\.\d{4,9}/)\S+|\bDOI arXiv:\S+"
)
_NUMBERS = re.compile(
    r"(?i)(?:pp?\. ?|art\. no\. ?|[Vv]ol\. ?|no\. ?)?[A-Za-z]{0,2}\d[\w–-]*(?: ?\(.*\))?\.?"
)
_PAGE = re.compile(r"(?i)(?:pp?\. ?|art\. no\. ?)(\w+)")
_SEVERAL_PAGES = re.compile(r"\[(\w+), [\w, ]*\]")
_TAGGED_VOLUME = re.compile(r"V[^\s\d]*\d\S*|V[IVXLC]+")
_TAGGED_PAGE = re.compile(r"[Pp][A-Z]{0,2}\d\S*|(ARTN|UNSP) \S+")
_VANCOUVER = re.compile(r"[^;]{0,12}; ?(\d+) ?(?:\([^)]*\))? ?: ?(\w+)")
_SEMICOLON = re.compile(r"(?<!\.CO)(?<!\.co)(?<!&amp)(?<!&lt)(?<!&gt);|;(?= )")


class Reference(NamedTuple):
    """What a reference says of the work that it cites. A part that it lacks is empty, or 0."""

    ids: str = ""  # an id, or text in which DOIs may be found
    author: str = ""  # the first, with the surname first
    year: int = 0
    volume: str = ""
    page: str = ""  # the first, or the article's number
    source: str = ""  # the journal; or, without a title, whatever names the work
    title: str = ""
    other_titles: tuple[str, ...] = ()  # other candidates, as a title may hold commas too

    @property
    def label(self) -> str:
        """Return the short form in which results show a work that is only cited."""
        parts = [self.author, str(self.year or ""), self.title or self.source]
        if not self.title:
            parts += [self.volume and f"vol. {self.volume}", self.page and f"p. {self.page}"]
        return ", ".join(filter(None, parts))


def split_text_references(cell: str) -> list[str]:
    """Split a cell into references, although semicolons also separate authors and clauses.

    >>> split_text_references("Ash B.; Elm C., Oaks; a guide, (1999); Fir D., Pines, (2001)")
    ['Ash B.; Elm C., Oaks; a guide, (1999)', 'Fir D., Pines, (2001)']
    """
    if cell.startswith("[") and "]|[" in cell:
        return re.split(r"; ?(?=\[)", cell)
    references: list[str] = []
    last = ""
    for part in filter(None, map(str.strip, _SEMICOLON.split(cell))):
        if (
            last
            and len(references[-1]) < LONGEST_REFERENCE
            and _continues_reference(references[-1], last, part)
        ):
            references[-1] += f"; {part}"
        else:
            references.append(part)
        last = part
    return references


def _continues_reference(reference: str, last: str, following: str) -> bool:
    """Return whether `following` continues `reference`, whose latest part is `last`."""
    if _ONE_NAME.fullmatch(last):
        return True
    is_whole = " " not in last or _YEAR_IN_BRACKETS.search(reference) or "10." in last
    if is_whole or _YEAR_SECOND.match(reference) or _YEAR_SECOND.match(following):
        return False
    return not (_STARTS_REFERENCE.match(following) or _ONE_NAME.fullmatch(following))


def parse_reference(text: str) -> Reference:
    """Return the parts of one reference, in any of the layouts above.

    >>> parse_reference("Ash B., Oaks, J. Trees, 7, 2, pp. 11-19, (1999)")[1:7]
    ('Ash B.', 1999, '7', '11', 'J. Trees', 'Oaks')
    """
    if text.startswith("{") and (fields := _json_object(text)) is not None:
        return _from_object(fields)
    if text.startswith("[") and len(parts := text.split("|")) >= 10:
        return _from_dimensions(parts)
    text = " ".join(text[:LONGEST_REFERENCE].split())
    words = _LINK.sub("", text).strip(" ,") if " " in text else ""
    if not _YEAR_LAST.search(words) and (found := _YEAR_SECOND.match(words)):
        parsed = _from_web_of_science(*found.groups(""))
    else:
        parsed = _from_prose(words)
    return parsed._replace(ids=text if "10." in text or " " not in text else "")


def author_name(text: str) -> str:
    """Return a person's name, from the JSON object in which an API gives it."""
    fields = _json_object(text) or {}
    parts = [_field(fields, "family", "lastName"), _field(fields, "given", "firstName")]
    return ", ".join(filter(None, parts)) or _field(fields, "name", "fullName", "display_name")


def _json_object(text: str) -> dict[str, Any] | None:
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return fields if isinstance(fields, dict) else None


def _field(fields: dict[str, Any], *names: str) -> str:
    values = (fields.get(name) for name in names)
    value = next((value for value in values if value and isinstance(value, str | int)), "")
    return str(value)[:LONGEST_REFERENCE].encode(errors="replace").decode().strip()


def _year(text: str) -> int:
    return int(found[1]) if (found := _ANY_YEAR.match(text)) else 0


def _from_object(fields: dict[str, Any]) -> Reference:
    """Read the field names of Crossref and of Semantic Scholar."""
    printed = parse_reference(_field(fields, "unstructured").lstrip("{"))
    stated = Reference(
        _field(fields, "paperId", "DOI", "doi", "id", "pmid"),
        _field(fields, "author"),
        _year(_field(fields, "year")),
        _field(fields, "volume"),
        _field(fields, "first-page"),
        _field(fields, "journal-title", "volume-title", "series-title", "venue"),
        _field(fields, "article-title", "title"),
    )
    return Reference(*(own or other for own, other in zip(stated, printed, strict=True)))  # type: ignore[arg-type]


def _from_dimensions(parts: list[str]) -> Reference:
    *_, source, year, volume, _, pages, doi, own_id, _ = (p[:LONGEST_REFERENCE] for p in parts)
    author = parts[0][:LONGEST_REFERENCE].strip("[]").partition(";")[0]
    ids = f"{own_id.strip()} {doi.strip()}".strip()
    return Reference(ids, author, _year(year), volume, pages.partition("-")[0], source)


def _from_web_of_science(author: str, year: str, rest: str) -> Reference:
    volume = page = ""
    words: list[str] = []
    for part in _SEVERAL_PAGES.sub(r"\1", rest).split(", "):
        if words and _TAGGED_VOLUME.fullmatch(part):
            volume = part[1:]
        elif words and _TAGGED_PAGE.fullmatch(part):
            page = page or (part.rpartition(" ")[2] if " " in part else part[1:])
        elif not part.startswith(("DOI ", "PII ")):
            words.append(part)
    return Reference("", author, int(year), volume, page, ", ".join(filter(None, words)))


def _from_prose(text: str) -> Reference:
    authors: list[str] = []
    start = 0
    while (found := _AUTHOR.match(text, start)) and found.end() > start:
        # All names are written alike, so "Oaks, J." after "Ash B." is a title and a journal.
        is_unlike = (
            bool(authors) and "," in found[1] and "," not in authors[0] and "Jr" not in found[1]
        )
        if is_unlike or (authors and _JOURNAL_SERIES.match(text, start)):
            break
        authors.append(found[1].strip())
        start = found.end()
    body, author = text[start:], "".join(authors[:1])
    dated = _YEAR_LAST.search(body) or _YEAR_IN_BRACKETS.search(body) or _ANY_YEAR.search(body)
    before, after = (body[: dated.start()], body[dated.end() :]) if dated else (body, "")
    is_scopus = dated is not None and dated[0][0] == "(" and not after.startswith(". ")
    gaps = ", " if is_scopus or not dated else r"[,.?] "
    titled, numbers = _words_and_numbers(before, gaps)
    later, later_numbers = _words_and_numbers(re.split(r", ,|\. ,", after)[0], gaps)
    volume, page = _volume_and_page(later_numbers or numbers, after)
    words = titled + later
    if titled and later and is_scopus:
        title, source = before.strip(" ,."), ", ".join(later)
    elif later and is_scopus and not volume:  # a book, in the older layout
        title, source = ", ".join(later), ""
    elif len(words) > 1:
        title, source = ", ".join(words[:-1]), words[-1]
    else:  # with a volume, a lone part is a journal's name
        title, source = ("", "".join(words)) if volume else ("".join(words), "")
    if quoted := _QUOTED_TITLE.match(text):  # the style of the IEEE
        author, title = quoted.groups()
    elif not author and len(words) > 1 and _BARE_NAME.fullmatch(words[0]):
        has_given_name = len(words) > 3 and " " not in words[0] and len(words[1].split()) <= 2
        author = ", ".join(words[: 1 + has_given_name])
        title = title.removeprefix(author).strip(" ,") or source
    runs = (
        " ".join(words[first:stop])
        for first in range(_MOST_SKIPPED_PARTS + 1)
        for stop in range(first + 1, min(first + _MOST_TITLE_PARTS, len(words)) + 1)
    )
    year = int(dated[1]) if dated else 0
    return Reference("", author, year, volume, page, source, title, tuple(runs))


def _words_and_numbers(text: str, gaps: str) -> tuple[list[str], list[str]]:
    """Return the parts of a text, and apart from them the numbers with which it ends."""
    text = re.sub(r"(?i)\b(pp?|vol|no)\. (?=\w?\d)", r"\1.", text)
    words = [part for part in (p.strip(" ,;") for p in re.split(gaps, text)) if part.strip(".")]
    count = len(words)
    while count and (
        _NUMBERS.fullmatch(words[count - 1]) or _VANCOUVER.match(f";{words[count - 1]}")
    ):
        count -= 1
    return words[:count], words[count:]


def _volume_and_page(numbers: list[str], after_year: str) -> tuple[str, str]:
    if found := _VANCOUVER.match(after_year):
        return found[1], found[2]
    pages = [found[1] for part in numbers if (found := _PAGE.match(part))]
    bare = [part for part in numbers if not _PAGE.match(part)]
    pages += [re.split("[-–]", part)[0] for part in bare[1:][-1:] if re.search("[-–]", part)]
    volume = re.sub(r"^[Vv]ol\.| ?\(.*|\.$", "", bare[0]) if bare else ""
    return volume, "".join(pages[:1])
