"""The phrases in titles and keywords: how many papers use each, and how it is written."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

LONGEST_PHRASE = 4  # words, as in "steady-state visual evoked potential"
LONGEST_TEXT = 500  # characters that are read of a title
KEPT_TEXTS = 2**14  # stay parsed, as neighbouring periods and topics share most of their papers
# A word also holds combining marks, such as the vowel signs of Indic scripts, which \w leaves out.
_MARKS = "".join(c for c in map(chr, range(0x300, 0x3100)) if unicodedata.category(c)[0] == "M")
_TOKEN = re.compile(rf"[\w{_MARKS}]+(?:[-'’/][\w{_MARKS}]+)*|\S")
# A phrase holds none of these: words of grammar, and words that the titles of any field use.
_STOP_WORDS = frozenset(
    """a about across after against all among an and are as at based be before between beyond by can
    do does during for from how i if in into is it its more new no not novel of on or our over
    revisited some than that the their through to toward towards under upon use using v versus via
    vs we what when where which while why with within without you your
    application applications approach approaches case comparing comparison effect effects efficient
    enhanced enhancing evaluating exploiting exploring improve improved improves improving
    investigating method methods note notes overview results review study studies survey
    systematic""".split()  # noqa: SIM905
)

Phrase = tuple[str, ...]  # the stems of its words


class Document(NamedTuple):
    """What a paper says of its subject."""

    title: str | None
    keywords: Sequence[str] = ()


class Usage:
    """How some papers use phrases.

    Attributes
    ----------
    papers : int
        The papers that have a title or a keyword.
    counts : Counter
        For each phrase, the papers that use it.
    endings : Counter
        For each phrase, the papers in which no other word of the subject follows it.
    cases : Counter
        For each word, how often it is written just so where a capital would mean something.
    """

    def __init__(self, documents: Iterable[Document]) -> None:
        self._texts = [
            [_parsed(text[:LONGEST_TEXT]) for text in (title, *keywords) if text]
            for title, keywords in documents
        ]
        self.papers = sum(map(bool, self._texts))
        self.counts, self.endings, self.cases = Counter[Phrase](), Counter[Phrase](), Counter[str]()
        for texts in self._texts:
            self.counts.update(dict.fromkeys(chain(*(text.phrases for text in texts))).keys())
            self.endings.update(set(chain(*(text.endings for text in texts))))
            self.cases.update(chain(*(text.cased for text in texts)))

    def spelling(self, phrase: Phrase) -> tuple[str, ...]:
        """Return the commonest way to write a phrase that some paper uses."""
        ways = (text.phrases[phrase] for text in chain(*self._texts) if phrase in text.phrases)
        return Counter(ways).most_common(1)[0][0]

    @cached_property
    def forms(self) -> dict[str, Counter[str]]:
        """Return `cases` by the words' stems."""
        forms: dict[str, Counter[str]] = defaultdict(Counter)
        for word, count in self.cases.items():
            forms[stem(word)][word] = count
        return dict(forms)


class _Text(NamedTuple):
    phrases: dict[Phrase, tuple[str, ...]]  # with their words as written
    endings: list[Phrase]
    cased: list[str]


@lru_cache(KEPT_TEXTS)
def _parsed(text: str) -> _Text:
    tokens = _TOKEN.findall(_without_shouting(unicodedata.normalize("NFC", text)))
    parsed = _Text({}, [], [] if text.isupper() else _in_sentence_case(tokens))
    for run in _runs(tokens):
        stems = tuple(map(stem, run))
        for stop in range(1, len(run) + 1):
            for start in range(max(stop - LONGEST_PHRASE, 0), stop):
                parsed.phrases.setdefault(stems[start:stop], run[start:stop])
        parsed.endings.extend(stems[start:] for start in range(len(run))[-LONGEST_PHRASE:])
    return parsed


def phrase_matrix(titles: pa.Array) -> tuple[sparse.csr_array, pa.Array]:
    """Return which titles use each word and each pair of words, and how those are first written.

    It is a quick form of `Usage` for very many titles. Words are split at hyphens too.
    """
    text = pc.utf8_slice_codeunits(titles.fill_null(""), 0, LONGEST_TEXT)
    text = pc.replace_substring_regex(text, r"[^\pL\pM\pN -]+", " . ")
    lists = pc.utf8_split_whitespace(pc.replace_substring(text, "-", " "))
    words, rows = lists.flatten(), pc.list_parent_indices(lists).to_numpy()
    distinct = words.dictionary_encode()
    stems = (stem(word) if _is_content(word) else None for word in distinct.dictionary.to_pylist())
    known = pa.array(stems, words.type).dictionary_encode()
    codes = known.indices.fill_null(-1).to_numpy().astype(np.int64)[distinct.indices.to_numpy()]
    single = np.flatnonzero(codes >= 0)
    pairs = np.flatnonzero((codes[:-1] >= 0) & (codes[1:] >= 0) & (rows[:-1] == rows[1:]))
    keys = np.append(codes[single], (codes[pairs] + 1) * len(known.dictionary) + codes[pairs + 1])
    starts = np.append(single, pairs)
    _, first, columns = np.unique(keys, return_index=True, return_inverse=True)
    uses = sparse.csr_array(
        (np.ones(len(keys)), (rows[starts], columns)), (len(titles), len(first))
    )
    second = words.take(pa.array(starts[first] + 1, mask=first < len(single)))
    both = words.take(starts[first]), second, pa.scalar(" ", words.type)
    return uses.sign(), pc.binary_join_element_wise(*both, null_handling="skip")


def stem(word: str) -> str:
    """Return a form that a word shares with its plural, and with its other capitalizations."""
    word = word.casefold()
    return word[:-3] + "y" if word.endswith("ies") else word.removesuffix("s")


def _without_shouting(text: str) -> str:
    """Text that is all capitals becomes lower case, unless it is one short word, such as EEG."""
    return text.lower() if text.isupper() and len(text) > len("SSVEP") else text


def _in_sentence_case(tokens: Sequence[str]) -> list[str]:
    """Return the words inside the sentences of a text, or none if the text is in title case."""
    words = [word for before, word in pairwise(tokens) if before[0].isalnum() and _is_content(word)]
    words += [word for word in tokens[:1] if word[0].islower()]
    return words if 2 * sum(word[0].islower() for word in words) > len(words) else []


def _runs(tokens: Iterable[str]) -> Iterator[tuple[str, ...]]:
    """Yield the stretches of words between stop words and punctuation."""
    run: list[str] = []
    for token in (*tokens, "."):
        word = token[: -len("-based")] if token.lower().endswith("-based") else token
        if _is_content(word):
            run.append(word)
        if run and (word is not token or not _is_content(word)):
            yield tuple(run)
            run = []


def _is_content(word: str) -> bool:
    return len(word) > 1 and not word.isdecimal() and word.casefold() not in _STOP_WORDS
