"""Import the user's cost from the very source that was fingerprinted, and find its lines.

Workers outlive an edit, and Python would go on using the module that it has, or bytecode that seems
current. So each run imports the cost's files afresh, from the bytes that it has hashed.
"""

import ast
import importlib
import os
import socket
import sys
import threading
import traceback
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from typing import Any, Self

from pipeline.errors import RunError
from pipeline.reading import digest
from storage.errors import InputError, printable

_NEVER_THE_USERS = {*sys.stdlib_module_names, "graphmp", "numba_kernels", "pipeline", "storage"}
_INSTALLED = "site-packages", "dist-packages"
_importing = threading.Lock()


class Sources(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """A module's source, with that of the user's other modules which it imports.

    Those are the modules of its own package, and all that are not installed in site-packages.
    """

    def __init__(self, module: str) -> None:
        if os.getcwd() not in sys.path:
            sys.path.append(os.getcwd())  # as the last, so that it hides no library
        importlib.invalidate_caches()
        self.files: dict[str, Path] = {}
        self._bytes: dict[str, bytes] = {}
        self._top = module.partition(".")[0]
        if self._top in _NEVER_THE_USERS:
            raise ImportError(
                f"Python or graphmp has a module {self._top}. Give yours another name"
            )
        self._add(module)
        if module not in self.files:
            raise ModuleNotFoundError(
                f"there is no {module.replace('.', '/')}.py in {os.getcwd()} or on Python's path"
            )

    def _add(self, module: str) -> None:
        top = module.partition(".")[0]
        if not module or module in self.files or top in _NEVER_THE_USERS:
            return
        root = _folder_of(top)
        if root is None or (top != self._top and root.name in _INSTALLED):
            return
        self._add(module.rpartition(".")[0])
        stem = root.joinpath(*module.split("."))
        file = next(filter(Path.is_file, (stem / "__init__.py", stem.with_suffix(".py"))), None)
        if file is not None:
            self.files[module], self._bytes[str(file)] = file, file.read_bytes()
            package = module if file.stem == "__init__" else module.rpartition(".")[0]
            for name in _imports(ast.parse(self._bytes[str(file)], file), package):
                self._add(name)

    def digest(self) -> str:
        return digest(sorted((name, self._bytes[str(file)]) for name, file in self.files.items()))

    def imported(self, module: str) -> Any:
        """Import one of these modules, and forget any earlier versions of them all."""
        for name in self.files:
            sys.modules.pop(name, None)
            with suppress(AttributeError, KeyError):  # a package with no __init__.py still has it
                delattr(sys.modules[name.rpartition(".")[0]], name.rpartition(".")[2])
        sys.meta_path.insert(0, self)
        try:
            return importlib.import_module(module)
        finally:
            sys.meta_path.remove(self)

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        file = self.files.get(name)
        return spec_from_file_location(name, file, loader=self) if file else None

    def get_filename(self, name: str) -> str:
        return str(self.files[name])

    def get_data(self, path: str) -> bytes:
        return self._bytes[path] if path in self._bytes else Path(path).read_bytes()

    def explain(self, error: BaseException, suspect: Any = None) -> str:
        """Return an error with the user's last line before it, or else where `suspect` starts."""
        places = [(frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        if code := getattr(suspect, "__code__", None):
            places.insert(0, (code, code.co_firstlineno))
        text = printable(f"{type(error).__name__}: {error}")
        for code, line in reversed(places):
            if source := self._bytes.get(code.co_filename):
                shown = source.splitlines()[line - 1].decode(errors="replace").strip()
                place = f"{code.co_filename}, line {line}, in {code.co_name}"
                return f"{text}\n{printable(place)}:\n    {printable(shown)}"
        return text


def _folder_of(top: str) -> Path | None:
    """Return the folder from which Python would now import a top-level module."""
    spec = next(filter(None, (finder.find_spec(top, None) for finder in sys.meta_path)), None)
    place = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place).absolute().parent if place else None


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """Yield every name in a module's import statements that may be a module."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # the import itself then fails, and shows its line
                base = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


@dataclass(frozen=True)
class UserCost:
    """The function that makes a slice's cost, as one run knows it."""

    name: str  # as module:function
    source: str  # the digest of its files on the client
    run: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def on_client(cls, name: str) -> Self:
        """Fingerprint the function's source. Raise InputError unless it can be imported."""
        try:
            cost = cls(name, Sources(name.partition(":")[0]).digest())
            cost.load()
        except (ImportError, SyntaxError) as error:
            raise InputError(f"--cost {name} cannot be imported: {_reason(error)}") from None
        return cost

    def on_worker(self, task: str) -> tuple[Callable[[Any], Any], Sources]:
        """Return the function and its source. Raise RunError unless that is the client's."""
        try:
            return self.load()
        except (ImportError, SyntaxError) as error:
            raise RunError(
                f"{task}: a worker on {socket.gethostname()} cannot import --cost {self.name}: "
                f"{_reason(error)}\nGive every worker the client's files, on its PYTHONPATH or in "
                "the folder in which it starts."
            ) from None

    def load(self) -> tuple[Callable[[Any], Any], Sources]:
        with _importing:
            return _load(self)


@lru_cache(maxsize=4)  # a process imports a cost once for each run, and a few runs may share it
def _load(cost: UserCost) -> tuple[Callable[[Any], Any], Sources]:
    module, _, name = cost.name.partition(":")
    sources = Sources(module)
    file = sources.files[module]
    if sources.digest() != cost.source:
        raise ImportError(
            f"{file}, or a module that it imports, is not the source that the client read when the "
            "run began"
        )
    try:
        imported = sources.imported(module)
    except (Exception, SystemExit) as error:
        raise ImportError(sources.explain(error)) from None
    function = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), imported)
    if not callable(function):
        raise ImportError(f"{file} has no function or class called {name}")
    return function, sources


def _reason(error: Exception) -> str:
    if not isinstance(error, SyntaxError):
        return printable(str(error), keep="\n")
    place = printable(f"{error.filename}, line {error.lineno}")
    return f"SyntaxError: {error.msg}\n{place}:\n    {printable((error.text or '').strip())}"
