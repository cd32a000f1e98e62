"""Choosing the rounds that a user's inputs call for, and running them over transcripts."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asr_lm.corpus import Paths, listed
from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.correction.drafts import Draft
from asr_rescore.correction.judging import Judge, chosen, default_weights
from asr_rescore.correction.listening import Listener
from asr_rescore.correction.places import Place, Source
from asr_rescore.correction.stored_weights import weights_of_rounds
from asr_rescore.formats.weights import Weights
from asr_rescore.formats.word_entries import DEFAULT_WORD_WEIGHT, WordEntry, read_entries
from asr_rescore.kana.names.settings import Names
from asr_rescore.rescore.adaptation import adapt
from asr_rescore.rescore.batching import gathered
from asr_rescore.rescore.models import Model, Models, named
from asr_rescore.text.bare import language_code
from asr_rescore.text.language import guess_language

_BATCH_CHARACTERS = 50_000  # Short utterances are judged together, up to about so much text.
_logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """Knowledge holds all that a user gave besides the transcripts. `correct` explains the fields."""

    words: PathLike | Iterable[str | WordEntry] | None
    text: Paths
    lms: Models
    audio: Paths
    language: str | None
    time_budget: float
    jobs: int | None


class Found(NamedTuple):
    """Found holds the places of one transcript, each with float64 [options, columns]."""

    places: Sequence[Place]
    values: Sequence[np.ndarray]


class Round(NamedTuple):
    """A Round is one source of places, with what judges them."""

    source: Source
    judge: Judge
    listener: Listener | None

    def found(self, drafts: Sequence[Draft]) -> list[Found]:
        """Find and score the places of some transcripts."""
        by_draft = []
        for draft in drafts:
            recording = draft.current()
            places = [place for place in self.source.places(recording, draft.others) if place.options[1:]]
            by_draft.append(self.listener.heard(recording, places) if self.listener else places)
        values = self.judge.values(place for places in by_draft for place in places)
        return [Found(places, [next(values) for _ in places]) for places in by_draft]

    def applied(self, draft: Draft, found: Found, weights: Iterable[float], least_confidence: float) -> Draft:
        """Return a transcript after the changes that some weights are sure enough of."""
        return draft.after(chosen(found.places, found.values, weights, least_confidence), self.source.name)


def open_rounds(drafts: Sequence[Draft], knowledge: Knowledge, weights: Weights | None) -> list[Round]:
    """Train or load the models, and return the rounds in order. There are none if nothing can propose a change."""
    language = _given_language(knowledge.language) or guess_language(each.original.text for each in drafts)
    listener = Listener(knowledge.audio, drafts, language) if listed(knowledge.audio) else None
    sources, models = _sources(drafts, knowledge, language)
    if not sources:
        if weights:
            raise InputError(
                "there are weights, but nothing proposes a change",
                remedy="Give the same kinds of input as to `tune --correct`: --words, --text or more transcripts.",
            )
        if models or listener:
            _logger.warning(
                "--lm and --audio only judge changes: give --words, --text or a second transcript"
            )
        return []
    chosen_weights = [default_weights(source, models, has_audio=listener is not None) for source in sources]
    if weights:
        chosen_weights = weights_of_rounds(weights, sources, has_audio=listener is not None)
    return [
        Round(source, Judge(models, own), listener)
        for source, own in zip(sources, chosen_weights, strict=True)
    ]


def _sources(
    drafts: Sequence[Draft], knowledge: Knowledge, language: str | None
) -> tuple[list[Source], Mapping[str, Model]]:
    """Return the sources of changes, and the models that judge them."""
    models = named(knowledge.lms)
    entries = [] if knowledge.words is None else read_entries(knowledge.words, DEFAULT_WORD_WEIGHT)
    has_text = bool(listed(knowledge.text))
    if language is None and (entries or has_text):
        language = _assumed_language(drafts)
    sources: list[Source] = []
    if other_count := max((len(draft.others) for draft in drafts), default=0):
        from asr_rescore.correction.voting.source import Votes

        sources.append(Votes(1 + other_count, language))
    if language == "ja":
        from asr_rescore.correction.japanese import Readings

        names = Names.among(entries, models)
        if names or has_text:
            sources.append(Readings(names, knowledge.text, knowledge.jobs))
        return sources, names.other_models(models, None)
    text_model = None
    if has_text:
        files = adapt(
            knowledge.text, language=language, time_budget=knowledge.time_budget, jobs=knowledge.jobs
        )
        models |= named(files)
        text_model = files[0]
    if entries or text_model:
        from asr_rescore.correction.terms.source import Terms

        sources.append(Terms(entries, text_model, language))
    return sources, models


def _given_language(language: str | None) -> str | None:
    """Return the code of the language that a user named, or None if it is to be guessed."""
    code = language_code(language)
    if code in ("", "auto"):
        return None
    if not re.fullmatch("[a-z]{2,3}", code):
        raise InputError(
            f"{language!r} is not a language code", remedy="Give a code such as en, ja or pt-BR."
        )
    return code


def _assumed_language(drafts: Sequence[Draft]) -> str | None:
    """Take transcripts that are too short to show their language for English, if they are written in its letters."""
    letters = (letter for draft in drafts for letter in draft.original.text if letter.isalpha())
    if not all(map(str.isascii, letters)):
        return None
    _logger.info(
        "The transcript does not show its language, so it is taken for English. --language names another."
    )
    return "en"


def batches(drafts: Iterable[Draft]) -> Iterator[list[Draft]]:
    """Gather transcripts into batches of about an hour of speech."""
    return gathered(drafts, lambda draft: len(draft.original.text), _BATCH_CHARACTERS)


def check_confidence(least_confidence: float) -> None:
    """Refuse a threshold that is no probability."""
    if not 0 <= least_confidence <= 1:
        raise InputError(f"the confidence must be from 0 to 1, not {least_confidence}", remedy="90% is 0.9.")
