"""The manifest of an OpenAlex snapshot, which tells whether a download is complete."""

import json
import re
from collections.abc import Sequence
from typing import Any

from storage.errors import InputError, quote_all
from storage.files.listing import File

_LONGEST_MANIFEST = 2**26


class IncompleteDownload(OSError):
    """A file that the manifest lists is missing or cut short."""


def check_manifest(manifest: File, files: Sequence[File]) -> list[str]:
    """Compare the files beside a manifest with those that it lists.

    Parameters
    ----------
    manifest : File
        A file called ``manifest`` or ``manifest.json``. One that is not OpenAlex's is ignored.
    files : sequence of File
        The data files that were found with it.

    Returns
    -------
    list of str
        The names of the snapshot's part files that the manifest does not list.

    Raises
    ------
    IncompleteDownload
        If a listed file is missing, or is shorter than the manifest says.
    """
    sizes = _listed_sizes(manifest)
    folder = manifest.name.rpartition("/")[0] + "/"
    beside = {f.name.removeprefix(folder): f for f in files if f.name.startswith(folder)}
    # People unpack the parts, which takes the ending off their names.
    missing = [n for n in sizes if n not in beside and n.removesuffix(".gz") not in beside]
    short = [n for n in sizes if n in beside and _is_shorter(beside[n], sizes[n])]
    if missing or short:
        raise IncompleteDownload(
            f"{manifest.name}: the download is not complete. Of the {len(sizes):,} files that this "
            f"manifest lists, {len(missing):,} are missing and {len(short):,} are cut short: "
            f"{quote_all(missing + short, 3)}. Earlier results are intact. Finish the download, or "
            "to read a part of it on purpose, give a glob such as 'works/*/*.gz'."
        )
    return [
        file.name
        for name, file in beside.items()
        if sizes and name.startswith("updated_date=") and {name, f"{name}.gz"}.isdisjoint(sizes)
    ]


def _is_shorter(file: File, size: Any) -> bool:
    return isinstance(size, int) and file.size is not None and file.size < size


def _listed_sizes(manifest: File) -> dict[str, Any]:
    """Return the size of each listed file, by its path from the manifest's folder."""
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
            path[0]: entry.get("meta", {}).get("content_length")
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
