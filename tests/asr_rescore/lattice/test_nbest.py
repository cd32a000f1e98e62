import numpy as np
import pytest

from asr_rescore import Lattice


def lattice(nodes, arcs):
    """From (source, target, label, score) rows."""
    sources, targets, labels, scores = (np.array(column) for column in zip(*sorted(arcs), strict=True))
    first_arc = np.searchsorted(sources, np.arange(nodes + 1))
    columns = {"x": scores.astype(float)}
    return Lattice(
        " abc", first_arc, targets.astype(np.int32), labels.astype(np.int32), columns, None, {"x": 1.0}
    )


def every_sentence(nodes, arcs):
    best = [{} for _ in range(nodes)]
    best[0][()] = 0.0
    for source, target, label, score in sorted(arcs):
        for words, total in best[source].items():
            words += (" abc"[label],) if label else ()
            best[target][words] = max(total + score, best[target].get(words, -np.inf))
    return best[-1]


@pytest.mark.parametrize("seed", range(60))
def test_equals_enumeration_with_ties_epsilons_and_dead_ends(seed):
    rng = np.random.default_rng(seed)
    pairs = [(0, 8)] + [sorted(rng.choice(9, 2, replace=False)) for _ in range(30)]
    arcs = [(a, b, rng.integers(4), rng.integers(-3, 1) if seed % 2 else -rng.random()) for a, b in pairs]
    expected = every_sentence(9, arcs)
    full = lattice(9, arcs).nbest(10**6).hypotheses
    assert len(full) == len(expected)
    assert {h.words: h.scores["x"] for h in full} == pytest.approx(expected)
    assert [h.scores["x"] for h in full] == pytest.approx(sorted(expected.values(), reverse=True))
    for size in (1, 2, 7):
        assert lattice(9, arcs).nbest(size).hypotheses == full[:size]


def test_thousands_of_results_from_an_astronomical_number_of_tied_paths():
    arcs = [(node, node + 1, label, 0.0) for node in range(200) for label in (1, 1, 2, 3)]
    hypotheses = lattice(201, arcs).nbest(3000).hypotheses
    assert len({h.words for h in hypotheses}) == 3000
    assert {len(h.words) for h in hypotheses} == {200}
