"""The settings of the first pass's beam search."""

from __future__ import annotations

import math
from dataclasses import dataclass

from asr_lm.shared.errors import InputError

DEFAULT_NBEST = 200
_WEIGHT_LIMIT = 1e6  # far beyond any useful weight, and far short of overflowing a path's score


def check_nbest(size: int) -> None:
    """Refuse a size for N-best lists that would leave them without a hypothesis."""
    if size < 1:
        raise InputError(f"the size of an N-best list must be at least 1, not {size}")


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """SearchOptions say how the search scores paths and how many of them it keeps.

    A path scores ``acoustic + lm_weight * graph + word_bonus * words``. The beams are in the same units.

    Attributes:
        lm_weight: The weight of the graph's scores, which include the language model's. It is at least 0.
        word_bonus: What each word adds to the score of a path. A negative bonus favours fewer words.
        beam: Paths that fall this far behind the best one at any frame are dropped. It is above 0.
        max_active: The beam narrows so that about this many paths at most leave a frame. It is at least 1.
        lattice_beam: The lattice keeps the paths that end within this of the best one. It is at least 0.

    Raises:
        InputError: A setting is outside its range, or a weight is a million or more in size.

    Example:
        >>> import asr_rescore
        >>> asr_rescore.SearchOptions(beam=16)
        SearchOptions(lm_weight=0.5, word_bonus=0.0, beam=16, max_active=1000, lattice_beam=8.0)
    """

    lm_weight: float = 0.5
    word_bonus: float = 0.0
    beam: float = 12.0
    max_active: int = 1000
    lattice_beam: float = 8.0

    def __post_init__(self) -> None:
        checks = (
            ("lm_weight", 0 <= self.lm_weight < _WEIGHT_LIMIT, "at least 0 and under a million"),
            ("word_bonus", math.fabs(self.word_bonus) < _WEIGHT_LIMIT, "under a million in size"),
            ("beam", self.beam > 0, "above 0"),
            ("max_active", self.max_active >= 1, "at least 1"),
            ("lattice_beam", self.lattice_beam >= 0, "at least 0"),
        )
        for name, valid, rule in checks:
            if not valid:
                raise InputError(f"{name.replace('_', '-')} must be {rule}, not {getattr(self, name)}")
