"""A Transcriber gives what `transcribe` gives for a file, however the audio is handed over or cut."""

import io
import json
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr

import asr_lm
import asr_rescore
from asr_rescore import InputError, Transcriber
from beeps import RATE, BeepRecogniser, beeps

CLIP = Path(__file__).parents[3] / "egs/demo/clips/clip1.ogg"


@pytest.fixture(scope="module")
def english():
    return Transcriber()


@pytest.fixture(scope="module")
def speech():
    return asr_rescore.read_audio(CLIP, 16000)


@pytest.fixture(scope="module")
def said():
    text = next(asr_rescore.transcribe(CLIP)).best.text
    assert len(text.split()) > 3
    return text


def as_pcm(samples):
    return (samples * 32767).astype("<i2")


def fed(stream, audio, size):
    results = [
        each for start in range(0, len(audio), size) for each in stream.feed(audio[start : start + size])
    ]
    return results + stream.finish()


def test_every_form_of_audio_gives_the_same_words_from_many_threads(english, speech, said):
    calls = [
        (CLIP,),
        (CLIP.read_bytes(),),
        (io.BytesIO(CLIP.read_bytes()),),
        (soundfile.read(CLIP),),
        (speech, 16000),
        (as_pcm(speech), 16000),
        (as_pcm(speech).tobytes(), 16000),
        (np.stack([speech, speech]), 16000),
        (np.stack([speech, -speech], axis=1), 16000),
        (soxr.resample(speech, 16000, 44100), 44100),
    ]
    with ThreadPoolExecutor(4) as pool:
        texts = list(pool.map(lambda call: english.transcribe(*call).best.text, calls))
    assert texts == [said] * len(calls)


def test_transcribe_takes_audio_in_memory_and_search_options(speech, said):
    assert next(asr_rescore.transcribe(speech, sample_rate=16000, beam=16)).best.text == said
    assert len(next(asr_rescore.transcribe(CLIP.read_bytes(), lattice_beam=0)).hypotheses) == 1


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: asr_rescore.transcribe(np.zeros(99)), InputError, r"transcribe\(\(samples, 16000\)\)"),
        (lambda: asr_rescore.transcribe([np.zeros(99)]), TypeError, "Transcriber"),
        (lambda: asr_rescore.transcribe(io.StringIO("RIFF")), TypeError, "'rb'"),
        (lambda: asr_rescore.transcribe(np.zeros(99), model="a.onnx", sample_rate=8000), InputError, "apart"),
        (lambda: asr_rescore.transcribe(CLIP, lm="a.lm"), TypeError, "lms="),
        (lambda: asr_rescore.transcribe(CLIP, beem=3), TypeError, "'beam'"),
        (lambda: Transcriber(sample_rate=8000), InputError, r"transcribe\(audio, sample_rate\)"),
    ],
)
def test_a_mistaken_call_names_the_right_one(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_corpus_is_a_text():
    corpus = asr_lm.Corpus.from_sentences(["peep peep", "peep"] * 20)
    transcriber = Transcriber(recogniser=BeepRecogniser(), text=corpus, time_budget=1)
    assert transcriber.transcribe(beeps(2), RATE).best.text == "peep peep"


def test_a_long_array_is_cut_and_joined():
    best = Transcriber(recogniser=BeepRecogniser()).transcribe(beeps(25), RATE).best
    assert [round(start) for start, _ in best.times] == list(range(1, 75, 3))


def test_a_stream_has_partial_results_and_a_final_one_at_each_pause(english, speech, said):
    once = np.concatenate([speech, np.zeros(3 * 16000, np.float32)])
    audio = as_pcm(np.tile(once, 2))
    stream = english.stream(16000)
    partials = []
    finals = []
    for start in range(0, len(audio), 1600):
        finals += stream.feed(audio[start : start + 1600])
        partials.append(stream.partial())
    assert stream.finish() == []
    assert [each.part for each in finals] == [0, 1]
    assert all(asr_rescore.error_rate(said, each).errors <= 1 for each in finals)
    later = len(once) / 16000
    np.testing.assert_allclose(finals[1].best.times[:4], np.add(finals[0].best.times[:4], later), atol=0.15)
    assert len({each.text for each in partials}) > 3
    assert max(each.times[0][0] for each in partials if each.words) > later
    assert fed(english.stream(16000), audio.tobytes(), 777) == finals
    assert fed(english.stream(16000), audio, len(audio)) == finals


def test_a_stream_takes_any_rate_and_channels(english, speech, said):
    fast = soxr.resample(speech, 16000, 44100)
    stereo = np.stack([np.zeros_like(fast), fast], axis=1)
    assert [each.best.text for each in fed(english.stream(44100, channels=2), stereo, 4410)] == [said]
    assert fed(english.stream(44100, channels=2, channel=0), stereo, 4410) == []
    with pytest.raises(InputError, match="channels=1"):
        english.stream(44100).feed(stereo)
    with pytest.raises(InputError, match="sample_rate="):
        english.stream().feed(fast)


def test_any_recogniser_streams_with_the_second_pass():
    model = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["peep"] * 20))
    stream = Transcriber(recogniser=BeepRecogniser(), lms=[model]).stream(RATE)
    audio = beeps(4)
    assert stream.feed(audio[: 2 * RATE]) == []
    assert stream.partial().text == "peep"
    results = fed(stream, audio[2 * RATE :], 800)
    assert [each.best.text for each in results] == ["peep"] * 4
    np.testing.assert_allclose([each.best.times[0][0] for each in results], [1, 4, 7, 10], atol=0.02)
    with pytest.raises(InputError, match="finished"):
        stream.feed(audio)


@pytest.mark.parametrize("level", [0, 0.5], ids=["silence", "no pause"])
def test_an_endless_stream_does_not_grow(level):
    stream = Transcriber(recogniser=BeepRecogniser()).stream(RATE)
    second = level * np.sin(np.arange(RATE))
    tracemalloc.start()
    for _ in range(150):
        stream.feed(second)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 40 * RATE * 4


def test_scoring_chunks_one_by_one_earns_a_warning(english, speech, caplog):
    fed(english.stream(16000), speech, 1600)
    assert caplog.text == ""
    model = asr_rescore.english_model()
    for start in range(0, 16000, 1600):
        model.scores(speech[start : start + 1600])
    assert caplog.text.count("Transcriber().stream") == 1


def test_the_command_reads_wav_or_raw_audio(cli, monkeypatch, speech, said):
    def run(content, *options):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
        return cli("stream", *options)

    wav = io.BytesIO()
    soundfile.write(wav, speech, 16000, format="WAV")
    assert run(wav.getvalue()).out == said + "\n"
    raw = as_pcm(speech).tobytes()
    # With a clock that stands still, no partial result is skipped for being slow.
    monkeypatch.setattr("asr_rescore.cli.stream.time", SimpleNamespace(monotonic=lambda: 0.0))
    *partials, final = map(json.loads, run(raw, "--rate", 16000, "--partial", "--json").out.splitlines())
    assert {each["final"] for each in partials} == {False}
    assert (final["final"], [each["word"] for each in final["words"]]) == (True, said.split())
    refused = run(raw)
    assert (refused.status, "--rate" in refused.err) == (2, True)


def test_slow_partial_results_leave_time_to_read_the_audio(cli, monkeypatch, speech, said):
    now = [0.0]

    def slow_partial(stream):
        now[0] += 1
        return asr_rescore.Hypothesis((f"{now[0]:g}",), {})

    monkeypatch.setattr("asr_rescore.cli.stream.time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(asr_rescore.AudioStream, "partial", slow_partial)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(as_pcm(speech).tobytes())))
    assert cli("stream", "--sample-rate", 16000, "--partial").out.splitlines() == ["... 1", said]
