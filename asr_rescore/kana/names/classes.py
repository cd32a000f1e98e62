"""This module asks a class n-gram model which names there are, and where they are likely."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from asr_lm.model import LanguageModel
from asr_lm.oov.class_model import RARE, ClassNgramModel, WordClass, class_token
from asr_lm.oov.word_model import WordModel
from asr_rescore.kana.names.sounds import Name
from asr_rescore.languages.japanese.script import katakana

_COMMON_MEMBERS = 5000  # Only so many members of a class are proposed for readings other than their own.
_CLASS_LOG_PROB = -6.0  # This stands for the class itself, before its context is known.
_MEMBERS = 0.5  # A word model on its own gives this share to its list, as in a class n-gram model by default.
_CACHED_CONTEXTS = 1 << 14
_NO_WORD = "<unk>"


def name_classes(model: LanguageModel, own_name: str) -> dict[str, WordClass]:
    """Return the classes of a model whose words are spelled in morae, besides that of rare words.

    A word model on its own is one class, which is FAMILY if its `own_name` is family.lm.
    """
    if isinstance(model, WordModel) and model.symbols == "morae":
        return {own_name.partition(".")[0].upper(): WordClass(model, _MEMBERS)}
    if not isinstance(model, ClassNgramModel):
        return {}
    return {
        name: word_class
        for name, word_class in model.classes.items()
        if name != RARE and word_class.model.symbols == "morae"
    }


class NameClasses:
    """NameClasses holds the classes of Japanese names of one model."""

    def __init__(self, model: LanguageModel, own_name: str) -> None:
        self._ngram = model.ngram if isinstance(model, ClassNgramModel) else None
        self._classes = name_classes(model, own_name)
        self._spellings = {
            name: dict(zip(each.model.members.keys, each.model.members.spellings, strict=True))
            for name, each in self._classes.items()
        }
        self.context_gain = lru_cache(_CACHED_CONTEXTS)(self._context_gain)

    def __contains__(self, name: object) -> bool:
        return name in self._classes

    def common_names(self) -> Iterator[Name]:
        """Yield the likeliest members of each class."""
        for name, word_class in self._classes.items():
            members = word_class.model.members
            likeliest = np.argsort(-members.weights, kind="stable")[:_COMMON_MEMBERS]
            yield from self._names(name, [members.keys[index] for index in likeliest])

    def as_names(self, readings: Sequence[str]) -> list[tuple[Name, ...]]:
        """Return each reading as a name of each class, whether or not the class lists it."""
        return list(zip(*(self._names(name, readings) for name in self._classes), strict=True))

    def _names(self, name: str, readings: Sequence[str]) -> Iterator[Name]:
        """Yield readings as names of a class, in the likeliest spelling of its list or else in katakana."""
        log_probs = self._classes[name].log_probs(readings).tolist()
        for reading, log_prob in zip(readings, log_probs, strict=True):
            spelling = self._spellings[name].get(reading) or katakana(reading)
            yield Name(spelling, reading, name, _CLASS_LOG_PROB + log_prob, is_listed=False)

    def _context_gain(
        self, before: tuple[str, ...], classes: tuple[str, ...], after: tuple[str, ...]
    ) -> float:
        """Return how much likelier some classes in a row are between the words given than between unknown ones."""
        if self._ngram is None:
            return 0.0
        tokens = list(map(class_token, classes))
        sentences = [[*before, *tokens, *after], [_NO_WORD, *tokens], [_NO_WORD, *after]]
        scores = self._ngram.score_words(sentences)
        in_context, alone, rest = np.split(scores.log_probs, scores.offsets[1:-1])
        return float(in_context[len(before) : -1].sum() - alone[1:-1].sum() - rest[1:-1].sum())
