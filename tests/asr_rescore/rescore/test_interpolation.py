import numpy as np
import pytest

import asr_lm
import toy_text
from asr_rescore import Hypothesis, NBestList, Rescorer, Weights, compare, error_rate, tune


@pytest.fixture(scope="module")
def task():
    """Lists in which the recogniser often prefers a word of the wrong class."""
    rng, corpus = np.random.default_rng(0), toy_text.corpus(0, 200)
    references = {f"u{i}": words for i, words in enumerate(toy_text.sentences(1, 60))}
    lists = []
    for name, words in references.items():
        texts = [words, [words[0], "verb1", *words[2:]], [*words[:2], "noun2", *words[3:]]]
        scored = sorted(zip(rng.normal(size=3), texts, strict=True), reverse=True)
        lists.append(NBestList(name, tuple(Hypothesis(tuple(t), {"score": s}) for s, t in scored)))
    models = {
        "ngram": asr_lm.train_ngram(corpus),
        "latent": asr_lm.train_latent_words(corpus, instances=2),
    }
    return lists, references, models


@pytest.mark.parametrize("scoring", [None, "viterbi"])
def test_saved_weights_give_the_tuned_result_by_equation_30(scoring, task, tmp_path):
    lists, references, models = task
    result = tune(lists, references, models, scoring=scoring)
    result.weights.save(tmp_path / "w")
    assert Weights.load(tmp_path / "w") == result.weights
    rescored = list(Rescorer(models, tmp_path / "w").rescore_all(lists))
    assert error_rate(references, {n.id: n.best.words for n in rescored}) == result.tuned
    assert result.tuned.errors < result.first_pass.errors / 3

    best, share = rescored[0].best, result.weights.interpolation["ngram"]
    ngram, latent = (
        np.exp(m.with_scoring(scoring or "marginal").score([best.words]).log_probs) for m in models.values()
    )
    assert best.scores["mixture"] == pytest.approx(np.log(share * ngram + (1 - share) * latent).sum())


def test_default_weights_go_to_the_mixture_unless_it_is_off(task):
    lists, _, models = task
    mixed, separate = (Rescorer(models, interpolate=flag).rescore(lists[0]).weights for flag in (True, False))
    assert (mixed["ngram"], mixed["mixture"]) == (0, separate["ngram"] + separate["latent"])
    assert "mixture" not in separate


def test_bootstrap_interval_is_close_to_the_binomial_one():
    references = {str(i): "a" for i in range(1000)}
    baseline = {name: "b" if int(name) < 200 else "a" for name in references}
    result = compare(references, baseline, references)
    margin = 1.96 * (0.2 * 0.8 / 1000) ** 0.5
    assert (result.low, result.difference, result.high) == pytest.approx(
        (-0.2 - margin, -0.2, -0.2 + margin), abs=0.003
    )
    assert result.significant
    assert not compare(references, baseline, baseline).significant
