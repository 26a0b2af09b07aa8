"""Keep the rows that were parsed from text files, so that an unchanged file is parsed only once.

Each batch of checked rows is a compressed Arrow stream, in a file that is named by its SHA-256. An
index gives, for each fragment's key, its batches and its bad records. Tasks write new batches to
scratch. They move into place only at the end of the run, if its input has not changed under it.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import pyarrow as pa

from storage.buffers import owned
from storage.faults import Faults
from storage.files import Folder

PARSED, INDEX = "_parsed", "index"
_BATCH = "[0-9a-f]{64}"


class LostBatch(Exception):
    """A kept batch is missing or damaged, so its fragment must be parsed again."""


@dataclass
class Parsed:
    """The cache entry of one fragment: the names of its batches, and its bad records."""

    batches: list[str] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)

    def add(self, folder: Folder, rows: pa.Table) -> None:
        sink, options = (
            pa.BufferOutputStream(),
            pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False),
        )
        with pa.ipc.new_stream(sink, rows.schema, options=options) as writer:
            writer.write_table(rows)
        content = sink.getvalue().to_pybytes()
        self.batches.append(hashlib.sha256(content).hexdigest())
        folder.write(self.batches[-1], content)

    def load(self, folder: Folder) -> Iterator[pa.Table]:
        """Yield the batches. Raise LostBatch at one that is not as it was written."""
        for name in self.batches:
            try:
                content = folder.read(name)
            except OSError:
                raise LostBatch from None
            if hashlib.sha256(content).hexdigest() != name:
                raise LostBatch
            yield pa.ipc.open_stream(owned(content)).read_all()


def read_index(folder: Folder) -> dict[str, Parsed]:
    """Return the cache entries by key, or none if the index is missing, unreadable or damaged."""
    with suppress(OSError):
        checksum, _, body = folder.read(INDEX).partition(b"\n")
        if hashlib.sha256(body).hexdigest().encode() == checksum:
            return {
                key: Parsed(batches, Faults(Counter(counts), examples))
                for key, (batches, counts, examples) in json.loads(body).items()
            }
    return {}


def keep_only(folder: Folder, fresh: Folder, entries: Mapping[str, Parsed]) -> None:
    """Move the fresh batches in, make these entries the index, and remove everything else."""
    wanted = {name for entry in entries.values() for name in entry.batches}
    if entries:
        folder.make()
        for name in wanted.intersection(fresh.matching(_BATCH)):
            fresh.move(name, folder)
        index = {key: [e.batches, e.faults.counts, e.faults.examples] for key, e in entries.items()}
        body = json.dumps(index).encode()
        folder.write(INDEX, hashlib.sha256(body).hexdigest().encode() + b"\n" + body)
        wanted.add(INDEX)
    for name in set(folder.matching(f"{_BATCH}|{INDEX}")) - wanted:
        folder.remove(name)
    folder.remove_partial_files()
    if not entries:
        folder.remove_if_empty()
