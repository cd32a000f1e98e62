"""Short texts that change when a file, a model or a setting does, so that stale results are noticed."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import os
import types
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from asr_lm.model import LanguageModel
from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.formats.file_names import visible_files
from asr_rescore.graph.graph import Graph

_LENGTH = 16  # This many hexadecimal digits are kept.
_BLOCK_COUNT = 64
_BLOCK_BYTES = 1 << 16
_DEEPEST = 16  # Attributes of attributes are followed this far.
_PLAIN_VALUES = (type(None), bool, int, float, complex, str, bytes, np.generic)
_PROBE_SENTENCES = [["the"], ["of", "a"], []]
_PROBE_DECIMALS = 3


def fingerprint(path: PathLike) -> str | None:
    """Hash the size of a file and evenly spaced blocks of it, so that a large model need not be read through.

    A folder's fingerprint covers its files, and anything else has none. Weights files store fingerprints, so the
    method must never change.
    """
    if Path(path).is_dir():
        parts = " ".join(fingerprint(file) or "" for file in visible_files(Path(path)))
        return hashlib.sha256(parts.encode()).hexdigest()[:_LENGTH]
    if not Path(path).is_file():
        return None
    size = os.path.getsize(path)
    digest = hashlib.sha256(str(size).encode())
    with open(path, "rb") as stream:
        for start in range(0, size, max(size // _BLOCK_COUNT, _BLOCK_BYTES)):
            stream.seek(start)
            digest.update(stream.read(_BLOCK_BYTES))
    return digest.hexdigest()[:_LENGTH]


def located(value: Any) -> Any:
    """Return the name of a file as an absolute path, which means the same to every worker. Other values stay."""
    if isinstance(value, str | os.PathLike) and os.path.exists(value):
        return Path(value).absolute()
    return value


def value_fingerprint(value: object) -> str:
    """Hash the content of any value. A path stands for its file, and an object for its class and attributes."""
    return _digest(_content(value, ()))


def state_fingerprint(value: object) -> str:
    """Hash the class and the attributes of an object, without asking it for a fingerprint of its own."""
    return _digest(_state(value, (id(value),)))


def field_fingerprints(settings: Any, besides: Iterable[str] = ()) -> dict[str, str]:
    """Return the fingerprint of each field of a dataclass, leaving out those in `besides`."""
    names = [field.name for field in dataclasses.fields(settings) if field.name not in besides]
    return {name: value_fingerprint(getattr(settings, name)) for name in names}


def _digest(pieces: Iterable[object]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        if isinstance(piece, np.ndarray):
            digest.update(np.ascontiguousarray(piece).reshape(-1).view(np.uint8).data)
        else:
            digest.update(repr(piece).encode(errors="replace"))
    return digest.hexdigest()[:_LENGTH]


def _content(value: Any, owners: tuple[int, ...]) -> Iterator[object]:
    """Yield plain values and arrays that describe `value`. `owners` has the ids of the objects that hold it."""
    if isinstance(value, _PLAIN_VALUES):
        yield value
        return
    if id(value) in owners or len(owners) > _DEEPEST:
        return
    owners = (*owners, id(value))
    describe = next((describe for kind, describe in _DESCRIBERS if isinstance(value, kind)), _object)
    yield from describe(value, owners)


def _path(path: PathLike, owners: tuple[int, ...]) -> Iterator[object]:
    yield fingerprint(path) or os.fspath(path)


def _array(array: np.ndarray, owners: tuple[int, ...]) -> Iterator[object]:
    yield array.shape
    if array.dtype.hasobject:
        yield from _content(array.tolist(), owners)
    else:
        yield array


def _sequence(items: Iterable[Any], owners: tuple[int, ...]) -> Iterator[object]:
    yield "["
    for item in items:
        yield from _content(item, owners)
    yield "]"


def _mapping(mapping: Mapping[Any, Any], owners: tuple[int, ...]) -> Iterator[object]:
    yield from _sequence(mapping.keys(), owners)
    yield from _sequence(mapping.values(), owners)


def _set(members: Set[Any], owners: tuple[int, ...]) -> Iterator[object]:
    yield sorted(_digest(_content(member, owners)) for member in members)


def _function(function: types.FunctionType, owners: tuple[int, ...]) -> Iterator[object]:
    code = function.__code__
    constants = [each for each in code.co_consts if not isinstance(each, types.CodeType)]
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = [function.__qualname__, code.co_code, code.co_names, constants, function.__defaults__, captured]
    yield from _sequence(parts, owners)


def _method(method: types.MethodType, owners: tuple[int, ...]) -> Iterator[object]:
    yield from _sequence([method.__func__, method.__self__], owners)


def _name(value: type | types.ModuleType, owners: tuple[int, ...]) -> Iterator[object]:
    yield value.__name__


def _graph(graph: Graph, owners: tuple[int, ...]) -> Iterator[object]:
    """Describe a graph by its fields, which leaves out what it has cached."""
    yield from _sequence([getattr(graph, field.name) for field in dataclasses.fields(graph)], owners)


def _language_model(model: LanguageModel, owners: tuple[int, ...]) -> Iterator[object]:
    """Describe a model by what it would save or else by its attributes, and by some of its scores."""
    if callable(getattr(model, "fingerprint", None)):
        yield from _object(model, owners)
        return
    try:
        file = model.to_model_file()
    except InputError:
        yield from _state(model, owners)
    else:
        yield from _sequence([file.metadata, file.arrays], owners)
    yield model.score(_PROBE_SENTENCES).log_probs.round(_PROBE_DECIMALS).tolist()


def _object(value: Any, owners: tuple[int, ...]) -> Iterator[object]:
    """Describe an object by its own ``fingerprint`` method, or else by its attributes and what it computes."""
    if callable(getattr(value, "fingerprint", None)):
        yield from _content(value.fingerprint(), owners)
    elif hasattr(value, "detach") and hasattr(value, "cpu"):  # It is a PyTorch tensor.
        yield value.detach().cpu().float().numpy()
    else:
        yield from _state(value, owners)
        if hasattr(value, "sample_rate") and hasattr(value, "scores"):
            yield from _acoustic_probe(value)


def _state(value: Any, owners: tuple[int, ...]) -> Iterator[object]:
    yield type(value).__qualname__
    slots = [name for base in type(value).__mro__ for name in getattr(base, "__slots__", ())]
    attributes = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
    yield from _mapping(attributes | getattr(value, "__dict__", {}), owners)


def _acoustic_probe(model: Any) -> Iterator[object]:
    """Score a second of swelling noise, because a runtime may hold a network's weights out of Python's sight."""
    swell = np.sin(np.linspace(0, 4 * np.pi, model.sample_rate)) ** 2
    noise = np.random.default_rng(0).normal(0, 0.1, model.sample_rate)
    with contextlib.suppress(InputError):
        yield model.scores((swell * noise).astype(np.float32)).log_probs.round(_PROBE_DECIMALS)


_DESCRIBERS: tuple[tuple[Any, Any], ...] = (
    (os.PathLike, _path),
    (np.ndarray, _array),
    (list | tuple | deque, _sequence),
    (Mapping, _mapping),
    (Set, _set),
    (types.FunctionType, _function),
    (types.MethodType, _method),
    (type | types.ModuleType, _name),
    (Graph, _graph),
    (LanguageModel, _language_model),
)
