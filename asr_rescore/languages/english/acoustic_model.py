"""The acoustic model of the English default: hama's phone CTC model, guarded where it is weak."""

from __future__ import annotations

import numpy as np

from asr_rescore.acoustic.model import OnnxModel
from asr_rescore.acoustic.scores import FrameScores
from asr_rescore.acoustic.steady_sound import steady_frames
from asr_rescore.languages.english.files import hama_file
from asr_rescore.languages.english.mishearing import BLANK, WORD_END

_SAMPLE_RATE = 16000
_SAMPLES_A_FRAME = 320
_WINDOW_SECONDS = 20.0  # The output is nonsense from about 40 s.
_LEVEL = 0.06  # Each window is scaled to this root mean square.
_LEAST_LEVEL = 1e-6  # It keeps digital silence from being divided by zero.
_RULED_OUT = -30.0  # This log probability is finite, so that a word in progress can still end.


def english_model(*, threads: int = 1) -> OnnxModel:
    """Open the default English acoustic model, which goes with `english_graph`.

    Args:
        threads: The number of threads that score one piece of audio.

    Returns:
        A phone CTC model for 16 kHz audio. The columns of its scores are the tokens of `english_graph`.

    Raises:
        InputError: The extra ``en`` is not installed.
    """
    path = hama_file("asr_waveform_fp16.onnx")
    return _HamaModel(path, sample_rate=_SAMPLE_RATE, window=_WINDOW_SECONDS, threads=threads)


class _HamaModel(OnnxModel):
    """A _HamaModel makes up for two faults of hama's network.

    The network depends on the level of its input, and it hears phones in silence and steady noise.
    """

    def scores(self, waveform: np.ndarray) -> FrameScores:
        """Score a waveform, and rule out phones wherever its sound is steady."""
        scores = super().scores(waveform)
        steady = self._steady_frames(waveform, len(scores.log_probs))
        # Phones give their probability to the blank. The word end stays: it can come late, in the pause.
        rows = scores.log_probs[steady]
        rows[:, BLANK] = np.logaddexp.reduce(np.delete(rows, WORD_END, axis=1), axis=1)
        rows[:, :WORD_END] = _RULED_OUT
        scores.log_probs[steady] = rows
        return scores

    def _steady_frames(self, waveform: np.ndarray, frames: int) -> np.ndarray:
        """Return bool [frames], which tells where the sound is steady."""
        steady = steady_frames(np.asarray(waveform), self.sample_rate, _SAMPLES_A_FRAME)
        # The network has a frame or two more, which count as the last whole one does.
        last = steady[-1] if len(steady) else True
        return np.concatenate([steady, np.full(frames, last)])[:frames]

    def _window_scores(self, waveform: np.ndarray) -> np.ndarray:
        centred = waveform - waveform.mean(dtype=np.float64)
        level = max(float(centred.std(dtype=np.float64)), _LEAST_LEVEL)
        levelled = centred * (_LEVEL / level)
        return super()._window_scores(levelled.astype(np.float32))
