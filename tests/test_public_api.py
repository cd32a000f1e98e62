"""The public API explains itself, and keeps everything that a release has had."""

import dataclasses
import doctest
import functools
import inspect
import json
import re
import typing

import pytest

import asr_rescore
from api_surface import PACKAGES, is_constructed_by_us, is_made_by_functions, members, whole_surface
from asr_rescore.recognisers.settings import FirstPassKeywords
from samples import STORED

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name) for package in PACKAGES for name in package.__all__
}
WITH_EXAMPLES = [
    *(f"asr_lm.{name}" for name in ("load", "train_ngram", "perplexity", "mix", "LanguageModel")),
    *(f"asr_rescore.{name}" for name in ("transcribe", "Recogniser", "Rescorer", "tune", "rescore_files")),
    *(f"asr_rescore.{name}" for name in ("build_graph", "Decoder", "error_rate", "evaluate", "read_nbest")),
]


def written_docstring(thing):
    """Return the docstring, unless it is the signature that Python makes up for a dataclass or a named tuple."""
    text = inspect.getdoc(thing) or ""
    is_made_up = inspect.isclass(thing) and (
        not vars(thing).get("__doc__") or text.startswith(f"{thing.__name__}(")
    )
    return "" if is_made_up else text


def gaps(name, thing):
    """List what help() fails to say about a function or a class."""
    text = written_docstring(thing)
    found = []
    if not re.fullmatch(r"(?s)[A-Z`].*\.", text.partition("\n\n")[0]):
        found.append(f"{name} does not start with a sentence")
    if "not part of the public API" in " ".join(text.split()):
        return found
    if inspect.isclass(thing):
        if is_constructed_by_us(thing) and not is_made_by_functions(thing):
            own_init = "" if dataclasses.is_dataclass(thing) else thing.__init__.__doc__ or ""
            found += unexplained(name, thing, f"{text}\n{own_init}")
        for member_name, member in members(thing).items():
            if isinstance(member, property | functools.cached_property):
                found += [] if inspect.getdoc(member) else [f"{name}.{member_name} has no docstring"]
            elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                found += gaps(f"{name}.{member_name}", getattr(thing, member_name))
        return found
    found += unexplained(name, thing, text)
    gives_nothing = inspect.signature(thing).return_annotation in ("None", None)
    if not gives_nothing and not re.search(r"\b([Rr]eturns?|[Yy]ields?|Tell)\b", text):
        found.append(f"{name} does not say what it returns")
    return found


def unexplained(name, thing, text):
    found = []
    for each in inspect.signature(thing).parameters.values():
        if each.name != "self" and not re.search(rf"^\s*\**{each.name}: \S", text, re.MULTILINE):
            found.append(f"{name} does not explain {each.name}")
        if each.kind == each.VAR_KEYWORD and "Unpack" not in str(each.annotation):
            found.append(f"{name} hides its keywords behind **{each.name}")
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_help_explains_every_public_name(name):
    assert gaps(name, PUBLIC[name]) == []


def test_an_unexplained_dataclass_is_noticed():
    @dataclasses.dataclass
    class Bare:
        width: int

    @dataclasses.dataclass
    class Hidden:
        """The field is explained where help() does not look."""

        width: int
        """The width in metres."""

    assert gaps("Bare", Bare) == ["Bare does not start with a sentence", "Bare does not explain width"]
    assert gaps("Hidden", Hidden) == ["Hidden does not explain width"]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_main_names_have_examples(name):
    assert ">>>" in PUBLIC[name].__doc__


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_run(name, tmp_path, monkeypatch):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for index, example in enumerate(doctest.DocTestFinder().find(PUBLIC[name], name, globs={})):
        (tmp_path / str(index)).mkdir()
        monkeypatch.chdir(tmp_path / str(index))
        runner.run(example)
    assert runner.failures == 0


def test_the_keywords_of_transcribe_are_the_fields_of_the_first_pass():
    assert typing.get_type_hints(FirstPassKeywords) == typing.get_type_hints(asr_rescore.FirstPass)


@pytest.mark.parametrize("path", sorted(STORED.glob("api-*.json")), ids=lambda path: path.stem)
def test_every_released_name_parameter_and_flag_is_kept(path):
    now = whole_surface()
    released = json.loads(path.read_text())
    lost = [name for name in released if name not in now]
    for name in released.keys() & now.keys():
        lost += [f"{name}: {part}" for part in released[name] if not is_kept(part, now[name])]
        added = [part for part in now[name] if not any(is_kept(old, [part]) for old in released[name])]
        lost += [f"{name} now needs {part}" for part in added if "=" not in part and not part.startswith("-")]
    assert lost == []


def is_kept(part, parts):
    """A parameter keeps its place and its default, and one without a default may gain one."""
    return part in parts or any(each.startswith(part.removesuffix("=") + "=") for each in parts)
