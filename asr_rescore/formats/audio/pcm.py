"""Samples that come without a file: arrays, and PCM bytes in chunks of any size, with or without a WAV header."""

from __future__ import annotations

import io
import logging
import numbers
import re
import struct
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from asr_lm.shared.errors import InputError
from asr_rescore.formats.audio.stretches import HIGHEST_RATE, LOWEST_RATE

MOST_CHANNELS = 32
_INT16_SCALE = 32768
_LOUDEST = 16.0  # Floats may overshoot full scale, but integers that were merely cast overshoot it far more.
_MATRIX_AXES = 2
_NOISE_LEVEL = 0.4  # Random bytes have a root mean square of 0.58, and loud speech has about 0.2.
_NOISE_LIKENESS = 0.25  # Neighbouring samples of speech correlate far more than this.
_SIGNATURE_BYTES = 8
_FILE_SIGNATURE = re.compile(
    rb"RIFF|RIFX|RF64|FORM|fLaC|OggS|ID3[\x02-\x04]|NIST_1A|caff|\.snd|#!AMR|\x1aE\xdf\xa3|....ftyp",
    re.DOTALL,
)
_TRAILER = re.compile(rb"LIST|id3 |ID3 |cue |JUNK|bext|iXML|smpl|_PMX")
_CHUNK_HEADER = struct.Struct("<4sI")
_FORMAT_FIELDS = struct.Struct("<HHIIHH")
_WAVE_BYTES = 4  # The name WAVE follows the header of the outermost chunk.
_EXTENSIBLE = 0xFFFE
_SUBFORMAT_FIELD = slice(24, 26)
_LARGEST_WAV_CHUNK = 1 << 24  # This is for the chunks that hold no samples, which are read whole.
_logger = logging.getLogger(__name__)


class _Encoding(NamedTuple):
    """An _Encoding has libsndfile's name for a kind of sample, WAV's number for it, and its size in bytes."""

    subtype: str
    wav_tag: int
    size: int


ENCODINGS = {
    "s16le": _Encoding("PCM_16", 1, 2),
    "s24le": _Encoding("PCM_24", 1, 3),
    "s32le": _Encoding("PCM_32", 1, 4),
    "u8": _Encoding("PCM_U8", 1, 1),
    "f32le": _Encoding("FLOAT", 3, 4),
    "f64le": _Encoding("DOUBLE", 3, 8),
    "alaw": _Encoding("ALAW", 6, 1),
    "mulaw": _Encoding("ULAW", 7, 1),
}
"""These are the kinds of raw samples, under FFmpeg's names."""


def is_audio_file(head: bytes) -> bool:
    """Tell whether some bytes start with the signature of an audio file."""
    return bool(_FILE_SIGNATURE.match(head))


def checked_rate(sample_rate: object) -> int:
    """Return a sample rate as an integer, or raise `InputError` if it is not that of speech."""
    if isinstance(sample_rate, numbers.Real):
        rate = float(sample_rate)
        if LOWEST_RATE <= rate <= HIGHEST_RATE and rate.is_integer():
            return int(rate)
    raise InputError(f"the sample rate must be a whole number of hertz, such as 16000, not {sample_rate!r}")


def array_frames(array: ArrayLike, channels: int | None = None) -> np.ndarray:
    """Return an array of samples as float32 [frames, channels], with full scale 1.

    The channels may be along either axis. If their number is not given, they are along the shorter one.
    """
    samples = np.asarray(array)
    frames = _with_channels_last(samples, channels)
    if samples.dtype.kind == "i" and samples.dtype.itemsize == np.dtype(np.int16).itemsize:
        return frames.astype(np.float32) / _INT16_SCALE
    if samples.dtype.kind != "f":
        raise InputError(
            f"the samples are of type {samples.dtype}, whose full scale is not known",
            remedy="Give int16, or floats with full scale 1, such as samples / 2**31 for 32-bit audio.",
        )
    peak = float(np.abs(frames).max(initial=0))
    if not np.isfinite(peak):
        raise InputError("the audio has samples that are NaN or infinite")
    if peak > _LOUDEST:
        raise InputError(
            f"the samples are floats that reach {peak:g}, and their full scale must be 1",
            remedy="Divide 16-bit values by 32768, or give them as int16. For raw bytes, check the sample format.",
        )
    return frames.astype(np.float32)


def _with_channels_last(samples: np.ndarray, channels: int | None) -> np.ndarray:
    if samples.ndim == 1 and len(samples) % (channels or 1) == 0:
        return samples.reshape(-1, channels or 1)
    if samples.ndim == _MATRIX_AXES:
        count = channels or min(samples.shape) or 1
        if count <= MOST_CHANNELS and count in samples.shape:
            return samples if samples.shape[1] == count else samples.T
    remedy = "Give [samples] or [samples, channels]. Frame scores go to Decoder.decode."
    if channels:
        remedy = f"The stream was opened with channels={channels}. Give it the number that the audio has."
    raise InputError(
        f"an array of shape {list(samples.shape)} is not the audio that is expected", remedy=remedy
    )


class PcmReader:
    """A PcmReader turns bytes into samples, wherever the bytes are cut. A WAV header says what they are.

    Attributes:
        sample_rate: The rate that was given or that the header states. It is None until one is known.
        channels: The number of interleaved channels.
    """

    def __init__(self, sample_rate: int | None, channels: int | None, sample_format: str) -> None:
        if sample_format not in ENCODINGS:
            raise InputError(
                f"unknown sample format {sample_format!r}", remedy=f"Choose from {', '.join(ENCODINGS)}."
            )
        self.sample_rate = None if sample_rate is None else checked_rate(sample_rate)
        self.channels = 1 if channels is None else _checked_channels(channels)
        self._are_channels_fixed = channels is not None
        self._encoding = ENCODINGS[sample_format]
        self._held = bytearray()
        self._is_started = False
        self._is_in_header = False
        self._has_format = False
        self._stated_bytes: int | None = None  # what is left of a WAV file's samples, by its header
        self._may_be_padded = False
        self._is_after_samples = False
        self._opening = np.zeros(0, np.float32)  # raw samples that are yet to be checked for noise
        self._is_checked = False

    def read(self, data: bytes, is_last: bool = False) -> np.ndarray:
        """Return the frames that `data` completes, as float32 [frames, channels]."""
        self._held += data
        blocks = []
        while (block := self._next_block(is_last)) is not None:
            blocks += [block] if len(block) else []
        if is_last and self._is_in_header:
            raise InputError("the audio ends inside its WAV header")
        if is_last and self._held and not self._is_after_samples:
            _logger.warning("the audio ends inside a sample; check its sample format and channels")
        return np.concatenate([np.zeros((0, self.channels), np.float32), *blocks])

    def _next_block(self, is_last: bool) -> np.ndarray | None:
        """Read one piece of a header or one run of samples. Return None if that needs more bytes."""
        is_at_joint = not self._is_started or self._stated_bytes == 0 or self._is_in_header
        if not is_at_joint:
            return self._samples()
        if self._may_be_padded and self._held:
            self._may_be_padded = False
            if self._held[0] == 0:  # This byte makes the size of the samples even.
                del self._held[0]
        if not self._held or (len(self._held) < _SIGNATURE_BYTES and (self._is_in_header or not is_last)):
            return None
        if self._is_in_header or self._held.startswith(b"RIFF"):
            return np.zeros(0) if self._read_chunk() else None
        if not self._is_started:
            self._start_raw()
        elif self._is_after_samples or _TRAILER.match(self._held):
            self._is_after_samples = True
            return np.zeros(0) if self._read_chunk() else None
        self._stated_bytes = None  # Whatever a header claims, what follows it is sound.
        return np.zeros(0)

    def _start_raw(self) -> None:
        if is_audio_file(bytes(self._held[:_SIGNATURE_BYTES])):
            raise InputError(
                "this is an audio file, and a stream takes only raw PCM or WAV",
                remedy="Give it whole to `transcribe`, or decode it: ffmpeg -i FILE -f wav -",
            )
        if self.sample_rate is None:
            raise InputError(
                "the audio has no WAV header, so its sample rate is not known",
                remedy="Give it, as in --rate 16000 or, in Python, stream(sample_rate=16000).",
            )
        self._is_started = True

    def _read_chunk(self) -> bool:
        """Read a chunk of a WAV file, or only its header if it holds the samples. Tell whether it was all there."""
        if len(self._held) < _CHUNK_HEADER.size:
            return False
        name, size = _CHUNK_HEADER.unpack_from(self._held)
        length = {b"RIFF": _WAVE_BYTES, b"data": 0}.get(name, size + size % 2)
        if length > _LARGEST_WAV_CHUNK:
            raise InputError(f"the WAV header is damaged: it has a chunk of {size:,} bytes that is not sound")
        end = _CHUNK_HEADER.size + length
        if name == b"RIFF":
            self._is_started = self._is_in_header = self._is_checked = True
            self._is_after_samples = False
        if len(self._held) < end:
            return False
        if name == b"fmt ":
            self._read_format(bytes(self._held[_CHUNK_HEADER.size : end]))
        elif name == b"data":
            if not self._has_format:
                raise InputError("the WAV header does not say what its samples are")
            self._is_in_header = False
            self._stated_bytes = size
            self._may_be_padded = size % 2 == 1
        del self._held[:end]
        return True

    def _read_format(self, content: bytes) -> None:
        if len(content) < _FORMAT_FIELDS.size:
            raise InputError("the WAV header is damaged")
        tag, channels, rate, _, _, bits = _FORMAT_FIELDS.unpack_from(content)
        if tag == _EXTENSIBLE:
            tag = int.from_bytes(content[_SUBFORMAT_FIELD], "little")
        fitting = [each for each in ENCODINGS.values() if (each.wav_tag, 8 * each.size) == (tag, bits)]
        if not fitting:
            raise InputError(
                "this WAV audio is compressed, or its header is damaged",
                remedy="Give it whole to `transcribe`, or decode it: ffmpeg -i FILE -f wav -",
            )
        if self.sample_rate not in (None, rate) or (self._are_channels_fixed and channels != self.channels):
            raise InputError(
                f"the WAV header says {rate} Hz and {channels} channel(s), which is not what was given before",
                remedy="Leave out the rate and the channels for WAV audio.",
            )
        self.sample_rate = checked_rate(rate)
        self.channels = _checked_channels(channels)
        self._encoding = fitting[0]
        self._has_format = self._are_channels_fixed = True

    def _samples(self) -> np.ndarray | None:
        frame_bytes = self.channels * self._encoding.size
        if self._stated_bytes is not None and self._stated_bytes < frame_bytes:
            self._stated_bytes = None  # A size that is no whole number of frames cannot be right.
        size = min(len(self._held), self._stated_bytes or len(self._held)) // frame_bytes * frame_bytes
        if not size:
            return None
        data = io.BytesIO(self._held[:size])
        del self._held[:size]
        if self._stated_bytes:
            self._stated_bytes -= size
        frames, _ = soundfile.read(
            data,
            dtype="float32",
            always_2d=True,
            samplerate=self.sample_rate,
            channels=self.channels,
            format="RAW",
            subtype=self._encoding.subtype,
            endian="LITTLE",
        )
        frames = array_frames(frames, self.channels)
        self._check_for_noise(frames[:, 0])
        return frames

    def _check_for_noise(self, samples: np.ndarray) -> None:
        """Warn once if half a second of raw bytes sounds as bytes of another format do, which is as loud hiss."""
        if self._is_checked:
            return
        assert self.sample_rate is not None
        self._opening = np.append(self._opening, samples)
        if len(self._opening) < self.sample_rate // 2:
            return
        heard = self._opening - self._opening.mean()
        self._opening = np.zeros(0, np.float32)
        power = float(np.mean(heard**2))
        likeness = float(np.mean(heard[1:] * heard[:-1]))
        if power > _NOISE_LEVEL**2 and abs(likeness) < _NOISE_LIKENESS * power:
            self._is_checked = True
            _logger.warning(
                "the raw audio sounds like loud noise. It may be compressed, or have another sample format: "
                "see --sample-format or, in Python, sample_format="
            )


def _checked_channels(channels: int) -> int:
    if not isinstance(channels, numbers.Integral) or not 1 <= channels <= MOST_CHANNELS:
        raise InputError(f"the number of channels must be from 1 to {MOST_CHANNELS}, not {channels!r}")
    return int(channels)
