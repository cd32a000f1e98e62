"""These functions read the transcript of one whole recording: a text, subtitles or the JSON of a speech service.

Such a file names no utterances, so its text comes under the name of the file.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from itertools import pairwise

from asr_lm.shared.errors import InputError
from asr_rescore.formats.transcripts import subtitles
from asr_rescore.formats.transcripts.contents import NO_CHANNEL, Channel, Segment, TranscriptFile, Transcripts
from asr_rescore.formats.transcripts.names import recording_name

LONGEST_DOCUMENT = 1 << 22
"""A document may have this many characters, about 80 hours of speech. Aligning takes time as its length squared."""

_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?:[.,]\d+)?"
_SECONDS = r"\[\d+\.\d+s -+> \d+\.\d+s\]"  # as in the example of faster-whisper
_LEADING_TIME = re.compile(rf"\s*(?:[\[(]?{_CLOCK}(?:\s*[-–]\s*{_CLOCK})?[\])]?|{_SECONDS})(?:\s+|$)")
_NAME = r"[^\W\d][\w.'-]*(?: [\w.'-]+){0,2}"
_SPEAKER_LABEL = re.compile(rf"\s*(?:\[?{_NAME}\]?:|\*\*{_NAME}(?::\*\*|\*\*:))(?:\s|$)")
# Services for meetings put a line such as "Ann Lee  0:07" or "Ann Lee (00:07):" above each turn.
_TURN_HEADING = re.compile(rf"\s*{_NAME}(?:(?:\s\s+|\t){_CLOCK}|\s+[\[(]{_CLOCK}[\])]:?)\s*$")
_CREDIT = re.compile(r"Transcribed by https?://\S+\s*")  # Such a service may sign the last line.
_MARKED_SHARE = 1 / 3  # If so many of the lines start in one way, that is the layout and not the wording.
_logger = logging.getLogger(__name__)


def read_document(file: TranscriptFile) -> Transcripts:
    """Read all the lines as one text, without any times that stand at their starts."""
    lines = spoken_lines(file)
    written = [line for _, line in file.lines]
    if _are_headed_turns(written):
        _logger.info("%s: the lines with a speaker and a time are left out", file.path)
    elif lines != written:
        _logger.info("%s: the times at the starts of the lines are left out", file.path)
    _warn_of_speaker_labels(lines, file)
    return _whole(" ".join(lines), file)


def spoken_lines(file: TranscriptFile) -> list[str]:
    """Return the lines of a document that are not blank, without the times and headings that are not spoken."""
    lines = [line for _, line in file.lines]
    if _are_headed_turns(lines):
        return ["" if _TURN_HEADING.match(line) or _CREDIT.fullmatch(line) else line for line in lines]
    if not _is_layout(_LEADING_TIME, lines):
        return lines
    return [line[time.end() :] if (time := _LEADING_TIME.match(line)) else line for line in lines]


def _are_headed_turns(lines: Sequence[str]) -> bool:
    """Tell whether lines of a name and a time stand above the text. Short turns with times have the same look."""
    headings = [bool(_TURN_HEADING.match(line)) for line in lines]
    return _is_layout(_TURN_HEADING, lines) and not any(map(all, pairwise(headings)))


def _is_layout(start: re.Pattern[str], lines: Sequence[str]) -> bool:
    """Tell whether several lines, and a good share of them all, start in one way."""
    count = sum(bool(start.match(line)) for line in lines)
    return count > 1 and count >= _MARKED_SHARE * len(lines)


def _warn_of_speaker_labels(lines: Sequence[str], file: TranscriptFile) -> None:
    if _is_layout(_SPEAKER_LABEL, lines):
        label = next(filter(None, map(_SPEAKER_LABEL.match, lines)))[0].strip()
        message = (
            "%s: labels such as %r are read as words; if they name speakers, `wer --mapping` can drop them"
        )
        _logger.warning(message, file.path, label)


def _whole(text: str, file: TranscriptFile) -> Transcripts:
    if len(text) > LONGEST_DOCUMENT:
        raise InputError(
            f"a document can have at most {LONGEST_DOCUMENT:,} characters",
            path=file.path,
            remedy="Give a folder with a file for each recording, or --lines if each line is an utterance.",
        )
    return Transcripts({recording_name(file.path): text}, is_document=True)


def from_segments(segments: Sequence[Segment], file: TranscriptFile) -> Transcripts:
    """Return the document that the segments of one recording make in order of time. They may come in any order."""
    ordered = sorted(segments, key=lambda segment: segment.start)
    document = _whole(" ".join(segment.text for segment in ordered if segment.text), file)
    document.segments = ordered
    return document


def is_subtitles(file: TranscriptFile) -> bool:
    """Tell whether a file starts as subtitles do."""
    return subtitles.start_subtitles(file.head(subtitles.JUDGED_LINES))


def read_subtitles(file: TranscriptFile) -> Transcripts:
    """Read the words of all the cues."""
    if file.lines and not is_subtitles(file):
        raise InputError("these are not subtitles: no line has the times of a cue", path=file.path)
    cues = subtitles.parse_cues("\n".join(line for _, line in file.all_lines), file.path)
    _warn_of_speaker_labels([cue.text for cue in cues], file)
    channel = Channel(recording_name(file.path), NO_CHANNEL)
    return from_segments(
        [Segment(channel, cue.speaker or "", cue.start, cue.end, cue.text) for cue in cues], file
    )


def is_service(file: TranscriptFile) -> bool:
    """Tell whether a file is the JSON of Whisper or of a speech service."""
    return file.service is not None


def read_service(file: TranscriptFile) -> Transcripts:
    """Read the best alternative of every segment."""
    if file.service is None:
        raise InputError("this is not the JSON of Whisper or of a known speech service", path=file.path)
    name = recording_name(file.path)
    segments = []
    start = end = 0.0
    for each in file.service.segments:
        start = max(start, end) if each.start is None else each.start
        end = start if each.end is None else each.end
        channel = Channel(name, NO_CHANNEL if each.channel is None else str(each.channel))
        segments.append(Segment(channel, each.speaker or "", start, end, each.best.text))
    return from_segments(segments, file)
