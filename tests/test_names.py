"""A class can be found by its name alone."""

import ast
from collections import defaultdict
from pathlib import Path

import dr_compiler

PACKAGE = Path(dr_compiler.__file__).parent


def test_no_class_name_is_defined_twice():
    homes = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path.relative_to(PACKAGE).as_posix())
    assert "Spec" in homes
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
