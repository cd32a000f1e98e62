"""Long audio, segments, manifests and commands, with a model that hears a loud frame as the word "ab"."""

import json

import numpy as np
import pytest
import soundfile

import asr_rescore
from toy_graphs import LEXICON, TOKENS, bigram, said


class Listener:
    sample_rate = 8000

    def scores(self, waveform):
        loud = np.abs(waveform[: len(waveform) // 80 * 80]).reshape(-1, 80).max(axis=1) > 0.2
        logits = np.repeat(said(["<blank>"])[:1], len(loud), axis=0)
        for frame in np.flatnonzero(np.diff(loud.astype(int), prepend=0) == 1):
            logits[frame : frame + 6] = said("ab|")
        return asr_rescore.FrameScores(logits - 30, 0.01)


@pytest.fixture
def starts(tmp_path, monkeypatch):
    """When each word starts, by recording, in a 90 s file with a burst every 2 s in its second channel."""
    monkeypatch.chdir(tmp_path)
    bursts = 0.9 * (np.arange(90 * 8000) % 16000 // 4000 == 2) * np.sin(np.arange(90 * 8000))
    soundfile.write("talk.wav", np.column_stack([0 * bursts, bursts]), 8000)
    graph = asr_rescore.build_graph(TOKENS, LEXICON, bigram())

    def run(source, **options):
        lists = asr_rescore.join_parts(asr_rescore.decode(source, graph=graph, model=Listener(), **options))
        return [(n.id, n.recording, [start for start, _ in n.best.times]) for n in lists]

    return run


def test_a_long_recording_is_cut_between_words(starts):
    assert starts("talk.wav") == [("talk", None, list(range(1, 90, 2)))]


def test_segments_and_cuts_have_the_recordings_times(starts, tmp_path):
    (tmp_path / "wav.scp").write_text("r talk.wav\n")
    (tmp_path / "segments").write_text("u r 10 14\n")
    recording = {"id": "r", "sources": [{"type": "file", "channels": [0, 1], "source": "talk.wav"}]}
    cuts = [
        {"id": f"c{channel}", "start": 10, "duration": 4, "channel": channel, "recording": recording}
        for channel in (0, 1)
    ]
    (tmp_path / "cuts.jsonl").write_text(
        "\n".join(map(json.dumps, [*cuts, {"audio_filepath": "talk.wav", "offset": 2, "duration": 2}]))
    )
    assert starts(".") == [("u", "r", [11, 13])]
    assert starts("cuts.jsonl") == [("c0", "r", []), ("c1", "r", [11, 13]), ("talk-00002000", "talk", [3])]


def test_a_command_runs_only_when_allowed(starts, tmp_path):
    (tmp_path / "wav.scp").write_text("r touch ran; cat talk.wav |\n")
    with pytest.raises(asr_rescore.InputError, match="--allow-commands"):
        starts(".")
    assert not (tmp_path / "ran").exists()
    assert starts(".", allow_commands=True) == [("r", None, list(range(1, 90, 2)))]
