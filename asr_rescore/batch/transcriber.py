"""One object that loads the models once and serves many calls."""

from __future__ import annotations

import dataclasses
import io
import os
from typing import IO, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.acoustic.inputs import Utterance, find_utterances
from asr_rescore.batch.audio_stream import AudioStream
from asr_rescore.batch.keywords import Keywords, first_pass_of, two_passes
from asr_rescore.batch.loaded import LoadedPasses, wav_bytes
from asr_rescore.formats.audio.pcm import PcmReader, array_frames, checked_rate, is_audio_file
from asr_rescore.formats.weights import Weights
from asr_rescore.hypothesis import NBestList, join_parts
from asr_rescore.recognisers.choosing import choose_recogniser
from asr_rescore.recognisers.segmenter import DEFAULT_PAUSE
from asr_rescore.rescore.adaptation import DEFAULT_BUDGET
from asr_rescore.rescore.given_text import GivenText
from asr_rescore.rescore.models import Model, Models, named
from asr_rescore.rescore.second_pass import SecondPass

Audio = PathLike | bytes | bytearray | memoryview | IO[bytes] | ArrayLike
_DEFAULT_ID = "audio"
_PAIR_LENGTH = 2
_BYTES = (bytes, bytearray, memoryview)


class Transcriber:
    """A Transcriber loads the models of both passes once, and then transcribes recordings and live streams.

    Any number of threads may use one at once. It takes the settings of `transcribe`.

    Args:
        lms: The language models of the second pass, as files or objects, or a mapping from column name to either.
        weights: The result of `tune`, or its file. Without it, cautious weights are used.
        text: Files of prose from your domain, or a `Corpus`. Its models join `lms`, and the first pass learns
            its new words.
        time_budget: The seconds that training on `text` may take. The same text is trained on only once.
        scoring: How latent words models score. See `Rescorer`.
        remove_lm: The model whose scores were taken out when the weights were tuned.
        mbr: Whether to put first the hypothesis with the fewest expected errors.
        confidences: Whether to give each word of the best hypothesis a probability of being right.
        first_pass: Any of the fields of `FirstPass` and `SearchOptions`, such as ``model``, ``words`` and ``beam``.

    Raises:
        InputError: A model or a setting cannot be used.

    Example:
        >>> import numpy, asr_rescore
        >>> transcriber = asr_rescore.Transcriber(beam=16)
        >>> transcriber.transcribe(numpy.zeros(8000, numpy.int16), sample_rate=8000).best.text
        ''
    """

    def __init__(
        self,
        *,
        lms: Models = (),
        weights: Weights | PathLike | None = None,
        text: GivenText = (),
        time_budget: float = DEFAULT_BUDGET,
        scoring: str | None = None,
        remove_lm: Model | None = None,
        mbr: bool = False,
        confidences: bool = False,
        **first_pass: Unpack[Keywords],
    ) -> None:
        settings = first_pass_of(first_pass)
        if settings.sample_rate and settings.model is None:
            raise InputError(
                "here sample_rate is the rate that a model of your own expects",
                remedy="Give the rate of the audio to transcribe(audio, sample_rate) or stream(sample_rate).",
            )
        second_pass = SecondPass(
            models=named(lms),
            weights=weights,
            scoring=scoring,
            remove_lm=remove_lm,
            mbr=mbr,
            confidences=confidences,
        )
        recogniser = choose_recogniser(settings, has_audio=True)
        job = two_passes(recogniser, settings, second_pass, text, time_budget, jobs=None)
        self._passes = LoadedPasses(job)

    def transcribe(
        self,
        audio: Audio,
        sample_rate: int | None = None,
        *,
        channel: int | None = None,
        id: str | None = None,
    ) -> NBestList:
        """Transcribe one recording of any length.

        Args:
            audio: The path of an audio file, its bytes, or a file object that is open in binary mode. Or an array
                of int16 or of floats with full scale 1, with any channels along its shorter axis. Or the pair of
                such an array and its rate, as ``soundfile.read`` returns.
            sample_rate: The rate in hertz of an array, which is never guessed. With it, bytes that have no header
                are one channel of 16-bit PCM. A file states its own rate.
            channel: The channel to take, counted from 0. The default is a mix of all.
            id: The name of the result. The default is the name of the file, or else ``audio``.

        Returns:
            The hypotheses, best first. A long recording is cut at pauses, and has one hypothesis that joins the
            best of each part.

        Raises:
            InputError: The audio cannot be read, or it is an array without its sample rate.
            TypeError: `audio` is none of these things.
        """
        if isinstance(audio, str | os.PathLike):
            lists = self._passes.of_utterance(_only_utterance(audio, channel, id))
        else:
            lists = self._passes.of_bytes(file_content(audio, sample_rate), id or _DEFAULT_ID, channel)
        return next(join_parts(lists))

    def stream(
        self,
        sample_rate: int | None = None,
        *,
        channels: int | None = None,
        channel: int | None = None,
        sample_format: str = "s16le",
        pause: float = DEFAULT_PAUSE,
        id: str = _DEFAULT_ID,
    ) -> AudioStream:
        """Start a live recording, whose audio comes in chunks.

        Args:
            sample_rate: The rate in hertz of the chunks. Only bytes that start with a WAV header need none.
            channels: The number of channels in the chunks. The default is one, or what a WAV header says.
            channel: The channel to take, counted from 0. The default is a mix of all.
            sample_format: What bytes without a header hold: ``s16le``, ``s24le``, ``s32le``, ``u8``, ``f32le``,
                ``f64le``, ``alaw`` or ``mulaw``.
            pause: The seconds without speech after which a final result is given.
            id: The name of the results.

        Returns:
            A stream to feed the chunks to. Streams are independent of each other.

        Raises:
            InputError: A setting is out of range.
        """
        return AudioStream(self._passes, PcmReader(sample_rate, channels, sample_format), channel, pause, id)


def is_in_memory(audio: object) -> bool:
    """Tell whether something is bytes, a file object, an array, or an array with its rate, rather than paths."""
    if isinstance(audio, np.ndarray):
        return audio.dtype.kind not in "USO"
    return isinstance(audio, _BYTES) or hasattr(audio, "read") or _is_array(audio) or _is_pair(audio)


def file_content(audio: Any, sample_rate: int | None) -> bytes:
    """Return audio that is in memory as the bytes of a file, so that it is read exactly as files are."""
    if _is_pair(audio):
        audio, own_rate = audio if _is_array(audio[0]) else reversed(audio)
        if sample_rate not in (None, own_rate):
            raise InputError(f"two sample rates were given: {own_rate} and {sample_rate}")
        sample_rate = own_rate
    if isinstance(audio, io.TextIOBase):
        raise TypeError("the file is open as text; open it with mode 'rb'")
    if hasattr(audio, "read"):
        audio = audio.read()
        if isinstance(audio, bytes) and not audio:
            raise InputError("the file object has nothing left to read", remedy="Call seek(0) on it first.")
    if isinstance(audio, _BYTES):
        return _from_bytes(bytes(audio), sample_rate)
    is_list_of_numbers = isinstance(audio, list) and all(isinstance(each, float | int) for each in audio)
    if not (_is_array(audio) or is_list_of_numbers):
        raise TypeError(
            f"one recording is a path, bytes, a binary file object or an array, not {type(audio).__name__}. "
            "For several, call this for each, or give their paths to asr_rescore.transcribe."
        )
    if sample_rate is None:
        raise InputError(
            "an array does not say what its sample rate is",
            remedy="Give it with the array, as in transcribe((samples, 16000)).",
        )
    return wav_bytes(array_frames(audio), checked_rate(sample_rate))


def _from_bytes(content: bytes, sample_rate: int | None) -> bytes:
    if sample_rate is None or is_audio_file(content):
        return content
    frames = PcmReader(sample_rate, channels=1, sample_format="s16le").read(content, is_last=True)
    return wav_bytes(frames, checked_rate(sample_rate))


def _is_array(audio: object) -> bool:
    """Tell whether something is an array of numpy's or of a library such as PyTorch. A column of names is not."""
    return hasattr(audio, "__array__") and np.asarray(audio).dtype.kind not in "USO" and np.ndim(audio) > 0


def _is_pair(audio: Any) -> bool:
    """Tell whether something is an array and its rate, in either order."""
    if not isinstance(audio, tuple) or len(audio) != _PAIR_LENGTH:
        return False
    return any(map(_is_array, audio)) and any(isinstance(each, int | float | np.number) for each in audio)


def _only_utterance(path: PathLike, channel: int | None, id: str | None) -> Utterance:
    utterance, *others = find_utterances([path])
    if others:
        raise InputError(
            f"this holds {1 + len(others):,} utterances, and a Transcriber takes one at a call",
            path=path,
            remedy="Give it to asr_rescore.transcribe.",
        )
    if channel is not None:
        utterance = dataclasses.replace(utterance, channel=channel)
    return dataclasses.replace(utterance, id=id or utterance.id)
