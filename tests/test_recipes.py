"""Recipes and benchmarks are too slow to run here, but what they import from the packages must exist."""

import ast
import pkgutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SCRIPTS = sorted([*ROOT.glob("egs/*/*.py"), *ROOT.glob("tools/*.py")])
PACKAGES = ("asr_lm", "asr_rescore")


def missing_names(source):
    """Return the names that a script takes from the packages and that they lack."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGES):
            names |= {f"{node.module}.{each.name}" for each in node.names}
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in PACKAGES:
            names.add(f"{node.value.id}.{node.attr}")
    return sorted(name for name in names if not exists(name))


def exists(name):
    try:
        pkgutil.resolve_name(name)
    except AttributeError:
        return False
    return True


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_script_uses_only_names_that_exist(script):
    assert missing_names(script.read_text(encoding="utf-8")) == []


def test_a_moved_name_is_noticed():
    source = "from asr_lm.corpus import Corpus, Gone\nasr_rescore.tune(asr_rescore.moved)"
    assert missing_names(source) == ["asr_lm.corpus.Gone", "asr_rescore.moved"]
