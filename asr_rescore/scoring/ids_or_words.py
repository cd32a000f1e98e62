"""Whether the lines of a plain file start with ids is settled here, in the light of the other side."""

from __future__ import annotations

import logging

from asr_rescore.formats.transcripts import plain
from asr_rescore.formats.transcripts.contents import Guess, Transcripts
from asr_rescore.formats.transcripts.first_words import FirstWords
from asr_rescore.formats.transcripts.names import recording_name, same_names
from asr_rescore.formats.transcripts.recordings import recordings_of

_PUNCTUATION = ".,;:!?\"'“”‘’«»¿¡"
_logger = logging.getLogger(__name__)


def settled(references: Transcripts, hypotheses: Transcripts) -> tuple[Transcripts, Transcripts]:
    """Return both sides, each read with ids or as a document. Where that is in doubt, a warning names the options."""
    ours = references.guess
    theirs = hypotheses.guess
    if ours and theirs and FirstWords.IDS not in (ours.first_words, theirs.first_words):
        if _is_named_after(theirs, ours):
            return plain.reread(references, with_ids=False), plain.reread(hypotheses, with_ids=True)
        with_ids = _both_have_ids(ours, theirs)
        return plain.reread(references, with_ids=with_ids), plain.reread(hypotheses, with_ids=with_ids)
    if ours:
        references = plain.reread(references, with_ids=_has_ids(ours, hypotheses))
    if theirs:
        hypotheses = plain.reread(hypotheses, with_ids=_has_ids(theirs, references))
    return references, hypotheses


def _is_named_after(hypotheses: Guess, references: Guess) -> bool:
    """Tell whether the hypothesis is one line that starts with the name of either file, and the reference does not.

    That is what `transcribe talk.wav` prints, to be scored against a document ``talk.txt``.
    """
    heard = plain.first_words(hypotheses.file)
    is_name = any(heard == [recording_name(guess.file.path)] for guess in (hypotheses, references))
    return is_name and _bare(plain.first_words(references.file)[:1]) != _bare(heard)


def _both_have_ids(ours: Guess, theirs: Guess) -> bool:
    """Decide for two plain files, neither of which plainly has ids."""
    expected = plain.first_words(ours.file)
    heard = plain.first_words(theirs.file)
    verdicts = {ours.first_words, theirs.first_words}
    shared = set(expected) & set(heard)
    are_unique = plain.could_have_ids(ours.file) and plain.could_have_ids(theirs.file)
    could_be_ids = are_unique and 2 * len(shared) >= min(len(expected), len(heard)) > 0
    if could_be_ids and FirstWords.WORDS not in verdicts:
        if expected != heard and set(expected) == set(heard):  # Only ids let lines come in another order.
            return True
        if FirstWords.PERHAPS_IDS in verdicts:
            _warn_of_ids(ours)
            return True
        _warn_of_words(ours)
    elif not could_be_ids:
        for guess, other in ((ours, heard), (theirs, expected)):
            starts_alike = _bare(other[:1]) == _bare(plain.first_words(guess.file)[:1])
            if guess.first_words is FirstWords.PERHAPS_IDS and not starts_alike:
                _warn_of_words(guess)
    if len(expected) == len(heard) > 1:
        _logger.info("the files have no ids, so each is scored as a whole; --lines pairs line n with line n")
    return False


def _has_ids(guess: Guess, other: Transcripts) -> bool:
    """Decide for one plain file, when the other side is no longer in doubt."""
    is_lone_document = other.is_document and other.format != "folder"
    if guess.first_words is FirstWords.IDS and not is_lone_document:
        return True
    firsts = plain.first_words(guess.file)
    if is_lone_document and len(firsts) == 1:
        opening = " ".join(other.texts.values()).split(maxsplit=1)[:1]
        if _bare(opening) == _bare(firsts):
            return False
    if guess.first_words is FirstWords.IDS:
        return bool(firsts)  # An empty file is an empty document.

    known = {**other.texts, **recordings_of(other)}
    named = (known.keys() & set(firsts)) | same_names(firsts, known, loosely=False).keys()
    if is_lone_document and firsts == [recording_name(guess.file.path)]:
        named = set(firsts)
    if guess.first_words is FirstWords.WORDS:
        return not is_lone_document and len(named) == len(firsts)
    if named and (len(firsts) == 1 or not is_lone_document):
        return True
    if guess.first_words is FirstWords.PERHAPS_IDS:
        if len(recordings_of(other)) > 1:
            return True
        _warn_of_words(guess)
    return False


def _bare(words: list[str]) -> list[str]:
    return [word.strip(_PUNCTUATION).lower() for word in words]


def _warn_of_ids(guess: Guess) -> None:
    _logger.warning(
        "%s: %r is taken for an id, and is not scored; if it is a word give --lines or --documents, and if not "
        "give --%s-format kaldi",
        guess.file.path,
        plain.first_words(guess.file)[0],
        guess.file.side,
    )


def _warn_of_words(guess: Guess) -> None:
    _logger.warning(
        "%s: %r is taken for a word, and the file for one text; if it is an id give --%s-format kaldi, and if not "
        "give --documents",
        guess.file.path,
        plain.first_words(guess.file)[0],
        guess.file.side,
    )
