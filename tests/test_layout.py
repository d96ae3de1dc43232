"""The shape of the source. The import rules are in pyproject.toml, where lint-imports checks them."""

import ast
from collections import Counter

import pytest

from support.needs import ROOT

FOLDERS = ("flows", "tasks", "validation", "warehouse", "models")


@pytest.mark.parametrize("folder", ["tasks", "models"])
def test_at_most_six_modules_lie_loose(folder):
    assert 0 < len([path for path in (ROOT / folder).glob("*.py") if path.stem != "__init__"]) <= 6


def test_no_class_name_means_two_things():
    trees = [
        ast.parse(path.read_text()) for folder in ("src", *FOLDERS) for path in (ROOT / folder).rglob("*.py")
    ]
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert "Origin" in names and [name for name, count in names.items() if count > 1] == []


def test_the_tree_that_editors_read_links_to_all_of_the_package():
    links = [path for path in (ROOT / "typings/kowhai").iterdir() if path.name != "__pycache__"]
    own = [path for path in (ROOT / "src/kowhai").iterdir() if path.name != "__pycache__"]
    assert {link.name: link.resolve() for link in links} == {
        path.name: path for path in (*own, *(ROOT / folder for folder in FOLDERS))
    }
    assert not any(link.readlink().is_absolute() for link in links)
