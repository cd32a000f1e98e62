"""The tied-state scores of a CMU Sphinx HMM, computed by PocketSphinx."""

from __future__ import annotations

import math
import os
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from asr_lm.shared.errors import InputError, PathLike, import_extra
from asr_lm.shared.textio import read_lines
from asr_rescore.acoustic.features import INT16_FULL_SCALE, USUAL_SAMPLE_RATE
from asr_rescore.acoustic.scores import FrameScores
from asr_rescore.formats.graphs.sphinx_hmm import read_hmm_set

_NATS_PER_COST = 1024 * math.log(1.0001)  # a cost is a logarithm to base 1.0001, shifted right by 10 bits
_ACOUSTIC_SCALE = 1 / 16
_USUAL_FRAME_RATE = 100  # frames a second
_SHORTEST_SECONDS = 0.05  # shorter audio gets no frames

_LOG_HEADER_END = b"endhdr\n"
_BYTE_ORDER_MARK_BYTES = 4  # between the header and the first frame


class SphinxModel:
    """A SphinxModel scores the tied states of a CMU Sphinx HMM. It needs the extra ``en``.

    Use it with a graph that was built from the same folder. Log likelihoods are divided by 16, so that the usual
    weights and beams suit them.

    Args:
        folder: The model's folder, which holds the file ``mdef``.

    Attributes:
        sample_rate: The samples a second that the model takes, as its ``feat.params`` states, or else 16,000.

    Raises:
        InputError: The folder does not hold a Sphinx model that can be read.
    """

    sample_rate = USUAL_SAMPLE_RATE

    def __init__(self, folder: PathLike) -> None:
        self._folder = os.fspath(folder)
        self._hmms = read_hmm_set(folder)
        self.sample_rate = _stated_rate(folder, "samprate") or USUAL_SAMPLE_RATE
        self._frame_shift = 1 / (_stated_rate(folder, "frate") or _USUAL_FRAME_RATE)

    def scores(self, waveform: np.ndarray) -> FrameScores:
        """Score audio of any length.

        Args:
            waveform: One channel of floating-point samples at `sample_rate`, with full scale 1.

        Returns:
            The scaled log likelihood of each tied state in each frame, which usually lasts 10 ms. Audio shorter
            than 50 ms has no frames.

        Raises:
            InputError: PocketSphinx is not installed, or cannot load the model.
        """
        pocketsphinx = import_extra("pocketsphinx", "en")
        senones = self._hmms.senone_count
        if len(waveform) < _SHORTEST_SECONDS * self.sample_rate:
            return FrameScores(np.zeros((0, senones), np.float32), self._frame_shift)
        costs = _read_costs(self._score_log(pocketsphinx, waveform), senones)
        return FrameScores(costs * np.float32(-_NATS_PER_COST * _ACOUSTIC_SCALE), self._frame_shift)

    def _score_log(self, pocketsphinx: Any, waveform: np.ndarray) -> bytes:
        """Decode a waveform and return the log of scores, which is the only way that PocketSphinx gives them.

        Each waveform gets a new decoder, which has no memory of the noise in other files.
        """
        with tempfile.TemporaryDirectory(prefix="asr-rescore-") as log_folder:
            decoder = self._new_decoder(pocketsphinx, log_folder)
            decoder.start_utt()
            decoder.process_raw(_as_pcm(waveform), full_utt=True)
            decoder.end_utt()
            del decoder  # which closes the log
            return next(Path(log_folder).glob("*.sen")).read_bytes()

    def _new_decoder(self, pocketsphinx: Any, log_folder: str) -> Any:
        """Return a decoder that logs the score of every tied state while it searches a grammar of one word."""
        dictionary = Path(log_folder, "words")
        dictionary.write_text(f"word {self._hmms.phones[-1]}\n", encoding="utf-8")
        try:
            decoder = pocketsphinx.Decoder(
                hmm=self._folder,
                dict=os.fspath(dictionary),
                senlogdir=log_folder,
                compallsen=True,
                lm=None,
                pl_window=0,
                loglevel="FATAL",
            )
        except RuntimeError:
            raise InputError("PocketSphinx cannot load this model", path=self._folder) from None
        decoder.add_jsgf_string("one", "#JSGF V1.0; grammar one; public <one> = word;")
        decoder.activate_search("one")
        return decoder


def _stated_rate(folder: PathLike, name: str) -> int | None:
    """Return a rate from ``feat.params``, which PocketSphinx obeys. It has lines of ``-name value``, or JSON."""
    path = Path(folder, "feat.params")
    pattern = re.compile(rf'(?:^\s*-|"){name}"?[\s:]+"?([0-9]{{1,6}})')
    for _, line in read_lines(path) if path.is_file() else ():
        if match := pattern.search(line):
            return int(match[1])
    return None


def _as_pcm(waveform: np.ndarray) -> bytes:
    """Return a waveform as little-endian 16-bit samples, clipped to their range."""
    highest = (INT16_FULL_SCALE - 1) / INT16_FULL_SCALE
    samples = np.clip(waveform, -1, highest) * INT16_FULL_SCALE
    return samples.astype("<i2").tobytes()


def _read_costs(log: bytes, senones: int) -> np.ndarray:
    """Return int16 [frames, senones] from a log of scores, in which each frame starts with its number of scores."""
    start = log.index(_LOG_HEADER_END) + len(_LOG_HEADER_END) + _BYTE_ORDER_MARK_BYTES
    frames = np.frombuffer(log, "<i2", offset=start).reshape(-1, 1 + senones)
    return frames[:, 1:]
