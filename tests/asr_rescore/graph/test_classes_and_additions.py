import itertools
import logging

import numpy as np
import pytest

import asr_lm
import asr_rescore
from asr_rescore import Decoder, Graph, InputError, WordEntry, add_words, build_graph
from brute_force import unpruned
from toy_graphs import LEXICON, TOKENS, bigram, said


@pytest.fixture(scope="module", params=["static", "on-the-fly"])
def graph(request):
    return build_graph(TOKENS, LEXICON, bigram(), mode=request.param)


@pytest.mark.parametrize("members", [0, 0.5])
def test_the_first_pass_gives_a_spelled_word_the_second_pass_score(members):
    text = asr_lm.Corpus.from_sentences(["cd abab/NAME cd", "cd cd", "bab/NAME"] * 3)
    names = asr_lm.train_oov_class({"abab": 9, "abba": 3, "bab": 2, "aab": 1}, units=4)
    model = asr_lm.train_class_ngram(text, {"NAME": names}, members=members, rare=False)
    decoder = Decoder(build_graph(TOKENS, [("cd", "c d")], model), unpruned())
    for word in ["".join(s) for size in (1, 2, 3, 4, 9) for s in itertools.product("ab", repeat=size)][:45]:
        best = decoder.decode(said(f"cd|{word}|cd|", sharpness=200)).nbest().best
        assert (best.words, best.classes) == (("cd", word, "cd"), ("", "NAME", ""))
        assert best.scores["graph"] == pytest.approx(model.score([best.words]).totals()[0], abs=2e-3)


def test_japanese_names_get_their_reading_class_and_likeliest_spelling(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tokens = ["<blank>", *["s", "a", "t", "o", "u", "N", "d", "e", "k", "i"]]
    files = {
        "text": "加藤/かとう/FAMILY さん/さん です/です\nです/です\n" * 3,
        "list": "さとう\t1\t左藤\nさとう\t9\t佐藤\nかとう\t2\t加藤\nきた\t1\t北\n",
        "tokens": "\n".join(tokens),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    np.savez("scores", a=said("satoosaNdesu", tokens), b=said("takisaNdesu", tokens))
    assert cli("kana", "lexicon", "text", "-o", "lexicon").status == 0
    assert (
        cli("lm", "train", "class-ngram", "text", "--class", "FAMILY=list", "--members", 0, "-o", "m").status
        == 0
    )
    assert cli("graph", "--tokens", "tokens", "--lexicon", "lexicon", "--lm", "m", "-o", "g").status == 0
    assert cli("decode", "scores.npz", "--graph", "g", "-o", "out").status == 0
    found = {nbest.id: nbest.best for nbest in asr_rescore.read_nbest("out/nbest.jsonl")}
    assert [(h.words[0], h.readings[0], h.classes[0]) for h in found.values()] == [
        ("佐藤", "さとう", "FAMILY"),
        ("たき", "たき", "FAMILY"),
    ]
    references = {"a": "里/さとう/FAMILY さん です", "b": "滝/たき/GIVEN さん です"}
    counts = asr_rescore.name_counts(references, found, ["FAMILY", "GIVEN"])
    assert (counts.right, counts.in_references, counts.in_hypotheses) == (1, 2, 2)


def test_added_words_extend_the_vocabulary(graph, tmp_path):
    entries = ["BAD", "cab dad", WordEntry("x-ray", pronunciation="c c a", word_class="THING")]
    add_words(graph, entries).save(tmp_path)
    decoder = Decoder(Graph.load(tmp_path))
    best = decoder.decode(said("ab|BAD|cab|dad|cca|cd|".lower()), frame_shift=1).nbest().best
    assert (best.text, best.classes[4], best.times[1]) == ("ab BAD cab dad x-ray cd", "THING", (6, 11))
    # Only the whole phrase was added.
    assert Decoder(decoder.graph, unpruned()).decode(said("cab|cd|")).nbest().best.text != "cab cd"
    old, new = (d.decode(said("cd|dab|")).nbest().best for d in (Decoder(graph), decoder))
    assert old == new


def test_a_weight_tips_the_balance(graph):
    scores = np.logaddexp(said("ab|cd|", sharpness=8), said("ab|ca|", sharpness=8))
    texts = [Decoder(add_words(graph, ["ca"], weight=w)).decode(scores).nbest().best.text for w in (-5, 12)]
    assert texts[0] == "ab cd"
    totals = [
        next(
            h
            for h in Decoder(add_words(graph, ["ca"], weight=w), unpruned())
            .decode(scores)
            .nbest(500)
            .hypotheses
            if h.text == "ab ca"
        )
        for w in (1, 4)
    ]
    assert totals[1].scores["graph"] - totals[0].scores["graph"] == pytest.approx(3, abs=1e-3)


def test_only_restricts_the_vocabulary(graph):
    nbest = Decoder(add_words(graph, ["bad", "cd"], only=True)).decode(said("ab|cd|", sharpness=3)).nbest(50)
    assert {word for h in nbest.hypotheses for word in h.words} == {"bad", "cd"}


@pytest.mark.parametrize("weight", [1e30, float("inf"), -1e30])
def test_an_absurd_weight_loses_nothing(graph, weight):
    words = ["abcdabcdabcd", "cdc", "dabb"]
    nbest = (
        Decoder(add_words(graph, words, weight=weight)).decode(said("ab|cd|dab|ab|", sharpness=15)).nbest()
    )
    assert (nbest.best.text, nbest.partial) == ("ab cd dab ab", False)


def test_unusable_entries_are_reported(graph, tmp_path, caplog):
    (tmp_path / "words").write_text("bad\t2,5\nzebra\ndad\tq q\n")
    with caplog.at_level(logging.WARNING):
        assert add_words(graph, tmp_path / "words").words[len(graph.words) :] == ["bad"]
    assert "'zebra', 'dad'" in caplog.text
    with pytest.raises(InputError, match="no entry"):
        add_words(graph, ["zebra"])
