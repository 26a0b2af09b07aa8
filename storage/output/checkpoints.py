"""Finished slices, each in an immutable file that is named by its fingerprint."""

import hashlib
import json
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from storage.buffers import owned
from storage.files import Folder

# The size of the SHA-256 digest that ends each file.
CHECKSUM_BYTES = 32
# The hex digits of a fingerprint that identify its slice. `FINGERPRINT` must agree with it.
SLICE_DIGITS = 16
FINGERPRINT = "[0-9a-f]{16}-[0-9a-f]{32}"
CONCURRENT_READS = 8  # hides an object store's latency


def make_fingerprint(slice_name: object, content_digest: str) -> str:
    """Return the file name of a checkpoint, from its slice and the digest of its input.

    A slice's name is the user's text, so it is hashed before it goes into a file's name.
    """
    tag = hashlib.sha256(str(slice_name).encode()).hexdigest()[:SLICE_DIGITS]
    return f"{tag}-{content_digest[:32]}"


@dataclass(frozen=True)
class Checkpoint:
    findings: list[dict[str, Any]]
    members: pa.Table
    facts: dict[str, Any]  # what run.json says about the slice
    tables: dict[str, pa.Table] = field(default_factory=dict)  # any others, by name


class Checkpoints:
    def __init__(self, out: Folder) -> None:
        self.folder = out / "_checkpoints"

    def fingerprints(self) -> set[str]:
        return set(self.folder.matching(FINGERPRINT))

    def save(self, fingerprint: str, checkpoint: Checkpoint) -> None:
        header = {"findings": checkpoint.findings, "facts": checkpoint.facts}
        members = checkpoint.members.replace_schema_metadata(
            {"header": json.dumps(header | {"tables": list(checkpoint.tables)})}
        )
        sink = pa.BufferOutputStream()
        for table in (members, *checkpoint.tables.values()):
            with pa.ipc.new_stream(sink, table.schema) as writer:
                writer.write_table(table)
        body = sink.getvalue().to_pybytes()
        self.folder.make()
        self.folder.write(fingerprint, body + hashlib.sha256(body).digest())

    def load(self, fingerprint: str) -> Checkpoint | None:
        """Return a checkpoint, or None if it is missing or damaged and must be computed again."""
        try:
            content = self.folder.read(fingerprint)
        except FileNotFoundError:
            return None
        body, checksum = content[:-CHECKSUM_BYTES], content[-CHECKSUM_BYTES:]
        if hashlib.sha256(body).digest() != checksum:
            return None
        source = pa.BufferReader(owned(body))
        members = pa.ipc.open_stream(source).read_all()
        header = json.loads(members.schema.metadata[b"header"])
        tables = {name: pa.ipc.open_stream(source).read_all() for name in header.get("tables", ())}
        return Checkpoint(
            header["findings"], members.replace_schema_metadata(), header["facts"], tables
        )

    def load_all(self, fingerprints: Iterable[str]) -> dict[str, Checkpoint]:
        """Return the intact checkpoints among these, by fingerprint."""
        names = list(fingerprints)
        with ThreadPoolExecutor(CONCURRENT_READS) as pool:
            loaded = zip(names, pool.map(self.load, names), strict=True)
            return {name: checkpoint for name, checkpoint in loaded if checkpoint is not None}

    def remove_stale(self, current: Collection[str], other_slices_too: bool) -> None:
        """Remove older checkpoints of the `current` slices, and optionally all others too."""
        slices = {name[:SLICE_DIGITS] for name in current}
        for name in self.fingerprints().difference(current):
            if other_slices_too or name[:SLICE_DIGITS] in slices:
                self.folder.remove(name)
        self.folder.remove_partial_files()
