"""Zip and tar archives of input files, unpacked into scratch so that each file is its own task.

A compressed tar can only be read from its start, so reading its files in place would take time in
proportion to the square of their number. The names in an archive are only ever shown: they never
become paths.
"""

import re
import stat
import tarfile
import uuid
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import IO, Any

import pyarrow as pa

from storage.errors import InputError, printable
from storage.files.folder import Folder
from storage.files.listing import File, hive_keys, list_files
from storage.files.stores import explained
from storage.files.transactions import COMMIT, check_committed
from storage.files.walking import is_data_path, is_manifest

# This limit stops an archive from filling scratch with tiny files, each of which is stored apart.
MAX_MEMBERS = 100_000
_DEEPEST_FOLDER = 32  # that is searched for a table's log, which bounds the cost of a long name
MAX_DEPTH = 3  # OpenCitations comes as a zip of zips, which someone may pack once more
# Bibliographic text shrinks to between a third and a twentieth. A small archive may grow more.
MAX_EXPANSION, ALWAYS_ALLOWED_BYTES = 200, 2**28
# The bytes that are unpacked and compressed at a time. More compress better, and take more memory.
_CHUNK_BYTES = 2**20
_TAR = re.compile(r"(?i)\.(tar(\.(gz|bz2|xz|zst))?|tgz|tbz2?|txz)$")
_ZIP = re.compile(r"(?i)\.zip$")
_PARQUET = re.compile(r"(?i)\.(parquet|parq|pq)$")
# Files that are compressed already, or that their reader must be able to seek in.
_STORED_AS_THEY_ARE = (b"PAR1", b"PK", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_TOO_MANY = f"holds more than {MAX_MEMBERS:,} files"
_TOO_LARGE = f"unpacks to more than {MAX_EXPANSION} times its size"
_ADVICE = "The archive is truncated, corrupt or encrypted: copy it again, or unpack it yourself."


def is_archive(file: File) -> bool:
    """Return whether a file must be unpacked. A zip of one text file is read in place."""
    if not _ZIP.search(file.name):
        return bool(_TAR.search(file.name))
    with explained(file.name, _ADVICE), file.open() as stream:
        if stream.read(2) != b"PK":  # a browser has unpacked it, and left the name
            return False
        names = [member.filename for member in _zip_members(zipfile.ZipFile(stream), file)]
    return len(names) != 1 or any(kind.search(names[0]) for kind in (_ZIP, _TAR, _PARQUET))


def open_zipped(raw: IO[bytes], file: File) -> IO[bytes]:
    """Return the one file in a zip. An office document is a zip too, and is returned as it is."""
    archive = zipfile.ZipFile(raw)
    if not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist()):
        raw.seek(0)
        return raw
    members = _zip_members(archive, file)
    if len(members) != 1:
        raise InputError(
            f"{file.name}: this is an archive of several files. Give it a name that ends in .zip, "
            "or unpack it."
        )
    return archive.open(members[0])


def _zip_members(archive: zipfile.ZipFile, file: File) -> list[zipfile.ZipInfo]:
    """Return the files in a zip, without the copies that macOS adds.

    Raise InputError if its directory shows that it is past a limit.
    """
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    if len(members) > MAX_MEMBERS:
        raise _past_limit(file, _TOO_MANY)
    # A lone file is read whatever its name. Among several, only the data is unpacked.
    unpacked = members if len(members) == 1 else [m for m in members if is_data_path(m.filename)]
    if sum(member.file_size for member in unpacked) > _allowed(file):
        raise _past_limit(file, _TOO_LARGE)
    return members


def _allowed(archive: File) -> int:
    return max(MAX_EXPANSION * (archive.size or 0), ALWAYS_ALLOWED_BYTES)


@dataclass
class _Unpacking:
    """The progress of unpacking one archive, including the archives inside it."""

    scratch: Folder
    archive: File
    bytes_left: int
    skipped: list[str] = field(default_factory=list)
    members: int = 0


def unpack(scratch: Folder, archive: File) -> tuple[list[File], list[str]]:
    """Copy the data files of an archive into a scratch folder.

    Parameters
    ----------
    scratch : Folder
        An existing folder that the workers share.
    archive : File
        A file for which `is_archive` is true.

    Returns
    -------
    files : list of File
        The copies, which messages call ``archive.zip/member.csv``.
    skipped : list of str
        The members that were left out because of their names.

    Raises
    ------
    InputError
        If the archive is damaged, or is past a limit on its size, depth or number of files.
    """
    state = _Unpacking(scratch, archive, _allowed(archive))
    return _unpack(state, archive, 1), state.skipped


def _unpack(state: _Unpacking, archive: File, depth: int) -> list[File]:
    if depth > MAX_DEPTH:
        raise _past_limit(state.archive, f"holds archives more than {MAX_DEPTH} deep")
    names: dict[str, set[str]] = defaultdict(set)  # in each of its folders
    commits, files = {}, {}
    for member, stream in _members(state, archive):
        name, state.members = f"{archive.name}/{printable(member)}", state.members + 1
        if state.members > MAX_MEMBERS:
            raise _past_limit(state.archive, _TOO_MANY)
        steps = member.split("/", _DEEPEST_FOLDER)
        for at in range(len(steps)):
            names["/".join(steps[:at])] |= {steps[at], "/".join(steps[at : at + 2])}
        if stream is not None and re.fullmatch(COMMIT, steps[-1]):
            commits[member] = b"".join(_chunks(state, stream, name))
        if stream is None or not is_data_path(member):
            state.skipped.append(name)
            continue
        is_read_directly = bool(_TAR.search(member)) or is_manifest(member)
        stored = _store(state, _chunks(state, stream, name), is_read_directly)
        file = replace(stored, name=name, hive=archive.hive + hive_keys(member))
        # A member that was added again replaces the earlier one, as it does when tar unpacks it.
        files[member] = _unpack(state, file, depth + 1) if is_archive(file) else [file]
    for folder, own in names.items():
        shown = f"{archive.name}/{printable(folder)}".rstrip("/")
        check_committed(shown, own, partial(_content, commits, folder))
    return list(chain(*files.values()))


def _content(files: dict[str, bytes], folder: str, name: str) -> bytes:
    return files.get(f"{folder}/{name}" if folder else name, b"")


def _members(state: _Unpacking, archive: File) -> Iterator[tuple[str, IO[bytes] | None]]:
    """Yield the name and the content of each file. A link has no content."""
    with explained(archive.name, _ADVICE), archive.open() as raw:
        if _ZIP.search(archive.name):
            packed = zipfile.ZipFile(raw)
            for info in _zip_members(packed, archive):
                is_link = stat.S_ISLNK(info.external_attr >> 16)
                yield info.filename, None if is_link else packed.open(info)
            return
        is_zstd = raw.read(4) == _STORED_AS_THEY_ARE[-1]
        raw.seek(0)
        stream = pa.CompressedInputStream(raw, "zstd") if is_zstd else raw
        with tarfile.open(fileobj=stream, mode="r|" if is_zstd else "r:*") as tar:
            end = 0
            for member in tar:
                end = tar.offset
                if not member.isdir():
                    content = tar.extractfile(member) if member.isfile() else None
                    yield member.name.removeprefix("./"), content
            # tarfile takes a file that stops between two members for a whole one.
            if tar.fileobj.tell() < end + tarfile.BLOCKSIZE:
                raise EOFError("its end is missing")
            # It also takes a damaged header for the end. Reading on checks gzip's checksum too.
            if any(chunk.strip(b"\0") for chunk in _chunks(state, tar.fileobj, archive.name)):
                raise EOFError("a header is damaged, or a second archive follows the first")


def _chunks(state: _Unpacking, stream: Any, name: str) -> Iterator[bytes]:
    with explained(name, _ADVICE):
        while chunk := stream.read(_CHUNK_BYTES):
            state.bytes_left -= len(chunk)
            if state.bytes_left < 0:
                raise _past_limit(state.archive, _TOO_LARGE)
            yield chunk


def _store(state: _Unpacking, chunks: Iterator[bytes], is_read_directly: bool) -> File:
    """Write one member of an archive to scratch, and return the new file.

    Text is compressed again, so that scratch stays about as small as the archive.
    """
    name, first = uuid.uuid4().hex, next(chunks, b"")
    is_plain = is_read_directly or first.startswith(_STORED_AS_THEY_ARE)
    with state.scratch.create(name) as file:
        for chunk in chain([first], chunks):
            file.write(chunk if is_plain else pa.compress(chunk, "zstd", asbytes=True))
    (stored,) = list_files(state.scratch.at(name))
    return stored


def _past_limit(archive: File, what: str) -> InputError:
    return InputError(f"{archive.name}: {what}, which is the limit. Unpack it yourself.")
