"""Outputs among the inputs, shell patterns, repeated ids and options, and weights from the wrong place."""

import gzip
import os
from pathlib import Path

import numpy as np
import pytest

import asr_lm
import asr_rescore
from asr_rescore import Hypothesis, InputError, NBestList, Weights
from asr_rescore.cli import runs

LATTICE = "VERSION=1.0\nUTTERANCE=u\nN=2 L=1\nI=0 t=0\nI=1 t=1\nJ=0 S=0 E=1 W={} a=-1 l=-1\n"
TABLE = "u\t1\t-1.0\tadd flower\nu\t2\t-1.1\tadd flour\n"
FILES = {
    "notes/a.txt": "Stir the soup.\n",
    "notes/b.txt": "Add flour.\n" * 9,
    "notes/menu.md": "Serve it.\n",
    "notes/u.srt": "1\n00:00:00,000 --> 00:00:01,000\nAdd flour.\n",
    "lists/u.tsv": TABLE,
    "monday/u.slf": LATTICE.format("hello"),
    "tuesday/u.slf": LATTICE.format("goodbye"),
    "kaldi/lat.1": "u\n0 1 1 1,2,\n1\n",
    "kaldi/words.txt": "<eps> 0\nflour 1\n",
    "run/text": "u add flour\n",
    "ref": "u add flour\n",
}
TRANSCRIBE = "transcribe talk.npy --graph ../graph"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    for name, text in FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    best = Hypothesis(("add", "flour"), {"score": -1.0}, ((0.1, 0.3), (0.4, 0.9)))
    asr_rescore.write_nbest([NBestList("u", (best,))], "run/nbest.jsonl")
    model = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["a b", "b a", "ab"]))
    asr_rescore.build_graph(["<blank>", "|", "a", "b"], None, model).save("../graph")
    np.save("talk.npy", 20 * np.eye(4)[[2, 3, 1]])


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("lm train ngram notes -o notes/a.txt", "would overwrite"),
        ("lm train latent-words ref --dev notes -o notes/menu.md", "would overwrite"),
        ("rescore lists --text notes -o notes/menu.md", "would overwrite"),
        ("rescore run --text notes --format srt -o notes", "would overwrite"),
        ("tune lists --ref ref --text notes -o notes/menu.md", "would overwrite"),
        ("rescore run --mbr -o run/nbest.jsonl", "would overwrite"),
        ("tune run --ref ref -o run/nbest.jsonl", "would overwrite"),
        ("convert run --to text -o run/nbest.jsonl", "would overwrite"),
        ("convert kaldi/lat.1 --to text -o kaldi/words.txt", "would overwrite"),
        ("convert monday tuesday --to srt -o subtitles", "two inputs have the id 'u'"),
        ("rescore monday tuesday --mbr -o both.srt", "two inputs have the id 'u'"),
        ("convert run --to srt -o talk.vtt", "this name asks for vtt"),
        ("rescore lists --mbr -o talk.srt", "no word times"),
        (f"{TRANSCRIBE} --words ref --words notes/a.txt", "--words can be given only once"),
        (f"{TRANSCRIBE} -o ref", "this is a file, and the output is a folder"),
    ],
)
def test_a_mistake_is_refused_and_leaves_no_trace(cli, command, reason):
    before = contents()
    result = cli(*command.split())
    assert result.status == 2 and reason in result.err
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        "lm train ngram notes -o notes/model",
        f"{TRANSCRIBE} --text notes -o notes/talk.json",
        "rescore run --mbr -o run/better.jsonl",
        "tune lists --ref ref --text notes -o notes/weights.json",
    ],
)
def test_an_output_that_is_not_read_may_be_written_again(cli, command):
    assert cli(*command.split()).status == 0
    before = contents()
    assert cli(*command.split()).status == 0
    assert contents() == before


def test_a_transcript_among_the_texts_gets_a_warning(cli):
    command = ("rescore", "lists", "--text", "notes", "-o")
    assert "later runs" not in cli(*command, "notes/out.json").err
    assert "later runs will learn from it" in cli(*command, "notes/out.txt").err


@pytest.mark.parametrize(
    ("name", "words"), [("run", "add flour"), ("lists", "add flower"), ("monday", "hello")]
)
def test_a_run_into_its_input_folder_resumes(cli, monkeypatch, name, words):
    def fail(stream, lines):
        raise MemoryError

    command = ("rescore", name, "--mbr", "-o", f"{name}/better.txt")
    with monkeypatch.context() as patch:
        patch.setattr(runs, "_write_lines", fail)
        assert cli(*command).status == 2
    assert "Resuming" in cli(*command).err
    assert Path(name, "better.txt").read_text() == f"u {words}\n"


def test_a_repeated_id_gets_a_warning_and_loses_no_lattice(cli):
    result = cli("convert", "monday", "tuesday", "--to", "text")
    assert result.out == "u hello\nu goodbye\n" and "tuesday: the id 'u' is repeated" in result.err
    assert cli("convert", "monday", "tuesday", "--to", "slf", "-o", "both").status == 2


def test_the_files_of_a_shell_pattern_all_become_texts(cli):
    Path("notes/lists.txt").write_text(TABLE.replace("u\t", "v\t"))
    result = cli(
        "rescore", "lists", "notes/lists.txt", "--text", "notes/a.txt", "notes/b.txt", "notes/menu.md"
    )
    assert (result.status, result.out) == (0, "u add flour\nv add flour\n")


def test_a_transcript_may_be_compressed_or_go_to_a_device(cli):
    cli(*TRANSCRIBE.split(), "-o", "talk.txt.gz")
    assert gzip.decompress(Path("talk.txt.gz").read_bytes()) == b"talk ab\n"
    assert cli(*TRANSCRIBE.split(), "-o", os.devnull).status == 0


@pytest.mark.parametrize(
    ("column", "advice"), [("terms/favour", "for `correct`"), ("first-pass", "of `decode`")]
)
def test_weights_from_the_wrong_place_say_where_to_get_others(column, advice):
    with pytest.raises(InputError, match=advice):
        list(asr_rescore.rescore_files("lists", weights=Weights({"score": 1, column: 1})))


@pytest.mark.parametrize("name", ["notes/a.txt", Path("ref")])
def test_the_name_of_a_word_list_is_not_taken_for_a_word(name):
    with pytest.raises(InputError, match="is a file, not a word"):
        asr_rescore.transcribe("talk.npy", graph="../graph", words=[name])
