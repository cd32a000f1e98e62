import json
import random
import re
import shutil
import subprocess

import pytest

from asr_rescore import Scoring, evaluate

CASES = {
    "test1": ("csrnab.ref", "csrnab.hyp"),
    "test3": ("lvc_ref.stm", "lvc_hyp.ctm"),
    "test3a": ("lvc_refe.stm", "lvc_hyp.ctm"),
    "test7": ("tests.ref", "tests.hyp", "--fragments", "--optional-words"),
    "test15_a": ("test.cantonese.stm", "test.cantonese.ctm"),
    "test15_b": ("test.cantonese.stm", "test.cantonese.ctm", "--unit", "mixed", "--delete-hyphens"),
    "test15_d": ("test.ukranian.ref", "test.ukranian.hyp"),
}
KEYS = (
    "utterances",
    "reference_length",
    "substitutions",
    "deletions",
    "insertions",
    "errors",
    "utterances_with_errors",
)


@pytest.mark.parametrize("case", CASES)
def test_nists_totals(case, data, cli, monkeypatch):
    monkeypatch.chdir(data / "formats/sclite/sctk")
    with open("EXPECTED.txt") as stream:
        expected = dict(re.findall(r"(\w+): .*\n.*Sum(.*)", stream.read()))
    assert expected.keys() == CASES.keys()
    totals, found = (
        [*map(int, re.findall(r"\d+", expected[case]))],
        json.loads(cli("wer", *CASES[case], "--sclite", "--json").out),
    )
    assert [found[key] for key in KEYS] == totals[:2] + totals[3:8]


def test_sclites_counts_on_a_whole_test_set(data):
    counts = evaluate(
        *(data / f"formats/sclite/espnet_test_other/{side}.trn" for side in ("ref", "hyp")),
        Scoring(sclite=True),
    ).counts
    assert (counts.reference_length, counts.substitutions, counts.deletions, counts.insertions) == (
        52343,
        7148,
        743,
        1026,
    )


@pytest.mark.skipif(not shutil.which("sctk"), reason="Debian's sctk is not installed")
def test_random_networks_against_sclite(tmp_path):
    rng = random.Random(0)
    for side, items in (("ref", [*"abc", "{ a / b c }", "(b)", "ab-"]), ("hyp", [*"abc", "abc"])):
        (tmp_path / side).write_text(
            "".join(f"{' '.join(rng.choices(items, k=rng.randint(1, 7)))} (s_{i})\n" for i in range(300))
        )
    command = ["sctk", "sclite", "-r", "ref", "-h", "hyp", "-i", "spu_id", "-D", "-F", "-o", "pra", "stdout"]
    scores = re.findall(
        r"#I\) (\d+) (\d+) (\d+) (\d+)",
        subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout,
    )
    found = evaluate(
        tmp_path / "ref", tmp_path / "hyp", Scoring(sclite=True, optional_words=True, fragments=True)
    )
    assert [(c.substitutions, c.deletions, c.insertions) for c in found.by_utterance.values()] == [
        tuple(map(int, s[1:])) for s in scores
    ]


def test_markup_is_plain_text_without_sclite_mode():
    pair = {"u": "{ a / b } (c)"}, {"u": "b"}
    assert [evaluate(*pair, Scoring(sclite=on, optional_words=on)).counts.errors for on in (False, True)] == [
        5,
        0,
    ]
