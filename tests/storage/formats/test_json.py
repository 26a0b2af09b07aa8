"""JSON gives what Python's parser gives, or a clear refusal."""

import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from storage.errors import InputError
from storage.faults import Faults
from storage.formats import json_records
from storage.schema.roles import PAPERS
from storage.tables.opening import open_table
from storage.tables.reading import read_fragment
from tests.support.inputs import read

LINE = '{"paper": "a", "year": 2020}\n'


def saved(folder, content):
    (folder / "works").write_text(content)
    return folder / "works"


@settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(st.tuples(st.text('a"\\[{}é\n', max_size=8), st.booleans()), min_size=1, max_size=9),
    st.integers(1, 300),
    st.sampled_from(["lines", "array", "page"]),
)
def test_values_wherever_blocks_end(tmp_path, monkeypatch, rows, block, form):
    monkeypatch.setattr(json_records, "BLOCK_BYTES", block)
    records = [
        {"paper": n, "title": title, "year": "2020" if is_text else 2020, "more": [{"x": title}]}
        for n, (title, is_text) in enumerate(rows)
    ]
    content = {
        "lines": "\n".join(map(json.dumps, records)),
        "array": json.dumps(records),
        "page": json.dumps({"results": records}, indent=1),
    }[form]
    assert read(saved(tmp_path, content), PAPERS) == {
        "paper": list(range(len(rows))),
        "published": [2020_00_00] * len(rows),
        "label": [title for title, _ in rows],
    }


def test_a_broken_line_is_counted(tmp_path):
    (fragment,) = open_table(saved(tmp_path, LINE + '{"paper": "b\n' + LINE), PAPERS).fragments
    faults = Faults()
    assert [n for b in read_fragment(fragment, faults) for n in b["_row"].to_pylist()] == [1, 3]
    assert faults.line(json_records.NOT_JSON).endswith("works, line 2")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINE + '{"x": ' + "[" * 200 + "]" * 200 + "}\n", "line 2 nests deeper than .* 100"),
        (LINE + '{"x": ' + "[" * 50_000, "line 2 nests deeper"),
        ('{"results":\n' + "[\n" * 30_000, "nests deeper"),
        (LINE + '{"title": "' + "x" * 200_000 + '"}\n', "line 2 is past the limit"),
        (LINE + LINE[:15], "middle of line 2"),
        ('{"results": [\n' + LINE, "truncated or not valid JSON"),
    ],
    ids=range(6),
)
def test_refusals(content, message, tmp_path, monkeypatch):
    monkeypatch.setattr(json_records, "LONGEST_RECORD", 2**17)
    monkeypatch.setattr(json_records, "BLOCK_BYTES", 2**12)
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, content), PAPERS)


def test_brackets_in_text_are_no_nesting(tmp_path):
    line = json.dumps({"paper": "a", "year": 2020, "title": '\\"' + "[" * 500})
    assert len(read(saved(tmp_path, line), PAPERS)["label"][0]) == 502


def test_utf16(tmp_path):
    (tmp_path / "works").write_text(LINE.replace('"a"', '"é"') * 2, "utf-16")
    assert read(tmp_path / "works", PAPERS)["paper"] == ["é", "é"]
