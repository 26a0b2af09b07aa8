"""Read and check the input tables, on the workers. Text is parsed only if its bytes are new."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import NamedTuple

from pipeline.reading.batches import Batch, encode_batch, store_batch
from pipeline.runtime import Session, fragment_digest, pack, task
from storage.faults import Faults
from storage.files import Folder
from storage.output import PARSED, LostBatch, Parsed, ScratchFile, read_index
from storage.schema import Fragment
from storage.tables import InputTable, read_fragment

TASK_BYTES = 2**23  # of small input files, which share a task so that it is worth scheduling


class _Request(NamedTuple):
    fragment: Fragment
    digest: str | None  # under which its batches are kept; None for Parquet, which needs no parsing
    kept: Parsed | None  # by an earlier run


class _Answer(NamedTuple):
    batches: list[Batch]
    parsed: Parsed
    is_reused: bool


def read_tables(
    session: Session, scratch: Folder, tables: Sequence[InputTable], force: bool
) -> tuple[list[list[Batch]], Faults]:
    """Return the batches of each of the session's tables, and what was wrong with single records.

    Unless `force` is set, text that an earlier run has parsed is not parsed again.
    """
    kept, fresh = session.out / PARSED, session.work / PARSED
    index = {} if force else read_index(kept)
    fresh.make()
    requests = [[_request(session, index, f) for f in table.fragments] for table in tables]
    groups = session.executor.compute_groups(
        [[task(read_batches, scratch, kept, fresh, r) for r in _packed(own)] for own in requests]
    )
    answers = [list(chain.from_iterable(group)) for group in groups]
    faults, files, parsed_files, session.parsed = Faults(), set(), set(), {}
    for request, answer in zip(chain(*requests), chain(*answers), strict=True):
        faults.absorb(answer.parsed.faults)
        files.add(request.fragment.file.name)
        if not answer.is_reused:
            parsed_files.add(request.fragment.file.name)
        if request.digest is not None:
            session.parsed[request.digest] = answer.parsed
    if reused := len(files - parsed_files):
        session.progress.note(
            f"files: {len(parsed_files):,} parsed, {reused:,} unchanged and reused"
        )
    return [[batch for answer in own for batch in answer.batches] for own in answers], faults


def _request(session: Session, index: Mapping[str, Parsed], fragment: Fragment) -> _Request:
    if not fragment.reader.is_text:
        return _Request(fragment, None, None)
    digest = fragment_digest(session, fragment)
    return _Request(fragment, digest, index.get(digest))


def _packed(requests: Sequence[_Request]) -> list[list[_Request]]:
    per_file = Counter(request.fragment.file.path for request in requests)

    def size(request: _Request) -> float:
        file = request.fragment.file
        return TASK_BYTES if per_file[file.path] > 1 else file.size or TASK_BYTES

    return pack(requests, size, TASK_BYTES)


def read_batches(
    scratch: Folder, kept: Folder, fresh: Folder, requests: Sequence[_Request]
) -> list[_Answer]:
    """Read some fragments: from the folder `kept` if they are there, and else into `fresh` too."""
    with ScratchFile(scratch) as file:
        return [_read(file, kept, fresh, request) for request in requests]


def _read(file: ScratchFile, kept: Folder, fresh: Folder, request: _Request) -> _Answer:
    store = partial(store_batch, file, request.fragment.file.name, request.fragment.unit)
    if request.kept is not None:
        with suppress(LostBatch):
            return _Answer(list(map(store, request.kept.load(kept))), request.kept, True)
    answer = _Answer([], Parsed(), False)
    for encoded in map(encode_batch, read_fragment(request.fragment, answer.parsed.faults)):
        answer.batches.append(store(encoded))
        if request.digest is not None:
            answer.parsed.add(fresh, encoded)
    return answer
