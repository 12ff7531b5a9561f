"""The manual's examples use only commands, flags and Python names that are public."""

import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

from tests.docs.test_links import PAGES, ROOT
from tests.interface.describe import PUBLIC_PACKAGES

DJANGO_COMMANDS = {"check", "makemigrations"}
COMMAND = re.compile(r"(?:^(?:\$ )?|`)geodb ([a-z][^`#\n]*)", re.MULTILINE)
FLAG = re.compile(r"(?<![\w-])--[a-z][\w-]*")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def flags_by_command() -> dict[str, set[str]]:
    lines = (ROOT / "tests/interface/pinned/cli.txt").read_text().splitlines()
    pairs = (line.partition(":") for line in lines)
    return {name.removeprefix("geodb "): {"--help", *FLAG.findall(rest)} for name, _, rest in pairs}


@each_page
def test_commands_and_their_flags_exist(page: Path) -> None:
    known = flags_by_command()
    for line in COMMAND.findall(page.read_text()):
        words = line.split()
        if words[0] in DJANGO_COMMANDS:
            continue
        name = " ".join(words[:2]) if " ".join(words[:2]) in known else words[0]
        assert name in known, line
        assert set(FLAG.findall(line)) <= known[name], line


@each_page
def test_python_examples_import_only_public_names(page: Path) -> None:
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and re.match(r"(geodb|mapping)\b", node.module):
            assert node.module in PUBLIC_PACKAGES
            assert {name.name for name in node.names} <= set(import_module(node.module).__all__)
