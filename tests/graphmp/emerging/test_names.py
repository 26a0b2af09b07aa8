"""Names are whole phrases, with their capitals, and differ from each other."""

import pytest

from graphmp.emerging.names import distinct_names, leading_terms
from graphmp.emerging.phrases import Document, Usage

USUAL = Usage(Document(f"Data on item{n} in deep networks of plain sentences") for n in range(200))


def name_of(*titles):
    documents = [title if isinstance(title, Document) else Document(title) for title in titles]
    return distinct_names([documents], [documents[0].title or ""], USUAL)[0]


@pytest.mark.parametrize(
    ("titles", "name"),
    [
        (["Deep Neural Networks for Maps", "On deep neural network: data"], "deep neural networks"),
        (["Labels from Mechanical Turk", "Mechanical Turk for Speech"], "Mechanical Turk"),
        (
            ["Asking on Mechanical Turk for cheap word labels"] * 2,
            "Mechanical Turk, cheap word labels",
        ),
        (["A STUDY OF RNA FOLDING", "Data on RNA folding in plain sentences", None], "RNA folding"),
        (["मशीन लर्निंग"] * 2, "मशीन लर्निंग"),
        (["On the e\u0301tude", "On the étude", "An étude"], "étude"),
        (["GPU data", "More GPU data"], "GPU data"),
        (["EEG-based spellers", "Spellers that are EEG-based"], "EEG, spellers"),
        (["On support vector machines (SVM)"] * 3, "support vector machines"),
        (
            [Document("One", ["transfer learning"]), Document(None, ["Transfer Learning"])],
            "transfer learning",
        ),
        (["Data of one kind", "Data of another"], "Data of one kind"),
        (["word " * 20], "word " * 11 + "word…"),
    ],
)
def test_names(titles, name):
    assert name_of(*titles) == name


def test_a_word_that_only_ever_qualifies_another_is_no_name():
    titles = [f"Statistical {noun}" for noun in ("parsing", "tagging", "grammar", "parsing")]
    assert name_of(*titles) == "Statistical parsing"


def test_groups_on_one_subject_get_different_names():
    group = [Document("Motor imagery")] * 6
    decoding = [Document("Motor imagery by transfer learning")] * 3
    names = distinct_names([group, group + decoding, group, group], ["Same"] * 4, USUAL)
    assert names == ["Motor imagery", "transfer learning", "Same", "Same (2)"]


def test_leading_terms_count_papers_whatever_the_case():
    lists = [["EEG", "eeg", "Stroke"], ["EEG", "stroke", "once"], ["EEG"]]
    assert leading_terms(lists, 5) == [("EEG", 3), ("Stroke", 2)]
