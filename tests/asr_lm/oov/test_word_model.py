import itertools
import math
import random

import numpy as np
import pytest

import asr_lm
from asr_lm import InputError, train_class_ngram, train_oov_class
from asr_lm.oov.word_list import read_word_list

NAMES = {"abab": 9, "abba": 3, "bab": 2, "aab": 1, "b": 1, "babab": 1}


@pytest.mark.parametrize("units", [0, 3, 200])
def test_the_word_model_sums_to_one_over_all_strings(units):
    model = train_oov_class(NAMES, units=units)
    assert 0 < model.info()["extra_units"] <= units or units == 0
    strings = ["".join(s) for size in range(1, 12) for s in itertools.product("ab?", repeat=size)]
    assert np.exp(model.log_probs(strings)).sum() == pytest.approx(1, abs=2e-4)


def test_lengths_follow_the_gamma_density():
    rng = random.Random(0)
    lengths = [max(round(rng.gammavariate(9, 0.6)), 1) for _ in range(3000)]
    model = train_oov_class({"a" * size: lengths.count(size) for size in set(lengths)}, units=0)
    for size in (3, 5, 7):
        density = size**8 * math.exp(-size / 0.6) / math.gamma(9) / 0.6**9
        assert math.exp(model.log_probs(["a" * size])[0]) == pytest.approx(density, rel=0.12)


def test_units_lower_the_entropy_of_new_words():
    rng = random.Random(1)
    parts = ["tana", "kata", "naka", "taka"]
    words = ["".join(rng.choices(parts, k=3)) for _ in range(80)]
    few, many = (
        train_oov_class(dict.fromkeys(words[:40], 1), units=n).log_probs(words[40:]).mean() for n in (0, 20)
    )
    assert many > few + 1


@pytest.mark.parametrize(
    ("rows", "symbols", "alphabet"),
    [
        ("きょうこ\t3\t京子\nショウ\n", "morae", 4),
        ("ky o o\t2\nk o\n", "phones", 3),
        ("word,count\nAnna,2\nNat,1\n", "letters", 3),
    ],
)
def test_lists_of_each_kind(rows, symbols, alphabet, tmp_path, cli):
    (tmp_path / "list").write_text(rows, encoding="utf-8")
    assert cli("lm", "train", "oov-class", tmp_path / "list", "-o", tmp_path / "m").status == 0
    info = asr_lm.load(tmp_path / "m").info()
    assert (info["symbols"], info["alphabet"], info["members"]) == (symbols, alphabet, 2)


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        ("ada\t1,887\nbo\t30\n", [("ada", 1887, ""), ("bo", 30, "")]),
        ("ada 2,442,977 Ada\nbo\n", [("ada", 2442977, "Ada"), ("bo", 1, "")]),
        ("ada\t1,887\nbo\t0,5\n", [("ada", 1.887, ""), ("bo", 0.5, "")]),
        ("name,rank,count,percent\nada,1,30,0.8\n", [("ada", 30, "")]),
        ("name,count,gender\nada,30,F\n", [("ada", 30, "")]),
        ("name,count,reading\n佐藤,30,さとう\n", [("さとう", 30, "佐藤")]),
        ("読み,count,表記\nさとう,30,佐藤\n", [("さとう", 30, "佐藤")]),
        ("ada,2\nbo,1\nTotal,3\n", [("ada", 2, ""), ("bo", 1, "")]),
        ("weight\t3\ncount\t2\n", [("weight", 3, ""), ("count", 2, "")]),
    ],
)
def test_lists_from_spreadsheets(text, entries, tmp_path):
    (tmp_path / "list").write_text(text, encoding="utf-8")
    assert read_word_list(tmp_path / "list") == entries


def test_a_bad_count_names_its_line(tmp_path):
    (tmp_path / "list").write_text("a\t1\nb\t-2\n")
    with pytest.raises(InputError, match="list:2"):
        train_oov_class(tmp_path / "list")


def test_unknown_words_are_summed_over_classes():
    text = asr_lm.Corpus.from_sentences(
        ["mr abab/X said", "in cd/Y now", "mr bab/X now", "in dcd/Y said"] * 3
    )
    classes = {"X": train_oov_class(NAMES), "Y": train_oov_class({"cd": 2, "dcd": 1})}
    model = train_class_ngram(text, classes, members=0.25, rare=False)

    def emission(word, name):
        share = classes[name].members.shares.get(word, 0)
        return 0.25 * share + 0.75 * math.exp(classes[name].log_probs([word])[0])

    expected = sum(
        math.exp(model.ngram.score([f"mr <{a}> <{b}> said"]).totals()[0])
        * emission("bab", a)
        * emission("cdd", b)
        for a, b in itertools.product("XY", repeat=2)
    )
    scores = model.score(["mr bab cdd said", "mr abb said", "mr dcc said"])
    assert scores.totals()[0] == pytest.approx(math.log(expected), abs=1e-4)
    assert scores.unknown[:4].tolist() == [False, False, True, False]
    assert scores.totals()[1] > scores.totals()[2]


def test_plain_text_and_lists(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text").write_text("mr Smith said\nmr Jones said\nit will do\n" * 2 + "it will\n" * 400)
    (tmp_path / "list").write_text("Smith\t5\nJones\t5\nwill\t1\nBrown\t5\n")
    assert cli("lm", "train", "class-ngram", "text", "--class", "NAME=list", "-o", "m").status == 0
    model = asr_lm.load("m")
    assert "Smith" not in model.vocabulary and "will" in model.vocabulary
    brown, smith = model.score(["mr Brown said", "mr Smith said"]).totals()
    assert brown == pytest.approx(smith, abs=1)
