"""Naming and detecting Whisper's language. A stand-in network reads the language from the level of the audio."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from asr_rescore import Utterance
from asr_rescore.recognisers.whisper import languages
from asr_rescore.recognisers.whisper.language_names import NAMES, language_code
from asr_rescore.recognisers.whisper.languages import LanguageChooser, with_excerpts
from asr_rescore.recognisers.whisper.network import Guess
from asr_rescore.recognisers.whisper.voice import Activity
from whisper_speech import needs_whisper

MUSIC = 0.0
ENGLISH = 0.25
GERMAN = 0.5


@dataclass(frozen=True)
class Part(Utterance):
    level: float = 0.0

    def audio(self, sample_rate):
        return np.full(10, self.level, np.float32)


class Network:
    is_multilingual = True

    def encode(self, samples, window):
        return samples[0]

    def languages(self, level):
        return {"de": 0.98, "en": 0.02} if level == GERMAN else {"de": 0.02, "en": 0.98}


@pytest.fixture
def recording(monkeypatch):
    monkeypatch.setattr(languages, "activity", lambda blocks: Activity(np.ceil(blocks[0]), blocks[0]))

    def parts(levels):
        made = (Part("talk", Path("talk.wav"), part=index, level=level) for index, level in enumerate(levels))
        return list(with_excerpts(made))

    return parts


@pytest.mark.parametrize(
    "spelling, code",
    [
        *[("en-US", "en"), ("German", "de"), (" FR ", "fr"), ("pt_BR.UTF-8", "pt"), ("zh-Hant-TW", "zh")],
        *[("nb-NO", "no"), ("Haitian Creole", "ht"), ("zh-yue", "yue"), ("auto", None), (None, None)],
    ],
)
def test_spellings_of_languages(spelling, code):
    assert language_code(spelling) == code


@needs_whisper
def test_the_codes_are_faster_whispers():
    from faster_whisper.tokenizer import _LANGUAGE_CODES

    assert sorted(NAMES) == sorted(_LANGUAGE_CODES)


def test_every_part_gets_the_language_of_the_speech_on_any_worker(recording):
    levels = [MUSIC] * 12 + [ENGLISH] + [GERMAN] * 9 + [ENGLISH]
    parts = recording(levels)
    assert [part.audio(16000)[0] for part in parts] == levels
    for part in parts:
        assert LanguageChooser(Network(), None).of(part, part.audio(16000)[0]) == "de"


def test_the_language_is_announced_once_and_a_mixture_is_warned_of(recording, caplog):
    with caplog.at_level(logging.INFO, "asr_rescore"):
        for levels in ([GERMAN] * 4, [GERMAN, ENGLISH, GERMAN]):
            chooser = LanguageChooser(Network(), None)
            for part in recording(levels):
                chooser.of(part, None)
    sure, mixed = caplog.records
    assert (sure.levelname, sure.getMessage()) == (
        "INFO",
        "talk: detected German (de), with probability 0.98",
    )
    assert mixed.levelname == "WARNING"
    assert "It may be English (en)" in mixed.getMessage()


def test_short_utterances_have_a_language_each(recording):
    chooser = LanguageChooser(Network(), None)
    assert [chooser.of(recording([level])[0], level) for level in (GERMAN, ENGLISH)] == ["de", "en"]


@pytest.mark.parametrize(
    "log_probs, warnings", [([-3, -3, -3, -3], 1), ([-3, -0.5, -0.5], 0), ([-0.5] * 4 + [-3] * 3, 0)]
)
def test_an_english_model_warns_once_if_it_is_mostly_lost(log_probs, warnings, caplog):
    network = Network()
    network.is_multilingual = False
    chooser = LanguageChooser(network, "en")
    with caplog.at_level(logging.WARNING, "asr_rescore"):
        for log_prob in log_probs:
            chooser.watch(Guess("two words", log_prob, 2, False), seconds=5.0)
    assert caplog.text.count("knows only English") == warnings
