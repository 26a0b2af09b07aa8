"""Bibliographic records as text: Web of Science's tagged format, RIS and BibTeX.

This module cuts a file into records, so that memory stays bounded and each record has a line
number. rispy and bibtexparser parse the records.
"""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice
from string import ascii_uppercase, digits
from typing import Any

from storage.errors import InputError, quote
from storage.faults import Faults
from storage.files import File
from storage.formats import decoding
from storage.formats.decoding import DAMAGED, open_text, too_long
from storage.formats.fields import batch_of, with_known_fields
from storage.formats.head import Head
from storage.schema import Layout, RawBatch

# The text in one batch. More spreads the fixed cost of checking a batch, and takes more memory.
BATCH_CHARACTERS = 2**23
SAMPLED_RECORDS = 20  # enough to tell the source, whose fields are then all read
BAD_RECORD = "records that cannot be parsed, and were left out"
STRAY_LINES = "lines outside any record, which were left out"
NOT_CLOSED = "files that lack their last line, EF, and so may be cut short"

Record = dict[str, Any]  # a field is text, or a list of texts


@dataclass(frozen=True)
class _Syntax:
    """How one format marks its records. Without `end`, a record lasts until the next starts."""

    start: str
    end: str | None
    filler: str  # lines that may stand between records
    parse: Callable[[list[str]], Record | None]


@cache
def _tag_parser(tag_pattern: str, start_tag: str) -> Any:
    from rispy import RisParser

    tags = [a + b for a in ascii_uppercase for b in ascii_uppercase + digits]
    tagged = re.compile(tag_pattern)

    class Parser(RisParser):
        START_TAG = start_tag

        def parse_line(self, line: str) -> tuple[Any, str]:
            """Take any line without a tag as a continuation, since editors change indents."""
            found = tagged.match(line)
            return (found[1], line[found.end() :].strip()) if found else (None, line.strip())

    return Parser(
        mapping={tag: tag for tag in tags}, list_tags=set(tags), delimiter_tags_mapping={}
    )


def _tagged(lines: list[str], tag_pattern: str, start_tag: str, lists: Iterable[str]) -> Record:
    (record,) = _tag_parser(tag_pattern, start_tag).parse_lines(iter(lines))[:1]
    return {
        tag: value if tag in lists or isinstance(value, str) else " ".join(value).strip()
        for tag, value in record.items()
    }


def _web_of_science(lines: list[str]) -> Record:
    return _tagged(lines, r"([A-Z][A-Z0-9])(?:\s|$)", "PT", ("AU", "AF", "CR"))


def _ris(lines: list[str]) -> Record:
    """Parse one RIS record. Scopus puts the references in a note, one to a line."""
    lines = [re.sub(r"^N1 +- References:", "CR  -", line) for line in lines]
    record = _tagged(lines, r"([A-Z][A-Z0-9]) {1,2}-(?:\s|$)", "TY", ("AU", "A1", "KW", "CR"))
    if "CR" in record:
        record["CR"] = "; ".join(line.rstrip("; ") for line in record["CR"])
    return record


def _bibtex(lines: list[str]) -> Record | None:
    import bibtexparser

    logging.getLogger("bibtexparser").setLevel(logging.CRITICAL)  # bad entries are counted instead
    blocks = bibtexparser.parse_string("".join(lines), parse_stack=[]).blocks
    # Scopus repeats a field for each funder, which makes a failed block that holds the entry.
    entry = getattr(blocks[0], "ignore_error_block", blocks[0]) if blocks else None
    if not isinstance(entry, bibtexparser.model.Entry):
        return None
    record: Record = {"entrytype": entry.entry_type}
    for field in entry.fields:
        # A stray line before a field becomes part of its name.
        name = field.key.rpartition("\n")[2].strip().lower()
        value = _without_latex(str(field.value))
        if name == "cited-references":  # each is a line that ends in a full stop
            record[name] = [" ".join(each.split()) for each in re.split(r"\.\s*\n|\.$", value)]
        else:
            value = " ".join(value.split())
            record[name] = value.split(" and ") if name == "author" else value
    return record


def _without_latex(value: str) -> str:
    """Undo the escapes that exports use. An accent's command is dropped, and its letter kept."""
    value = value[1:-1] if value[:1] == '"' == value[-1:] else value
    if "\\" in value:
        value = re.sub(r"""\\(?:([&%$#_])|['"`^~=.]|text(?:it|bf|rm|sc)\b)""", r"\1", value)
    return value.replace("{", "").replace("}", "").replace("``", '"').replace("''", '"').strip()


_SYNTAXES = {
    "tagged": _Syntax(
        r"PT [A-Za-z]+\s*$",
        r"ER\s*$",
        r"(EF\W*)?(FN |VR |null\s*$|\W*$)",
        _web_of_science,
    ),
    "ris": _Syntax(
        r"TY {1,2}- ",
        r"ER {1,2}-\s*$",
        r"(?i)(provider|database|content|tagformat|link to)\b|\d+\.\s*$|\W*$",
        _ris,
    ),
    "bibtex": _Syntax(
        r"(?i)\s*@(?!comment|string|preamble)[a-z ]+\{",
        None,
        r"",
        _bibtex,
    ),
}


@dataclass(frozen=True)
class ExportRows:
    """All the records of one file of tagged text or BibTeX."""

    syntax: str
    encoding: str
    fields: tuple[tuple[str, ...], ...]  # for each column, the fields that may fill it
    is_text, unit = True, "line"
    decimal_mark = "."

    def batches(self, file: File, positions: list[int], faults: Faults) -> Iterator[RawBatch]:
        wanted = [self.fields[position] for position in positions]
        rows: list[list[Any]] = []
        lines, size = [], 0
        for line, characters, record in _records(file, self.encoding, self.syntax, faults):
            rows.append([next(filter(None, map(record.get, fields)), None) for fields in wanted])
            lines.append(line)
            size += characters
            if size >= BATCH_CHARACTERS:
                yield batch_of(list(zip(*rows, strict=True)), lines)
                rows, lines, size = [], [], 0
        if rows:
            yield batch_of(list(zip(*rows, strict=True)), lines)


def inspect_export(syntax: str, head: Head) -> Layout:
    """Return the layout of a file whose syntax is "tagged", "ris" or "bibtex"."""
    file, choice, encoding = head.file, head.choice, head.encoding
    sampled = list(islice(_records(file, encoding, syntax, Faults()), SAMPLED_RECORDS))
    names = dict.fromkeys(name for *_, record in sampled for name in record)
    named = (f"{name}={r[name]}" for *_, r in sampled for name in ("DB", "source") if name in r)
    names |= dict.fromkeys(named)
    if not names:
        raise InputError(f"{file.name}: holds no record that can be read. Export it again.")
    if syntax == "tagged":  # it is Web of Science's, whichever tags the first records have
        names |= dict.fromkeys(["UT", "PY"])
    columns = with_known_fields(names, choice, file)
    rows = ExportRows(syntax, encoding, tuple(columns.values()))
    return Layout(file, list(columns), [rows], head.notes)


def _records(
    file: File, encoding: str, syntax: str, faults: Faults
) -> Iterator[tuple[int, int, Record]]:
    """Yield each record's first line number, its length in characters, and its fields."""
    with open_text(file, encoding) as stream:
        for number, lines in _record_lines(stream, _SYNTAXES[syntax], file.name, faults):
            text = "".join(lines)
            if not text.isascii() and re.search("[\ud800-\udfff]", text):
                faults.add(DAMAGED, 1, [f"{file.name}, line {number}"])
                lines = [re.sub("[\ud800-\udfff]", "\ufffd", line) for line in lines]
            if record := _SYNTAXES[syntax].parse(lines):
                yield number, len(text), record
            else:
                faults.add(BAD_RECORD, 1, [f"{file.name}, line {number}"])


def _record_lines(
    stream: Iterable[str], syntax: _Syntax, file: str, faults: Faults
) -> Iterator[tuple[int, list[str]]]:
    starts, is_filler = re.compile(syntax.start).match, re.compile(syntax.filler).match
    ends = re.compile(syntax.end or "(?!)").match
    lines: list[str] = []
    first = size = 0
    is_closed = True
    for number, line in enumerate(stream, 1):
        if line.isspace():
            continue
        line = _undo_typography(line)
        if starts(line):
            if lines and syntax.end:
                raise _unfinished(file, first, f"the next starts on line {number}")
            if lines:
                yield first, lines
            lines, first, size = [], number, 0
        elif not lines:
            is_closed = line.startswith("EF") or (is_closed and not line.startswith("FN "))
            if not is_filler(line):
                faults.add(STRAY_LINES, 1, [f"{file}, line {number} ({quote(line.strip())})"])
            continue
        lines.append(line)
        if (size := size + len(line)) > decoding.LONGEST_LINE:
            raise too_long(file, f"the record that starts on line {first}")
        if ends(line):
            yield first, lines
            lines = []
    if lines and (syntax.end or sum(x.count("{") - x.count("}") for x in lines) > 0):
        raise _unfinished(file, first, "the file ends")
    if lines:
        yield first, lines
    faults.add(NOT_CLOSED, int(not is_closed), [file])


def _undo_typography(text: str) -> str:
    """Undo a word processor's changes to spaces and dashes, and drop a byte-order mark.

    Such marks occur inside a file that was concatenated from several.
    """
    if text.isascii():
        return text
    return re.sub(r"^(\w\w +)[–—]", r"\1-", text.lstrip("\ufeff").replace("\xa0", " "))


def _unfinished(file: str, line: int, why: str) -> InputError:
    return InputError(
        f"{file}: the record that starts on line {line} is not finished when {why}. "
        "The file is truncated or damaged: export or copy it again."
    )
