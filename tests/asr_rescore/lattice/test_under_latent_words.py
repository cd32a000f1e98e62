"""Whole lattices under latent words, against scoring every path as a sentence."""

import itertools
import math

import numpy as np
import pytest

import asr_lm
import toy_text
from asr_lm.latent_words import following
from asr_rescore import InputError, Lattice, Rescorer, Weights, write_lattices
from brute_force import total

# The models read the last as two tokens.
WORDS = ["", "the", "a", "noun1", "noun2", "verb1", "verb2", "unheard", "a,"]
EVERY_PATH = 100_000


def corpus(seed, count):
    return asr_lm.Corpus.from_sentences([*toy_text.sentences(seed, count), *[["a", ",", "noun1"]] * 20])


@pytest.fixture(scope="module")
def latent():
    return asr_lm.train_latent_words(corpus(0, 300), instances=4, chains=2, sweeps=8, jobs=1)


@pytest.fixture(scope="module")
def ngram():
    return asr_lm.train_ngram(corpus(1, 100), jobs=1)


def lattice_of(arcs, words=WORDS):
    """Return the lattice of some arcs, each a source, a target, a label, and two scores."""
    sources, targets, labels, acoustic, graph = map(np.array, zip(*sorted(arcs), strict=True))
    return Lattice(
        words=words,
        first_arc=np.searchsorted(sources, np.arange(targets.max() + 2)),
        targets=targets.astype(np.int32),
        labels=labels.astype(np.int32),
        scores={"acoustic": acoustic, "graph": graph},
        times=None,
        weights={"acoustic": 1.0, "graph": 1.0},
    )


def random_lattice(seed, length):
    """Each node has three arcs to the next, and one that skips a node. Both columns rank paths alike."""
    rng = np.random.default_rng(seed)
    ends = [(node, min(node + hop, length)) for node in range(length) for hop in (1, 1, 1, 2)]
    scores = -rng.random(len(ends))
    arcs = zip(ends, rng.integers(len(WORDS), size=len(ends)), scores, strict=True)
    return lattice_of([(*nodes, label, score, score / 2) for nodes, label, score in arcs])


def totals(nbest):
    return {each.words: total(nbest, each) for each in nbest.hypotheses}


def rescorers(latent, ngram):
    weights = Weights({"acoustic": 1.0, "graph": 0.2, "x": 0.9, "x:unknown": -1.0})
    return [
        Rescorer([latent]),
        Rescorer({"x": latent}, weights),
        Rescorer([ngram, latent]),
        Rescorer([asr_lm.mix([ngram, latent], weights=[1, 2])]),
        Rescorer([latent], remove_lm=ngram),
        Rescorer([ngram], remove_lm=latent),
    ]


@pytest.mark.parametrize("seed", range(2))
def test_without_recombination_every_path_gets_its_true_score(seed, latent, ngram, monkeypatch):
    monkeypatch.setattr(following.History, "__eq__", object.__eq__)
    monkeypatch.setattr(following, "_FEWEST_STEPS", 1)  # so that beams are moved to new memories often
    lattice = random_lattice(seed, 4)
    for rescorer in rescorers(latent, ngram):
        found = rescorer.rescore_lattice(lattice, beam=math.inf, max_states=EVERY_PATH).nbest(EVERY_PATH)
        assert totals(found) == pytest.approx(totals(rescorer.rescore(lattice.nbest(EVERY_PATH))))


@pytest.mark.parametrize("seed", range(2))
def test_the_list_of_a_lattice_has_true_scores_and_the_best_path(seed, latent, ngram):
    lattice = random_lattice(seed, 6)
    for rescorer in rescorers(latent, ngram):
        expected = rescorer.rescore(lattice.nbest(EVERY_PATH))
        found = rescorer.nbest(lattice, 5)
        assert len(expected.hypotheses) > 200 and len(found.hypotheses) == 5
        assert totals(found) == pytest.approx(dict(itertools.islice(totals(expected).items(), 5)))
        assert found.weights == expected.weights and found.best.scores.keys() == expected.best.scores.keys()


@pytest.mark.parametrize("winner", [1, 2])
def test_recombined_paths_go_on_from_the_best_ones_state(winner, latent):
    words = ["", "the", "verb1", "noun1", "verb2", "a"]
    first_words = [(0, 1, label, 0.0 if label == winner else -50.0, 0.0) for label in (1, 2)]
    rest = [(node, node + 1, label, 0.0, 0.0) for node, label in enumerate([3, 4, 5, 3], 1)]
    lattice = lattice_of(first_words + rest, words)
    best = Rescorer({"x": latent}).rescore_lattice(lattice, beam=math.inf).nbest().best
    assert best.words[0] == words[winner]
    assert best.scores["x"] == pytest.approx(latent.score([best.words]).totals()[0], abs=1e-12)


def test_a_sentence_far_below_the_200_best_is_found(latent, cli, tmp_path):
    right = [1, 3, 5, 1, 4] * 2
    arcs = [(node, node + 1, label, -0.5, 0.0) for node, label in enumerate(right)]
    arcs += [(node, node + 1, WORDS.index("unheard"), 0.0, 0.0) for node in range(len(right))]
    lattice = lattice_of(arcs)
    sentence = tuple(WORDS[label] for label in right)
    assert sentence not in totals(lattice.nbest(200))
    latent.save(tmp_path / "m.lm")
    write_lattices([("u", lattice)], tmp_path / "lattices", "slf")
    assert cli("rescore", tmp_path / "lattices", "--lm", tmp_path / "m.lm").out.split() == ["u", *sentence]


def test_of_paths_with_the_same_words_the_new_weights_choose(latent):
    lattice = lattice_of([(0, 1, 1, -3.0, 0.0), (0, 1, 1, -1.0, -3.0)])
    rescorer = Rescorer({"x": latent}, Weights({"acoustic": 1.0, "graph": 0.1, "x": 1.0}))
    (only,) = rescorer.nbest(lattice).hypotheses
    assert lattice.nbest().best.scores["acoustic"] == -3 and only.scores["acoustic"] == -1


def test_other_scorings_take_the_best_hypotheses(latent):
    rescorer = Rescorer([latent], scoring="viterbi")
    lattice = random_lattice(0, 4)
    assert rescorer.nbest(lattice, 3) == rescorer.rescore(lattice.nbest(3))
    with pytest.raises(InputError, match="no states"):
        rescorer.rescore_lattice(lattice)
