"""Scoring by beam search over latent words: the marginal (summing paths) or the Viterbi path (the best one).

After each word the beam is normalised and its weights are rounded. Beams forget old words quickly, so two
hypotheses soon have equal beams again after they differ, and every step from an equal beam is done only
once. That shares common prefixes and most of what follows a difference, while a sentence's score stays
independent of the batch that it is in. The rounded beam is still a distribution over states, so the marginal
sums to at most one over the vocabulary.

A beam is known by the index of the first step that led to it, and a path by its `place` in its beam.
"""

from __future__ import annotations

import math

import numpy as np

from asr_lm.latent_words.batch import Batch
from asr_lm.latent_words.beam_memory import (
    PATHS_USED,
    START_STEP,
    STEPS_USED,
    Memory,
    Scratch,
    slot_of,
    width_of,
)
from asr_lm.latent_words.instances import Instances, list_candidates, trie_of
from asr_lm.ngram.trie import FIRST_UNIGRAM, ROOT, Trie, find_child, state_after
from asr_lm.shared.jit import internal, tight_kernel
from asr_lm.shared.randomness import scramble

_WORD_BITS = np.uint64(32)  # the low bits of a (beam, word) pair, before it is hashed
_CHILDREN_PER_SEARCH = 8  # reading this many of a state's children costs about as much as searching for one


@tight_kernel
def score_by_beam(
    instances: Instances, memory: Memory, scratch: Scratch, viterbi: bool, batch: Batch
) -> None:
    """Fill in each token's probability and, with `viterbi`, its latent word on the best path."""
    for sentence in range(len(batch.offsets) - 1):
        begin = batch.offsets[sentence]
        end = batch.offsets[sentence + 1]
        # With the constant START_STEP as the beam, every callee would be compiled twice.
        beam = memory.steps[START_STEP].beam
        for token in range(begin, end):
            step = _step_after(instances, memory, scratch, viterbi, beam, batch.words[token])
            batch.latent[token] = step  # kept here for `_trace_back`
            batch.probabilities[token] = memory.steps[step].probability
            beam = memory.steps[step].beam
        if viterbi:
            _trace_back(memory, batch, begin, end)


@tight_kernel
def advance_beams(
    instances: Instances,
    memory: Memory,
    scratch: Scratch,
    viterbi: bool,
    beams: np.ndarray,
    words: np.ndarray,
    probabilities: np.ndarray,
) -> None:
    """Replace each beam by the one after its word, and fill in the word's probability."""
    for pair in range(len(beams)):
        step = _step_after(instances, memory, scratch, viterbi, beams[pair], words[pair])
        probabilities[pair] = memory.steps[step].probability
        beams[pair] = memory.steps[step].beam


@internal
def _step_after(
    instances: Instances, memory: Memory, scratch: Scratch, viterbi: bool, beam: int, word: int
) -> int:
    """Return the step that extends a beam by a word, which is taken now unless it is remembered."""
    slot = slot_of(memory, scramble(np.uint64(beam + 1) << _WORD_BITS | np.uint64(word)))
    if memory.values[slot] < 0:
        memory.values[slot] = _take_step(instances, memory, scratch, viterbi, beam, word)
    return memory.values[slot]


@internal
def _trace_back(memory: Memory, batch: Batch, begin: int, end: int) -> None:
    """Replace a sentence's steps, which `batch.latent` holds, and their probabilities by those of the best path."""
    place = memory.steps[batch.latent[end - 1]].best
    for token in range(end - 1, begin - 1, -1):
        step = memory.steps[batch.latent[token]]
        path = memory.paths[step.first + place]
        batch.probabilities[token] = path.probability
        batch.latent[token] = path.latent
        place = path.previous


@internal
def _take_step(
    instances: Instances, memory: Memory, scratch: Scratch, viterbi: bool, beam: int, word: int
) -> int:
    """Extend a beam by a word, remember the result as a new step, and return that step's index."""
    first = memory.steps[beam].first
    size = memory.steps[beam].size
    candidates = list_candidates(instances, word, scratch.latent, scratch.emission)
    _score_candidates(instances, memory, scratch, beam, candidates)
    total = 0.0
    best = 0.0
    for candidate in range(candidates):
        for place in range(size):
            weight = memory.paths[first + place].weight * scratch.probability[place, candidate]
            total += weight
            best = max(best, weight)

    levels = _rounding_levels(width_of(scratch))
    floor = best / (4 * levels * levels)  # the square root of a lower weight is under half a level
    merged = _merge(memory, scratch, viterbi, beam, candidates, floor)
    kept = _keep_best(scratch, merged)
    best_path = scratch.kept[0]
    kept = _round_weights(scratch, kept, levels)
    _sort_by_state(scratch, kept)
    return _remember_step(memory, scratch, kept, best_path, total)


@internal
def _rounding_levels(width: int) -> float:
    """Return how finely weights are rounded: their square roots become multiples of 1 / levels of the best one's.

    That costs about width / levels² nats, so a wider beam is rounded more finely.
    """
    return max(2.0 * width, width**2 / 8)


@internal
def _score_candidates(
    instances: Instances, memory: Memory, scratch: Scratch, beam: int, candidates: int
) -> None:
    """Fill `scratch.probability` with the mean over instances of transition times emission."""
    first = memory.steps[beam].first
    size = memory.steps[beam].size
    instance_count = len(instances.start)
    share = 1 / instance_count
    for candidate in range(candidates):
        scratch.rank[scratch.latent[candidate]] = candidate
        for place in range(size):
            scratch.probability[place, candidate] = 0.0
    for instance in range(instance_count):
        trie = trie_of(instances, instance)
        scratch.known_count[instance] = 0
        for place in range(size):
            state = memory.states[first + place, instance]
            row = _transition_row(trie, scratch, instance, state, candidates)
            scratch.row[place, instance] = row
            for candidate in range(candidates):
                joint = scratch.emission[instance, candidate] * scratch.transition[instance, row, candidate]
                scratch.probability[place, candidate] += joint * share
    for candidate in range(candidates):
        scratch.rank[scratch.latent[candidate]] = -1


@internal
def _transition_row(trie: Trie, scratch: Scratch, instance: int, state: int, candidates: int) -> int:
    """Return the row that holds P(candidate | state). A new row is made from the row of the state's suffix."""
    depth = 0
    row = _known_row(scratch, instance, state)
    while row < 0:
        scratch.pending[depth] = state
        depth += 1
        if state == ROOT or depth == len(scratch.pending):
            break
        state = trie.suffix[state]
        row = _known_row(scratch, instance, state)
    for level in range(depth - 1, -1, -1):
        row = _add_row(trie, scratch, instance, scratch.pending[level], row, candidates)
    return row


@internal
def _known_row(scratch: Scratch, instance: int, state: int) -> int:
    """Return the row of a state whose transitions were already worked out in this step, or else -1."""
    found = -1
    for row in range(scratch.known_count[instance]):
        if scratch.known[instance, row] == state:
            found = row
    return found


@internal
def _add_row(
    trie: Trie, scratch: Scratch, instance: int, state: int, suffix_row: int, candidates: int
) -> int:
    """Work out a state's transitions in a new row, and return that row. `suffix_row` is -1 for the root."""
    row = np.int64(scratch.known_count[instance])
    scratch.known[instance, row] = state
    scratch.known_count[instance] += 1
    transition = scratch.transition[instance, row]
    following = scratch.following[instance, row]
    if suffix_row < 0:
        for candidate in range(candidates):
            node = FIRST_UNIGRAM + scratch.latent[candidate]
            transition[candidate] = math.exp(trie.log_prob[node])
            following[candidate] = state_after(trie, node)
    else:
        backoff = math.exp(trie.backoff[state])
        for candidate in range(candidates):
            transition[candidate] = backoff * scratch.transition[instance, suffix_row, candidate]
            following[candidate] = scratch.following[instance, suffix_row, candidate]
        _match_children(trie, scratch, state, candidates, transition, following)
    return int(row)


@internal
def _match_children(
    trie: Trie, scratch: Scratch, state: int, candidates: int, transition: np.ndarray, following: np.ndarray
) -> None:
    """Overwrite the backed-off transition and next state of each candidate that has an n-gram after the state."""
    begin = trie.first_child[state]
    end = trie.first_child[state + 1]
    if end - begin <= _CHILDREN_PER_SEARCH * candidates:
        for node in range(begin, end):
            candidate = scratch.rank[np.uint64(trie.word[np.uint64(node)])]
            if candidate >= 0:
                transition[candidate] = math.exp(trie.log_prob[node])
                following[candidate] = state_after(trie, node)
    else:
        for candidate in range(candidates):
            node = find_child(trie, state, scratch.latent[candidate])
            if node >= 0:
                transition[candidate] = math.exp(trie.log_prob[node])
                following[candidate] = state_after(trie, node)


@internal
def _merge(memory: Memory, scratch: Scratch, viterbi: bool, beam: int, candidates: int, floor: float) -> int:
    """Extend each path by each candidate, join those that reach the same states, and return how many are left.

    An extension that weighs less than `floor` is dropped.
    """
    first = memory.steps[beam].first
    states = scratch.merged_states
    size = 0
    for candidate in range(candidates):
        first_of_candidate = size
        for place in range(memory.steps[beam].size):
            weight = memory.paths[first + place].weight * scratch.probability[place, candidate]
            if weight < floor:
                continue
            for instance in range(states.shape[1]):
                states[size, instance] = scratch.following[instance, scratch.row[place, instance], candidate]
            twin = first_of_candidate
            while not _rows_equal(states, twin, size):  # at the latest, the new row equals itself
                twin += 1
            path = scratch.merged[twin]
            is_new = twin == size
            if is_new or (viterbi and weight > path.weight):
                path.weight = weight
                path.probability = scratch.probability[place, candidate]
                path.previous = place
                path.latent = scratch.latent[candidate]
            elif not viterbi:
                path.weight += weight
            if is_new:
                size += 1
    return size


@internal
def _rows_equal(states: np.ndarray, one: int, other: int) -> bool:
    same = True
    for instance in range(states.shape[1]):
        same &= states[one, instance] == states[other, instance]
    return same


@internal
def _keep_best(scratch: Scratch, count: int) -> int:
    """List the heaviest of `count` merged paths in `scratch.kept`, heaviest first, and return their number."""
    merged = scratch.merged
    kept = scratch.kept
    size = 0
    for index in range(count):
        place = size
        while place > 0 and merged[kept[place - 1]].weight < merged[index].weight:
            kept[place] = kept[place - 1]
            place -= 1
        kept[place] = index
        size = min(size + 1, width_of(scratch))
    return size


@internal
def _round_weights(scratch: Scratch, size: int, levels: float) -> int:
    """Round the weights of the kept paths to squares of whole numbers, and return how many are not zero."""
    best_weight = scratch.merged[scratch.kept[0]].weight
    remaining = size
    for place in range(size):
        path = scratch.merged[scratch.kept[place]]
        if best_weight > 0:
            path.weight = np.rint(math.sqrt(path.weight / best_weight) * levels) ** 2
        else:
            path.weight = 1.0
        if path.weight == 0:
            remaining -= 1
    return remaining


@internal
def _sort_by_state(scratch: Scratch, size: int) -> None:
    """Sort the kept paths by their state in the first instance, so that equal beams can be recognised."""
    kept = scratch.kept
    states = scratch.merged_states
    for done in range(1, size):
        index = kept[done]
        place = done
        while place > 0 and states[kept[place - 1], 0] > states[index, 0]:
            kept[place] = kept[place - 1]
            place -= 1
        kept[place] = index


@internal
def _remember_step(memory: Memory, scratch: Scratch, size: int, best_path: int, probability: float) -> int:
    """Store the kept paths, normalised, as the beam of a new step, and return that step's index."""
    total_weight = 0.0
    for place in range(size):
        total_weight += scratch.merged[scratch.kept[place]].weight

    step_index = memory.used[STEPS_USED]
    step = memory.steps[step_index]
    step.probability = probability
    step.first = memory.used[PATHS_USED]
    step.size = size
    beam_key = np.uint64(size)
    for place in range(size):
        source = scratch.kept[place]
        target = step.first + place
        beam_key = scramble(beam_key + np.uint64(scratch.merged[source].weight))
        memory.paths[target] = scratch.merged[source]
        memory.paths[target].weight /= total_weight
        for instance in range(memory.states.shape[1]):
            memory.states[target, instance] = scratch.merged_states[source, instance]
            beam_key = scramble(beam_key + np.uint64(memory.states[target, instance]))
        if source == best_path:
            step.best = place

    slot = slot_of(memory, beam_key)
    if memory.values[slot] < 0:
        memory.values[slot] = step_index
    step.beam = memory.values[slot]
    memory.used[STEPS_USED] += 1
    memory.used[PATHS_USED] += size
    return step_index
