import random

import pytest

import asr_lm
from asr_rescore import Hypothesis, InputError, NBestList, Rescorer, Weights, tune


@pytest.fixture(scope="module")
def biased():
    """A recogniser that hears well, but adds a unigram model to its score that favours the wrong word."""
    unigram = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["a"] * 200 + ["b"] * 5), order=1)
    prior, rng = dict(zip("ab", unigram.score(["a", "b"]).totals(), strict=True)), random.Random(0)
    references = {f"u{index}": rng.choice("ab") for index in range(60)}
    lists = []
    for name, said in references.items():
        scores = {word: (word == said) * rng.uniform(1, 2) + prior[word] for word in "ab"}
        ranked = sorted(scores, key=scores.get, reverse=True)
        lists.append(NBestList(name, tuple(Hypothesis((w,), {"score": scores[w]}) for w in ranked)))
    return lists, references, unigram


def test_tuning_takes_out_an_end_to_end_recognisers_own_model(biased):
    lists, references, unigram = biased
    result = tune(lists, references, [], remove_lm=unigram)
    assert result.first_pass.errors > 20 and result.tuned.errors == 0
    assert result.weights.columns["removed"] == pytest.approx(-1, abs=0.3)
    rescored = Rescorer([], result.weights, remove_lm=unigram).rescore_all(lists)
    assert {nbest.id: nbest.best.text for nbest in rescored} == references
    with pytest.raises(InputError, match="--remove-lm"):
        Rescorer([], result.weights).rescore(lists[0])


@pytest.mark.parametrize("weights", [None, Weights({"score": 1})])
def test_a_model_to_remove_is_not_silently_ignored(biased, weights):
    lists, _, unigram = biased
    with pytest.raises(InputError, match="needs a weight"):
        Rescorer([], weights, remove_lm=unigram).rescore(lists[0])
