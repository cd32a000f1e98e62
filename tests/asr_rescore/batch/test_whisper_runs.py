"""Whisper's lists go through the same commands and runners as those of the WFST pass."""

import re
import shutil

import distributed
import numpy as np
import pytest

import asr_rescore
from asr_rescore import Execution, SearchOptions
from whisper_speech import CLIPS, DEMO, needs_whisper, samples_of, words_of

pytestmark = needs_whisper
CLIP = CLIPS[3]
RATE = 16000


@pytest.fixture(scope="module")
def decoded(tmp_path_factory):
    """The journal of a run, and its lists."""
    journal = tmp_path_factory.mktemp("whisper") / "journal"
    execution = Execution(jobs=1, journal=journal)
    return journal, list(
        asr_rescore.decode(CLIP, model="whisper", options=SearchOptions(), execution=execution)
    )


def test_a_command_resumes_and_its_lists_are_tuned_and_rescored(decoded, cli, tmp_path, monkeypatch):
    journal, (nbest,) = decoded
    monkeypatch.chdir(tmp_path)
    (tmp_path / "exp").mkdir()
    shutil.copy(journal, "exp/unfinished.journal")
    assert "Resuming" in cli("decode", CLIP, "--model", "whisper", "--jobs", 1, "-o", "exp").err
    assert (tmp_path / "exp/text").read_text() == f"{CLIP.stem} {nbest.best.text}\n"

    (tmp_path / "ref").write_text(f"{CLIP.stem} {nbest.best.text}\n")
    assert cli("lm", "train", "ngram", DEMO / "reference.txt", "-o", "m.lm").status == 0
    assert cli("tune", "exp", "--ref", "ref", "--lm", "m.lm", "--no-cache", "-o", "w.json").status == 0
    assert cli("rescore", "exp", "--lm", "m.lm", "--weights", "w.json", "--mbr", "-o", "x.ctm").status == 0
    rows = [line.split() for line in (tmp_path / "x.ctm").read_text().splitlines()]
    assert tuple(row[4] for row in rows) in [hypothesis.words for hypothesis in nbest.hypotheses]
    starts = [float(row[2]) for row in rows]
    assert starts == sorted(set(starts)) and all(0 < float(row[5]) <= 1 for row in rows)


def test_dask_gives_the_same_lists(decoded):
    settings = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "processes": False,
        "protocol": "tcp",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(host="127.0.0.1", **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert (
            list(asr_rescore.decode(CLIP, model="whisper", execution=Execution(client=client))) == decoded[1]
        )


def test_a_stream_has_the_words_and_times_of_each_clip():
    transcriber = asr_rescore.Transcriber(model="whisper")
    clips = [samples_of(clip) for clip in CLIPS[2:4]]
    pause = np.zeros(2 * RATE, np.float32)
    stream = transcriber.stream(RATE)
    assert stream.feed(pause) == [] and stream.partial().words == ()
    assert stream.feed(clips[0]) == []
    partial = stream.partial()
    finals = [*stream.feed(pause), *stream.feed(clips[1]), *stream.finish()]

    assert [each.part for each in finals] == [0, 1]
    starts = [2, 2, 4 + len(clips[0]) / RATE]
    heard = [partial, *(each.best for each in finals)]
    for best, clip, start in zip(heard, (CLIPS[2], *CLIPS[2:4]), starts, strict=True):
        words = re.findall("[a-z']+", best.text.lower())
        assert asr_rescore.error_rate(" ".join(words_of(clip)), " ".join(words)).errors <= 2
        assert start <= best.times[0][0] < start + 0.5


def test_a_shard_without_utterances_is_no_mistake():
    assert list(asr_rescore.decode(CLIP, model="whisper", execution=Execution(shard=(2, 2)))) == []
