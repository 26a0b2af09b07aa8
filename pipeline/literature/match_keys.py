"""Join keys that match a reference to a paper when the two share no id.

A key is text that has lost its case, accents, spaces and punctuation, in which the two differ most.
"""

import hashlib
import re
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from html import unescape
from typing import NamedTuple

from anyascii import anyascii

from storage.formats import Reference

# Shorter titles, such as "Editorial" or "Deep learning", recur within a year.
SHORTEST_UNIQUE_TITLE = 25  # letters
_NOT_ABBREVIATED = frozenset({"of", "on", "and", "the", "in", "for", "de", "und"})
_MARKUP = re.compile(r"</?[a-z:]{1,12}>")
_PUNCTUATION = bytes(code for code in range(128) if not chr(code).isalnum() and chr(code) != " ")
_INITIALS = re.compile(r"(?:[A-Z][a-z]?\.-?|[A-Z]-?){1,4}|Jr\.?|Sr\.?")
_HAS_INITIALS = re.compile(r"\b[A-Z](?:\.|\b)|[a-z] [A-Z]{2,3}$")
# The letters by which two words are compared. More would miss a plural or an abbreviation.
_WORD_LETTERS = 4
# Unrelated works share these, as in "Proceedings of the International Conference".
_COMMON_STARTS = {
    *("from", "that", "usin", "with"),
    *("annu", "conf", "hand", "inte", "jour", "meet", "proc", "symp", "work"),
}

# The same authors and journals are cited again and again, so this many parsed names are cached.
# More would cost memory in each worker.
_CACHED_NAMES = 2**16
# The initials of a journal that go into a key. More would tell more journals apart, but miss
# abbreviations that drop the last words.
_JOURNAL_INITIALS = 3


class Kind(IntEnum):
    """The kinds of key, the most reliable first."""

    ID = 0
    PAGE = 1  # first author, year, volume and first page
    TITLE = 2  # title and year
    VOLUME = 3  # first author, year, volume and journal, for a reference that says no more
    TEXT = 4  # all that a reference says; no paper has such a key


def plain(text: str, gap: str = "") -> str:
    """Return the letters and digits of a text in lower-case ASCII, with `gap` between words.

    >>> plain("Nd<sub>2</sub>Fe: Łukasz's “rule”")
    'nd2felukaszsrule'
    """
    if "<" in text or "&" in text:
        text = _MARKUP.sub("", unescape(text)).replace("&", "and")
    letters = (text if text.isascii() else anyascii(text)).encode().translate(None, _PUNCTUATION)
    return gap.join(letters.decode().lower().split())


@lru_cache(maxsize=_CACHED_NAMES)
def surname_and_initial(name: str, is_surname_first: bool) -> tuple[str, str]:
    """Return a person's surname and first initial, as plain text.

    `is_surname_first` decides for a name that has neither a comma nor initials.

    >>> [surname_and_initial(name, True) for name in ("de Vries, Jo", "De Vries J.W.", "Li Wei")]
    [('devries', 'j'), ('devries', 'j'), ('li', 'w')]
    """
    name = name if name.isascii() else anyascii(name)
    surname, comma, given = name.partition(",")
    words = name.split()
    if not comma and len(words) > 1:
        count = len(words)
        while count > 1 and _INITIALS.fullmatch(word := words[count - 1]):
            if count < len(words) and len(word) > 1 and word.isalpha():
                break  # the ELM of VAN DER ELM K
            count -= 1
        if count == len(words) and (not is_surname_first or _INITIALS.fullmatch(words[0])):
            surname, given = words[-1], words[0]
        else:
            count = count if count < len(words) else 1
            surname, given = "".join(words[:count]), words[count]
    return plain(surname), plain(given)[:1]


class Key(NamedTuple):
    """A match key. Two papers that have it are not the same if both have a `check`, and differ."""

    kind: Kind
    hash: int
    check: str | None = None


def keys_of(work: Reference, is_paper: bool) -> Iterator[Key]:
    """Yield the match keys of a reference, or of a paper that is given in the same form."""
    if not work.year:
        return
    surname, initial = surname_and_initial(work.author, is_surname_first=not is_paper)
    # pandas saves a column of numbers that has gaps as 45.0.
    volume, title = plain(work.volume.removesuffix(".0")), plain(work.title)
    page = plain(work.page.replace("–", "-").partition("-")[0].removesuffix(".0")).lstrip("e0")
    # Crossref's references give only the surname, which may have several words.
    may_be_bare = not is_paper and "," not in work.author and not _HAS_INITIALS.search(work.author)
    bare = plain(work.author) if may_be_bare else surname
    if surname and page and volume:
        yield Key(Kind.PAGE, hashed("page", surname, initial, work.year, volume, page))
        # With no initial, the journal must start with the same letter, if the reference names one.
        letter = _initials(work.source)[:1]
        for journal in {letter, ""} if is_paper else [letter] * may_be_bare:
            parts = bare, work.year, volume, page, journal
            yield Key(Kind.PAGE, hashed("surname and page", *parts), initial or None)
    elif surname and page not in ("", "1"):  # many proceedings start each paper at 1
        # Chapters of two books may start on the same page, so a word must agree too.
        for word in _words(work, is_paper):
            yield Key(
                Kind.PAGE, hashed("chapter", surname, initial, work.year, page, word), title or None
            )
    if len(title) >= SHORTEST_UNIQUE_TITLE:
        yield Key(Kind.TITLE, hashed("title", title, work.year), volume or None)
    others = () if is_paper or (work.volume and not title) else (work.source, *work.other_titles)
    for each in filter(None, dict.fromkeys([title, *map(plain, others)])):
        for name in filter(None, {surname, bare}):
            yield Key(Kind.TITLE, hashed("author and title", name, each, work.year), volume or None)
    if initial and volume and work.source and (is_paper or not (page or title)):
        place = surname, initial, work.year, volume, _initials(work.source)
        yield Key(Kind.VOLUME, hashed("volume", *place), title or None)


def _words(work: Reference, is_paper: bool) -> set[str]:
    """Return the starts of the words of a title and its source, and "" to match without them.

    A reference that names only one of the two may abbreviate it beyond recognition.
    """
    has_both = is_paper or (work.title and work.source)
    words = plain(f"{work.title} {work.source}", " ").split() if has_both else []
    starts = {word[:_WORD_LETTERS] for word in words if len(word) >= _WORD_LETTERS}
    starts -= _COMMON_STARTS
    return starts | {""} if is_paper or not starts else starts


def outside_id(work: Reference) -> str:
    """Return an id for a cited work that has none, or "" if the reference says too little."""
    surname, initial = surname_and_initial(work.author, is_surname_first=True)
    name = work.title or work.source
    is_anonymous = surname in ("", "anonymous")
    # "[Anonymous], 2015, THESIS" stands for any number of works.
    is_vague = not work.year or (len(name.split()) < 2 and not work.page)
    if (words := plain(name, "-")) in ("", "no-title-captured") or (is_anonymous and is_vague):
        return ""
    place = [] if work.title else [plain(work.volume), plain(work.page)]
    return "-".join(filter(None, [surname, initial, str(work.year or ""), words, *place]))


def hashed(*parts: object) -> int:
    """Return a key as 63 bits. Among a billion keys, a collision is as rare as 1 in 20."""
    digest = hashlib.blake2b(repr(parts).encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1


@lru_cache(maxsize=_CACHED_NAMES)
def _initials(journal: str) -> str:
    """Return a journal's first initials, which its name shares with its abbreviations."""
    words = re.findall(r"[a-z]+", anyascii(journal).lower())
    return "".join(word[0] for word in words if word not in _NOT_ABBREVIATED)[:_JOURNAL_INITIALS]
