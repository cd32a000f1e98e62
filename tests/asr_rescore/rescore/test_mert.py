from itertools import combinations, pairwise

import numpy as np
import pytest

from asr_rescore.rescore.mert import Problem, line_search, minimise


def random_problem(rng, whole_numbers):
    offsets = np.cumsum([0, *rng.integers(1, 7, size=6)])
    values = 2 * rng.standard_normal((offsets[-1], 3))
    errors = rng.integers(0, 5, offsets[-1]).astype(float)
    values = values.round() if whole_numbers else values
    return Problem(values, errors, offsets, np.array([0.0, 1, 1]), np.array([-np.inf, 0, -np.inf]))


@pytest.mark.parametrize("whole_numbers", [False, True], ids=["general", "ties"])
def test_line_search_equals_trying_every_interval(whole_numbers):
    rng = np.random.default_rng(0)
    for _ in range(150):
        problem = random_problem(rng, whole_numbers)
        weights, direction = np.array([1, 0.5, 0]), np.array([0.0, 1, rng.integers(-2, 3)])
        counts = rng.integers(0, 3, 6).astype(float)
        a, b = problem.values @ weights, problem.values @ direction
        crossings = [(a[i] - a[j]) / (b[j] - b[i]) for i, j in combinations(range(len(a)), 2) if b[i] != b[j]]
        edges = sorted({-0.5, 1, *(x for x in crossings if -0.5 < x < 1)})
        steps = [(x + y) / 2 for x, y in pairwise(edges)]
        step, errors = line_search(problem, weights, direction, counts)
        totals = a + np.array([step, *steps])[:, None] * b
        winners = np.array([i + totals[:, i:j].argmax(axis=1) for i, j in pairwise(problem.offsets)])
        tried = counts @ problem.errors[winners]
        assert errors == tried[0] == tried[1:].min()


def test_result_is_in_bounds_and_never_worse_than_the_first_pass():
    rng = np.random.default_rng(1)
    start, first_pass = np.array([1, 0.3, 0.5]), np.array([1.0, 0, 0])
    for seed in range(10):
        problem = random_problem(rng, whole_numbers=seed % 2)
        found = minimise(problem, start, first_pass, seed)
        assert found[0] == 1
        assert found[1] >= 0
        assert problem.total_errors(found) <= min(map(problem.total_errors, (start, first_pass)))
