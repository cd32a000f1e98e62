import dataclasses
import itertools
import math
import random
import shutil

import numpy as np
import pytest

import asr_rescore
from asr_rescore import Decoder, FrameScores, build_graph
from asr_rescore.formats.graphs.sphinx_hmm import HmmSet, read_hmm_set
from asr_rescore.graph import build
from asr_rescore.graph.hmm import TRANSITION_SCALE
from asr_rescore.languages.english.files import pocketsphinx_file
from brute_force import assert_list_equals, best_of_each, random_scores, unpruned

LEXICON = {"p": "a", "q": "a b", "r": "a b", "s": "b a b"}
PHRASES = ["p", "q p", "r", "p p", "s", "p q"]


def random_hmms(seed):
    """Two states a phone with tied outputs, and a way out of the first for some seeds."""
    rng = np.random.default_rng(seed)
    triphones = rng.integers(2, size=(4, 3, 3, 3)) + 2 * np.arange(3)[:, None, None]
    triphones[:, 2] = 4
    senones = np.array([[0, 1], [0, 2], [3, 4], [5, 4], [6, 7]], np.int32)
    matrices = rng.random((3, 2, 3)) * [[1, 1, seed % 2], [0, 1, 1]]
    with np.errstate(divide="ignore"):
        transitions = np.log(matrices / matrices.sum(2, keepdims=True))[[0, 0, 1, 1, 2]].astype(np.float32)
    return HmmSet(["a", "b", "SIL"], 2, triphones.astype(np.int32), senones, transitions, 8)


def viterbi(hmms, sequence, scores, weight):
    """(total, acoustic, transitions) of the best alignment of a row of HMMs."""
    paths = {(0, 0): (0.0, 0.0, 0.0)}
    for row in scores:
        later = {}
        for (place, state), (_, acoustic, moved) in paths.items():
            for after in range(3) if place < len(sequence) else ():
                a = acoustic + float(row[hmms.senones[sequence[place], state]])
                m = moved + TRANSITION_SCALE * float(hmms.transitions[sequence[place], state, after])
                key = (place + 1, 0) if after == 2 else (place, after)
                later[key] = max((a + weight * m, a, m), later.get(key, (-math.inf,)))
        paths = later
    return paths.get((len(sequence), 0), (-math.inf,))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("levels", [[], ["lg"], ["lg", "clg"], ["lg", "clg", "hclg"]])
def test_every_level_of_optimisation_equals_brute_force(seed, levels, monkeypatch, tmp_path):
    hmms = random_hmms(seed)
    scores = random_scores(seed, 7, 8)
    options = unpruned()
    monkeypatch.setattr(build, "read_hmm_set", lambda folder: hmms)
    paths = []
    for words in [[], *map(str.split, PHRASES)]:
        for pauses in itertools.product(range(8), repeat=len(words) + 1):
            phones = [(0, 2)] * pauses[0]
            for word, pause in zip(words, pauses[1:], strict=True):
                ids = ["ab".index(phone) for phone in LEXICON[word].split()]
                phones += [
                    *zip([3] if len(ids) == 1 else [1, *[0] * (len(ids) - 2), 2], ids, strict=True)
                ] + [(0, 2)] * pause
            if len(phones) <= len(scores):
                around = [2, *(phone for _, phone in phones), 2]
                row = [
                    hmms.triphones[place, p, around[i], around[i + 2]] for i, (place, p) in enumerate(phones)
                ]
                if (found := viterbi(hmms, row, scores, options.lm_weight))[0] > -math.inf:
                    paths.append((tuple(words), found[1], found[2] - 2 * sum(pauses) - math.log(7)))
    graph = build_graph(tmp_path, LEXICON.items(), grammar=PHRASES, optimise=levels)
    assert_list_equals(
        Decoder(graph, options).decode(FrameScores(scores, 1)).nbest(100), best_of_each(paths, options)
    )


def test_a_large_phone_set(monkeypatch, tmp_path):
    """Unused phones before the real ones change nothing."""
    small = random_hmms(1)
    scores = FrameScores(random_scores(1, 7, 8), 1)
    unused = 70
    triphones = np.pad(small.triphones, [(0, 0), *[(unused, 0)] * 3])
    phones = [*map(str, range(unused)), *small.phones]
    found = []
    for hmms in (small, HmmSet(phones, unused + 2, triphones, small.senones, small.transitions, 8)):
        monkeypatch.setattr(build, "read_hmm_set", lambda folder, hmms=hmms: hmms)
        graph = build_graph(tmp_path, LEXICON.items(), grammar=PHRASES)
        lattice = Decoder(graph, unpruned()).decode(scores)
        found.append({h.words: round(sum(h.scores.values()), 3) for h in lattice.nbest(100).hypotheses})
    assert found[0] == found[1] != {}


def test_pocketsphinx_model_recognises_a_clip(stored):
    lexicon = pocketsphinx_file("cmudict-en-us.dict")
    folder = lexicon.parent / "en-us"
    demo = stored.parent.parent / "egs/demo"
    assert read_hmm_set(folder).senone_count == 5126
    references = {
        k: v for k, v in asr_rescore.read_transcripts(demo / "reference.txt").items() if "floured" not in v
    }
    words = sorted({word for each in references.values() for word in each})
    phrases = [" ".join(each) for each in references.values()] + [
        " ".join(random.Random(i).sample(words, 6)) for i in range(5)
    ]
    plain, full = (
        build_graph(folder, lexicon, grammar=phrases, optimise=levels) for levels in ([], build.LEVELS)
    )
    assert len(full.fst.final) < len(plain.fst.final)
    scores = asr_rescore.SphinxModel(folder).scores(asr_rescore.read_audio(demo / "clips/clip1.ogg", 16000))
    exact = dataclasses.replace(unpruned(), lattice_beam=0)
    first, second = (Decoder(graph, exact).decode(scores).nbest().best for graph in (plain, full))
    assert first.words == second.words == references["clip1"]
    assert first.times == second.times and first.scores == pytest.approx(second.scores, abs=0.01)


@pytest.mark.parametrize(
    ("stated", "rate", "frames"), [("-samprate 8000.0", 8000, 100), ("-frate 50", 16000, 50)]
)
def test_a_sphinx_model_is_fed_at_the_rates_that_it_states(stated, rate, frames, tmp_path):
    pytest.importorskip("pocketsphinx")
    folder = shutil.copytree(pocketsphinx_file("en-us/mdef").parent, tmp_path / "model")
    settings = (folder / "feat.params").read_text().replace("-upperf 6800", "-upperf 3500")
    (folder / "feat.params").write_text(f"{stated}\n{settings}")
    model = asr_rescore.SphinxModel(folder)
    scores = model.scores(np.random.default_rng(0).normal(0, 0.1, rate))
    assert (model.sample_rate, scores.frame_shift) == (rate, 1 / frames)
    assert len(scores.log_probs) == pytest.approx(frames, abs=1)
