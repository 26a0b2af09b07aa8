import ast
from pathlib import Path

import graphmp


def test_type_checkers_see_the_names_that_are_loaded_lazily():
    source = ast.parse(Path(graphmp.__file__).read_text(encoding="utf-8"))
    declared = {
        alias.asname: statement.module
        for statement in ast.walk(source)
        if isinstance(statement, ast.ImportFrom)
        for alias in statement.names
        if alias.asname
    }
    assert declared == {name: getattr(graphmp, name).__module__ for name in graphmp.__all__}
