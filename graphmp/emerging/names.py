"""Name a group of papers by the phrases that set it apart from the rest of its literature.

Phrases are ranked by Dunning's (1993) log-likelihood ratio, as CiteSpace's cluster labels are.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from graphmp.emerging.phrases import Document, Phrase, Usage, stem

LONGEST_NAME = 60  # characters
MOST_PHRASES = 2
FEWEST_PAPERS, LEAST_SHARE = 2, 0.08  # of the group, that use a phrase
LEAST_RATIO = 3.0  # below this, a phrase is about as common elsewhere
SECOND_PHRASE = 0.55  # of the first phrase's ratio, for another to be added
ONE_WORD = 0.35  # weight of a word alone, which says less than a phrase and is always commoner
# A phrase is only part of a term, as "neural" or "Turk" is, if this share of its papers use one
# longer phrase, or if it stands last in a noun phrase in less than this share.
MOSTLY_LONGER, SELDOM_LAST = 0.7, 0.25


def distinct_names(
    groups: Sequence[Sequence[Document]], fallbacks: Sequence[str], usual: Usage
) -> list[str]:
    """Return a different name for each group of papers.

    Parameters
    ----------
    groups : sequence of sequence of Document
        The papers of each group. Earlier groups have the first choice of phrases.
    fallbacks : sequence of str
        What to call each group if no phrase sets it apart, such as its leading paper's title.
    usual : Usage
        A sample of the literature.

    Returns
    -------
    list of str
        Each is one or two phrases, or else the start of the fallback.
    """
    names: list[str] = []
    taken, given = set[Phrase](), Counter[str]()
    for documents, fallback in zip(groups, fallbacks, strict=True):
        own = Usage(documents)
        phrases = list(_chosen(own, usual, taken))
        taken.update(phrases[:1])
        parts = [_written(phrase, own, usual) for phrase in phrases]
        parts = parts if len(", ".join(parts)) <= LONGEST_NAME else parts[:1]
        name = first = _shortened(", ".join(parts) or " ".join(fallback.split()))
        while name.casefold() in given:
            given[first.casefold()] += 1
            name = f"{first} ({given[first.casefold()]})"
        given[name.casefold()] = 1
        names.append(name)
    return names


def leading_terms(lists: Sequence[Sequence[str]], count: int) -> list[tuple[str, int]]:
    """Return the commonest items of some papers' lists, with their papers, whatever the case."""
    spellings: dict[str, Counter[str]] = {}
    for items in lists:
        for key, item in {stem(item): item for item in items}.items():
            spellings.setdefault(key, Counter())[item] += 1
    terms = [(ways.most_common(1)[0][0], ways.total()) for ways in spellings.values()]
    return sorted((term for term in terms if term[1] >= FEWEST_PAPERS), key=lambda t: -t[1])[:count]


def _chosen(own: Usage, usual: Usage, taken: set[Phrase]) -> Iterator[Phrase]:
    """Yield the best whole phrases, which share no word."""
    least = max(FEWEST_PAPERS, LEAST_SHARE * own.papers)
    common = {phrase: count for phrase, count in own.counts.items() if count >= least}
    fragments = {
        part
        for phrase, count in common.items()
        for part in (phrase[1:], phrase[:-1])
        if count >= MOSTLY_LONGER * own.counts[part] and not _is_open_ended(phrase, own, usual)
    }
    scores = {
        phrase: ratio * (ONE_WORD if len(phrase) == 1 and "-" not in phrase[0] else 1)
        for phrase, count in common.items()
        if phrase not in fragments and phrase not in taken
        if not _is_open_ended(phrase, own, usual)
        if (ratio := _ratio(count, own.papers, usual.counts[phrase], usual.papers)) > LEAST_RATIO
    }
    chosen: list[Phrase] = []
    for phrase in sorted(scores, key=lambda phrase: -scores[phrase]):
        if len(chosen) == MOST_PHRASES or scores[phrase] < SECOND_PHRASE * max(scores.values()):
            return
        if not any(_repeats(phrase, other) for other in chosen):
            chosen.append(phrase)
            yield phrase


def _is_open_ended(phrase: Phrase, own: Usage, usual: Usage) -> bool:
    endings = own.endings[phrase] + usual.endings[phrase]
    return endings < SELDOM_LAST * (own.counts[phrase] + usual.counts[phrase])


def _repeats(one: Phrase, other: Phrase) -> bool:
    """Return whether two phrases share a word, or one is the other's abbreviation."""
    first, second = ("-".join(phrase).split("-") for phrase in (one, other))
    initials = [stem("".join(word[:1] for word in words)) for words in (first, second)]
    return not {*first, initials[0]}.isdisjoint(second) or initials[1] in first


def _written(phrase: Phrase, own: Usage, usual: Usage) -> str:
    """Return a phrase with the capitals that it has inside a sentence.

    If some word of it is only ever seen in title case, nothing tells a proper name from a common
    noun, and the phrase stays as its papers write it.
    """
    words = own.spelling(phrase)
    inside = []
    for word, key in zip(words, phrase, strict=True):
        seen = own.forms.get(key, Counter()) + usual.forms.get(key, Counter())
        if not seen and not word.istitle():
            inside.append(word)
        elif seen:
            model = seen.most_common(1)[0][0]
            inside.append(word.lower() if model.islower() else _like(word, model))
    return " ".join(inside if len(inside) == len(words) else words)


def _like(word: str, model: str) -> str:
    """Return a word with the capitals of another form of it, such as its plural."""
    shared = 0
    while shared < min(len(word), len(model)) and word[shared].lower() == model[shared].lower():
        shared += 1
    return model[:shared] + word[shared:].lower()


def _ratio(count: int, papers: int, usual_count: int, usual_papers: int) -> float:
    """Return the log-likelihood ratio, or 0 unless the phrase is commoner than usual."""
    if count * usual_papers <= usual_count * papers:
        return 0.0
    pooled = _log_likelihood(count + usual_count, papers + usual_papers)
    return _log_likelihood(count, papers) + _log_likelihood(usual_count, usual_papers) - pooled


def _log_likelihood(count: int, papers: int) -> float:
    return sum(some * math.log(some / papers) for some in (count, papers - count) if some)


def _shortened(text: str) -> str:
    if len(text) <= LONGEST_NAME:
        return text
    start = text[:LONGEST_NAME]
    return (start.rpartition(" ")[0] or start[:-1]).rstrip(",:;") + "…"
