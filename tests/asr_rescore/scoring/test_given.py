"""Transcripts can be given as strings, lists and results, and count as they do in jiwer."""

import jiwer
import pytest

from asr_rescore import Hypothesis, InputError, NBestList, error_rate, evaluate

REFERENCES = ["the cat sat", "on a mat today"]
HYPOTHESES = ["the hat", "sat on a mat today"]
RESULTS = [
    NBestList("a", (Hypothesis(("the",), {}),), part=0),
    NBestList("a", (Hypothesis(("hat",), {}),), part=1),
    NBestList("b", (Hypothesis(tuple(HYPOTHESES[1].split()), {}),)),
]


@pytest.mark.parametrize("hypothesis", ["a c", ("a", "c"), ["a c"], Hypothesis(("a", "c"), {})])
def test_one_string_is_one_utterance(hypothesis):
    assert error_rate("a b", hypothesis).error_rate == 0.5


@pytest.mark.parametrize(
    ("references", "hypotheses"),
    [(REFERENCES, HYPOTHESES), (REFERENCES, RESULTS), (dict(zip("ab", REFERENCES, strict=True)), RESULTS)],
)
def test_lists_and_results_count_as_in_jiwer(references, hypotheses):
    expected = jiwer.wer(REFERENCES, HYPOTHESES)
    assert error_rate(references, iter(hypotheses)).error_rate == pytest.approx(expected)
    assert evaluate(references, iter(hypotheses)).counts.error_rate == pytest.approx(expected)


def test_what_is_ambiguous_names_the_right_call(tmp_path, caplog):
    file = tmp_path / "ref.txt"
    file.write_text("a b\n")
    with pytest.raises(InputError, match="evaluate"):
        error_rate(str(file), str(file))
    with pytest.raises(InputError, match="error_rate"):
        evaluate("a b", "a c")
    with pytest.raises(InputError, match="join"):
        error_rate(["a", "b"], ["a"])
    with pytest.raises(TypeError, match="ids"):
        error_rate({"u": "a"}, ["a"])
    error_rate(["a", "b", "c"], ["b", "c", "d"])
    assert "join" in caplog.text


def test_one_string_is_one_listed_word_or_one_class():
    listed, _ = evaluate(["add the flour"], ["add a flower"]).by_list("flour")
    assert (listed.errors, listed.reference_length) == (1, 1)
    assert evaluate(["Anne/an/GIVEN"], ["Ann/an/GIVEN"], classes="GIVEN").counts.errors == 0
