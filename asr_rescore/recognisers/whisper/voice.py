"""Telling speech from silence, noise and music, with the Silero detector that faster-whisper ships."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from asr_lm.shared.errors import import_extra
from asr_rescore.recognisers.whisper.guessing import quick_encoding
from asr_rescore.recognisers.whisper.network import SAMPLE_RATE, WhisperNetwork

FRAME = 512
"""The detector gives a probability for each frame of this many samples."""
FRAME_SECONDS = FRAME / SAMPLE_RATE
POSSIBLE = 0.1
"""Nobody speaks where the detector's probability stays below this."""
# A melody with vibrato passes for a voice now and then, but does not hold this for a syllable.
_CERTAIN = 0.9
_SYLLABLE_FRAMES = 8
_NO_SPEECH = 0.6  # This is Whisper's own bound on its probability that there is no speech.
_DETECTOR_SAY = 0.25  # The bound rises by this share of the detector's probability.
_CHUNK_FRAMES = 320  # Each 10 s has its own gain and state, so that a loud passage does not hide a quiet one.
_LEAD_FRAMES = 32  # The detector first hears this much of the chunk before.
_USUAL_LEVEL = 0.1
_LEAST_LEVEL = 1e-5


class Activity(NamedTuple):
    """An Activity has, for each frame, the probability of speech and the root mean square of the samples."""

    speech: np.ndarray
    levels: np.ndarray


def activity(blocks: Iterable[np.ndarray]) -> Activity:
    """Measure audio at 16 kHz that comes in blocks of any size. Only a few seconds of it are held at a time."""
    detector = import_extra("faster_whisper.vad", "whisper").get_vad_model()
    speech = [np.zeros(0, np.float32)]
    levels = [np.zeros(0, np.float32)]
    lead = np.zeros((0, FRAME), np.float32)
    for chunk in _chunks(blocks):
        frames = np.concatenate([lead, chunk])
        frame_levels = frames.std(axis=1)
        gain = max(_USUAL_LEVEL / max(float(frame_levels.max()), _LEAST_LEVEL), 1.0)
        heard = detector(gain * (frames - frames.mean()).ravel()).ravel()
        speech.append(heard[len(lead) :])
        levels.append(frame_levels[len(lead) :])
        lead = chunk[-_LEAD_FRAMES:]
    return Activity(np.concatenate(speech), np.concatenate(levels))


def has_speech(samples: np.ndarray, network: WhisperNetwork) -> bool:
    """Tell whether anyone speaks in some audio at 16 kHz. Whisper is asked only if the detector is in doubt."""
    speech = activity([samples]).speech
    if not samples.any() or speech.max() < POSSIBLE:
        return False
    held = float(np.convolve(speech, np.ones(_SYLLABLE_FRAMES)).max()) / _SYLLABLE_FRAMES
    if held >= _CERTAIN:
        return True
    return network.no_speech(quick_encoding(network, samples)) < _NO_SPEECH + _DETECTOR_SAY * held


def _chunks(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield arrays of [frames, FRAME]. The last frame is filled up with silence."""
    size = _CHUNK_FRAMES * FRAME
    rest = np.zeros(0, np.float32)
    for block in blocks:
        rest = np.append(rest, block)
        while len(rest) >= size:
            yield rest[:size].reshape(-1, FRAME)
            rest = rest[size:]
    if len(rest):
        yield np.pad(rest, (0, -len(rest) % FRAME)).reshape(-1, FRAME)
