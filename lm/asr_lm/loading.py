"""Opening a model of any kind and format, told apart by content.

`_FORMATS` has a row for each format, and `kinds.CLASSES` one for each kind of model that our own model files hold.
A reader is imported only when its row is chosen.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from asr_lm.kinds import from_model_file
from asr_lm.model import LanguageModel
from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.model_file import ModelFile, is_model_file
from asr_lm.shared.textio import open_bytes
from asr_lm.vocabulary import Vocabulary

if TYPE_CHECKING:
    from asr_lm.ngram.building import Ngrams

_HEAD_BYTES = 64  # every format shows its mark within them


def load(path: PathLike) -> LanguageModel:
    """Open a language model. Its format is told by its content, whatever its name.

    Args:
        path: A model file that `LanguageModel.save` wrote, an ARPA file (which may be compressed),
            a Sphinx binary trie, a KenLM binary or a Hugging Face folder.

    Returns:
        The model, as the subclass of `LanguageModel` that suits its kind.

    Raises:
        InputError: The file cannot be read, is damaged or is not a language model, or its format needs
            a package that is not installed.

    Example:
        >>> import asr_lm
        >>> text = asr_lm.Corpus.from_sentences(["the cat sat", "the dog sat"])
        >>> asr_lm.train_ngram(text, order=2).save("model.lm")
        >>> asr_lm.load("model.lm").kind
        'ngram'
    """
    source = _Source(path)
    chosen = next(each for each in _FORMATS if each.matches(source))
    return chosen.read(path)


class _Source:
    """A _Source is a file or folder whose format is not known yet."""

    def __init__(self, path: PathLike) -> None:
        self.path = path

    @cached_property
    def head(self) -> bytes:
        """Return the first bytes, decompressed. A pipe can be read only once, so it shows none."""
        if not os.path.isfile(self.path):
            return b""
        with open_bytes(self.path) as stream:
            return stream.read(_HEAD_BYTES)

    def holds(self, name: str) -> bool:
        """Tell whether this is a folder with a file of that name."""
        return os.path.isfile(os.path.join(self.path, name))


class _Format(NamedTuple):
    """A _Format says how to recognise one format, and how to read it."""

    matches: Callable[[_Source], bool]
    read: Callable[[PathLike], LanguageModel]


def _read_hugging_face(path: PathLike) -> LanguageModel:
    from asr_lm.neural.huggingface import HuggingFaceModel

    return HuggingFaceModel(path)


def _read_model_file(path: PathLike) -> LanguageModel:
    return from_model_file(ModelFile.read(path))


def _read_kenlm(path: PathLike) -> LanguageModel:
    from asr_lm.ngram.kenlm_binary import KenlmModel

    return KenlmModel(path)


def _read_sphinx_trie(path: PathLike) -> LanguageModel:
    from asr_lm.ngram.sphinx import read_sphinx

    return _ngram_model(*read_sphinx(path), path)


def _read_arpa(path: PathLike) -> LanguageModel:
    from asr_lm.ngram.arpa_reader import read_arpa

    return _ngram_model(*read_arpa(path), path)


def _ngram_model(vocabulary: Vocabulary, ngrams: list[Ngrams], path: PathLike) -> LanguageModel:
    """Make a model of the n-grams that another toolkit's file lists for each order."""
    from asr_lm.ngram.building import build_trie
    from asr_lm.ngram.model import NgramModel

    return NgramModel(vocabulary, build_trie(len(vocabulary), ngrams, path), order=len(ngrams))


def _refuse_sphinx_dmp(path: PathLike) -> NoReturn:
    remedy = "Convert it to ARPA with pocketsphinx_lm_convert."
    raise InputError("this is a Sphinx DMP file, which cannot be read", path=path, remedy=remedy)


def _refuse_compressed_model_file(path: PathLike) -> NoReturn:
    remedy = "Decompress it: model files are memory-mapped."
    raise InputError("this is a compressed model file, which cannot be read", path=path, remedy=remedy)


_FORMATS = (
    _Format(lambda source: source.holds("config.json"), _read_hugging_face),
    _Format(lambda source: is_model_file(source.path), _read_model_file),
    _Format(lambda source: source.head.startswith(b"mmap lm http"), _read_kenlm),
    _Format(lambda source: b"Darpa Trigram LM" in source.head, _refuse_sphinx_dmp),
    _Format(lambda source: b'{"__metadata__"' in source.head, _refuse_compressed_model_file),
    _Format(lambda source: source.head.startswith(b"Trie Language Model"), _read_sphinx_trie),
    _Format(lambda source: True, _read_arpa),
)
"""The first row that matches is used. ARPA comes last and takes everything else, pipes included."""
