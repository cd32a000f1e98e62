"""Choosing the language that Whisper writes in."""

from __future__ import annotations

import contextlib
import logging
import os
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.acoustic.inputs import Utterance, fields_of
from asr_rescore.recognisers.whisper.folders import read_json, read_vocabulary
from asr_rescore.recognisers.whisper.hub import knows_only_english
from asr_rescore.recognisers.whisper.language_names import described, language_code
from asr_rescore.recognisers.whisper.model_files import model_name
from asr_rescore.recognisers.whisper.network import FULL_WINDOW, SAMPLE_RATE, Encoded, Guess, WhisperNetwork
from asr_rescore.recognisers.whisper.voice import activity

_MULTILINGUAL_TOKENS = 51865  # The English models have one token fewer.
_OPENING_PARTS = 20  # A long recording is judged on this many parts, which are up to ten minutes of speech.
_EXCERPT_COUNT = 3
_SURELY_SPEECH = 0.9  # A frame counts as speech if the voice detector gives it this probability.
_SPEECH_SHARE = 0.5  # An excerpt has at least this share of the speech of the part that has the most.
_SURE = 0.7  # This is more than two excerpts of three can give, so a mixed recording earns a warning.
_SURE_OF_SHORT = 0.5
_LOST_LOG_PROB = -1.1  # A word of English scores about -0.3, and one made up for another language about -1.5.
_LOST_SECONDS = 12.0  # A few hard seconds of English must not raise the warning.
_logger = logging.getLogger(__name__)


def fixed_language(language: str | None, model: PathLike, folder: Path) -> str | None:
    """Return the code of the language that the user or the model fixes, or None if it must be detected."""
    code = language_code(language)
    name = model_name(model)
    if name is None or not knows_only_english(name):
        vocabulary = read_vocabulary(folder)
        if len(vocabulary) >= _MULTILINGUAL_TOKENS:
            if code and f"<|{code}|>" not in vocabulary:
                cause = f"this Whisper model does not know {described(code)}"
                raise InputError(cause, remedy="Use a later one, such as --model whisper:turbo.")
            if code is None and len(read_json(folder / "config.json").get("lang_ids") or ()) <= 1:
                cause = "this Whisper model cannot detect a language, because its config.json has no lang_ids"
                raise InputError(cause, path=folder, remedy="Give --language.")
            return code
    refuse_all_but_english(code, name or os.fspath(model))
    return "en"


def refuse_all_but_english(code: str | None, name: str) -> None:
    """Refuse another language on behalf of the model of this name, which knows only English."""
    if code is not None and code != "en":
        raise InputError(
            f"the Whisper model {name} knows only English, not {described(code)}",
            remedy="Use a multilingual one, such as --model whisper:base or whisper:small.",
        )


@dataclass(frozen=True)
class _PartWithExcerpts(Utterance):
    """A part of a long recording, with the excerpts of speech on which the recording's language is judged."""

    original: Utterance = field(kw_only=True, compare=False, repr=False)
    excerpts: tuple[np.ndarray, ...] = field(kw_only=True, compare=False, repr=False)

    def audio(self, sample_rate: int) -> np.ndarray:
        return self.original.audio(sample_rate)


def with_excerpts(parts: Iterator[Utterance]) -> Iterator[Utterance]:
    """Give all the parts of a long recording the same excerpts, so that any worker finds the same language."""
    opening = list(islice(parts, _OPENING_PARTS))
    excerpts = _excerpts(opening) if len(opening) > 1 else ()
    for part in chain(opening, parts):
        if excerpts:
            yield _PartWithExcerpts(**fields_of(part), original=part, excerpts=excerpts)
        else:
            yield part


def _excerpts(parts: list[Utterance]) -> tuple[np.ndarray, ...]:
    """Return the samples of a few parts that are evenly spread among those with much speech."""
    audio = []
    for part in parts:
        with contextlib.suppress(InputError):  # This is reported when the part is recognised.
            audio.append(part.audio(SAMPLE_RATE))
    amounts = [int((activity([samples]).speech >= _SURELY_SPEECH).sum()) for samples in audio]
    spoken = [
        each for each, amount in zip(audio, amounts, strict=True) if amount >= _SPEECH_SHARE * max(amounts)
    ]
    count = min(_EXCERPT_COUNT, len(spoken))
    middles = [int((stretch + 0.5) * len(spoken) / count) for stretch in range(count)]
    # They are kept small, because each of a cluster's tasks carries them.
    return tuple(spoken[index].astype(np.float16) for index in middles)


class LanguageChooser:
    """A LanguageChooser gives the language that is fixed, or else detects one for each recording or utterance."""

    def __init__(self, network: WhisperNetwork, language: str | None) -> None:
        """`language` is the result of `fixed_language`."""
        self._network = network
        self._language = language if network.is_multilingual else "en"
        self._of_recordings: dict[tuple[str, int], str] = {}
        self._announced: set[str] = set()
        self._heard_seconds = 0.0
        self._lost_seconds = 0.0
        self._has_warned = False
        self._lock = threading.Lock()
        self.may_be_english = self._language in (None, "en")

    def of(self, utterance: Utterance, encoded: Encoded) -> str:
        """Return the code of the language of an utterance, or of the recording that it is a part of."""
        if self._language:
            return self._language
        if not isinstance(utterance, _PartWithExcerpts):
            return self._of_short(utterance, encoded)
        # A service gives many recordings one id, so the sound is part of the key.
        recording = (utterance.id, hash(utterance.excerpts[0].tobytes()))
        with self._lock:
            if recording not in self._of_recordings:
                found = self._detect(utterance.excerpts)
                _announce(utterance.id, found, is_sure=found.probability >= _SURE)
                self._of_recordings[recording] = found.code
            return self._of_recordings[recording]

    def watch(self, best: Guess, seconds: float) -> None:
        """Take note of the best guess at some audio. Warn once if an English model mostly fails to follow."""
        if self._network.is_multilingual or self._has_warned:
            return
        is_lost = best.log_prob < _LOST_LOG_PROB * max(len(best.text.split()), 1)
        with self._lock:
            self._heard_seconds += seconds
            self._lost_seconds += seconds if is_lost else 0.0
            if self._has_warned or self._lost_seconds < max(_LOST_SECONDS, self._heard_seconds / 2):
                return
            self._has_warned = True
        _logger.warning(
            "This Whisper model knows only English, and is unsure of most of what it hears. "
            "If the speech is in another language, use --model whisper:base or whisper:small."
        )

    def _of_short(self, utterance: Utterance, encoded: Encoded) -> str:
        """Detect an utterance's own language. Only the first in each language is announced, and any in doubt."""
        found = _likeliest([self._network.languages(encoded)])
        if found.probability < _SURE:  # Whisper is surer with the full window that it was trained on.
            found = self._detect([utterance.audio(SAMPLE_RATE)])
        is_sure = found.probability >= _SURE_OF_SHORT
        if not is_sure or found.code not in self._announced:
            self._announced.add(found.code)
            _announce(utterance.id, found, is_sure)
        return found.code

    def _detect(self, excerpts: Sequence[np.ndarray]) -> _Detection:
        encodings = (self._network.encode(each.astype(np.float32), FULL_WINDOW) for each in excerpts)
        return _likeliest([self._network.languages(encoded) for encoded in encodings])


class _Detection(NamedTuple):
    code: str
    probability: float
    runner_up: str


def _likeliest(votes: list[dict[str, float]]) -> _Detection:
    """Return the language with the highest mean probability."""
    means = {code: sum(vote[code] for vote in votes) / len(votes) for code in votes[0]}
    best, second, *_ = sorted(means, key=means.__getitem__, reverse=True)
    return _Detection(best, means[best], second)


def _announce(name: str, found: _Detection, is_sure: bool) -> None:
    message = f"{name}: detected {described(found.code)}, with probability {found.probability:.2f}"
    if is_sure:
        _logger.info("%s", message)
    else:
        _logger.warning("%s. It may be %s. Give --language to be sure.", message, described(found.runner_up))
