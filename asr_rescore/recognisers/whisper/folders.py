"""Checking a model's folder before CTranslate2 opens it, because some damage makes that end the process."""

from __future__ import annotations

import json
import math
import os
import re
import struct
from pathlib import Path
from typing import IO, Any

from asr_lm.shared.errors import InputError
from asr_lm.shared.file_kinds import refuse_pointer

CONVERTED_FILES = ("model.bin", "config.json", "tokenizer.json", "vocabulary.json", "vocabulary.txt")
"""A model in CTranslate2's format has these files, but only one of the two vocabularies."""
_FETCH_AGAIN = "Download, copy or convert the model again."
_LARGEST_TEXT_FILE = 64 << 20  # The largest, tokenizer.json, has some 4 MB.
_OLDEST_FORMAT = 4  # Since this version of model.bin, each array states its type and its size in bytes.
_ITEM_BYTES = (4, 1, 2, 4, 2, 2)  # The types are float32, int8, int16, int32, float16 and bfloat16.
_EMBEDDINGS = "decoder/embeddings/weight"
_MATRIX_RANK = 2
_HEAD_WIDTH = 64  # This holds for every size. It is used only if the file does not state the number of heads.
_ARRAY_NAME = re.compile(r"[\w/]+", re.ASCII)
_LANGUAGE_TOKEN = re.compile(r"<\|[a-z]{2,3}\|>")
_PROMPT_TOKENS = ("<|endoftext|>", "<|startoftranscript|>", "<|transcribe|>", "<|notimestamps|>")


def check_folder(folder: Path) -> None:
    """Raise an `InputError` unless the folder holds a whole Whisper model in CTranslate2's format."""
    weights = _Weights(required(folder / "model.bin"))
    vocabulary = read_vocabulary(folder)
    if len(vocabulary) != weights.token_count:
        raise InputError(
            f"the vocabulary has {len(vocabulary):,} tokens, but model.bin has {weights.token_count:,}",
            path=folder,
            remedy=_FETCH_AGAIN,
        )
    _check_config(folder / "config.json", weights)
    _check_tokenizer(folder / "tokenizer.json", vocabulary)


def read_vocabulary(folder: Path) -> list[str]:
    """Return the tokens of a model in CTranslate2's format, in the order of their ids."""
    lines = folder / "vocabulary.txt"
    if (folder / "vocabulary.json").exists() or not lines.exists():
        return [str(token) for token in read_json(folder / "vocabulary.json", list)]
    return [line.decode(errors="replace") for line in _small_file(lines).splitlines()]


def language_ids(vocabulary: list[str]) -> list[int]:
    """Return the ids of the tokens that name languages, such as ``<|de|>``."""
    return [number for number, token in enumerate(vocabulary) if _LANGUAGE_TOKEN.fullmatch(token)]


def read_json(path: Path, kind: type = dict) -> Any:
    """Return the content of one of a model's JSON files, which must be a dictionary or else of the given kind."""
    text = _small_file(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(path, f"it is not JSON ({error})") from None
    if not isinstance(content, kind):
        raise damaged(path, "it holds something else than its name says")
    return content


def required(path: Path, remedy: str = _FETCH_AGAIN) -> Path:
    """Return the path of a model's file, after seeing that it is there and can be read."""
    if not path.is_file():
        raise InputError(f"this Whisper model lacks the file {path.name}", path=path.parent, remedy=remedy)
    if not os.access(path, os.R_OK):
        raise InputError("cannot be read: Permission denied", path=path)
    refuse_pointer(path)
    return path


def damaged(path: Path, reason: str) -> InputError:
    """Return the error for a damaged file of a model."""
    return InputError(f"this Whisper model is damaged: {reason}", path=path, remedy=_FETCH_AGAIN)


def _small_file(path: Path) -> bytes:
    if required(path).stat().st_size > _LARGEST_TEXT_FILE:
        raise damaged(path, f"it is larger than {_LARGEST_TEXT_FILE >> 20} MB")
    return path.read_bytes()


class _Weights:
    """The sizes of a network, which are found by stepping through model.bin without reading its large arrays."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._heads: dict[str, int] = {}
        with open(path, "rb") as stream:
            try:
                self._read(stream)
            except struct.error:
                raise damaged(path, "it is cut short") from None
        if len(self._shapes.get(_EMBEDDINGS, ())) != _MATRIX_RANK:
            raise damaged(path, "it has no embeddings")
        self.token_count, width = self._shapes[_EMBEDDINGS]
        if any(not count or width % count for count in self._heads.values()):
            raise damaged(path, "its number of attention heads does not fit its width")
        self.head_count = self._heads.get("decoder/num_heads", width // _HEAD_WIDTH)
        layers = {name.split("/")[1] for name in self._shapes if name.startswith("decoder/layer_")}
        self.layer_count = len(layers - {"layer_norm"})

    def _read(self, stream: IO[bytes]) -> None:
        if _number(stream, "I") < _OLDEST_FORMAT or _string(stream) != "WhisperSpec":
            raise InputError(
                "this is not a Whisper model in CTranslate2's format, or its start is damaged",
                path=self._path,
                remedy=_FETCH_AGAIN,
            )
        _number(stream, "I")  # This is the revision of the layout, which CTranslate2 checks.
        for _ in range(_number(stream, "I")):
            self._read_array(stream)
        for _ in range(_number(stream, "I")):
            alias = _string(stream)
            original = _string(stream)
            if original not in self._shapes:
                raise damaged(self._path, "it refers to an array that it does not have")
            self._shapes[alias] = self._shapes[original]

    def _read_array(self, stream: IO[bytes]) -> None:
        name = _string(stream)
        if not _ARRAY_NAME.fullmatch(name):
            raise damaged(self._path, "an array has no proper name")
        shape = tuple(_number(stream, "I") for _ in range(_number(stream, "B")))
        kind = _number(stream, "B")
        size = _number(stream, "I")
        if kind >= len(_ITEM_BYTES) or size != math.prod(shape) * _ITEM_BYTES[kind]:
            raise damaged(self._path, "the size of an array does not match its shape")
        self._shapes[name] = shape
        if name.endswith("/num_heads") and not shape:
            self._heads[name] = int.from_bytes(stream.read(size), "little")
        else:
            stream.seek(size, os.SEEK_CUR)


def _number(stream: IO[bytes], code: str) -> int:
    (number,) = struct.unpack(f"<{code}", stream.read(struct.calcsize(code)))
    return int(number)


def _string(stream: IO[bytes]) -> str:
    length = _number(stream, "H")
    (text,) = struct.unpack(f"{length}s", stream.read(length))
    return str(text.rstrip(b"\0").decode(errors="replace"))


def _check_config(path: Path, weights: _Weights) -> None:
    """See that the configuration names only tokens and attention heads that the network has."""
    config = read_json(path)
    if "suppress_ids" not in config or "suppress_ids_begin" not in config:
        raise damaged(path, "it lacks the tokens to suppress, so CTranslate2's converter did not write it")
    for key in ("suppress_ids", "suppress_ids_begin", "lang_ids"):
        ids = config.get(key) or []
        if not isinstance(ids, list) or not all(_is_below(each, weights.token_count) for each in ids):
            raise damaged(path, f"{key} has tokens that the model does not have")
    heads = config.get("alignment_heads")
    if not heads or not isinstance(heads, list):
        raise damaged(path, "it has no alignment_heads, which word times need")
    for entry in heads:
        if not _is_head_of(entry, weights):
            raise damaged(path, f"the model does not have the alignment head {entry}")


def _is_head_of(entry: object, weights: _Weights) -> bool:
    match entry:
        case [layer, head]:
            return _is_below(layer, weights.layer_count) and _is_below(head, weights.head_count)
    return False


def _is_below(value: object, limit: int) -> bool:
    return isinstance(value, int) and 0 <= value < limit


def _check_tokenizer(path: Path, vocabulary: list[str]) -> None:
    """See that the tokenizer belongs to the model. Another one would turn its output into nonsense."""
    remedy = "Copy tokenizer.json there from the model that this one was converted or fine-tuned from."
    added = read_json(required(path, remedy)).get("added_tokens")
    try:
        ids = {token["content"]: token["id"] for token in added}
        fits = all(vocabulary[ids[token]] == token for token in _PROMPT_TOKENS)
    except (KeyError, IndexError, TypeError):
        fits = False
    if not fits:
        raise InputError("this tokenizer does not belong to the model beside it", path=path, remedy=remedy)
