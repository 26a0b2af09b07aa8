"""However the input is stored, both commands give the result of the clean files."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from dataclasses import replace

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from tests.support.inputs import SIZE, clean_input, parquet, with_column

pytestmark = pytest.mark.slow

ID_COLUMNS = ("src", "dst", "node", "parent")


def parts(folder, table, count=3):
    for number, rows in enumerate(np.array_split(np.arange(len(table)), count)):
        parquet(folder / f"part-{number}.parquet", table.take(rows), row_group_size=7)
    return folder


def many_files(given, folder):
    return parts(folder / "links", given.links), parts(folder / "items", given.items)


def globs(given, folder):
    links, _ = many_files(given, folder)
    parquet(links / "other.parquet", {"unrelated": [1]})
    return f"{links}/part-*.parquet", f"{folder}/item?/**/*.parquet"


def name_that_looks_like_a_glob(given, folder):
    return many_files(given, folder / "run [1]")


def urls(given, folder):
    links, items = many_files(given, folder)
    fsspec.filesystem("memory").put(str(links), f"{folder}/remote", recursive=True)
    return f"memory://{folder}/remote", items.as_uri()


def hive(given, folder, keep_key=False):
    for key in pc.unique(given.items[given.period]).to_pylist():
        rows = given.items.filter(pc.field(given.period) == key)
        rows = rows if keep_key else rows.drop_columns(given.period)
        parts(folder / "items" / f"{given.period}={key}", rows, 2)
    return given.write(folder)[0], folder / "items"


def hive_with_the_key_inside(given, folder):
    return hive(given, folder, keep_key=True)


def glob_of_hive_folders(given, folder):
    links, items = hive(given, folder)
    return links, f"{items}/{given.period}=*"


def writers_own_files(given, folder):
    paths = many_files(given, folder)
    for path, table in zip(paths, (given.links, given.items), strict=True):
        (path / "_SUCCESS").touch()
        (path / ".part-0.parquet.crc").write_bytes(b"crc\0\1")
        (path / "part-0.parquet.crc").write_bytes(b"crc\0\1")
        pq.write_metadata(table.schema, path / "_metadata")
        parquet(path / "_temporary" / "part-0.parquet", table)
    return paths


def parts_with_no_rows(given, folder):
    links, items = many_files(given, folder)
    parquet(links / "empty.parquet", {name: pa.nulls(0) for name in given.ends})
    parquet(items / "empty.parquet", given.items.slice(0, 0))
    (items / "empty.csv").touch()
    return links, items


def pandas_index_and_extra_columns(given, folder):
    def padded(table):
        table = table.append_column("__index_level_0__", [np.arange(len(table))[::-1]])
        table = table.add_column(0, "tags", [[["a"]] * len(table)])
        return table.append_column("value", [["n/a"] * len(table)])

    return replace(given, links=padded(given.links), items=padded(given.items)).write(folder)


def id_types_differing_between_files(given, folder):
    kinds = (pa.int32(), pa.uint64(), pa.string())
    for number, kind in enumerate(kinds):
        typed = given.with_ids(*[lambda ids, kind=kind: ids.cast(kind)] * 2)
        for name, table in (("links", typed.links), ("items", typed.items)):
            parquet(
                folder / name / f"{number}.parquet", table.take(np.arange(number, len(table), 3))
            )
    return folder / "links", folder / "items"


def ends_of_different_types(given, folder):
    end = given.ends[0]
    links = with_column(given.links, end, given.links[end].cast(pa.string()))
    return replace(given, links=links).write(folder)


def zero_padded_digits(given, folder):
    return given.with_ids(lambda ids: pc.utf8_lpad(ids.cast(pa.string()), 4, "0")).write(folder)


def shuffled(given, folder):
    order = np.random.default_rng(0).permutation
    links, items = (table.take(order(len(table))) for table in (given.links, given.items))
    return replace(given, links=links, items=items).write(folder)


def names_in_another_case_and_spaced(given, folder):
    links, items = (
        table.rename_columns([f" {name.upper()} " for name in table.column_names])
        for table in (given.links, given.items)
    )
    return replace(given, links=links, items=items).write(folder)


def source_and_target(given, folder):
    return replace(given, links=given.links.rename_columns(["Source", "Target"])).write(folder)


def from_and_to(given, folder):
    links = given.links.rename_columns(["from", "to"]).select(["to", "from"])
    return replace(given, links=links).write(folder)


def names_given_by_flags(given, folder):
    links = given.links.rename_columns(["u", "v"])
    items = given.items.rename_columns({given.period: "when", given.id: "Key"})
    names = zip([*given.ends, given.period, given.id], ["u", "v", "when", "key"], strict=True)
    flags = [f"--column={role}={name}" for role, name in names]
    return *replace(given, links=links, items=items).write(folder), *flags


def repeats_reversals_and_loops(given, folder):
    first, second = (given.links[end].to_numpy() for end in given.ends)
    # A citation has a direction: turned round, only that of a later year's paper is dropped.
    turned = slice(None) if given.command == "detect" else first // 10 > second // 10
    extra = [[first[:9], second[:9]], [second[turned], first[turned]], [first, first]]
    links = pa.concat_tables([given.links, *(pa.table(ends, given.ends) for ends in extra)])
    return replace(given, links=links).write(folder)


def snap_edge_list(given, folder):
    lines = ["# Directed graph", f"# Nodes: {SIZE}", "# FromNodeId\tToNodeId"]
    lines += ["\t".join(map(str, row.values())) for row in given.links.to_pylist()]
    lines.insert(9, "# the rest")
    (folder / "links.txt.gz").write_bytes(gzip.compress("\r\n".join(lines).encode()))
    return folder / "links.txt.gz", given.write(folder)[1]


def bare_edge_list(given, folder):
    lines = [" {}  {} ".format(*row.values()) for row in given.links.to_pylist()]
    (folder / "links").write_text("\n".join(lines))
    return folder / "links", given.write(folder)[1]


def text(delimiter=",", cell=str, edit=str, encoding="utf-8", pack=bytes, **style):
    """A form in which both tables are text files."""

    def form(given, folder):
        paths = folder / "links.csv", folder / "items.csv"
        for path, table in zip(paths, (given.links, given.items), strict=True):
            content = io.StringIO()
            writer = csv.writer(content, delimiter=delimiter, **{"lineterminator": "\n", **style})
            writer.writerow(table.column_names)
            writer.writerows(map(cell, row.values()) for row in table.to_pylist())
            path.write_bytes(pack(edit(content.getvalue()).encode(encoding)))
        return paths

    return form


def decimal_comma(value):
    return str(value).replace(".", ",") if isinstance(value, float) else value


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return packed.getvalue()


def joined_files(content):
    header, *rows = content.splitlines(keepends=True)
    return "".join([header, *rows[:5], "\ufeff", header, *rows[5:]])


FORMS = {
    form.__name__: form
    for form in (
        *(many_files, globs, name_that_looks_like_a_glob, urls),
        *(hive, hive_with_the_key_inside, glob_of_hive_folders),
        *(writers_own_files, parts_with_no_rows, pandas_index_and_extra_columns),
        *(id_types_differing_between_files, ends_of_different_types, zero_padded_digits, shuffled),
        *(names_in_another_case_and_spaced, source_and_target, from_and_to, names_given_by_flags),
        *(repeats_reversals_and_loops, snap_edge_list, bare_edge_list),
    )
} | {
    "csv": text(),
    "tsv": text("\t"),
    "pipes": text("|"),
    "all_quoted": text(quoting=csv.QUOTE_ALL),
    "crlf": text(lineterminator="\r\n"),
    "cr": text(lineterminator="\r"),
    "gzip": text(pack=gzip.compress),
    "bzip2": text(pack=bz2.compress),
    "xz": text(pack=lzma.compress),
    "zstd": text(pack=lambda content: pa.compress(content, "zstd", asbytes=True)),
    "zip": text(pack=zipped),
    "byte_order_mark": text(encoding="utf-8-sig"),
    "utf16": text("\t", encoding="utf-16", lineterminator="\r\n"),
    "utf16_without_a_mark": text(encoding="utf-16-be"),
    "legacy_code_page": text(encoding="cp1252"),
    "semicolons_and_decimal_commas": text(";", decimal_comma),
    "whole_floats": text(cell=lambda v: float(v) if isinstance(v, int) else v),
    "empty_rows": text(edit=lambda content: "\n" + content.replace("\n", "\n,,\n\n", 5)),
    "title": text(";", edit=lambda content: "Links from source to target, 2024;;\n\n" + content),
    "separator_line": text(";", edit=lambda content: "sep=;\n" + content),
    "joined_files": text(edit=joined_files),
}


def rows(tables, rename=int):
    """Each table's rows, with ids mapped back to the clean ones."""
    return [
        [
            {n: rename(v) if n in ID_COLUMNS else v for n, v in row.items()}
            for row in table.to_pylist()
        ]
        for table in tables
    ]


@pytest.mark.parametrize("form", FORMS)
def test_form(form, clean, clean_results, tmp_path):
    links, items, *flags = FORMS[form](clean, tmp_path)
    clean.run(links, items, tmp_path / "out", *flags)
    assert rows(clean.results(tmp_path / "out")) == rows(clean_results)


def as_type(kind):
    if kind == "dictionary":
        return lambda ids: ids.cast(pa.string()).dictionary_encode()
    return lambda ids: ids.cast(kind)


@pytest.mark.parametrize(
    ("in_links", "in_items", "in_results"),
    [
        ("int64", "int32", "int32"),
        ("int32", "uint64", "uint64"),
        ("float64", "int64", "int64"),
        ("int64", "float64", "int64"),
        ("string", "int64", "int64"),
        ("int64", "string", "string"),
        ("dictionary", "large_string", "large_string"),
        ("large_string", "dictionary", "string"),
    ],
)
def test_id_types(in_links, in_items, in_results, clean, clean_results, tmp_path):
    given = clean.with_ids(as_type(in_links), as_type(in_items))
    given.run(*given.write(tmp_path), tmp_path / "out")
    results = given.results(tmp_path / "out")
    assert results[1]["node"].type == in_results
    assert rows(results) == rows(clean_results)


WORDS = ["007", "7", "NA", "nan", "null", "#tag", "Zürich", "Москва", "東京", "a,b", 'say "x"']
NAMES = {  # each in ascending order, as ties are broken by id
    "above_2_53": pa.array([2**53 + n for n in range(SIZE)]),
    "above_2_63": pa.array([2**64 - SIZE + n for n in range(SIZE)], pa.uint64()),
    "negative": pa.array([7 * n - 100 for n in range(SIZE)]),
    "words": pa.array(sorted(WORDS + [f"n{n}" for n in range(SIZE - len(WORDS))])),
}


@pytest.mark.parametrize("form", ["many_files", "csv"])
@pytest.mark.parametrize("names", NAMES)
def test_unusual_ids(names, form, clean, clean_results, tmp_path):
    given = clean.with_ids(NAMES[names].take, NAMES[names].take)
    given.run(*FORMS[form](given, tmp_path), tmp_path / "out")
    number_of = NAMES[names].to_pylist().index
    assert rows(given.results(tmp_path / "out"), number_of) == rows(clean_results)


@pytest.mark.parametrize(
    "kind", [pa.int16(), pa.float32(), pa.decimal128(22, 2), pa.string()], ids=str
)
def test_types_of_counts_and_years(kind, clean, clean_results, tmp_path):
    name = "observed" if clean.command == "detect" else "year"
    given = replace(clean, items=with_column(clean.items, name, clean.items[name].cast(kind)))
    given.run(*given.write(tmp_path), tmp_path / "out")
    assert given.results(tmp_path / "out") == clean_results


@pytest.mark.parametrize("form", ["hive", "csv"])
def test_dates_as_text_meet_typed_dates(form, tmp_path):
    given = clean_input("detect")
    days = pc.subtract(given.items["slice"], 1999).cast(pa.int32()).cast(pa.date32())
    given = replace(given, items=with_column(given.items, "slice", days))
    since = days.take(np.arange(len(given.links)) % 2 * SIZE)
    links = parquet(tmp_path / "since.parquet", given.links.append_column("since", since))
    given.run(links, given.write(tmp_path)[1], tmp_path / "typed")
    given.run(links, FORMS[form](given, tmp_path)[1], tmp_path / "text")
    assert given.results(tmp_path / "text") == given.results(tmp_path / "typed")
