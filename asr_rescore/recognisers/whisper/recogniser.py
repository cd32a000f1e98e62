"""The recogniser that puts Whisper and its partners together."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from asr_lm.shared.errors import InputError
from asr_rescore.acoustic.inputs import Utterance
from asr_rescore.formats.word_entries import read_entries
from asr_rescore.hypothesis import WORD_COUNT, Hypothesis, NBestList
from asr_rescore.languages.english.acoustic_model import english_model
from asr_rescore.recognisers.contract import Recogniser
from asr_rescore.recognisers.settings import COMMON_SETTINGS, FirstPass
from asr_rescore.recognisers.whisper.candidates import LISTED, TOKENS, WHISPER, Candidates, Column
from asr_rescore.recognisers.whisper.general_english import TRIGRAM, GeneralEnglish
from asr_rescore.recognisers.whisper.guessing import TOKEN_BONUS, guess, quick_encoding
from asr_rescore.recognisers.whisper.languages import LanguageChooser, fixed_language, with_excerpts
from asr_rescore.recognisers.whisper.listed_words import ListedWords
from asr_rescore.recognisers.whisper.model_files import model_fingerprint, whisper_folder
from asr_rescore.recognisers.whisper.network import FULL_WINDOW, SAMPLE_RATE, Guess, WhisperNetwork
from asr_rescore.recognisers.whisper.options import check_settings, chosen_device
from asr_rescore.recognisers.whisper.speech import speech_parts, with_mended_seams
from asr_rescore.recognisers.whisper.voice import has_speech
from asr_rescore.rescore.fingerprints import field_fingerprints, value_fingerprint
from asr_rescore.rescore.hearing import Hearing
from asr_rescore.rescore.inputs import CTC

_CTC_WEIGHT = 0.3
_TRIGRAM_WEIGHT = 0.1
_MISSED_PHONES = 15  # So many phones in a row without a word are some three words that were left out.


class WhisperRecogniser(Recogniser):
    """A recogniser that makes N-best lists with Whisper, and checks English ones against the CTC model."""

    def __init__(self, settings: FirstPass, has_audio: bool) -> None:
        """Check the settings and find the model's files, so that a mistake shows before any long work."""
        check_settings(settings, has_audio)
        assert isinstance(settings.model, str | os.PathLike)
        self._settings = settings
        self._model = settings.model
        self._folder = whisper_folder(settings.model)
        self._language = fixed_language(settings.language, settings.model, self._folder)
        self.entries = [] if settings.words is None else read_entries(settings.words, settings.words_weight)
        self._text_model: Path | None = None

    def with_text(self, model: Path) -> WhisperRecogniser:
        """Return a recogniser that also proposes the uncommon words of the text."""
        recogniser = copy.copy(self)
        recogniser._text_model = model  # noqa: SLF001
        return recogniser

    def language(self) -> str | None:
        """Return the code of the language that the user or the model fixes, or None if it is to be detected."""
        return self._language

    def parts(self, utterance: Utterance) -> Iterator[Utterance]:
        """Cut the utterance into parts that fit Whisper's window."""
        parts = speech_parts(utterance)
        return parts if self._language else with_excerpts(parts)

    def fingerprint(self) -> Mapping[str, str]:
        """Describe each setting."""
        chosen = {"model": model_fingerprint(self._folder), "language": str(self._language)}
        chosen["text"] = value_fingerprint(self._text_model)
        return field_fingerprints(self._settings, besides=COMMON_SETTINGS) | chosen

    def load(self) -> None:
        """Open Whisper and, if the speech may be English, the CTC model."""
        settings = self._settings
        # A cluster's worker may have its packages and caches in other places.
        folder = self._folder if self._folder.is_dir() else whisper_folder(self._model)
        self._network = WhisperNetwork(folder, chosen_device(settings.device), settings.compute_type)
        self._languages = LanguageChooser(self._network, self._language)
        is_checked = settings.acoustic_check and self._languages.may_be_english
        self._ctc_model = english_model() if is_checked else None
        self._general_english = GeneralEnglish() if is_checked else None
        self._listed = None
        if self.entries or self._text_model:
            self._listed = ListedWords(self._network, self.entries, self._text_model, is_heard=is_checked)

    def recognise(self, utterance: Utterance) -> NBestList:
        """Return the list of an utterance that fits Whisper's window."""
        samples = utterance.audio(SAMPLE_RATE)
        if len(samples) > FULL_WINDOW * SAMPLE_RATE:
            raise InputError(f"this audio could not be cut into parts of {FULL_WINDOW:g} s")
        if not has_speech(samples, self._network):
            return self._silence(utterance)
        encoded = quick_encoding(self._network, samples)
        language = self._languages.of(utterance, encoded)
        hearing = None
        if self._ctc_model and language == "en":
            hearing = Hearing(
                self._ctc_model.scores(samples), given=self._listed.said if self._listed else None
            )

        def leaves_out_speech(guess: Guess) -> bool:
            return hearing is not None and hearing.unexplained_phones(guess.text.split()) >= _MISSED_PHONES

        guesses = guess(self._network, samples, encoded, language, leaves_out_speech)
        self._languages.watch(guesses.texts[0], encoded.seconds)
        weights = self._weights()
        columns = self._english_columns(is_english=hearing is not None)
        candidates = Candidates(self._network, guesses, language, hearing, weights, columns)
        if hearing:
            candidates.recombine()
        hypotheses = self._listed.hypotheses(candidates) if self._listed else candidates.hypotheses()
        return with_mended_seams(utterance, NBestList(utterance.id, hypotheses, weights))

    def _english_columns(self, is_english: bool) -> dict[str, Column]:
        """Return the trigram's column. In another language, it and the acoustic column are 0."""
        if self._general_english is None:
            return {}
        if is_english:
            return {TRIGRAM: self._general_english.log_prob}
        return dict.fromkeys((CTC, TRIGRAM), lambda words: 0.0)

    def _weights(self) -> dict[str, float]:
        """Return the weight of each column. All the lists of a run have the same columns."""
        weights = {WHISPER: 1.0, TOKENS: TOKEN_BONUS}
        if self._ctc_model:
            weights[CTC] = _CTC_WEIGHT
            weights[TRIGRAM] = _TRIGRAM_WEIGHT
        if self._listed:
            weights[LISTED] = 1.0
        return weights | {WORD_COUNT: 0.0}

    def _silence(self, utterance: Utterance) -> NBestList:
        weights = self._weights()
        scores = {name: 0.0 for name in weights if name != WORD_COUNT}
        return NBestList(utterance.id, (Hypothesis((), scores, ()),), weights)
