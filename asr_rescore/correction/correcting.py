"""Correcting transcripts from a word list, a text and other recognisers' transcripts of the same speech."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence

from asr_lm.corpus import Paths
from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.parallel import obeys_jobs, ordered_map
from asr_lm.shared.progress import task
from asr_rescore.correction.changes import Change, changes_of
from asr_rescore.correction.drafts import Draft
from asr_rescore.correction.pairing import paired
from asr_rescore.correction.rounds import Knowledge, batches, check_confidence, open_rounds
from asr_rescore.formats.editing.files import Editable, open_editable
from asr_rescore.formats.weights import Weights, open_weights
from asr_rescore.formats.word_entries import WordEntry
from asr_rescore.rescore.adaptation import DEFAULT_BUDGET
from asr_rescore.rescore.models import Models

Transcripts = PathLike | Mapping[str, str]
EVEN_ODDS = 0.5


class Correction:
    """A Correction holds corrected transcripts. Get one from `correct`.

    Attributes:
        texts: The corrected text of each recording or utterance, under its id.
        changes: Every `Change`, in the order of the transcripts.
    """

    def __init__(self, first: Editable, drafts: Sequence[Draft]) -> None:
        self._first = first
        self._replacements = {each.original.id: [edit.replacement for edit in each.edits] for each in drafts}
        self.texts: dict[str, str] = {draft.original.id: draft.current().text for draft in drafts}
        self.changes: list[Change] = [change for draft in drafts for change in changes_of(draft)]

    def write(self, path: PathLike) -> None:
        """Write the result in the layout of the first transcript. What was not corrected stays byte for byte.

        Args:
            path: The file to write, or the folder if the first transcript was one. ``-`` is standard output.

        Raises:
            InputError: It cannot be written.
        """
        self._first.write(path, self._replacements)

    def write_changes(self, path: PathLike) -> None:
        """Write the list of changes, each with its context and its confidence.

        Args:
            path: The file to write. It gets JSON if its name ends in ``.json``, a page if it ends in ``.html``, and
                otherwise text. ``-`` is standard output.

        Raises:
            InputError: It cannot be written.
        """
        from asr_rescore.correction.reports import write_changes

        write_changes(self.changes, path)


@obeys_jobs
def correct(
    transcripts: Transcripts | Sequence[Transcripts],
    *,
    words: PathLike | Iterable[str | WordEntry] | None = None,
    text: Paths = (),
    lms: Models = (),
    weights: Weights | PathLike | None = None,
    audio: Paths = (),
    min_confidence: float = EVEN_ODDS,
    language: str | None = None,
    format: str | None = None,
    time_budget: float = DEFAULT_BUDGET,
    jobs: int | None = None,
) -> Correction:
    """Correct a transcript that has no N-best list.

    Args:
        transcripts: A file or folder that `read_transcripts` reads, or a mapping from id to text. With several, all
            of the same speech, the first is corrected by the others.
        words: Names and terms that may have been misheard, as a file or as entries. See `add_words`.
        text: Files or folders of prose from the domain. Its models judge each change, and its uncommon words are
            proposed as those of `words` are. See `adapt`.
        lms: More language models to judge with, as files or objects, or a mapping from column name to either.
        weights: The result of `tune_correction`, or its file. The default weights need no references.
        audio: The English audio, as for `rescore_files`. The CTC model then judges each change too.
        min_confidence: How likely it must be that a change is better than what it replaces, from 0 to 1.
        language: A code such as ``en`` or ``ja``. The default is to guess it from the first transcript.
        format: The format of the files, as for `read_transcripts`, where their content does not tell.
        time_budget: The seconds that training on `text` may take. The same text is trained on only once.
        jobs: The number of threads. The default is one for each core.

    Returns:
        The corrected texts and the changes, which can be written to files. With one transcript and neither `words`
        nor `text`, nothing is changed.

    Raises:
        InputError: A file cannot be used, the transcripts or the audio are of different recordings, or the weights
            were tuned with other kinds of input.

    Example:
        >>> import asr_rescore
        >>> heard = ["We met the new chair.", "we meant the new chair", "We meant a new chair."]
        >>> result = asr_rescore.correct([{"call": text} for text in heard])
        >>> result.texts
        {'call': 'We meant the new chair.'}
        >>> [(change.old, change.new) for change in result.changes]
        [('met', 'meant')]
    """
    check_confidence(min_confidence)
    tuned = open_weights(weights)
    first, drafts = open_drafts(transcripts, format)
    knowledge = Knowledge(
        words=words, text=text, lms=lms, audio=audio, language=language, time_budget=time_budget, jobs=jobs
    )
    rounds = open_rounds(drafts, knowledge, tuned)

    def corrected(batch: list[Draft]) -> list[Draft]:
        for each in rounds:
            own_weights = each.judge.weights.columns.values()
            pairs = zip(batch, each.found(batch), strict=True)
            batch = [each.applied(draft, found, own_weights, min_confidence) for draft, found in pairs]
        return batch

    results = []
    with task("Correcting", len(drafts)) as advance:
        for batch in ordered_map(corrected, batches(drafts), jobs):
            results += batch
            advance(len(batch))
    return Correction(first, results)


def _is_sentence(source: Transcripts) -> bool:
    """Tell whether a string is more likely a transcript than the name of a file, which would end in a suffix."""
    if not isinstance(source, str) or os.path.exists(source):
        return False
    return " " in source and not re.search(r"[/\\]|\.\w+$", source)


def open_drafts(
    transcripts: Transcripts | Sequence[Transcripts], format: str | None
) -> tuple[Editable, list[Draft]]:
    """Open the transcripts, and return the first with a draft for each of its recordings."""
    if isinstance(transcripts, str | os.PathLike | Mapping):
        transcripts = [transcripts]
    if not transcripts:
        raise InputError("there is no transcript to correct")
    transcripts = list(transcripts)
    if sentence := next(filter(_is_sentence, transcripts), None):
        raise InputError(f"there is no file {sentence!r:.60}", remedy='For a text, give {"name": text}.')
    first, *others = (open_editable(each, format) for each in transcripts)
    return first, list(map(Draft, first.recordings, paired(first, others)))
