"""Both passes with their models loaded, for audio that is in a file or in memory."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soundfile
import soxr

from asr_lm.shared.errors import InputError
from asr_rescore.acoustic.inputs import Utterance
from asr_rescore.batch.running import in_batches
from asr_rescore.formats.audio.files import read_audio
from asr_rescore.hypothesis import NBestList
from asr_rescore.recognisers.following import Followers
from asr_rescore.recognisers.segmenter import Segment
from asr_rescore.recognisers.two_passes import TwoPasses
from asr_rescore.recognisers.wfst import ScoredUtterance

_LONGEST_HELD = 29.0  # No recogniser of ours cuts audio of so few seconds.


@dataclass(frozen=True)
class _HeldUtterance(Utterance):
    """A _HeldUtterance carries its samples. Its path only names it in messages."""

    samples: np.ndarray = field(kw_only=True, compare=False, repr=False)
    rate: int = field(kw_only=True)

    def audio(self, sample_rate: int) -> np.ndarray:
        if sample_rate == self.rate:
            return self.samples
        return np.asarray(soxr.resample(self.samples, self.rate, sample_rate))


class LoadedPasses:
    """LoadedPasses recognise one recording at a call, from any number of threads.

    Short audio stays in memory. Long audio goes through a temporary file, so that it is cut exactly as files are,
    and so does all audio for a user's recogniser, which may open `Utterance.path`.
    """

    def __init__(self, job: TwoPasses) -> None:
        self._recogniser = job.recogniser
        self._recognise = job.open()
        self.followers = Followers(job)

    def of_utterance(self, utterance: Utterance) -> list[NBestList]:
        """Return the lists of an utterance's parts."""
        batches = in_batches(self._recogniser.parts(utterance), self._recogniser.batch_size)
        return [nbest for batch in batches for nbest in self._lists(batch)]

    def of_samples(self, samples: np.ndarray, rate: int, id: str) -> list[NBestList]:
        """Return the lists of one channel of float32 samples."""
        if self.followers.sample_rate and len(samples) <= _LONGEST_HELD * rate:
            return self._lists([_HeldUtterance(id, Path(id), samples=samples, rate=rate)])
        return self._through_file(wav_bytes(samples, rate), id, channel=None)

    def of_segment(self, segment: Segment, rate: int, id: str) -> list[NBestList]:
        """Return the lists of a stretch of a stream, with times from the start of that stretch."""
        if segment.scores is None:
            return self.of_samples(segment.samples, rate, id)
        return self._lists([ScoredUtterance(id, Path(id), scores=segment.scores)])

    def of_bytes(self, content: bytes, id: str, channel: int | None) -> list[NBestList]:
        """Return the lists of the content of an audio file."""
        if rate := self.followers.sample_rate:
            samples = read_audio(io.BytesIO(content), rate, channel=channel)
            return self.of_samples(samples, rate, id)
        return self._through_file(content, id, channel)

    def _through_file(self, content: bytes, id: str, channel: int | None) -> list[NBestList]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "audio.wav" if content.startswith(b"RIFF") else "audio")
            path.write_bytes(content)
            try:
                return self.of_utterance(Utterance(id, path, channel=channel))
            except InputError as error:
                if str(error.path) != str(path):
                    raise
                raise InputError(error.cause, remedy=error.remedy) from None

    def _lists(self, batch: list[Utterance]) -> list[NBestList]:
        return _raising(self._recognise(batch))


def wav_bytes(samples: np.ndarray, rate: int) -> bytes:
    """Return a WAV file that holds float32 samples exactly."""
    content = io.BytesIO()
    soundfile.write(content, samples, rate, format="WAV", subtype="FLOAT")
    return content.getvalue()


def _raising(results: Iterable[NBestList | InputError]) -> list[NBestList]:
    lists = []
    for result in results:
        if isinstance(result, InputError):
            raise result
        lists.append(result)
    return lists
