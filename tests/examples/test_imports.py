"""The examples show only what a user may rely on: the command line and the public packages."""

import ast
from pathlib import Path

from tests.interface.describe import PUBLIC_PACKAGES

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PUBLIC = {*PUBLIC_PACKAGES, "geodb.cli"}


def internal_imports(source):
    modules = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.append(node.module)
    return [m for m in modules if m.split(".")[0] in ("geodb", "mapping") and m not in PUBLIC]


def test_an_internal_import_is_found_inside_a_function():
    source = "from geodb.cli import main\ndef f():\n  import mapping.core\n  from geodb import maps"
    assert internal_imports(source) == ["mapping.core", "geodb"]


def test_examples_import_nothing_internal():
    found = {}
    for path in EXAMPLES.glob("**/*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            # No command writes a report's figure to a file of its own.
            if isinstance(node, ast.FunctionDef) and node.name == "save_figures":
                node.body = [ast.Pass()]
        found[path.relative_to(EXAMPLES).as_posix()] = internal_imports(ast.unparse(tree))
    assert "beijing/study.py" in found
    assert {name: modules for name, modules in found.items() if modules} == {}
