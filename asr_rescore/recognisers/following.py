"""Following live audio: telling speech from pauses and, where there are frame scores, finding the words so far."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from asr_rescore.acoustic.model import AcousticModel
from asr_rescore.acoustic.scores import FrameScores
from asr_rescore.graph.tokens import NO_BLANK
from asr_rescore.hypothesis import Hypothesis
from asr_rescore.recognisers.model_names import is_whisper
from asr_rescore.recognisers.two_passes import TwoPasses
from asr_rescore.recognisers.wfst import WfstRecogniser
from asr_rescore.search.decoder import Decoder, Stream

SPEECH = 0.5
"""A frame is speech if its activity is at least this."""
_LEVEL_SECONDS = 0.02
_PEAK_FADING = 0.995  # in each frame, which halves the remembered level in about 3 s
_SPEECH_SHARE = 0.1  # Speech is within 20 dB of the recent peak.
_ABOVE_NOISE = 2.0  # It is also 6 dB above the quietest frames, unless those are loud themselves.
_LOUD_SHARE = 0.3
_NOISE_PERCENTILE = 10
_SILENT_LEVEL = 1e-5


class Follower(ABC):
    """A Follower hears one stream in overlapping windows.

    Attributes:
        sample_rate: The rate in hertz of the windows.
        frame_seconds: The time from one frame to the next.
        hears_all_speech: Whether audio in which it finds no speech can be dropped without being recognised.
    """

    sample_rate: int
    frame_seconds: float
    hears_all_speech = True

    @abstractmethod
    def hear(self, window: np.ndarray, new: range) -> np.ndarray:
        """Return the activity, from 0 to 1, of the `new` frames of a window. Its other frames are context."""

    def scores(self, window: np.ndarray, frames: range) -> FrameScores | None:
        """Return the scores of some frames of a window, or None if the recogniser has no use for any."""
        return None

    def forget(self, frames: int) -> None:  # noqa: B027
        """Drop this many of the oldest frames, whose words are final."""

    def words(self) -> Hypothesis | None:
        """Return the best words of the frames that are kept, or None if it knows no words."""
        return None


class _ScoreFollower(Follower):
    """A _ScoreFollower searches a CTC model's scores as they come. A pause is a run of blanks."""

    def __init__(self, model: AcousticModel, decoder: Decoder, frame_seconds: float) -> None:
        self.sample_rate = model.sample_rate
        self.frame_seconds = frame_seconds
        self._model = model
        self._decoder = decoder
        tokens = decoder.graph.tokens
        quiet = (tokens.blank, tokens.word_boundary, *tokens.silences)
        self._quiet_tokens = sorted({token for token in quiet if token is not None})
        self._scores = np.zeros((0, len(tokens)), np.float32)
        self.forget(0)

    def hear(self, window: np.ndarray, new: range) -> np.ndarray:
        rows = self.scores(window, new).log_probs
        self._scores = np.concatenate([self._scores, rows])
        shares = np.exp(rows - rows.max(axis=1, keepdims=True))
        return 1 - shares[:, self._quiet_tokens].sum(axis=1) / shares.sum(axis=1)

    def scores(self, window: np.ndarray, frames: range) -> FrameScores:
        matrix, _ = self._decoder.checked_scores(self._model.scores(window), self.frame_seconds)
        return FrameScores(_chosen(matrix, frames), self.frame_seconds)

    def forget(self, frames: int) -> None:
        self._scores = self._scores[frames:]
        self._search: Stream | None = None
        self._searched_frames = 0
        self._words: Hypothesis | None = None

    def words(self) -> Hypothesis:
        """Search the frames that are new since the last call, so that a stream without partials pays nothing."""
        if self._words and self._searched_frames == len(self._scores):
            return self._words
        self._search = self._search or self._decoder.stream(frame_shift=self.frame_seconds)
        self._search.feed(FrameScores(self._scores[self._searched_frames :], self.frame_seconds))
        self._searched_frames = len(self._scores)
        self._words = self._search.partial()
        return self._words


class _VoiceFollower(Follower):
    """A _VoiceFollower asks the voice detector that comes with Whisper."""

    def __init__(self) -> None:
        from asr_rescore.recognisers.whisper import voice

        self.sample_rate = voice.SAMPLE_RATE
        self.frame_seconds = voice.FRAME_SECONDS
        self._activity = voice.activity
        self._possible = voice.POSSIBLE

    def hear(self, window: np.ndarray, new: range) -> np.ndarray:
        speech = _chosen(self._activity([window]).speech, new)
        return speech / (speech + self._possible)  # Whatever may be speech counts as speech.


class _LoudnessFollower(Follower):
    """A _LoudnessFollower takes what is loud for speech. It may miss a soft voice, so no audio is dropped."""

    hears_all_speech = False

    def __init__(self, sample_rate: int) -> None:
        self.sample_rate = sample_rate
        self._size = round(_LEVEL_SECONDS * sample_rate)
        self.frame_seconds = self._size / sample_rate
        self._peak = 0.0

    def hear(self, window: np.ndarray, new: range) -> np.ndarray:
        levels = window[: len(window) // self._size * self._size].reshape(-1, self._size).std(axis=1)
        self._peak = max(self._peak * _PEAK_FADING ** len(new), float(levels.max()))
        noise = float(np.percentile(levels, _NOISE_PERCENTILE))
        above_noise = min(_ABOVE_NOISE * noise, _LOUD_SHARE * self._peak)
        threshold = max(_SPEECH_SHARE * self._peak, above_noise, _SILENT_LEVEL)
        chosen = _chosen(levels, new)
        return chosen / (chosen + threshold)


class Followers:
    """Followers makes a follower for each stream of a recogniser whose models are loaded.

    Attributes:
        sample_rate: The rate in hertz that the recogniser reads, or None for a user's own recogniser.
    """

    def __init__(self, job: TwoPasses) -> None:
        self.sample_rate = None
        self._is_whisper = is_whisper(job.first_pass.model)
        self._scoring = None
        if self._is_whisper:
            self.sample_rate = _VoiceFollower().sample_rate
        elif isinstance(job.recogniser, WfstRecogniser):
            model, decoder = job.recogniser.model_and_decoder()
            self.sample_rate = model.sample_rate
            probe = model.scores(np.zeros(model.sample_rate, np.float32))
            _, frame_seconds = decoder.checked_scores(probe, job.first_pass.frame_shift)
            decoder.decode(probe).nbest()  # This loads the kernels, so that no caller waits for them.
            if decoder.graph.tokens.blank != NO_BLANK:
                self._scoring = (model, decoder, frame_seconds)

    def new(self, sample_rate: int) -> Follower:
        """Return a follower for a stream that has this rate."""
        if self._scoring:
            return _ScoreFollower(*self._scoring)
        if self._is_whisper:
            return _VoiceFollower()
        return _LoudnessFollower(self.sample_rate or sample_rate)


def _chosen(rows: np.ndarray, frames: range) -> np.ndarray:
    """Return the rows of some frames. The last row stands for any that a model drops at the end of its input."""
    return rows[np.minimum(np.array(frames, int), len(rows) - 1)]
