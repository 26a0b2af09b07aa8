"""Build the benchmarks' data from its public sources. Run: python -m benchmarks.data [NAME ...]"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks import datasets, sources
from benchmarks.converters import CONVERTERS, Tables


def _write(content: Tables | bytes, path: Path) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
    elif isinstance(content, dict):
        path.mkdir()
        for name, table in content.items():
            _write(table, path / name)
    else:
        content.to_parquet(f"{path}.parquet", index=False)


def build(name: str, location_of: Callable[[str], str | None]) -> None:
    """Write a data set, unless it is there. `location_of` gives any copy of a repository."""
    path = datasets.folder() / name
    if path.exists():
        print(f"Using {path}. Remove it to build it again.")
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    files = {}
    for source in sources.SOURCES[name]:
        files |= sources.read(source, location_of(source.repository))
    # It is moved into place last, so that what is half written is never used.
    with tempfile.TemporaryDirectory(dir=path.parent) as draft:
        _write(CONVERTERS[name](files), Path(draft, name))
        print(f"Built {Path(draft, name).rename(path)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CONVERTERS)}")
    parser.add_argument(
        "--copies",
        type=Path,
        help="a folder with the repositories as OWNER/NAME, in place of GitHub",
    )
    options = parser.parse_args()
    if unknown := sorted(set(options.names) - set(CONVERTERS)):
        parser.error(f"no data set is called {unknown[0]}: choose from {', '.join(CONVERTERS)}")
    failed = []
    for name in options.names or CONVERTERS:
        try:
            build(name, lambda repository: options.copies and str(options.copies / repository))
        except (sources.SourceError, OSError) as error:
            print(error, file=sys.stderr)
            failed.append(name)
    if failed:
        sys.exit(f"These were not built: {', '.join(failed)}")


if __name__ == "__main__":
    main()
