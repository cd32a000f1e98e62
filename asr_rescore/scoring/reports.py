"""Evaluations are written here as lines and files, for people and for other tools."""

from __future__ import annotations

import csv
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import eq
from pathlib import Path

from asr_lm.shared.errors import PathLike
from asr_lm.shared.outputs import write_text
from asr_lm.shared.tables import as_cell
from asr_rescore.scoring.alignment import Alignment
from asr_rescore.scoring.counts import ErrorCounts
from asr_rescore.scoring.evaluation import Evaluation

RATE_NAMES = {"word": "WER", "character": "CER", "mixed": "MER"}
_CSV_COUNTS = ("reference_length", "errors", "substitutions", "deletions", "insertions")


def write_csv(systems: Mapping[str, Evaluation], path: PathLike) -> None:
    """Write a CSV file with the speaker, the counts and the texts of each system's utterances, one in each row.

    Text that a spreadsheet would take for a formula gets an apostrophe in front.

    Args:
        systems: The evaluation of each system, by the system's name.
        path: The file to write.

    Raises:
        InputError: If the file cannot be written.
    """
    with write_text(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["system", "id", "speaker", *_CSV_COUNTS, "reference", "hypothesis"])
        for system, evaluation in systems.items():
            for name, counts in evaluation.by_utterance.items():
                labels = [as_cell(label) for label in (system, name, evaluation.speaker(name))]
                numbers = [getattr(counts, field) for field in _CSV_COUNTS]
                texts = [as_cell(" ".join(text.split())) for text in evaluation.paired.texts(name)]
                writer.writerow([*labels, *numbers, *texts])


def write_icefall(systems: Mapping[str, Evaluation], folder: PathLike) -> None:
    """Write ``errs-SYSTEM.txt`` for each system, and ``wer-summary.txt``, in icefall's layouts.

    Args:
        systems: The evaluation of each system, by the system's name. In a file's name, a slash becomes an
            underscore.
        folder: The folder to write the files in.

    Raises:
        InputError: If a file cannot be written.
    """
    for system, evaluation in systems.items():
        with write_text(Path(folder) / f"errs-{system.replace('/', '_')}.txt") as stream:
            stream.writelines(line + "\n" for line in _error_statistics(evaluation))
    rates = sorted((round(100 * each.counts.error_rate, 2), system) for system, each in systems.items())
    with write_text(Path(folder) / "wer-summary.txt") as stream:
        stream.write("settings\tWER\n")
        stream.writelines(f"{system}\t{rate}\n" for rate, system in rates)


class _WordTally:
    """A _WordTally counts how often each word is right, and how often each side has it."""

    def __init__(self) -> None:
        self.right: Counter[str] = Counter()
        self.in_references: Counter[str] = Counter()
        self.in_hypotheses: Counter[str] = Counter()

    def add(self, pairs: Alignment) -> None:
        """Count the words of one utterance."""
        self.right.update(expected for expected, heard in pairs if expected == heard)
        self.in_references.update(expected for expected, _ in pairs if expected)
        self.in_hypotheses.update(heard for _, heard in pairs if heard)

    def lines(self) -> Iterator[str]:
        """Yield a line for each word, starting with the word that has most errors."""
        occurrences = self.in_references + self.in_hypotheses
        # A word that is right occurs once on each side, and every other occurrence is an error.
        ranked = [(count - 2 * self.right[word], word) for word, count in occurrences.items()]
        for errors, word in sorted(ranked, reverse=True):
            yield f"{word}   {self.right[word]} {errors} {self.in_references[word]} {self.in_hypotheses[word]}"


def _error_statistics(evaluation: Evaluation) -> Iterator[str]:
    """Yield the lines of icefall's ``errs-`` file."""
    yield from _summary_lines(evaluation.counts)
    yield ""
    yield "PER-UTT DETAILS: corr or (ref->hyp)  "
    words = _WordTally()
    for name in evaluation.by_utterance:
        pairs = evaluation.alignment(name)
        words.add(pairs)
        yield f"{name}:\t{_with_errors_marked(pairs)}"
    yield from _confusion_lines(evaluation.confusions)
    yield ""
    yield "PER-WORD STATS: word  corr tot_errs count_in_ref count_in_hyp"
    yield from words.lines()


def _summary_lines(counts: ErrorCounts) -> Iterator[str]:
    """Yield the lines that open icefall's file."""
    correct = counts.reference_length - counts.substitutions - counts.deletions
    yield f"%WER = {100 * counts.error_rate:.2f}"
    yield (
        f"Errors: {counts.insertions} insertions, {counts.deletions} deletions, "
        f"{counts.substitutions} substitutions, over {counts.reference_length} reference words ({correct} correct)"
    )
    sections = "PER-UTT DETAILS:, SUBSTITUTIONS:, DELETIONS:, INSERTIONS:, PER-WORD STATS:"
    yield f"Search below for sections starting with {sections}"


def _with_errors_marked(pairs: Alignment) -> str:
    """Return an utterance's words, with each run of errors as ``(reference->hypothesis)``."""
    parts = []
    for is_right, group in groupby(pairs, lambda pair: eq(*pair)):
        run = list(group)
        reference = " ".join(expected for expected, _ in run if expected)
        hypothesis = " ".join(heard for _, heard in run if heard)
        parts.append(reference if is_right else f"({reference or '*'}->{hypothesis or '*'})")
    return " ".join(parts)


def _confusion_lines(confusions: Counter[tuple[str, str]]) -> Iterator[str]:
    """Yield the sections of substitutions, deletions and insertions, each with the commonest first."""
    ranked = sorted(((count, *pair) for pair, count in confusions.items()), reverse=True)
    yield ""
    yield "SUBSTITUTIONS: count ref -> hyp"
    yield from (f"{count}   {expected} -> {heard}" for count, expected, heard in ranked if expected and heard)
    yield ""
    yield "DELETIONS: count ref"
    yield from (f"{count}   {expected}" for count, expected, heard in ranked if not heard)
    yield ""
    yield "INSERTIONS: count hyp"
    yield from (f"{count}   {heard}" for count, expected, heard in ranked if not expected)
