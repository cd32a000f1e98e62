import math
import random

import numpy as np
import pytest

import asr_lm
from asr_rescore import Hypothesis, NBestList, Rescorer, adapt, tune
from asr_rescore.rescore.rescorer import WaryRescorer
from asr_rescore.text.prose import read_prose


def listed(name, *rows):
    return NBestList(
        name, tuple(Hypothesis(tuple(text.split()), {"score": score}) for text, score in rows), {"score": 1.0}
    )


def test_least_risk_follows_the_crowd():
    nbest = listed(
        "u",
        *[
            (text, math.log(p))
            for text, p in (("x y z", 0.3), ("a b c", 0.25), ("a b d", 0.25), ("a e c", 0.2))
        ],
    )
    best = Rescorer([], mbr=True, confidences=True).rescore(nbest).best
    assert best.text == "a b c" and 1 > best.confidences[0] > best.confidences[2] > 0
    assert (
        Rescorer([], mbr=True, confidences=True).rescore(listed("u", ("", 0), ("a", -1))).best.confidences
        == ()
    )


def test_confidences_are_calibrated_on_dev():
    rng, lists, references = random.Random(0), [], {}
    for index in range(1500):
        gap = rng.uniform(0, 3)
        lists.append(listed(str(index), ("a", 0), ("b", -gap)))
        references[str(index)] = "a" if rng.random() < 1 / (1 + math.exp(-2 * gap)) else "b"
    rescorer = Rescorer([], tune(lists, references, []).weights, confidences=True)
    for gap in (0.2, 1, 2):
        assert rescorer.rescore(listed("u", ("a", 0), ("b", -gap))).best.confidences[0] == pytest.approx(
            1 / (1 + math.exp(-2 * gap)), abs=0.05
        )


def test_tuning_again_costs_no_model_time(tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_RESCORE_CACHE", str(tmp_path))
    asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["a b"])).save(tmp_path / "m")
    arguments = [listed("u", ("b a", 0), ("a b", -0.1))], {"u": "a b"}, [tmp_path / "m"]
    first, original, seen = tune(*arguments), asr_lm.NgramModel.score_words, []
    monkeypatch.setattr(
        asr_lm.NgramModel, "score_words", lambda self, batch: seen.extend(batch) or original(self, batch)
    )
    assert tune(*arguments) == first and ("a", "b") not in seen
    assert tune(*arguments, cache=False) == first and ("a", "b") in seen


@pytest.mark.parametrize(
    ("prose", "like", "expected"),
    [
        ("Mr. J. Smith paid $1,250.50\non the 3rd. “Didn’t he?” It was 1984!\n\nA well-\nknown 5% rise", "A B",
         ["MISTER J SMITH PAID ONE THOUSAND TWO HUNDRED FIFTY DOLLARS FIFTY ON THE THIRD",
          "DIDN'T HE", "IT WAS NINETEEN EIGHTY FOUR", "A WELLKNOWN FIVE PERCENT RISE"]),
        ("ONE LINE\nANOTHER AT 9:05", "a b", ["one line", "another at nine oh five"]),
        ("Dr. No has 2 cats. So,\nwhat?", "He said, 3", ["Dr. No has 2 cats.", "So, what?"]),
    ],
)  # fmt: skip
def test_prose_takes_the_recognisers_conventions(prose, like, expected, tmp_path):
    (tmp_path / "t").write_text(prose, encoding="utf-8")
    assert list(read_prose(tmp_path / "t", like.split())) == expected


def test_text_rescores_tunes_and_adds_words(tmp_path, cli, monkeypatch):
    from asr_rescore import build_graph
    from toy_graphs import LEXICON, TOKENS, bigram, said

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ASR_RESCORE_CACHE", str(tmp_path / "cache"))
    (tmp_path / "prose").write_text("Ab, bad\ncd. " * 30)
    (tmp_path / "lists").write_text("u\t1\t-1\tcd bad ab\nu\t2\t-1.1\tab bad cd\n")
    (tmp_path / "ref").write_text("u ab bad cd\n")
    assert cli("rescore", "lists", "--text", "prose").out == "u ab bad cd\n"
    made = [path.stat().st_mtime_ns for path in adapt("prose", ["a"])]
    assert cli("tune", "lists", "--ref", "ref", "--text", "prose", "-o", "w").status == 0
    assert cli("rescore", "lists", "--text", "prose", "--weights", "w").out == "u ab bad cd\n"
    build_graph(TOKENS, LEXICON, bigram(), mode="on-the-fly").save("g")
    np.save("u", said("ab|bad|cd|"))
    assert cli("transcribe", "u.npy", "--graph", "g", "--text", "prose").out == "u ab bad cd\n"
    assert made == [path.stat().st_mtime_ns for path in adapt("prose", ["a"])]


def test_a_texts_model_counts_only_where_it_suits_the_utterance():
    general, text = (
        asr_lm.train_ngram(asr_lm.Corpus.from_sentences([line] * 9 + ["a b c d w x y z"]))
        for line in ("a b c d " * 5, "w x y z " * 5)
    )
    lists = [listed("u", ("a b c d " * 5, 0), ("a", -1)), listed("v", ("w x y z " * 5, 0))]
    models = {"first-pass": general, "text": text}
    rescored = WaryRescorer(models).rescore_all(lists)
    for nbest, suited in zip(rescored, ("first-pass", "text"), strict=True):
        scores = max(nbest.hypotheses, key=lambda h: len(h.words)).scores
        assert scores["mixture"] > scores[suited] - 2
    equal = Rescorer(models).rescore(lists[1]).best.scores  # whatever the models are called
    assert equal["mixture"] < equal["text"] - 2
