"""JSON input: JSON Lines, and saved pages of an API, which are an array of records or hold one.

Arrow reads the fields that are wanted from a block of lines. A block with a bad line, or in which a
field changes its type, goes through Python's json module. All values come out as text. An
object in a list comes out as its JSON, and any other object as null.
"""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json as arrow_json
from numpy.typing import NDArray

from storage.buffers import owned
from storage.errors import InputError
from storage.faults import Faults
from storage.files import File
from storage.formats.decoding import SAMPLE_BYTES, open_utf8
from storage.formats.fields import TEXT, batch_of, descend, with_known_fields
from storage.formats.head import Head
from storage.schema import ColumnChoice, Layout, RawBatch, fold, is_list, row_numbers

# The most bytes in a line, or in a file that is not JSON Lines. Such a value is held in memory
# whole.
LONGEST_RECORD = 2**26
# The deepest nesting that is allowed, because Python's parser recurses for each level.
MAX_DEPTH = 100
# The text that is parsed at a time. More takes more memory, and one bad line sends all of it to the
# slower parser.
BLOCK_BYTES = 2**22
# The size of the kept fields at which a batch is complete. Checking a batch has a fixed cost.
BATCH_BYTES = 2**22
# The records from which a file's fields are learnt. More find rarer fields, but slow the opening.
SAMPLED_RECORDS = 200
NOT_JSON = "lines that are not a JSON object, and were left out"
_PAGE_KEYS = ("results", "data", "items")  # OpenAlex; iCite and Semantic Scholar; Crossref
_RECORD_KEYS = frozenset({"id", "paper", "node", "src", "citing", "year", "date"})
_UNSEEN = {"references": [""], "list": [""]}
_SPACE = re.compile(r"\s*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}\n'))


Path = tuple[str, ...]  # the keys that lead to a value


@dataclass(frozen=True)
class JsonRows:
    """All the records of one file."""

    paths: tuple[tuple[Path, ...], ...]  # for each column, the values that may fill it
    shapes: dict[Path, Any]  # for each path, a dummy record that shows its value's type
    is_lines: bool
    encoding: str
    is_text, unit = True, "line"
    decimal_mark = "."

    def batches(self, file: File, positions: list[int], faults: Faults) -> Iterator[RawBatch]:
        yield from _combined(self._by_block(file, [self.paths[at] for at in positions], faults))

    def _by_block(
        self, file: File, paths: Sequence[Sequence[Path]], faults: Faults
    ) -> Iterator[RawBatch]:
        if not self.is_lines:
            yield from (_batch(records, paths) for records in _pages(file, self.encoding))
            return
        example: dict = reduce(_merged, (self.shapes[path] for path in chain(*paths)), {})
        schema = pa.schema(pa.scalar(example).type)
        for block in _blocks(file, self.encoding):
            yield _arrow_batch(block, schema, paths) or _batch(
                _line_records(block.checked(file), block.line, file, faults), paths
            )


def _combined(batches: Iterable[RawBatch]) -> Iterator[RawBatch]:
    """Join small batches of the same types.

    The wanted fields may be a small part of each record, and checking a batch has a fixed cost.
    """
    waiting: list[RawBatch] = []
    size = 0
    for batch in batches:
        if waiting and (size >= BATCH_BYTES or _types(batch) != _types(waiting[0])):
            yield _concatenated(waiting)
            waiting, size = [], 0
        waiting.append(batch)
        size += sum(column.nbytes for column in batch.columns)
    if waiting:
        yield _concatenated(waiting)


def _types(batch: RawBatch) -> list[pa.DataType]:
    return [column.type for column in batch.columns]


def _concatenated(batches: Sequence[RawBatch]) -> RawBatch:
    columns = zip(*(batch.columns for batch in batches), strict=True)
    numbers = np.concatenate([row_numbers(batch.numbers) for batch in batches])
    return RawBatch(list(map(pa.concat_arrays, columns)), numbers)


def is_json(head: Head) -> bool:
    is_blank = head.start.isspace() and not head.is_whole  # only JSON may have so much of it
    return is_blank or head.has(r'\A(\{\s*["}]|\[\s*(\{|null\s*,|\]\s*\Z))')


def inspect_json(head: Head) -> Layout:
    """Return a layout with the fields of the first records, and all those of a known source."""
    file, choice, encoding = head.file, head.choice, head.encoding
    first = next(_blocks(file, encoding, SAMPLE_BYTES)).checked(file).lstrip()
    lines = first.split(b"\n", SAMPLED_RECORDS)[:SAMPLED_RECORDS]
    # A page that is spread over lines indents what would otherwise pass for a line of its own.
    records = [r for line in lines if line[:1] == b"{" and isinstance(r := _parsed(line), dict)]
    is_spread = first[:1] != b"{" or lines[0].rstrip()[-1:] in b"{[,"
    is_lines = not is_spread and bool(records) and _results(records[0]) is None
    if not is_lines:
        records = [record for _, record in next(_pages(file, encoding), [])[:SAMPLED_RECORDS]]
    sampled = dict.fromkeys(name for record in records for name in record if name.isprintable())
    columns = with_known_fields(sampled, choice, file)
    source, paths, shapes = choice.source(sampled), [], {}
    unseen = {
        name: _UNSEEN.get(role.content, "") if role.name != "year" else 0
        for role in choice.spec.roles
        for name in choice.names_for(role, source)
    }
    for fields in columns.values():
        paths.append(tuple((f,) if f in sampled else tuple(f.split(".")) for f in fields))
        for field, path in zip(fields, paths[-1], strict=True):
            shapes[path] = _shape(records, path, unseen.get(fold(field), ""))
    rows = JsonRows(tuple(paths), shapes, is_lines, encoding)
    advice = _advice_on_mapping(choice) if len(records) == 1 and _are_ids(sampled) else ""
    return Layout(file, list(columns), [rows] if records else [], advice=advice)


def _are_ids(names: Collection[str]) -> bool:
    """Return whether the fields of an object seem to be ids, since all of several have a digit."""
    return len(names) > 1 and all(any(map(str.isdigit, name)) for name in names)


def _advice_on_mapping(choice: ColumnChoice) -> str:
    key, value = (choice.spec.required[at][0] for at in (0, -1))
    return (
        f"is one JSON object whose keys are ids, and a table needs one row for each {key}. Convert "
        "it with pandas: read_json(PATH, typ='series', convert_axes=False, dtype=False, "
        f"convert_dates=False).explode().rename_axis('{key}').rename('{value}').to_csv(NEW_PATH)."
    )


def _shape(values: list[Any], path: Path, unseen: Any) -> Any:
    """Return a value that nests as these do along a path. `unseen` is a guess, if all are null.

    A wrong guess only costs time, because Arrow then leaves the block to Python.
    """
    values = [value for value in values if value is not None]
    is_unseen_list = not values and isinstance(unseen, list)
    if is_unseen_list or any(isinstance(value, list) for value in values):
        items = [item for value in values if isinstance(value, list) for item in value]
        return [_shape(items, path, "" if isinstance(unseen, list) else unseen)]
    if path:
        inner = [value.get(path[0]) for value in values if isinstance(value, dict)]
        return {path[0]: _shape(inner, path[1:], unseen)}
    kind = type(values[0] if values else unseen)
    return kind() if kind in (bool, int, float) else ""


def _merged(one: Any, other: Any) -> Any:
    if isinstance(one, dict) and isinstance(other, dict):
        return one | {key: _merged(one.get(key, value), value) for key, value in other.items()}
    if isinstance(one, list) and isinstance(other, list):
        return [_merged(one[0], other[0])]
    return one


class _Block(NamedTuple):
    """A block of complete lines of a file."""

    line: int  # the number of the first
    content: bytes
    ends: NDArray  # the places of the line ends

    def checked(self, file: File) -> bytes:
        """Return the content, after checking that it does not nest too deep.

        Python's parser needs this check because it recurses. Arrow's does not.
        """
        _check_depth(self.content, self.line, file)
        return self.content

    def seems_too_deep(self) -> bool:
        """Return whether some line's brackets nest too deep, counting those inside strings too."""
        folded = np.frombuffer(self.content, np.uint8) | 32  # makes braces of square brackets
        opens, closes = (np.flatnonzero(folded == ord(bracket)) for bracket in "{}")
        depths = np.arange(1, len(opens) + 1) - np.searchsorted(closes, opens)
        carried = np.searchsorted(opens, self.ends) - np.searchsorted(closes, self.ends)
        return bool(
            (depths - np.append(0, carried)[np.searchsorted(self.ends, opens)] > MAX_DEPTH).any()
        )


def _blocks(file: File, encoding: str, size: int | None = None) -> Iterator[_Block]:
    """Yield a file's lines, some at a time. Raise InputError at one that is past a limit."""
    line, rest = 1, b""
    with open_utf8(file, encoding) as stream:
        while (chunk := stream.read(size or BLOCK_BYTES)) or rest:
            block = rest + chunk
            if len(block) > LONGEST_RECORD and b"\n" not in block[:LONGEST_RECORD]:
                raise _too_long(file, f"line {line}")
            end = block.rfind(b"\n") + 1 if chunk else len(block)
            block, rest = block[:end], block[end:]
            block = block.removeprefix(b"\xef\xbb\xbf") if line == 1 else block
            # Blank lines at the end would send a whole block to the slower parser.
            filled = (
                block.rstrip() + b"\n" if block[-2:].isspace() and block[-1:] == b"\n" else block
            )
            ends = np.flatnonzero(np.frombuffer(filled, np.uint8) == ord("\n"))
            if filled and not filled.isspace():
                lines = _Block(line, filled, ends)
                if lines.seems_too_deep():
                    lines.checked(file)
                yield lines
            line += len(ends) if filled is block else block.count(b"\n")


def _too_long(file: File, what: str) -> InputError:
    return InputError(
        f"{file.name}: {what} is past the limit of {LONGEST_RECORD >> 20} MiB for one JSON value. "
        "Save it as JSON Lines, with one record on each line."
    )


def _too_deep(file: File, line: int) -> InputError:
    return InputError(
        f"{file.name}: line {line} nests deeper than the limit of {MAX_DEPTH} levels."
    )


def _check_depth(block: bytes, line: int, file: File) -> None:
    """Raise InputError if a line nests too deep. A broken line does not disturb the next."""
    plain = block.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    marks = np.frombuffer(b"\n" + plain.replace(b'""', b""), np.uint8)
    starts = np.flatnonzero(marks == ord("\n"))
    lengths = np.diff(starts, append=len(marks))
    quotes = np.cumsum(marks == ord('"'), dtype=np.int32)
    is_outside = (quotes - np.repeat(quotes[starts], lengths)) % 2 == 0
    steps = ((marks | 32) == ord("{")).astype(np.int8) - ((marks | 32) == ord("}"))
    depth = np.cumsum(steps * is_outside, dtype=np.int32)
    deepest = np.maximum.reduceat(depth, starts) - depth[starts]
    if deepest.max() > MAX_DEPTH:
        raise _too_deep(file, line + int(np.argmax(deepest > MAX_DEPTH)))


def _arrow_batch(
    given: _Block, schema: pa.Schema, paths: Sequence[Sequence[Path]]
) -> RawBatch | None:
    """Return the rows of a block in which each line is one object, or else None."""
    line, block, ends = given
    characters, breaks = np.frombuffer(block, np.uint8), ends[ends < len(block) - 1]
    lines, before = len(breaks) + 1, characters[breaks - 1]
    before = np.where(before == ord("\r"), characters[breaks - 2], before)
    # Arrow would take a value that goes on over lines, and their numbers would be lost.
    if (
        block[:1] != b"{"
        or (before != ord("}")).any()
        or (characters[breaks + 1] != ord("{")).any()
    ):
        return None
    try:
        table = arrow_json.read_json(
            pa.BufferReader(owned(block)),
            arrow_json.ReadOptions(use_threads=False, block_size=len(block) + 1),
            arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
        table.validate(full=True)
        columns = [reduce(pc.coalesce, (_column(table, path) for path in some)) for some in paths]
    except pa.ArrowException:
        return None
    return RawBatch(columns, range(line, line + lines)) if len(table) == lines else None


def _column(table: pa.Table, path: Path) -> pa.Array:
    values = descend(table[path[0]].combine_chunks(), path[1:])
    values = values.cast(pa.int8()) if pa.types.is_boolean(values.type) else values
    return values.cast(pa.large_list(TEXT) if is_list(values.type) else TEXT)


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line.rstrip(b", \r").decode(errors="replace"), strict=False)
    except ValueError:
        return None


def _line_records(block: bytes, first: int, file: File, faults: Faults) -> list[tuple[int, dict]]:
    records, lines = [], block.split(b"\n")
    for number, line in enumerate(lines, first):
        if not line or line.isspace():
            continue
        if isinstance(record := _parsed(line), dict):
            records.append((number, record))
        elif number == first + len(lines) - 1:
            raise InputError(
                f"{file.name}: ends in the middle of line {number}, so it is truncated. "
                "Write or copy it again."
            )
        else:
            faults.add(NOT_JSON, 1, [f"{file.name}, line {number}"])
    return records


def _results(page: Any) -> list[Any] | None:
    """Return the records that a page of an API holds, or None if it is a record itself."""
    if not isinstance(page, dict):
        return page if isinstance(page, list) else None
    if isinstance(page.get("message"), dict) and "status" in page:  # Crossref's envelope
        return [page["message"]] if (items := _results(page["message"])) is None else items
    keys = _PAGE_KEYS if _RECORD_KEYS.isdisjoint(page) else _PAGE_KEYS[:1]
    return next((page[key] for key in keys if isinstance(page.get(key), list)), None)


def _pages(file: File, encoding: str) -> Iterator[list[tuple[int, dict]]]:
    """Yield the records of each JSON value in a file, with the line on which it starts."""
    pending, line, decoder = "", 1, json.JSONDecoder(strict=False)
    for block in _blocks(file, encoding):
        line = line if pending.strip() else block.line - pending.count("\n")
        pending += block.checked(file).decode(errors="replace")
        at = 0
        while (start := _SPACE.match(pending, at).end()) < len(pending):  # type: ignore[union-attr]
            try:
                page, end = decoder.raw_decode(pending, start)
            except ValueError:
                break
            except RecursionError:
                raise _too_deep(file, line) from None
            line += pending.count("\n", at, start)
            listed = [page] if (results := _results(page)) is None else results
            if records := [(line, record) for record in listed if isinstance(record, dict)]:
                yield records
            line, at = line + pending.count("\n", start, end), end
        pending = pending[at:]
        if len(pending) > LONGEST_RECORD:
            raise _too_long(file, f"the value from line {line} on")
    if pending.strip():
        raise InputError(
            f"{file.name}: is truncated or not valid JSON, from line {line} on. Write it again."
        )


def _batch(records: list[tuple[int, dict]], paths: Sequence[Sequence[Path]]) -> RawBatch:
    def cell(record: dict, choices: Sequence[Path]) -> str | list[str | None] | None:
        values = (_follow(record, path) for path in choices)
        value = next((value for value in values if value is not None), None)
        if isinstance(value, list):
            return list(map(_text, value))
        return None if isinstance(value, dict) else _text(value)

    cells = [[cell(record, choices) for _, record in records] for choices in paths]
    return batch_of(cells, [number for number, _ in records])


def _follow(value: Any, path: Path) -> Any:
    """Return what a path leads to. Lists on the way give one flat list."""
    if isinstance(value, list):
        found = (_follow(item, path) for item in value)
        return [item for some in found for item in (some if isinstance(some, list) else [some])]
    if not path:
        return value
    return _follow(value.get(path[0]), path[1:]) if isinstance(value, dict) else None


def _text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, dict):
        return json.dumps(value)
    return str(int(value) if isinstance(value, bool) else value).encode(errors="replace").decode()
