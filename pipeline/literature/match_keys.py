"""Join keys that match a reference to a paper when the two share no id.

A key is text that has lost its case, accents, spaces and punctuation, in which the two differ most.
"""

import hashlib
import re
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from html import unescape

from anyascii import anyascii

from storage.formats import Reference

# Shorter titles, such as "Editorial" or "Deep learning", recur within a year.
SHORTEST_UNIQUE_TITLE = 25  # letters
_NOT_ABBREVIATED = frozenset({"of", "on", "and", "the", "in", "for", "de", "und"})
_MARKUP = re.compile(r"</?[a-z:]{1,12}>")
_PUNCTUATION = bytes(code for code in range(128) if not chr(code).isalnum() and chr(code) != " ")
_INITIALS = re.compile(r"(?:[A-Z][a-z]?\.-?|[A-Z]-?){1,4}|Jr\.?|Sr\.?")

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


def keys_of(work: Reference, is_paper: bool) -> Iterator[tuple[Kind, int]]:
    """Yield the match keys of a reference, or of a paper that is given in the same form."""
    if not work.year:
        return
    surname, initial = surname_and_initial(work.author, is_surname_first=not is_paper)
    # pandas saves a column of numbers that has gaps as 45.0.
    volume, title = plain(work.volume.removesuffix(".0")), plain(work.title)
    page = plain(work.page.replace("–", "-").partition("-")[0].removesuffix(".0")).lstrip("e0")
    if surname and page and (volume or page != "1"):  # many proceedings start each paper at 1
        yield Kind.PAGE, hashed("page", surname, initial, work.year, volume, page)
    if len(title) >= SHORTEST_UNIQUE_TITLE:
        yield Kind.TITLE, hashed("title", title, work.year)
    others = () if is_paper or (work.volume and not title) else (work.source, *work.other_titles)
    for each in dict.fromkeys([title, *map(plain, others)]) if surname else ():
        if each:
            yield Kind.TITLE, hashed("author and title", surname, each, work.year)
    if initial and volume and work.source and (is_paper or not (page or title)):
        yield (
            Kind.VOLUME,
            hashed("volume", surname, initial, work.year, volume, _initials(work.source)),
        )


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
