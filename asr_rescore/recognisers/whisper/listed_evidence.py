"""The evidence that a listed entry was said at some place, and the bonus that it earns there.

All amounts are in Whisper's log probability. They were chosen on the dev sets, most by logistic regression.
"""

from __future__ import annotations

from typing import NamedTuple

FARTHEST = 0.4
"""Words that are farther than this from an entry are not like it at all."""
_LIKENESS_BONUS = 4.0
_SPOTTED_BONUS = 4.0
_GUESSED_BONUS = 5.0
_UNCOMMON_BONUS = 2.0
_MADE_UP_BONUS = 2.0
_COMPANY_BONUS = 4.0
_ENTRY_COST = 5.5  # Most entries of a long list are never said.
_TOKEN_BONUS = 2.5
# Without the CTC model nothing else checks the sound, and in many languages every word has several tokens.
_UNHEARD_TOKEN_BONUS = 1.5
_MOST_PAID_TOKENS = 4
_LETTER_BONUS = 0.5
_NEUTRAL_LETTERS = 8
_MOST_PAID_LETTERS = 10
_SAME_SOUND = 0.3
_MOST_LOSS_FOR_SPELLING = 4.0
_FULLY_COUNTED_LOSS = 6.0
_REFUNDED_SHARE = 0.5
_USUAL_LOSS = 8.0


def entry_bonus(text: str, token_count: int, *, is_heard: bool) -> float:
    """Return what an entry earns anywhere.

    Whisper pays for each further token of a spelling that is new to it, and a long entry seldom fits by chance.
    """
    further_tokens = min(token_count - len(text.split()), _MOST_PAID_TOKENS)
    letters = min(len(text), _MOST_PAID_LETTERS)
    token_bonus = _TOKEN_BONUS if is_heard else _UNHEARD_TOKEN_BONUS
    return token_bonus * further_tokens + _LETTER_BONUS * (letters - _NEUTRAL_LETTERS) - _ENTRY_COST


class Evidence(NamedTuple):
    """Evidence is what is known of one entry at one span of the best hypothesis.

    Attributes:
        distance: How unlike the entry the span's words are, from 0 to 1.
        is_heard: Whether the CTC model checks the entry against the audio.
        is_spotted: Whether the best path of the WFST pass has the entry there.
        is_guessed: Whether one of Whisper's own hypotheses has it there.
        is_uncommon: Whether the span has an uncommon word, which Whisper gets wrong far more often.
        is_made_up: Whether the span has a word that no dictionary knows, so Whisper could not spell what it heard.
        is_respelled: Whether the user gave a pronunciation, so the entry's spelling is likely to mislead.
        has_company: Whether Whisper wrote a listed entry elsewhere in the utterance, so the list suits the speech.
    """

    distance: float
    is_heard: bool
    is_spotted: bool
    is_guessed: bool
    is_uncommon: bool
    is_made_up: bool
    is_respelled: bool
    has_company: bool

    def bonus(self) -> float:
        """Return what the entry earns at this place."""
        return (
            self._likeness_bonus()
            + _SPOTTED_BONUS * self.is_spotted
            + _GUESSED_BONUS * self.is_guessed
            + _UNCOMMON_BONUS * self.is_uncommon
            + _MADE_UP_BONUS * self.is_made_up
            + _COMPANY_BONUS * self.has_company
        )

    def expected_loss(self) -> float:
        """Guess how much Whisper's log probability will fall, after the refund, if the entry is written here."""
        return max(_USUAL_LOSS - self._likeness_bonus() - _GUESSED_BONUS * self.is_guessed, 0.0)

    def refund(self, loss: float) -> float:
        """Return the part of a fall in Whisper's log probability that is put down to the spelling, not the sound."""
        if (self.is_made_up or self.is_respelled) and self.distance <= _SAME_SOUND:
            return max(loss - _MOST_LOSS_FOR_SPELLING, 0.0)
        return _REFUNDED_SHARE * max(loss - _FULLY_COUNTED_LOSS, 0.0) if self.is_heard else 0.0

    def _likeness_bonus(self) -> float:
        return _LIKENESS_BONUS * max(1 - self.distance / FARTHEST, 0.0)
