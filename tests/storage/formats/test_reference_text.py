"""References that are written out are taken apart, and no text breaks the parser."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from storage.formats import parse_reference, split_text_references

TITLE = "Moss, slate and rain"


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("Yew KL, 2009, J ROOFS, V17, P41, DOI DOI 10.4321/x", ("Yew KL", "17", "41", "")),
        ("Yew, KL, 2009, J ROOFS, V17, pS41", ("Yew, KL", "17", "S41", "")),
        ("Yew K., 2009, J ROOFS, V17, p[41, 47]", ("Yew K.", "17", "41", "")),
        ("Yew Kim, 2009, J ROOFS, V17, ARTN e41", ("Yew Kim", "17", "e41", "")),
        (
            f"Yew, K., Box, L., {TITLE} (2009) Roofs, 17 (3), pp. 41-47. , May",
            ("Yew, K.", "17", "41", TITLE),
        ),
        (f"Yew, K., (2009) {TITLE}, , Quarry Press", ("Yew, K.", "", "", TITLE)),
        (
            f"Yew K.-L., Et al., {TITLE}, Roofs, 17, 3, pp. 41-47, (2009)",
            ("Yew K.-L.", "17", "41", TITLE),
        ),
        (f"de Yew K L, Box M, {TITLE}, Roofs, 17, 3, (2009)", ("de Yew K L", "17", "", TITLE)),
        (f"Yew, Kim, {TITLE}, Roofs, 17, pp. 41-47, (2009)", ("Yew, Kim", "17", "41", TITLE)),
        ("Yew K., Box L., Phys. Rev. B, 17, 3, (2009)", ("Yew K.", "17", "", "")),
        ("Yew K., Physica B, 17, (2009)", ("Yew K.", "17", "", "")),
        (
            f"Yew, K., & Box, L. (2009). {TITLE}. Roofs, 17(3), 41-47.",
            ("Yew, K.", "17", "41", TITLE),
        ),
        (f"Yew K, Box L. {TITLE}. Roofs. 2009;17(3):41-47.", ("Yew K", "17", "41", TITLE)),
        (
            f"K. Yew and L. Box, “{TITLE},” Roofs, vol. 17, pp. 41-47, 2009.",
            ("K. Yew", "17", "41", TITLE),
        ),
        ("[Yew, Kim; Box, Lee]|[; ]|Roofs|2009|17|3|41-47||pub.1|7", ("Yew, Kim", "17", "41", "")),
    ],
)
def test_layouts(text, parts):
    found = parse_reference(text)
    assert (found.year, found.author, found.volume, found.page, found.title) == (2009, *parts)


@pytest.mark.parametrize(
    "references",
    [
        ["Yew K.; Box L., Moss; a guide, (2009)", "Fir D., Undated notes", "Elm C., Rain, (2001)"],
        ["Yew K, 2009, J, DOI 10.1002/(SICI)1<1::A>3.0.CO;2-X", "[Anonymous], NOTES", "2001, RAIN"],
        ["Yew, K.,", "Box, L., Moss (2009) Roofs", "(2001) Rain, , Quarry Press"],
    ],
)
def test_where_a_reference_ends(references):
    assert split_text_references("; ".join(references)) == references


PIECES = [
    "Yew",
    " K.",
    ", ",
    "; ",
    "(2009)",
    "2009",
    "V1",
    "pp. 4-5",
    "[",
    "]|[",
    "|",
    "{",
    '"',
    "\n",
    "é",
]


@settings(derandomize=True, deadline=None, database=None, max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_is_split_without_loss_and_parsed(cell):
    references = split_text_references(cell)
    assert "".join(filter(str.isalnum, "".join(references))) == "".join(filter(str.isalnum, cell))
    assert {parse_reference(text).year for text in references} <= {0, 2009}
