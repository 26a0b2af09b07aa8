"""Name an area by the phrases that set its titles apart from the others.

Phrases are ranked by Dunning's log-likelihood ratio, as CiteSpace's cluster labels are.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

LONGEST_PHRASE = 3
LONGEST_NAME = 48
LONGEST_TITLE = 500  # characters that are read
MOST_PHRASES = 3
WORD_BONUS = 0.35  # for each further word: a phrase says more than its words do
LEAST_RATIO = 3.0  # below this, a phrase is about as common elsewhere
LEAST_SHARE = 0.45  # of the best phrase's ratio, for another to be added
_WORD = re.compile(r"\w+(?:[-'’]\w+)*|[^\w\s]")
_FILLERS = frozenset(
    """a about across after against all among an and are as at based be between beyond by can case
    do does during for from how in into is it its more new non not of on or our over revisited some
    study than that the their through to toward towards under upon use using v versus via vs we what
    when where which why with within without""".split()  # noqa: SIM905
)

Phrase = tuple[str, ...]


class Usage:
    """In how many of some titles each phrase stands, and how it is spelled."""

    def __init__(self, titles: Iterable[str | None]) -> None:
        self.titles = 0
        self.counts: Counter[Phrase] = Counter()
        self.spellings: dict[Phrase, Counter[str]] = defaultdict(Counter)
        for title in filter(None, titles):
            self.titles += 1
            for phrase, spelling in dict(_phrases(title)).items():
                self.counts[phrase] += 1
                self.spellings[phrase][spelling] += 1


def area_name(titles: Sequence[str | None], usual: Usage) -> str:
    """`titles` begin with the leading paper's. Without a telling phrase, that is the name."""
    own = Usage(titles)
    ratios = {
        phrase: _ratio(count, own.titles, usual.counts[phrase], usual.titles)
        * (1 + WORD_BONUS * (len(phrase) - 1))
        for phrase, count in own.counts.items()
        if count >= max(2, own.titles / 8)
    }
    ranked = sorted(
        (phrase for phrase in ratios if ratios[phrase] > LEAST_RATIO), key=lambda p: -ratios[p]
    )
    parts: list[str] = []
    used: set[str] = set()
    for phrase in ranked:
        if len(parts) == MOST_PHRASES or ratios[phrase] < LEAST_SHARE * ratios[ranked[0]]:
            break
        spelling = own.spellings[phrase].most_common(1)[0][0]
        if used.isdisjoint(phrase) and len(", ".join([*parts, spelling])) <= LONGEST_NAME:
            parts.append(spelling)
            used.update(phrase)
    return ", ".join(parts) or _shortened(" ".join((titles[0] or "").split()))


def _phrases(title: str) -> Iterator[tuple[Phrase, str]]:
    """Runs of words with no filler or punctuation among them, each with its spelling."""
    title = title[:LONGEST_TITLE]
    run: list[str] = []
    for word in _WORD.findall(title.lower() if title.isupper() else title):
        if len(word) < 2 or word.isdecimal() or word.casefold() in _FILLERS:
            run = []
            continue
        is_plain = word[1:].islower() or (word.istitle() and "-" in word)
        run = [*run[1 - LONGEST_PHRASE :], word.lower() if is_plain else word]
        for start in range(len(run)):
            yield tuple(map(_stem, run[start:])), " ".join(run[start:])


def _stem(word: str) -> str:
    word = word.casefold()
    return word[:-3] + "y" if word.endswith("ies") else word.removesuffix("s")


def _ratio(count: int, titles: int, usual_count: int, usual_titles: int) -> float:
    """0 unless the phrase is commoner in the area than usual."""
    if count * usual_titles <= usual_count * titles:
        return 0.0
    pooled = _log_likelihood(count + usual_count, titles + usual_titles)
    return _log_likelihood(count, titles) + _log_likelihood(usual_count, usual_titles) - pooled


def _log_likelihood(count: int, titles: int) -> float:
    return sum(some * math.log(some / titles) for some in (count, titles - count) if some)


def _shortened(title: str) -> str:
    if len(title) <= LONGEST_NAME:
        return title
    start = title[:LONGEST_NAME]
    return (start.rpartition(" ")[0] or start[:-1]).rstrip(",:;") + "…"
