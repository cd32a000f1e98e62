"""Aligning two sequences with the fewest edits."""

from __future__ import annotations

from collections.abc import Sequence

import kaldialign

Alignment = list[tuple[str, str]]
"""(reference, hypothesis) pairs, with `GAP` on one side of a deletion or an insertion."""
GAP = ""
_MOST_CELLS = 1 << 22  # of kaldialign's table


def align(reference: Sequence[str], hypothesis: Sequence[str]) -> Alignment:
    """Kaldi's alignment or, for a pair that is too long for its table, another with as few edits."""
    if reference == hypothesis:
        return list(zip(reference, hypothesis, strict=True))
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
