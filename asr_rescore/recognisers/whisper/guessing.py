"""Whisper's own guesses at an utterance: a quick search, and a thorough one if that looks wrong."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from asr_rescore.recognisers.whisper.network import FULL_WINDOW, SAMPLE_RATE, Encoded, Guess, WhisperNetwork
from asr_rescore.text.bare import bare_text

TOKEN_BONUS = 0.5
"""Each token earns this, because Whisper and the trigram both prefer a text that is cut short."""
_BEAM = 16
_SHORTEST_WINDOW = 16.0
_SILENCE_AFTER = 3.0  # Whisper needs some seconds of silence to see that the speech has ended.
# Tiny and base lose nothing by a short window. Larger models were not tried.
_WIDEST_WITH_SHORT_WINDOWS = 512
_THOROUGH_PATIENCE = 2.0
_SPARE_TOKENS = 20
_ENGLISH_TOKENS_A_SECOND = 8
_OTHER_TOKENS_A_SECOND = 24  # Some scripts take a token or more for each letter.
_SHORTEST_DOUBLED = 8  # People often say a word or two of fewer letters twice.
_FEWEST_ROUNDS = 3  # A loop that is cut off goes round so often,
_LEAST_LOOP_SHARE = 0.25  # and fills so much of the text.
_REPETITIVE = 2.4  # As in Whisper itself, a text that compresses this well has got into a loop.


class Guesses(NamedTuple):
    """Guesses are texts with different words, best first, with the encoding that they came from."""

    encoded: Encoded
    texts: list[Guess]


def quick_encoding(network: WhisperNetwork, samples: np.ndarray) -> Encoded:
    """Encode audio in the shortest window that is safe for the model, which takes a third of the time or less."""
    return network.encode(samples, _quick_window(network, len(samples) / SAMPLE_RATE))


def guess(
    network: WhisperNetwork,
    samples: np.ndarray,
    encoded: Encoded,
    language: str,
    leaves_out_speech: Callable[[Guess], bool],
) -> Guesses:
    """Search a quick encoding. If its texts loop or leave out speech, search a full window for longer."""
    rate = _ENGLISH_TOKENS_A_SECOND if language == "en" else _OTHER_TOKENS_A_SECOND
    most_tokens = _SPARE_TOKENS + round(rate * encoded.seconds)
    found = network.search(encoded, language, beam=_BEAM, patience=1.0, most_tokens=most_tokens)
    sound = [each for each in found if not _loops(each)]
    if sound and _is_doubled(_distinct(sound, language)[0]):
        sound = []  # A short window can make Whisper start again. If the speaker did, a full one will say so too.
    if all(map(leaves_out_speech, sound)):
        if _quick_window(network, encoded.seconds) < FULL_WINDOW:
            encoded = network.encode(samples, FULL_WINDOW)
        found = network.search(
            encoded, language, beam=_BEAM, patience=_THOROUGH_PATIENCE, most_tokens=most_tokens
        )
        sound += [each for each in found if not _loops(each)]
    return Guesses(encoded, _distinct(sound or [_without_loop(each) for each in found], language))


def _quick_window(network: WhisperNetwork, seconds: float) -> float:
    if network.width > _WIDEST_WITH_SHORT_WINDOWS:
        return FULL_WINDOW
    return min(max(seconds + _SILENCE_AFTER, _SHORTEST_WINDOW), FULL_WINDOW)


def _loops(guess: Guess) -> bool:
    text = guess.text.encode()
    return guess.unfinished or len(text) > _REPETITIVE * len(zlib.compress(text))


def _is_doubled(guess: Guess) -> bool:
    """Tell whether a text is one sentence, or more, written twice."""
    letters = "".join(filter(str.isalnum, guess.text.lower()))
    half = len(letters) // 2
    return half >= _SHORTEST_DOUBLED and letters[:half] == letters[half:]


def _without_loop(guess: Guess) -> Guess:
    """Return an unfinished text up to the end of the first round of the loop that it ends in, if there is one."""
    text = guess.text
    if not guess.unfinished:  # People do repeat themselves, and this text came to an end of its own.
        return guess
    for period in range(1, len(text) // _FEWEST_ROUNDS + 1):
        start = len(text) - period
        while start and text[start - 1] == text[start - 1 + period]:
            start -= 1
        if len(text) - start >= max(_FEWEST_ROUNDS * period, int(_LEAST_LOOP_SHARE * len(text))):
            kept = text[: start + period]
            return guess._replace(text=kept.strip(), token_count=guess.token_count * len(kept) // len(text))
    return guess


def _distinct(guesses: list[Guess], language: str) -> list[Guess]:
    """Keep the likeliest way to write each sequence of words, and rank them with the bonus for tokens."""
    by_words: dict[tuple[str, ...], Guess] = {}
    for each in sorted(guesses, key=lambda each: -each.log_prob):
        by_words.setdefault(bare_text(each.text, language).words, each)
    return sorted(by_words.values(), key=lambda each: -(each.log_prob + TOKEN_BONUS * each.token_count))
