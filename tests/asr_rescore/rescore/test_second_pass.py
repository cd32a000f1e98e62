import json
import math
import random

import numpy as np
import pytest

import asr_lm
from asr_lm.model import LanguageModel, TokenScores
from asr_lm.vocabulary import Vocabulary
from asr_rescore import Hypothesis, InputError, NBestList, Rescorer, Weights, error_rate, read_nbest, tune
from asr_rescore.rescore.fingerprints import fingerprint


class Unigram(LanguageModel):
    def __init__(self, log_probs, unknown=-15.0):
        self.vocabulary = Vocabulary.of(log_probs)
        self.table = np.array([unknown, 0, -1, *log_probs.values()])

    def score_words(self, sentences):
        ids, unknown, offsets = self.vocabulary.encode(sentences)
        return TokenScores(self.table[ids], unknown, offsets)


def listed(*pairs, id="u"):
    return NBestList(id, tuple(Hypothesis(tuple(t.split()), {"score": s}) for t, s in pairs), {"score": 1})


def test_ranks_by_the_weighted_sum_whatever_the_case():
    weights = Weights({"score": 1, "lm": 0.5, "lm:unknown": 4, "words": 2})
    nbest = listed(("A", -1), ("", -1.25), ("B B", -2), ("A C", -0.5))  # sums: -1, -1.75, 0.5, -1.5
    rescored = Rescorer({"lm": Unigram({"a": -3, "b": -1}, unknown=-14)}, weights).rescore(nbest)
    assert [h.text for h in rescored.hypotheses] == ["B B", "A", "A C", ""]
    assert rescored.hypotheses[2].scores == {"score": -0.5, "lm": -18, "lm:unknown": 1}
    assert rescored.weights == weights.columns


def test_defaults_share_the_graph_weight_once(stored):
    rescorer = Rescorer([Unigram({"add": -1, "flour": -2, "flower": -9})])
    first, second = rescorer.rescore_all(read_nbest(stored / "nbest-v1.jsonl"))
    assert (first.best.text, first.best.times[0], second.partial) == ("add flour", (0.1, 0.32), True)
    assert first.weights["graph"] + first.weights["lm"] == pytest.approx(0.8)
    assert rescorer.rescore(first) == first


@pytest.mark.parametrize("unknown", [-100 * math.log(10), -math.inf, -1.0])
def test_defaults_neither_veto_nor_favour_unknown_words(unknown):
    rescorer = Rescorer([Unigram({"a": -6}, unknown)])
    assert rescorer.rescore(listed(("a", -6), ("new", -1))).best.text == "new"
    assert rescorer.rescore(listed(("new", -1), ("a", -1.1))).best.text == "a"


@pytest.mark.parametrize(
    ("words", "cause"), [("der die", "language"), ("t h e", "character"), ("▁th e", "piece")]
)
def test_unsuited_model_is_reported_once(caplog, words, cause):
    rescorer = Rescorer([Unigram(dict.fromkeys(words.split(), -1))])
    for _ in range(2):
        rescorer.rescore(listed(("the cat sat", 0)))
    (message,) = caplog.messages
    assert "knows only 0%" in message
    assert cause in message


def test_tuning_finds_the_weights_that_made_the_references():
    rng = random.Random(0)
    words = [f"w{i}" for i in range(30)]
    models = {name: Unigram({w: -rng.uniform(1, 8) for w in words[2:]}) for name in ("good", "noise")}
    lists = [
        listed(
            *((" ".join(rng.choices(words, k=rng.randint(1, 4))), -rng.uniform(0, 9)) for _ in range(8)),
            id=str(i),
        )
        for i in range(300)
    ]
    truth = Weights({"score": 1, "good": 0.7, "good:unknown": 5, "noise": 0, "words": 3})

    def best(weights):
        return {nbest.id: nbest.best.words for nbest in Rescorer(models, weights).rescore_all(lists)}

    references = best(truth)
    result = tune(lists, references, models)
    assert result.oracle.errors == 0
    assert result.tuned.errors < 0.1 * result.first_pass.errors
    assert result.tuned == error_rate(references, best(result.weights))
    assert result.weights.columns["good"] == pytest.approx(0.7, abs=0.1)
    assert result.weights.columns["noise"] < 0.1
    known = [word not in words[:2] for nbest in lists for word in nbest.best.words]
    assert result.coverage["good"] == pytest.approx(np.mean(known))
    assert tune(lists, references, models) == result


def test_tuning_with_nothing_to_choose_or_with_bad_ids():
    lists = [listed(("a", 0))]
    assert tune(lists, {"u": "b"}, [Unigram({"a": -1})]).tuned.errors == 1
    with pytest.raises(InputError, match="missing from the hypotheses: 'v'"):
        tune(lists, {"u": "a", "v": "a"}, [])
    with pytest.raises(InputError, match="repeated"):
        tune(lists * 2, {"u": "a"}, [])


def test_weights_from_another_recogniser_are_refused():
    with pytest.raises(InputError, match="column 'acoustic'"):
        Rescorer([], Weights({"acoustic": 1})).rescore(listed(("a", 0)))


def arpa(path, flour):
    entries = f"-99\t<s>\n-1\t</s>\n-1\tADD\n{flour}\tFLOUR\n-3\tFLOWER\n"
    path.write_text(f"\\data\\\nngram 1=5\n\n\\1-grams:\n{entries}\n\\end\\\n")
    return path


def test_commands_follow_models_that_are_renamed(cli, stored, tmp_path):
    lists, ref, weights = stored / "nbest-v1.jsonl", tmp_path / "ref", tmp_path / "weights"
    ref.write_text("u1 ADD FLOUR\nu2\n")
    one, two = arpa(tmp_path / "one.arpa", -1), arpa(tmp_path / "two.arpa", -2)
    tuning = ("tune", lists, "--ref", ref, "--lm", one, "--lm", two, "-o")
    report = json.loads(cli(*tuning, weights, "--json").out)
    assert [report[stage]["errors"] for stage in ("first_pass", "tuned", "oracle")] == [1, 0, 0]
    assert "100.00%" in cli(*tuning, weights).out
    assert "would overwrite" in cli(*tuning, ref).err

    moved, out = one.rename(tmp_path / "moved.arpa"), tmp_path / "out"
    result = cli("rescore", lists, "--lm", two, "--lm", moved, "--weights", weights, "--nbest-output", out)
    assert result.out == "u1 add flour\nu2\n"
    assert "tune again" not in result.err
    assert next(read_nbest(out)).best.scores["one.arpa"] == pytest.approx(-3 * math.log(10))

    result = cli("rescore", lists, "--lm", two, "--weights", weights)
    assert result.status == 2
    assert "not given: 'one.arpa'" in result.err
    result = cli("rescore", lists, "--lm", moved, "--lm", arpa(two, -2.5), "--weights", weights)
    assert result.status == 0
    assert "two.arpa differs" in result.err


def test_fingerprint_never_changes(tmp_path):
    (tmp_path / "model").write_bytes(b"abc")
    assert fingerprint(tmp_path / "model") == "7b0393befdc28ff2"  # the SHA-256 of "3abc"


def test_a_model_file_that_is_named_like_a_column_does_not_replace_it(tmp_path, stored):
    (tmp_path / "ctc").write_bytes((stored / "ngram-v1.lm").read_bytes())
    nbest = NBestList("u", (Hypothesis(("a",), {"score": -1.0, "ctc": -7.0}),), {"score": 1.0, "ctc": 0.3})
    rescored = Rescorer([tmp_path / "ctc"]).rescore(nbest)
    assert rescored.best.scores["ctc"] == -7.0 and rescored.weights["ctc#2"] > 0


def test_a_converters_text_column_keeps_its_proportion_to_the_graph():
    # The first pass prefers "a" by 1, and the added model cannot tell the two apart.
    guesses = (
        Hypothesis(("a",), {"graph": -1.0, "text": -3.0}),
        Hypothesis(("b",), {"graph": -5.0, "text": 0.0}),
    )
    model = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["a", "b"]), order=1)
    rescored = Rescorer([model]).rescore(NBestList("u", guesses, {"graph": 1.0, "text": 1.0}))
    assert rescored.best.text == "a"
