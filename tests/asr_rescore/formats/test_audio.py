import io

import numpy as np
import pytest
import soundfile

from asr_lm.shared.errors import InputError
from asr_rescore.formats.audio.files import read_audio

FORMATS = [("WAV", None), ("WAVEX", "PCM_24"), ("FLAC", None), ("OGG", "VORBIS"), ("OGG", "OPUS"),
           ("MP3", None), ("AIFF", None), ("NIST", None), ("RF64", None)]  # fmt: skip


def tone(rate, seconds=2.0):
    return 0.4 * np.sin(2 * np.pi * 440 * np.arange(round(rate * seconds)) / rate)


def encoded(samples, rate, container="WAV", subtype=None):
    stream = io.BytesIO()
    soundfile.write(stream, samples, rate, format=container, subtype=subtype)
    return bytearray(stream.getvalue())


@pytest.fixture
def read(tmp_path):
    def run(data, name="clip", **options):
        (tmp_path / name).write_bytes(data)
        return read_audio(tmp_path / name, 16000, **options)

    return run


@pytest.mark.parametrize(("container", "subtype"), FORMATS)
@pytest.mark.parametrize("rate", [8000, 16000, 48000])
def test_stereo_at_any_rate_gives_the_same_tone(read, container, subtype, rate):
    samples = read(encoded(np.outer(tone(rate), [1.5, 0.5]), rate, container, subtype))
    assert samples.dtype == np.float32
    assert samples.shape == (32000,)
    assert np.std(samples - tone(16000)) < 0.02


@pytest.mark.parametrize("container", ["WAV", "MP3"])
def test_blocks_join_without_a_click(read, container):
    samples = read(encoded(tone(44100, 14), 44100, container))
    assert np.abs(samples - tone(16000, 14))[2000:-2000].max() < 0.02


def test_six_channels_are_averaged(read):
    channels = np.random.default_rng(0).uniform(-1, 1, (100, 6))
    assert read(encoded(channels, 16000, "WAV", "FLOAT")) == pytest.approx(channels.mean(axis=1), abs=1e-6)


@pytest.mark.parametrize(("container", "subtype"), FORMATS)
def test_a_file_cut_anywhere_is_refused(read, container, subtype):
    rng = np.random.default_rng(1)
    data = encoded(rng.normal(0, 0.1, 48000), 16000, container, subtype)
    for size in [len(data) // 2, len(data) - 50, *rng.integers(1100, len(data) - 50, 10)]:
        with pytest.raises(InputError, match=r"clip: .*(truncated|damaged)"):
            read(data[:size])
    for size in range(60):
        with pytest.raises(InputError):
            read(data[:size])


@pytest.mark.parametrize(
    ("riff", "size"), [(2**32 - 1, 2**32 - 1), (0x7FFFF024, 0x7FFFF000), (36, 0), (0, 0)]
)
def test_a_streamed_wav_is_read_to_its_end(read, riff, size):
    data = encoded(tone(16000), 16000)
    data[4:8] = riff.to_bytes(4, "little")
    data[40:44] = size.to_bytes(4, "little")
    assert read(data) == pytest.approx(tone(16000), abs=1e-4)


def test_a_streamed_flac_is_read_to_its_end(read):
    data = encoded(tone(16000), 16000, "FLAC")
    data[22:26] = bytes(4)
    assert read(data) == pytest.approx(tone(16000), abs=1e-4)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 24000, 44100, 48000])
@pytest.mark.parametrize("tag", [b"", b"ID3\3\0\0\0\0\1\2" + bytes(130)], ids=["bare", "tagged"])
def test_a_streamed_mp3_is_read_to_its_end(read, capfd, rate, tag):
    data = tag + encoded(np.outer(tone(rate), [1, 1]), rate, "MP3")
    assert b"Xing" in data
    samples = read(data.replace(b"Xing", bytes(4)))
    assert np.sum(samples**2) == pytest.approx(np.sum(tone(16000) ** 2), rel=0.03)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("rate", [16000, 44100])
def test_no_samples_is_not_an_error(read, rate):
    assert read(encoded(np.zeros(0), rate)).shape == (0,)


def test_content_decides_the_format(read):
    assert len(read(encoded(tone(16000), 16000, "FLAC"), "clip.raw")) == 32000


def test_segments(read):
    samples = np.random.default_rng(0).uniform(-0.5, 0.5, 32000)
    data = encoded(samples, 16000, "FLAC")
    assert read(data, start=0.5, end=1.25) == pytest.approx(samples[8000:20000], abs=1e-4)
    assert read(data, start=1.5, end=2.1) == pytest.approx(samples[24000:], abs=1e-4)
    with pytest.raises(InputError, match=r"outside the audio, of 2\.00 s"):
        read(data, start=1, end=5)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"some words\n" * 50, "not audio"),
        (encoded([0, np.nan], 16000, "WAV", "FLOAT"), "NaN"),
    ],
    ids=["empty", "text", "nan"],
)
def test_bad_files(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_audio(tmp_path / "none.wav", 16000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 1.0, "end": 0.5}, "cannot run from"),
        ({"end": float("nan")}, "cannot run from"),
        ({"channel": "each"}, "no channel each"),
        ({"sample_rate": 0}, "above 0"),
    ],
)
def test_impossible_arguments_are_refused(options, message, tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(8000), 8000)
    with pytest.raises(InputError, match=message):
        read_audio(tmp_path / "a.wav", **{"sample_rate": 16000, **options})
