import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import asr_rescore

DEMO = Path(__file__).parents[3] / "egs" / "demo"
SYMBOLS = ["a", "b", "|", "<blank>"]


@pytest.fixture
def toy(tmp_path, cli, monkeypatch):
    """A graph in which `x` and `y` sound alike, and saved scores that say them."""
    monkeypatch.chdir(tmp_path)
    Path("tokens").write_text("\n".join(SYMBOLS))
    Path("lexicon").write_text("x a\ny a\nz b a\n")
    Path("general").write_text("x z\nx\nz x\ny\n")
    Path("domain").write_text("y z\n" * 5 + "z y\nx\n")
    for name in ("general", "domain"):
        assert cli("lm", "train", "ngram", name, "-o", f"{name}.lm").status == 0
    assert (
        cli("graph", "--tokens", "tokens", "--lexicon", "lexicon", "--lm", "general.lm", "-o", "g").status
        == 0
    )
    np.savez("scores.npz", u1=9 * np.eye(4)[[0, 2, 3, 1, 0]], u2=9 * np.eye(4)[[3, 3]])


def test_decode_tune_rescore_and_score(toy, cli):
    assert (
        cli(
            "decode",
            "scores.npz",
            "--graph",
            "g",
            "--nbest",
            3,
            "--lattice-beam",
            30,
            "--frame-shift",
            0.04,
            "-o",
            "out",
        ).status
        == 0
    )
    assert Path("out/text").read_text() == "u1 x z\nu2\n"
    first = next(asr_rescore.read_nbest("out/nbest.jsonl"))
    assert (len(first.hypotheses), first.best.times) == (3, ((0.0, 0.04), (0.12, 0.2)))

    Path("ref").write_text("u1 Y Z\nu2\n")
    assert json.loads(cli("wer", "ref", "out/text", "--json").out)["errors"] == 1
    assert cli("tune", "out/nbest.jsonl", "--ref", "ref", "--lm", "domain.lm", "-o", "w.json").status == 0
    second_pass = ("--lm", "domain.lm", "--weights", "w.json")
    assert cli("rescore", "out/nbest.jsonl", *second_pass).out == "u1 y z\nu2\n"
    assert cli("transcribe", "scores.npz", "--graph", "g", *second_pass, "-o", "both").out == "u1 y z\nu2\n"
    assert Path("both/text").read_text() == "u1 y z\nu2\n"


def test_results_do_not_depend_on_the_jobs(toy):
    np.savez("many.npz", **{f"u{i}": np.random.default_rng(i).normal(size=(50, 4)) for i in range(20)})
    one, three = (
        list(asr_rescore.decode("many.npz", graph="g", execution=asr_rescore.Execution(jobs=jobs)))
        for jobs in (1, 3)
    )
    assert one == three
    assert len(one) == 20


@pytest.mark.parametrize(
    ("scores", "message"),
    [(np.zeros((3, 7)), "7 columns, but the graph has 4"), (np.full((3, 4), np.nan), "NaN")],
)
def test_bad_scores_are_named_and_leave_earlier_output_alone(scores, message, toy, cli):
    cli("decode", "scores.npz", "--graph", "g", "-o", "out")
    np.save("bad.npy", scores)
    result = cli("decode", "bad.npy", "--graph", "g", "-o", "out")
    assert (result.status, message in result.err, "bad" in result.err) == (2, True, True)
    assert Path("out/text").read_text() == "u1 x z\nu2\n"
    assert sorted(path.name for path in Path("out").iterdir()) == ["nbest.jsonl", "text"]


def test_a_folder_that_is_no_graph_is_named(toy, cli):
    assert "not a graph folder" in cli("decode", "scores.npz", "--graph", ".", "-o", "out").err


def test_english_default_hears_speech_and_silence(tmp_path, cli):
    soundfile.write(tmp_path / "quiet.wav", np.zeros((44100, 2)), 44100)
    speech, silence = cli("transcribe", DEMO / "clips/clip6.ogg", tmp_path / "quiet.wav").out.splitlines()
    assert speech.endswith("board for three minutes")
    assert silence == "quiet"


def test_first_pass_accuracy_on_real_speech(data):
    folder = data / "speech/other_test"
    hypotheses = {nbest.id: nbest.best.words for nbest in asr_rescore.decode(folder, nbest=1)}
    assert (
        asr_rescore.error_rate(asr_rescore.read_transcripts(folder / "text"), hypotheses).error_rate <= 0.322
    )


@pytest.mark.parametrize(
    "arguments", [["--help"], ["decode", "--help"], ["wer", *[str(DEMO / "reference.txt")] * 2]]
)
def test_light_commands_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "asr_rescore", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert "numba" not in imports
    assert "onnxruntime" not in imports


def test_the_settings_of_a_model_file_are_not_ignored_in_silence(toy, cli):
    result = cli("decode", "scores.npz", "--graph", "g", "--sample-rate", 8000, "-o", "out")
    assert result.status == 0
    assert "--sample-rate describes a --model file, and is ignored" in result.err
