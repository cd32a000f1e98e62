import json
import random
import subprocess
import sys

import jiwer
import pytest

from asr_rescore import InputError, error_rate, oracle_error_rate, read_nbest, read_transcripts


def test_equals_jiwer_and_counts_add():
    rng = random.Random(0)
    references, hypotheses = (
        {str(i): " ".join(rng.choices(["a", "bc", "cab", "é"], k=rng.randint(1, 9))) for i in range(200)}
        for _ in range(2)
    )
    counts = error_rate(references, dict(reversed(hypotheses.items())))
    assert counts.error_rate == pytest.approx(jiwer.wer([*references.values()], [*hypotheses.values()]))
    assert counts == sum(error_rate({i: references[i]}, {i: hypotheses[i].split()}) for i in references)
    unspaced = ([text.replace(" ", "") for text in side.values()] for side in (references, hypotheses))
    characters = error_rate(references, hypotheses, unit="character")
    assert characters.error_rate == pytest.approx(jiwer.cer(*unspaced))


def test_empty_transcripts():
    counts = error_rate({"a": "", "b": "x y z", "c": ""}, {"a": "x y", "b": "", "c": ""})
    assert (counts.insertions, counts.deletions, counts.utterances_with_errors) == (2, 3, 2)


def test_differing_ids_are_named():
    with pytest.raises(InputError, match=r"hypotheses: 'b'; missing from the references: 'c'"):
        error_rate({"a": "x", "b": "x"}, {"a": "x", "c": "x"})


def test_published_rates(data):
    references = read_transcripts(data / "nbest/dev_other.ref.txt")
    lists = list(read_nbest(data / "nbest/dev_other.nbest.tsv.gz"))
    assert round(100 * error_rate(references, {n.id: n.best.words for n in lists}).error_rate, 2) == 16.76
    assert round(100 * oracle_error_rate(references, lists).error_rate, 2) == 13.02


def test_command_names_what_it_does_with_case(cli, tmp_path):
    ref, hyp = tmp_path / "ref", tmp_path / "hyp"
    ref.write_text("a ADD THE FLOUR NOW\n")
    hyp.write_text("a add the flower\n")
    report = cli("wer", ref, hyp).out
    assert "WER 50.00% [2 / 4, 1 sub, 1 del, 0 ins]" in report
    assert "case is ignored" in report
    record = json.loads(cli("wer", ref, hyp, "--json", "--case-sensitive").out)
    assert (record["errors"], record["error_rate"], record["ignore_case"]) == (4, 1.0, False)
    ref.write_text("a\n")
    assert json.loads(cli("wer", ref, hyp, "--json").out)["error_rate"] is None


def test_command_does_not_import_numba(tmp_path):
    (tmp_path / "text").write_text("a x\n")
    command = [sys.executable, "-X", "importtime", "-m", "asr_rescore", "wer", "text", "text"]
    imports = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert "kaldialign" in imports
    assert "numba" not in imports
