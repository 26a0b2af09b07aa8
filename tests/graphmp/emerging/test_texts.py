"""The test of the phrases in titles, and the cautions."""

import numpy as np
import pyarrow as pa
import pytest

from graphmp.emerging.cautions import driver_of
from graphmp.emerging.phrases import phrase_matrix
from graphmp.emerging.significance import p_values, phrase_test
from graphmp.settings import AreaSettings

AGES = np.repeat(np.arange(8), 300)


def test_words_and_pairs_are_counted_once_a_title_and_never_across_a_break():
    titles = ["Neural-networks for EEG: deep neural network", None, "Deep", "EEG of 2020"]
    uses, phrases = phrase_matrix(pa.array(titles, pa.large_string()))
    users = {
        p: np.flatnonzero(own).tolist()
        for p, own in zip(phrases.to_pylist(), uses.T.toarray(), strict=True)
    }
    assert uses.max() == 1
    assert users == {
        "Neural": [0],
        "networks": [0],
        "Neural networks": [0],
        "EEG": [0, 3],
        "deep": [0, 2],
        "deep neural": [0],
    }


def p_of(seed, has_phrase=0.5, gains=(), generic=0.0):
    """The p-values of three of eight topics. Topic 0 gains papers in the newest periods."""
    rng = np.random.default_rng(seed)
    topics = rng.integers(8, size=len(AGES))
    for age, gain in enumerate(gains):
        topics[age == AGES] *= np.arange(300) >= gain
    words = np.where(rng.random(len(AGES)) < has_phrase, topics, rng.integers(9, 99, len(AGES)))
    is_generic = rng.random(len(AGES)) < generic
    titles = [
        f"word{w}" + " of toolkits" * g for w, g in zip(words, is_generic.tolist(), strict=True)
    ]
    settings = AreaSettings(seed=seed)
    return p_values([phrase_test(pa.array(titles, pa.large_string()), AGES, topics, 3, settings)])


@pytest.mark.parametrize("has_phrase", [0.5, 0.9 - 0.1 * AGES], ids=["steady", "fuller"])
def test_quiet_titles_give_few_alarms_even_if_they_get_fuller(has_phrase):
    assert sum(min(p_of(seed, has_phrase)) <= 0.05 for seed in range(40)) <= 3


def test_a_word_that_all_topics_take_up_confirms_none():
    assert min(p_of(0, generic=0.7 * (AGES == 0))) > 0.05


@pytest.mark.parametrize("gains", [[60], [30, 30, 30]], ids=["sudden", "steady"])
def test_a_rise_is_confirmed_for_its_own_topic_alone(gains):
    own, *others = p_of(0, gains=gains)
    assert (own, min(others) > 0.05) == (0.01, True)


@pytest.mark.parametrize(
    ("role", "source", "is_always", "expected"),
    [
        ("venue", "Annals; Series B", False, "one venue, Annals; Series B. Without those"),
        # Of a rise of 20, there would be left 10 - 10 * 280 / 300.
        ("authors", "Lu, A; Bo, C", False, "one author, Lu, A. Without those papers, 3% of"),
        ("authors", "[Anonymous]", False, None),
        ("venue", " ", False, None),
        ("venue", "The only journal", True, None),
        ("venue", None, False, None),
    ],
)
def test_one_source_behind_most_of_a_rise_is_named(role, source, is_always, expected):
    place = np.arange(len(AGES)) % 300
    is_extra = (AGES == 0) & (place >= 280)
    usual = [f"Source {number % 7}" for number in place]
    sources = [
        source if is_always or (source and extra) else own
        for own, extra in zip(usual, is_extra, strict=True)
    ]
    caution = driver_of(pa.table({role: sources}), AGES, (place < 10) | is_extra, "; ")
    assert caution is None if expected is None else expected in caution


def test_the_editions_of_a_conference_are_one_venue():
    place = np.arange(len(AGES)) % 300
    venues = [
        f"{2020 - a} {9 - a}TH MEETING" if p < 10 else "J" for a, p in zip(AGES, place, strict=True)
    ]
    is_in_topic = place < np.where(AGES == 0, 22, 10)
    assert driver_of(pa.table({"venue": venues}), AGES, is_in_topic, "; ") is None


def test_a_phrase_speaks_for_the_topic_that_uses_it_now_and_not_for_an_early_adopter():
    place = np.arange(len(AGES)) % 300
    topics = np.where((AGES == 0) & (place >= 240), (place >= 244).astype(int), place % 10)
    uses = ((topics == 0) & (place < 200)) | ((AGES == 0) & (topics == 1))
    titles = [f"word{t} of network" if u else f"word{t}" for t, u in zip(topics, uses, strict=True)]
    test = phrase_test(pa.array(titles, pa.large_string()), AGES, topics, 2, AreaSettings())
    assert [p <= 0.05 for p in p_values([test])] == [False, True]
