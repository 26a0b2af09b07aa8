"""Finished slices, each in an immutable file that is named by its fingerprint."""

import hashlib
import json
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from storage.folder import Folder

__all__ = ["Checkpoint", "Checkpoints"]

CHECKSUM_BYTES = 32
CONCURRENT_READS = 8  # hides an object store's latency


@dataclass(frozen=True)
class Checkpoint:
    findings: list[dict[str, Any]]
    members: pa.Table
    facts: dict[str, Any]  # what run.json says about the slice


class Checkpoints:
    def __init__(self, out: Folder) -> None:
        self.folder = out / "_checkpoints"

    def fingerprints(self) -> set[str]:
        return set(self.folder.names())

    def save(self, fingerprint: str, checkpoint: Checkpoint) -> None:
        header = json.dumps({"findings": checkpoint.findings, "facts": checkpoint.facts})
        members = checkpoint.members.replace_schema_metadata({"header": header})
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, members.schema) as writer:
            writer.write_table(members)
        body = sink.getvalue().to_pybytes()
        self.folder.make()
        self.folder.write(fingerprint, body + hashlib.sha256(body).digest())

    def load(self, fingerprint: str) -> Checkpoint | None:
        """None if the checkpoint is missing or damaged, so that the slice is computed again."""
        try:
            content = self.folder.read(fingerprint)
        except FileNotFoundError:
            return None
        body, checksum = content[:-CHECKSUM_BYTES], content[-CHECKSUM_BYTES:]
        if hashlib.sha256(body).digest() != checksum:
            return None
        members = pa.ipc.open_stream(body).read_all()
        header = json.loads(members.schema.metadata[b"header"])
        return Checkpoint(header["findings"], members.replace_schema_metadata(), header["facts"])

    def load_all(self, fingerprints: Iterable[str]) -> dict[str, Checkpoint]:
        """Those of these checkpoints that are whole."""
        names = list(fingerprints)
        with ThreadPoolExecutor(CONCURRENT_READS) as pool:
            loaded = zip(names, pool.map(self.load, names), strict=True)
            return {name: checkpoint for name, checkpoint in loaded if checkpoint is not None}

    def keep_only(self, fingerprints: Collection[str]) -> None:
        for name in self.fingerprints().difference(fingerprints):
            self.folder.remove(name)
