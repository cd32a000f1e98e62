"""An `Evaluation` gives every view of one system's errors, and `evaluate` makes one from files or mappings."""

from __future__ import annotations

import logging
import os
import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.formats.transcripts.files import Transcripts, load_transcripts, read_speakers
from asr_rescore.hypothesis import join_parts
from asr_rescore.scoring.alignment import GAP, Alignment
from asr_rescore.scoring.counts import ErrorCounts, total
from asr_rescore.scoring.given import Given, by_id, with_ids
from asr_rescore.scoring.matching import matched
from asr_rescore.scoring.names import name_tokens, split_by_list, tagged
from asr_rescore.scoring.normalising import Scoring, as_text
from asr_rescore.scoring.pairing import PairedTexts
from asr_rescore.scoring.rates import check_ids

if TYPE_CHECKING:
    from asr_rescore.scoring.bootstrap import Comparison

Source = PathLike | Given
"""Transcripts come from a file or a folder, or they are in memory."""

_FEWEST_UTTERANCES = 10  # Fewer are too few to resample, so long ones are cut into passages.
_PASSAGE_LENGTH = 100  # tokens of the reference; errors come in runs that are much shorter
_logger = logging.getLogger(__name__)


class _Sample(NamedTuple):
    """A _Sample is an utterance or a passage, which the bootstrap draws as a whole."""

    errors: int = 0
    length: int = 0


class Evaluation:
    """An Evaluation holds one system's errors, and gives them by utterance, by speaker and by word.

    Get one from `evaluate` rather than from this constructor.

    Args:
        references: The loaded references.
        hypotheses: The system's loaded transcripts.
        scoring: The unit and the normalisation.

    Attributes:
        scoring: The unit and the normalisation that were used.
        counts: The counts of all utterances together.
        by_utterance: The counts of each utterance, by id.

    Raises:
        InputError: If the ids differ and `scoring` does not allow that, or there is nothing to score.
    """

    def __init__(self, references: Transcripts, hypotheses: Transcripts, scoring: Scoring) -> None:
        self.scoring = scoring
        self._paired = PairedTexts(references, hypotheses, scoring)
        self.by_utterance: dict[str, ErrorCounts] = self._paired.utterance_counts()
        self.counts: ErrorCounts = total(self.by_utterance.values())

    @property
    def paired(self) -> PairedTexts:
        """Return the texts and lists that were scored, for the reports. It is not part of the public API."""
        return self._paired

    def alignment(self, id: str) -> list[tuple[str, str]]:
        """Align the reference and the hypothesis of one utterance.

        Args:
            id: The utterance's id.

        Returns:
            The normalised (reference, hypothesis) pairs, with "" on one side of a deletion or an insertion.

        Raises:
            KeyError: If no utterance with this id was scored.
        """
        return self._paired.alignment(id)

    @cached_property
    def by_speaker(self) -> dict[str, ErrorCounts]:
        """Return the counts of each speaker, sorted by the speakers' names."""
        groups: dict[str, list[ErrorCounts]] = {}
        for name, counts in self.by_utterance.items():
            groups.setdefault(self.speaker(name), []).append(counts)
        return {speaker: total(group) for speaker, group in sorted(groups.items())}

    def speaker(self, id: str) -> str:
        """Tell who speaks an utterance.

        Args:
            id: The utterance's id.

        Returns:
            The speaker that the references or their utt2spk name, or else the id up to its first hyphen or
            underscore.
        """
        return self._paired.references.speakers.get(id) or re.split("[-_]", id, maxsplit=1)[0]

    @cached_property
    def confusions(self) -> Counter[tuple[str, str]]:
        """Return how often each unequal (reference, hypothesis) pair occurs in the alignments."""
        wrong = (name for name, counts in self.by_utterance.items() if counts.errors)
        pairs = (pair for name in wrong for pair in self.alignment(name))
        return Counter((reference, hypothesis) for reference, hypothesis in pairs if reference != hypothesis)

    def by_list(self, words: Iterable[str]) -> tuple[ErrorCounts, ErrorCounts]:
        """Split the errors by a list of words. An insertion counts for the word that was inserted.

        Args:
            words: The words of interest. They are normalised as the transcripts are.

        Returns:
            The counts of the listed words, and the counts of all others.

        Raises:
            InputError: If `words` is the name of a file.
        """
        if isinstance(words, str) and "." in words and os.path.isfile(words):
            raise InputError(f"{words} is a file, not a word", remedy="Give a list of its words.")
        listed = set()
        for word in [words] if isinstance(words, str) else words:
            tokens = self._paired.tokeniser.tokens(word)
            is_expanded = self.scoring.normalise == "english" and "'" in word and len(word.split()) == 1
            # The normaliser makes "Ann is" of "Ann's", which must not put every "is" on the list.
            listed.update(tokens[:1] if is_expanded and self.scoring.unit == "word" else tokens)
        return split_by_list(map(self.alignment, self.by_utterance), listed)

    def oracle(self, depth: int | None = None) -> ErrorCounts | None:
        """Count the errors of the hypothesis with the fewest in each N-best list.

        Args:
            depth: How many hypotheses to consider from the top of each list. The default is all of them.

        Returns:
            The counts of all lists together, or None if the hypotheses did not come as N-best lists.
        """
        fewest = [
            min(counted.counts[:depth], key=lambda counts: counts.errors)
            for counted in self._paired.counted_lists
        ]
        return total(fewest) if fewest else None

    def interval(self, seed: int = 0) -> tuple[float, float]:
        """Estimate the 95% interval of the error rate by resampling the utterances.

        If there are fewer than ten, such as one document, passages of 100 tokens are resampled instead.

        Args:
            seed: The seed of the resampling. Equal seeds give equal intervals.

        Returns:
            The lower and the upper end of the interval, as fractions.

        Raises:
            InputError: If the references have no words, or the seed is negative.
        """
        rate = _resampled([sample for samples in self._samples.values() for sample in samples], seed)
        return rate.low, rate.high

    def compare(self, baseline: Evaluation, seed: int = 0) -> Comparison:
        """Compare this system with another by the paired bootstrap.

        Args:
            baseline: The other system's evaluation on the same utterances.
            seed: The seed of the resampling. Equal seeds give equal intervals.

        Returns:
            This system's error rate minus the baseline's, with its 95% interval.

        Raises:
            InputError: If the ids differ, the references have no words, or the seed is negative.
        """
        check_ids(baseline.by_utterance, self.by_utterance)
        changes = [
            _Sample(ours.errors - theirs.errors, ours.length)
            for name, samples in self._samples.items()
            for ours, theirs in zip_longest(samples, baseline._samples[name], fillvalue=_Sample())
        ]
        return _resampled(changes, seed)

    @cached_property
    def _samples(self) -> dict[str, list[_Sample]]:
        """Return what the bootstrap draws from each utterance: itself, or its passages."""
        are_few = len(self.by_utterance) < _FEWEST_UTTERANCES
        samples = {}
        for name, counts in self.by_utterance.items():
            if are_few and counts.reference_length > _PASSAGE_LENGTH:
                samples[name] = _passages(self.alignment(name))
            else:
                samples[name] = [_Sample(counts.errors, counts.reference_length)]
        return samples


def _passages(pairs: Alignment) -> list[_Sample]:
    """Cut an alignment at fixed places of the reference, so that the passages are the same for every system."""
    passages = []
    errors = length = 0
    for reference, hypothesis in pairs:
        if reference != GAP and length == _PASSAGE_LENGTH:
            passages.append(_Sample(errors, length))
            errors = length = 0
        errors += reference != hypothesis
        length += reference != GAP
    return [*passages, _Sample(errors, length)]


def _resampled(samples: list[_Sample], seed: int) -> Comparison:
    """Return the errors of all samples divided by their length, with the interval of that ratio."""
    import numpy as np

    from asr_rescore.scoring.bootstrap import ratio_interval

    errors, lengths = zip(*samples, strict=True)
    return ratio_interval(np.array(errors), np.array(lengths), seed)


def can_resample(system: Evaluation) -> bool:
    """Tell whether an interval would mean anything. That of one short utterance has no width."""
    return len(system.by_utterance) > 1 or system.counts.reference_length > _PASSAGE_LENGTH


def draws_passages(system: Evaluation) -> bool:
    """Tell whether intervals come from passages of a few recordings, and so say nothing about other recordings."""
    lengths = [counts.reference_length for counts in system.by_utterance.values()]
    return len(lengths) < _FEWEST_UTTERANCES and max(lengths, default=0) > _PASSAGE_LENGTH


def can_compare(system: Evaluation, baseline: Evaluation) -> bool:
    """Tell whether a report should compare two evaluations: they are distinct, and score the same utterances."""
    if system is baseline or not system.counts.reference_length:
        return False
    return system.by_utterance.keys() == baseline.by_utterance.keys()


def evaluate(
    references: Source,
    hypotheses: Source,
    scoring: Scoring | None = None,
    *,
    formats: tuple[str | None, str | None] = (None, None),
    speakers: PathLike | Mapping[str, str] | None = None,
    classes: Iterable[str] = (),
    documents: bool = False,
) -> Evaluation:
    """Align a system's transcripts with the references.

    Args:
        references: A file or folder that `read_transcripts` reads, a mapping from id to text, or a list of
            texts, which are numbered from 1. A single string is a path.
        hypotheses: The system's transcripts, given in any of those ways, or the results of `transcribe`.
            A ctm is cut into the segments of an stm.
            Where the two sides are cut otherwise, each recording is scored as a whole. N-best lists also give the
            oracle.
        scoring: The unit and the normalisation. The default counts words and ignores letter case.
        formats: The formats of the two files, where their content does not tell.
        speakers: A utt2spk file, or a mapping from id to speaker. The default is the utt2spk beside the references,
            if there is one.
        classes: The classes of names, which both sides write as ``surface/reading/CLASS``. A name is then compared
            by its reading and class.
        documents: Whether to score each recording as one text, with all its segments and channels in order of
            time. A plain file then has no ids, unless they are unmistakable.

    Returns:
        The evaluation, which gives totals, alignments, confusions and intervals.

    Raises:
        InputError: If a file cannot be read, there is nothing to score, or the ids differ and `scoring` does not
            allow that.

    Example:
        >>> import asr_rescore
        >>> evaluation = asr_rescore.evaluate({"ann-1": "the cat sat"}, {"ann-1": "the hat"})
        >>> print(evaluation.by_speaker["ann"])
        66.67% [2 / 3, 1 sub, 1 del, 0 ins]
    """
    reference_format, hypothesis_format = formats
    if all(map(_is_sentence, (references, hypotheses))):
        raise InputError(
            f"there is no file {references!r:.60}",
            remedy="For texts, call evaluate([reference], [hypothesis]) or error_rate(reference, hypothesis).",
        )
    if not isinstance(references, str | os.PathLike) and not isinstance(hypotheses, str | os.PathLike):
        references, hypotheses = by_id(references, hypotheses)
    evaluation = evaluate_loaded(
        load_references(references, reference_format, speakers),
        _loaded(hypotheses, hypothesis_format, "hyp"),
        scoring or Scoring(),
        classes,
        documents=documents,
    )
    for advice in evaluation.paired.advice():
        _logger.warning("%s", advice)
    return evaluation


def _is_sentence(source: Source) -> bool:
    """Tell whether a string is more likely a transcript than the name of a file."""
    return isinstance(source, str) and " " in source and not os.path.exists(source)


def load_references(
    source: Source, format: str | None, speakers: PathLike | Mapping[str, str] | None
) -> Transcripts:
    """Load references together with their speakers. The arguments are as for `evaluate`."""
    references = _loaded(source, format, "ref")
    if isinstance(source, str | os.PathLike):
        if not references.texts:
            raise InputError("the file holds no transcripts", path=source)
        if speakers is None and references.format == "kaldi":
            folder = Path(source) if os.path.isdir(source) else Path(source).parent
            beside = folder / "utt2spk"
            speakers = beside if beside.is_file() else None
    if isinstance(speakers, str | os.PathLike):
        speakers = read_speakers(speakers)
    references.speakers |= speakers or {}
    return references


def evaluate_loaded(
    references: Transcripts,
    hypotheses: Transcripts,
    scoring: Scoring,
    classes: Iterable[str],
    *,
    documents: bool = False,
) -> Evaluation:
    """Do what `evaluate` does for transcripts that are loaded already, so that systems can share references."""
    references, hypotheses = matched(references, hypotheses, scoring, documents=documents)
    if wanted := {classes} if isinstance(classes, str) else set(classes):
        from_lists = {nbest.id: " ".join(tagged(nbest.best)) for nbest in join_parts(hypotheses.lists)}
        references = Transcripts(_with_name_tokens(references.texts, wanted), references.speakers)
        hypotheses = Transcripts(_with_name_tokens(from_lists or hypotheses.texts, wanted))
    return Evaluation(references, hypotheses, scoring)


def _with_name_tokens(texts: Mapping[str, str], classes: Container[str]) -> dict[str, str]:
    """Rewrite texts so that a name is its class and reading, and any other word is its surface."""
    return {name: " ".join(name_tokens(text.split(), classes)) for name, text in texts.items()}


def _loaded(source: Source, format: str | None, side: str) -> Transcripts:
    """Return the transcripts of a file or a mapping. `side` is ``ref`` or ``hyp``, for a file that has both."""
    if isinstance(source, str | os.PathLike):
        return load_transcripts(source, format, side)
    return Transcripts({name: as_text(text) for name, text in with_ids(source).items()})
