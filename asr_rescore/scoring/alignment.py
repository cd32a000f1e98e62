"""Aligning two sequences with the fewest edits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import zip_longest

import kaldialign

from asr_rescore.scoring.counts import ErrorCounts

Alignment = list[tuple[str, str]]
"""(reference, hypothesis) pairs, with `GAP` on one side of a deletion or an insertion."""
Method = Callable[[Sequence[str], Sequence[str]], Alignment]
GAP = ""
_MOST_CELLS = 1 << 22  # of kaldialign's table


def align(reference: Sequence[str], hypothesis: Sequence[str], method: Method | None = None) -> Alignment:
    """Kaldi's alignment or, for a pair that is too long for its table, another with as few edits."""
    start, pairs, end = differences(reference, hypothesis, method)
    return [
        *zip(reference[:start], reference, strict=False),
        *pairs,
        *((word, word) for word in reference[end:]),
    ]


def differences(
    reference: Sequence[str], hypothesis: Sequence[str], method: Method | None = None
) -> tuple[int, Alignment, int]:
    """The part of `align` between a common start and a common end, and where it starts and ends in the reference."""
    if reference == hypothesis:
        return len(reference), [], len(reference)
    start, end, other = 0, len(reference), len(hypothesis)
    while start < end and start < other and reference[start] == hypothesis[start]:
        start += 1
    while start < end and start < other and reference[end - 1] == hypothesis[other - 1]:
        end, other = end - 1, other - 1
    return start, (method or _aligned)(reference[start:end], hypothesis[start:other]), end


def count(pairs: Alignment, correct: int = 0) -> ErrorCounts:
    """Of one utterance, which has `correct` more words that are right."""
    substitutions = deletions = insertions = 0
    for reference, hypothesis in pairs:
        if reference != hypothesis:
            substitutions += bool(reference and hypothesis)
            deletions += not hypothesis
            insertions += not reference
    return ErrorCounts(
        reference_length=correct + len(pairs) - insertions,
        substitutions=substitutions,
        deletions=deletions,
        insertions=insertions,
        utterances=1,
        utterances_with_errors=int(substitutions + deletions + insertions > 0),
    )


def count_edits(reference: Sequence[str], hypothesis: Sequence[str]) -> ErrorCounts:
    start, pairs, end = differences(reference, hypothesis)
    return count(pairs, start + len(reference) - end)


def _aligned(reference: Sequence[str], hypothesis: Sequence[str]) -> Alignment:
    if len(reference) * len(hypothesis) <= 1:
        return list(zip_longest(reference, hypothesis, fillvalue=GAP))
    if len(reference) * len(hypothesis) <= _MOST_CELLS:
        return kaldialign.align(reference, hypothesis, GAP)
    from rapidfuzz.distance import Levenshtein

    ids: dict[str, int] = {}
    numbered = ([ids.setdefault(word, len(ids)) for word in words] for words in (reference, hypothesis))
    pairs: Alignment = []
    for block in Levenshtein.opcodes(*numbered):
        begin, end, first, last = block.src_start, block.src_end, block.dest_start, block.dest_end
        pairs += zip(
            reference[begin:end] or [GAP] * (last - first),
            hypothesis[first:last] or [GAP] * (end - begin),
            strict=True,
        )
    return pairs
