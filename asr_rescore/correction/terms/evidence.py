"""The columns of a proposal. Each is 0 for leaving the transcript as it is."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence

from rapidfuzz.distance import JaroWinkler, Levenshtein, Prefix

from asr_rescore.correction.judging import probability
from asr_rescore.correction.places import Words
from asr_rescore.correction.terms.proposals import Proposal
from asr_rescore.correction.terms.targets import ORDINARY, Targets
from asr_rescore.correction.terms.transcript import Transcript, bare_of, key_of, possessive_of
from asr_rescore.correction.terms.usage import MOST_SURPRISE, Usage
from asr_rescore.languages.letters import letters_of

Columns = dict[str, float]
_NATS = 10.0  # Surprises are given in tens, so that all weights are of a like size.
_TRIGRAM_CONTEXT = 2
_NEARBY_WORDS = 150
# This is taken to be a recogniser's mean confidence in the words that get a proposal.
_USUAL_CONFIDENCE = 0.8
_WIDEST_MARGIN = 5.0
_WIDEST_GAIN = 1.5
_HALF = 0.5
_SHORT_TERM = 2  # letters
_LONGEST_ENDING = 2  # letters
_TITLES = frozenset(["mr", "mrs", "ms", "miss", "mister", "dr", "doctor"])
_GREETINGS = frozenset(["thanks", "hi", "hey", "hello", "morning", "afternoon", "evening", "you", "welcome"])
_LINKS = frozenset(["from", "with", "of", "at", "to"])


class Evidence:
    """Evidence gives the columns that each proposal for a transcript has on its own."""

    def __init__(self, transcript: Transcript, targets: Targets, usage: Usage, language: str | None) -> None:
        self._transcript = transcript
        self._targets = targets
        self._usage = usage
        self._language = language
        self._of_span: dict[tuple[int, int], Columns] = {}
        self._partners: dict[str, float] = {}

    def columns(self, proposals: Sequence[Proposal]) -> list[Columns]:
        """Return the columns of each proposal."""
        in_context = self._in_context(proposals)
        return [
            self._old(each)
            | self._likeness(each)
            | self._new(each)
            | self._elsewhere(each)
            | context
            | self._risks(each)
            for each, context in zip(proposals, in_context, strict=True)
        ]

    def new_words(self, proposal: Proposal) -> Words:
        """Return the bare words that a proposal writes."""
        return bare_of(" ".join(proposal.words) + proposal.ending, self._language)

    def _likeness(self, proposal: Proposal) -> Columns:
        old = letters_of(self._transcript.written(proposal.first, proposal.end))
        new = letters_of("".join(proposal.words) + proposal.ending)
        length = len(proposal.heard)
        edits = float(Levenshtein.distance(old, new))
        opening = JaroWinkler.normalized_distance(old, new)
        if proposal.target.is_respelled:  # The user gives a pronunciation where the letters mislead.
            edits = min(edits, 1 + proposal.cost)
            opening = min(opening, edits / len(old))
        extra_words = proposal.end - proposal.first - len(proposal.words)
        return {
            "sound": proposal.cost / length,
            "sound_edits": proposal.cost,
            "same_sound": not proposal.cost,
            "spelling": edits / max(len(old), len(new)),
            "spelling_edits": edits,
            "spelling_start": opening,
            "same_letters": not edits,
            "inflected": old != new and (old.startswith(new) or new.startswith(old)),
            "length": math.log(length),
            "joins": max(extra_words, 0),
            "splits": max(-extra_words, 0),
        }

    def _old(self, proposal: Proposal) -> Columns:
        """Return the columns that tell how doubtful the written words are."""
        span = (proposal.first, proposal.end)
        if span not in self._of_span:
            self._of_span[span] = {**self._rarity(*span), **self._setting(*span)}
        return self._of_span[span]

    def _rarity(self, first: int, end: int) -> Columns:
        keys = self._transcript.keys[first:end]
        bare = [key_of(word) for word in self._transcript.bare(first, end)] or list(keys)
        surprises = list(map(self._usage.surprise, bare))
        count = len(self._transcript.places_of(keys))
        expected = len(self._transcript.keys) * math.exp(-sum(surprises))
        return {
            "change": 1.0,
            "old_rarest": max(surprises) / _NATS,
            "old_commonest": min(surprises) / _NATS,
            "old_unknown": not all(map(self._usage.is_general, bare)),
            "old_nowhere": max(surprises) >= MOST_SURPRISE,
            "old_listed": keys in self._targets.by_keys,
            "old_letters": len(keys) > 1 and all(len(key) == 1 for key in keys),
            "old_repeated": math.log(count),
            "old_burst": math.log(count / (expected + 1)),
        }

    def _setting(self, first: int, end: int) -> Columns:
        transcript = self._transcript
        keys = transcript.keys
        written = transcript.written(first, end)
        has_case = not transcript.is_shouted and not transcript.starts_sentence(first)
        before = keys[first - 1] if first else ""
        after = keys[end] if end < len(keys) else ""
        partners = self._targets.partners
        confidence = transcript.confidence(first, end)
        return {
            "old_in_phrase": before in partners.get(keys[first], ())
            or after in partners.get(keys[end - 1], ()),
            "old_capital": has_case and written[0].isupper(),
            "old_small": written.islower() and transcript.has_capitals_near(first),
            "old_acronym": not transcript.is_shouted and written.isupper(),
            "old_possessive": bool(possessive_of(written)),
            "after_title": before in _TITLES,
            "after_greeting": before in _GREETINGS,
            "after_link": before in _LINKS,
            "doubt": 0.0 if confidence is None else _USUAL_CONFIDENCE - min(max(confidence, 0.0), 1.0),
        }

    def _new(self, proposal: Proposal) -> Columns:
        target = proposal.target
        keys = tuple(map(key_of, proposal.words))
        surprise = max(map(self._usage.surprise, keys)) / _NATS
        agreed = sum(map(self._usage.general_surprise, proposal.agreed))
        is_alone = not proposal.agreed and len(keys) == 1
        return {
            "favour": target.favour,
            "from_text": not target.is_listed,
            "text_rarity": 0.0 if target.is_listed else surprise,
            "new_rarity": surprise,
            "new_unknown": not all(map(self._usage.is_general, keys)),
            "new_acronym": proposal.words[0].isupper(),
            "new_ending": bool(proposal.ending)
            and not possessive_of(self._transcript.words[proposal.end - 1].written),
            "part": is_alone and not target.is_whole,
            "phrase": len(keys) > 1,
            "neighbour": bool(agreed),
            "neighbour_rarity": min(agreed, MOST_SURPRISE) / _NATS,
            "neighbour_sound": bool(agreed) * proposal.cost / len(proposal.heard),
        }

    def _elsewhere(self, proposal: Proposal) -> Columns:
        """Return the columns that tell whether the term, or the rest of its phrase, is in other places."""
        transcript = self._transcript
        keys = tuple(map(key_of, proposal.words))
        is_telling = max(map(self._usage.surprise, keys)) > ORDINARY
        places = transcript.places_of(keys) if is_telling else ()
        index = bisect_left(places, proposal.first - _NEARBY_WORDS)
        own_count = len(transcript.places_of(transcript.keys[proposal.first : proposal.end]))
        is_in_others = is_telling and transcript.other_keys.issuperset(keys)
        return {
            "elsewhere": bool(places) or is_in_others,
            "elsewhere_count": math.log1p(len(places)),
            "elsewhere_share": len(places) / (len(places) + own_count),
            "nearby": index < len(places) and places[index] <= proposal.first + _NEARBY_WORDS,
            "partner": self._partner(keys[0]),
        }

    def _partner(self, key: str) -> float:
        """Return how rare the rarest word is that the transcript has, and that is next to a key in a listed phrase."""
        if key not in self._partners:
            present = [
                each for each in self._targets.partners.get(key, ()) if self._transcript.places_of((each,))
            ]
            rarest = max(map(self._usage.surprise, present), default=0.0)
            self._partners[key] = max(rarest - ORDINARY, 0.0) / _NATS
        return self._partners[key]

    def _risks(self, proposal: Proposal) -> Columns:
        """Return the columns that tell where to be bold, and mark the usual kinds of false change."""
        keys = self._transcript.keys[proposal.first : proposal.end]
        old = letters_of("".join(keys))
        new = letters_of("".join(map(key_of, proposal.words)))
        edits = Levenshtein.distance(old, new)
        shorter = [letters_of("".join(each)) for each in (keys[1:], keys[:-1]) if each]
        rarest = max(map(self._usage.surprise, keys))
        own = self._old(proposal)
        is_odd = (
            (own["old_unknown"] or own["old_capital"]) and not own["old_listed"] and self._usage.knows_english
        )
        shortness = self._targets.shortness if is_odd and proposal.target.is_listed else 0.0
        return {
            "short_list": shortness,
            "short_list_typo": shortness if own["old_nowhere"] and edits <= 1 else 0.0,
            "other_ending": self._language != "en" and _differ_in_ending(old, new),
            "swallows": any(Levenshtein.distance(each, new) <= edits for each in shorter),
            "spelling_unlike": max(edits / max(len(old), len(new), 1) - _HALF, 0.0),
            "spelling_length": abs(math.log(max(len(new), 1) / max(len(old), 1))),
            "old_ordinary": max(ORDINARY - rarest, 0.0) / _NATS,
            "old_partner": self._partner(keys[0]),
            "new_short": len(new) <= _SHORT_TERM,
            "new_in_text": all(self._usage.is_in_text(key_of(word)) for word in proposal.words),
        }

    def _in_context(self, proposals: Sequence[Proposal]) -> list[Columns]:
        """Return the columns of general English's trigram, which reads the old and the new words between neighbours."""
        sentences = []
        for each in proposals:
            before = self._transcript.bare(each.first - _TRIGRAM_CONTEXT, each.first)
            after = self._transcript.bare(each.end, each.end + _TRIGRAM_CONTEXT)
            old = self._transcript.bare(each.first, each.end)
            sentences += [(*before, *old, *after), (*before, *self.new_words(each), *after)]
            sentences.append((*before, "", *after))
        distinct = list(dict.fromkeys(sentences))
        totals = {
            words: sum(each.tolist())
            for words, each in zip(distinct, self._usage.surprises(distinct), strict=True)
        }
        columns = []
        for number, each in enumerate(proposals):
            old_total, new_total, blank = (totals[words] for words in sentences[3 * number : 3 * number + 3])
            alone = sum(map(self._usage.general_surprise, self._transcript.bare(each.first, each.end)))
            old_surprise = old_total - blank + MOST_SURPRISE
            columns.append(
                {
                    "english": _limited((old_total - new_total) / _NATS),
                    "old_surprise": min(old_surprise, MOST_SURPRISE) / _NATS,
                    "old_fit": _limited((alone - old_surprise) / _NATS),
                }
            )
        return columns


def agreement(transcript: Transcript, proposals: Sequence[Proposal], odds: Sequence[float]) -> list[Columns]:
    """Return the columns that tell how proposals bear on each other, from the log odds that each has on its own.

    A term that is likely in other places is likelier here, above all if it was misheard there in other ways.
    """
    names = [(" ".join(each.words).lower(), transcript.keys[each.first : each.end]) for each in proposals]
    of_term: dict[str, dict[int, float]] = defaultdict(dict)
    of_pair: dict[tuple[str, Words], dict[int, float]] = defaultdict(dict)
    at_word: dict[int, list[int]] = defaultdict(list)
    for number, (proposal, name) in enumerate(zip(proposals, names, strict=True)):
        for chances in (of_term[name[0]], of_pair[name]):
            chances[proposal.first] = max(chances.get(proposal.first, 0.0), probability(odds[number]))
        for word in range(proposal.first, proposal.end):
            at_word[word].append(number)
    term_totals = {term: sum(chances.values()) for term, chances in of_term.items()}
    pair_totals = {pair: sum(chances.values()) for pair, chances in of_pair.items()}
    pair_bests = {pair: sorted([0.0, *chances.values()])[-2:] for pair, chances in of_pair.items()}
    columns = []
    for proposal, name, own in zip(proposals, names, odds, strict=True):
        term, keys = name
        here = of_pair[name][proposal.first]
        second, best = pair_bests[name]
        same = pair_totals[name] - here
        other = term_totals[term] - same - of_term[term][proposal.first]
        near = [number for word in range(proposal.first, proposal.end) for number in at_word[word]]
        rival = max((odds[number] for number in near if names[number] != name), default=-math.inf)
        columns.append(
            {
                "same_mishearing": second if here == best else best,
                "usual_mishearing": same / len(transcript.places_of(keys)),
                "other_mishearings": math.log1p(max(other, 0.0)),
                "some_mishearing": math.log1p(_NATS * min(max(other, 0.0), 1.0)),
                "rival": min(max(rival - own, 0.0), _WIDEST_MARGIN),
            }
        )
    return columns


def total(columns: Mapping[str, float], weights: Mapping[str, float]) -> float:
    """Return the weighted sum of some columns."""
    return sum(value * weights.get(name, 0.0) for name, value in columns.items() if value)


def _differ_in_ending(old: str, new: str) -> bool:
    """Tell whether two words may be forms of one, as Москва and Москве are."""
    shared = Prefix.similarity(old, new)
    return old != new and shared >= min(len(old), len(new)) - _LONGEST_ENDING


def _limited(value: float) -> float:
    return max(-_WIDEST_GAIN, min(value, _WIDEST_GAIN))
