"""This module writes a converter's source into a folder, and opens it again."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.model_file import ModelFile
from asr_rescore.kana.graph_source import GraphSource
from asr_rescore.kana.source import Source, StoredSource

_FILE = "converter.safetensors"
_KIND = "converter"
_VERSION = 1


def _load_infinite(folder: PathLike, file: ModelFile) -> StoredSource:
    """Open an `InfiniteSource`. Its kernels are imported only now, so that other converters start sooner."""
    from asr_rescore.kana.infinite.source import InfiniteSource

    return InfiniteSource.load(folder, file)


_LOADERS: dict[str, Callable[[PathLike, ModelFile], StoredSource]] = {
    "graph": GraphSource.load,
    "ssc": _load_infinite,
}


def save_source(source: Source, folder: PathLike) -> None:
    """Write a source's own files, and the file that marks the folder as a converter."""
    file = source.save(folder)
    metadata = {"kind": _KIND, "version": _VERSION, **file.metadata}
    ModelFile(metadata, file.arrays).write(Path(folder) / _FILE)


def load_source(folder: PathLike) -> StoredSource:
    """Open the source that `save_source` wrote."""
    path = Path(folder) / _FILE
    if not path.is_file():
        remedy = "Make one with `asr-rescore kana train`."
        raise InputError(f"this is not a converter: it has no {_FILE}", path=folder, remedy=remedy)
    file = ModelFile.read(path)
    file.expect(_KIND, _VERSION)
    kind_of_source = file.field("source", str)
    file.check(kind_of_source in _LOADERS, "source")
    return _LOADERS[kind_of_source](folder, file)
