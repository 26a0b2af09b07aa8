"""The manifest of an OpenAlex snapshot, which tells whether a download is complete."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from storage.errors import InputError, quote_all
from storage.files.listing import File

# The bytes of a manifest that are read, which bounds the memory for an unrelated file of that name.
_LONGEST_MANIFEST = 2**26


class IncompleteDownload(OSError):
    """A file that the manifest lists is missing or cut short."""

    @classmethod
    def of(cls, path: str, files: Sequence[str]) -> "IncompleteDownload":
        shown = quote_all(["/".join(name.split("/")[-2:]) for name in files], 3)
        return cls(
            f"{path}: the download is not complete. These files of its manifest are missing or cut "
            f"short: {shown}. Earlier results are intact. Finish the download, or to read a part "
            "of it on purpose, remove the manifest."
        )


class ManifestCheck(NamedTuple):
    """What a manifest says about the files beside it, which are given by name."""

    records: dict[str, int]  # the number of records that each file must hold
    unlisted: list[str]  # parts of a snapshot that it does not list


def check_manifest(manifest: File, files: Sequence[File]) -> ManifestCheck:
    """Compare the files beside a manifest with those that it lists.

    Parameters
    ----------
    manifest : File
        A file called ``manifest`` or ``manifest.json``. One that is not OpenAlex's is ignored.
    files : sequence of File
        The data files that were found with it.

    Returns
    -------
    ManifestCheck
        What can only be checked once the files are read, or deserves no more than a warning.

    Raises
    ------
    IncompleteDownload
        If a listed file is missing, or is shorter than the manifest says.
    """
    entries = _entries(manifest)
    folder = manifest.name.rpartition("/")[0] + "/"
    beside = {f.name.removeprefix(folder): f for f in files if f.name.startswith(folder)}
    records, short = {}, []
    for name, entry in entries.items():
        # People unpack the parts, which takes the ending off their names.
        file = beside.pop(name, None) or beside.pop(name.removesuffix(".gz"), None)
        size = entry.get("content_length")
        if file is None or (
            isinstance(size, int)
            and file.size is not None
            and file.size < size
            and file.name.endswith(name)
        ):
            short.append(name)
        elif isinstance(count := entry.get("record_count"), int):
            records[file.name] = count
    if short:
        raise IncompleteDownload.of(manifest.name, short)
    parts = (file for name, file in beside.items() if entries and name.startswith("updated_date="))
    return ManifestCheck(records, [file.name for file in parts])


def _entries(manifest: File) -> dict[str, dict[str, Any]]:
    """Return what is said of each listed file, by its path from the manifest's folder."""
    with manifest.open() as stream:
        content = stream.read(_LONGEST_MANIFEST)
    try:
        fields = json.loads(content)
        if "entities" in fields and "format" in fields:
            raise InputError(
                f"{manifest.name}: this is a whole OpenAlex snapshot, with its authors and "
                "sources. Give its folder 'works'."
            )
        entries = fields.get("files") or fields.get("entries") or []  # the second is before 2026
        return {
            path[0]: dict(entry.get("meta", {}))
            for entry in entries
            if (path := re.search(r"updated_date=[^/]*/[^/]*$", entry["url"]))
        }
    except InputError:
        raise
    except (ValueError, RecursionError):
        if b"updated_date=" in content:
            raise IncompleteDownload(
                f"{manifest.name}: the download is not complete, as this manifest is cut short."
            ) from None
    except (TypeError, KeyError, AttributeError):
        pass  # it is some other program's
    return {}
