"""Hash everything that a run depends on, so that a run with unchanged input can be skipped."""

import hashlib
import os
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

from pipeline.options import JobOptions
from pipeline.runtime.session import Session
from pipeline.runtime.tasks import pack, task
from pipeline.runtime.worker_checks import build
from storage.files import File, explained
from storage.formats import ENCODING_VARIABLE
from storage.schema import Fragment

# The bytes that one task hashes, and that it reads at a time. Smaller tasks spread a large file
# over more workers but cost more to schedule, and larger reads take more memory.
TASK_BYTES, READ_BYTES = 2**26, 2**22


def input_digest(session: Session, options: JobOptions) -> str:
    """Return the digest of a run, and store each input file's digests in the session.

    They cover the files' bytes, because their sizes and times can stay the same.
    """
    tables = session.inputs
    files = list(dict.fromkeys(fragment.file for t in tables for fragment in t.fragments))
    starts = [(f, at) for f in files for at in range(0, 1 if f.etag else f.size or 1, TASK_BYTES)]
    groups = pack(starts, lambda start: min(start[0].size or 0, TASK_BYTES), TASK_BYTES)
    contents = session.executor.compute_lists([task(hash_bytes, some) for some in groups])
    session.file_digests = {file: [] for file in files}
    for (file, _), content in zip(starts, contents, strict=True):
        session.file_digests[file].append(content)
    facts = [
        _reading_method(),
        [
            type(options).__name__,
            options.decisive(),
            sorted(options.columns.items()),
            options.slices,
            options.last,
        ],
        [(table.spec.name, table.files) for table in tables],
        [(file.name, file.hive) for file in files],
        contents,
        # The current date decides whether a year is in the future, and whether a period is over.
        tables[0].spec.is_literature and f"{date.today():%Y-%m}",
    ]
    return _digest(facts)


def _digest(facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


def fragment_digest(session: Session, fragment: Fragment) -> str:
    """Return a digest of all that a fragment's rows depend on. Call `input_digest` first."""
    # A file's version and ETag may change while its bytes do not.
    described = replace(fragment, file=replace(fragment.file, version="", etag=""))
    return _digest([_reading_method(), session.file_digests[fragment.file], described])


def _reading_method() -> list[str | None]:
    return [build(), _source_digest(), os.environ.get(ENCODING_VARIABLE)]


def hash_bytes(starts: list[tuple[File, int]]) -> list[str]:
    """Return a digest for each byte range, given as a file and an offset.

    An object store's ETag is used if there is one, as it differs whenever the bytes do.
    """
    return [file.etag or _hash_range(file, start) for file, start in starts]


def _hash_range(file: File, start: int) -> str:
    state, left = hashlib.sha256(), TASK_BYTES if file.size else 2**63
    with explained(file.name, "Check your access to it."), file.open() as stream:
        if start:
            stream.seek(start)
        while content := stream.read(min(READ_BYTES, left)):
            state.update(content)
            left -= len(content)
    return state.hexdigest()


@cache
def _source_digest() -> str:
    """Return a digest of graphmp's source, as an upgrade may read the same bytes differently."""
    state = hashlib.sha256()
    for package in ("graphmp", "numba_kernels", "pipeline", "storage"):
        for path in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            state.update(path.read_bytes())
    return state.hexdigest()
