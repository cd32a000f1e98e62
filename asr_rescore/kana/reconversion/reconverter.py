"""This module turns one written Japanese text into scored local alternatives."""

from __future__ import annotations

from collections.abc import Sequence

from asr_rescore.kana.alternatives import Alternative, changed
from asr_rescore.kana.converter import Converter
from asr_rescore.kana.reading import Reader
from asr_rescore.kana.reconversion.respelling import Respeller, Respelling

# These were chosen on the dev set of egs/ja_speech, in the nats of Whisper's score.
_CHANGE_COST = 1.0
_DISTANCE_COST = 2.0
_GAIN_WEIGHT = 0.35
_LARGEST_GAIN = 12.0  # The converter has no score for a word that it lacks, so a greater gain says no more.


class Reconverter:
    """A Reconverter proposes what a recogniser may have meant, where it wrote words that sound the same or nearly so.

    Args:
        converters: The default converter and, if there is one, the converter of a user's text.
    """

    def __init__(self, converters: Sequence[Converter]) -> None:
        self._reader = Reader()
        self._respeller = Respeller(converters[0], converters[1] if len(converters) > 1 else None)

    def alternatives(self, text: str) -> list[Alternative]:
        """Return the local changes to a text, cheapest first. Each result of a single change comes once."""
        words = self._reader.words(text)
        found = []
        for each in self._respeller.respellings(words):
            if _changes_counter(text, each):
                continue
            gain = min(each.gain, _LARGEST_GAIN)
            cost = _CHANGE_COST + _DISTANCE_COST * each.distance - _GAIN_WEIGHT * gain
            found.append(Alternative(each.start, each.end, each.text, each.reading, cost))
        cheapest: dict[str, Alternative] = {}
        for alternative in sorted(found, key=lambda each: each.cost):
            cheapest.setdefault(changed(text, [alternative]), alternative)
        return list(cheapest.values())


def _changes_counter(text: str, respelling: Respelling) -> bool:
    """Tell whether the character after a number changes. The converter saw no number, and takes 3時 for 3とき."""
    start = respelling.start
    return text[start - 1 : start].isdigit() and not respelling.text.startswith(text[start])
