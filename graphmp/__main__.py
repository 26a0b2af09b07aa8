"""Start the `graphmp` command, also as `python -m graphmp`.

The command is in the package `pipeline`. That name and `storage` are common, and a user's own
module of either name may come first on Python's path. So the command starts here, under a name of
our own, and loads those packages from the folder in which it is installed. Nothing imports this
module, so the library itself still does not depend on them.
"""

import sys
from importlib import import_module
from pathlib import Path


def main() -> None:
    """Run the command line."""
    sys.path.insert(0, str(Path(__file__).parents[1]))
    try:
        import_module("pipeline")  # which imports `storage`
    finally:
        del sys.path[0]
    import_module("pipeline.cli").main()


if __name__ == "__main__":
    main()
