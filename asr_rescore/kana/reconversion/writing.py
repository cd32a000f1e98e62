"""This module turns a hypothesis into one written text, and changes of that text back into a hypothesis."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from asr_rescore.hypothesis import Hypothesis
from asr_rescore.kana.alternatives import Alternative, changed, starting_within


def written_text(hypothesis: Hypothesis, is_segmented: bool) -> str:
    """Return the text of a hypothesis. Its spaces are dropped if they part words, and kept if they are pauses."""
    return ("" if is_segmented else " ").join(hypothesis.words)


def rewritten(hypothesis: Hypothesis, changes: Sequence[Alternative], is_segmented: bool) -> Hypothesis:
    """Return a hypothesis after changes to its `written_text`. Words that one change reaches over become one."""
    text = written_text(hypothesis, is_segmented)
    changes = [change for change in changes if change.text != text[change.start : change.end]]
    if not changes:
        return hypothesis
    space = 0 if is_segmented else 1
    starts = list(itertools.accumulate((len(word) + space for word in hypothesis.words), initial=0))
    cuts = [
        index
        for index, start in enumerate(starts)
        if not any(change.start < start < change.end for change in changes)
    ]
    words = []
    for first, end in itertools.pairwise(cuts):
        start = starts[first]
        own = starting_within(changes, start, starts[end])
        words.append(changed(text[start : starts[end] - space], own))
    times = None
    if old := hypothesis.times:
        times = tuple((old[first][0], old[end - 1][1]) for first, end in itertools.pairwise(cuts))
    return Hypothesis(tuple(words), hypothesis.scores, times)
