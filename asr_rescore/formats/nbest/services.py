"""These functions make N-best lists of the transcripts of speech services.

A recording is one utterance, named after its file, and each of its segments is a part. So the best alternatives are
printed on one line, and `tune` shares a reference of the whole recording among the parts.
"""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import fmean

from asr_lm.shared.errors import InputError
from asr_lm.shared.textio import split_words
from asr_rescore.formats.audio.names import MEDIA_SUFFIX
from asr_rescore.formats.file_names import file_id
from asr_rescore.formats.json_values import starts_json
from asr_rescore.formats.nbest.rows import SCORE, hypothesis
from asr_rescore.formats.nbest.sources import Folder, JsonFile, TextFile, folder_files
from asr_rescore.formats.services.contents import Alternative, Segment
from asr_rescore.formats.services.files import service_of, transcript_of
from asr_rescore.formats.services.timing import has_times, word_times
from asr_rescore.hypothesis import Hypothesis, NBestList

CONFIDENCE = "confidence"
"""This column has the logarithm of the service's confidence. It has no weight until `tune` gives it one."""

_WEIGHTS = {SCORE: 1.0, CONFIDENCE: 0.0}
_LEAST_CONFIDENCE = 1e-4  # keeps the logarithm of 0 finite
_JSON_NAME = re.compile(r"(?i)\.json(\.(gz|bz2|xz))?$")
_SILENCE = Segment(None, None, None, None, (Alternative(""),))
_logger = logging.getLogger(__name__)


def recognises(file: JsonFile) -> bool:
    """Tell whether a service wrote the first object."""
    return service_of(file.first_object) is not None


def read(file: JsonFile) -> Iterator[NBestList]:
    """Read a list for each segment, in order of time. Silence gives one empty hypothesis."""
    return _lists([file])


def is_folder(folder: Folder) -> bool:
    """Tell whether the first JSON file in a folder is a service's."""
    texts = map(TextFile, json_files(folder)[:1])
    return any(starts_json(text.first_line) and recognises(JsonFile(text)) for text in texts)


def read_folder(folder: Folder) -> Iterator[NBestList]:
    """Read the JSON files of a folder. The tools write subtitles and plain text beside them, which are left."""
    paths = json_files(folder)
    if others := len(folder_files(folder.path)) - len(paths):
        _logger.info("%s: reading the JSON files, and leaving %d more", folder.path, others)
    return _lists(JsonFile(TextFile(path)) for path in paths)


def json_files(folder: Folder) -> list[Path]:
    """Return the files of a folder whose names end as those of JSON do."""
    return [file for file in folder_files(folder.path) if _JSON_NAME.search(file.name)]


def _lists(files: Iterable[JsonFile]) -> Iterator[NBestList]:
    """Yield the lists of every file. What the files lack is said only of the first that lacks it."""
    names: set[str] = set()
    said: set[str] = set()
    for file in files:
        # whisper.cpp and Azure keep the ending of the audio in the name of the transcript, as in talk.wav.json.
        name = MEDIA_SUFFIX.sub("", file_id(file.path)) or "_"
        if name in names:
            raise InputError(f"the id {name!r} is repeated, as another file has this name", path=file.path)
        names.add(name)
        segments = _segments(file)
        timed = all(map(has_times, segments))
        for lack in _lacks(segments, timed):
            if lack not in said:
                _logger.info("%s: %s", file.path, lack)
                said.add(lack)
        for index, segment in enumerate(segments):
            part = index if len(segments) > 1 else None
            yield NBestList(name, _hypotheses(segment, timed), dict(_WEIGHTS), part=part)


def _segments(file: JsonFile) -> tuple[Segment, ...]:
    service = service_of(file.first_object)
    if service is None:
        remedy = "Move it out of the folder."
        raise InputError(
            "this is no service's transcript, unlike the files before it", path=file.path, remedy=remedy
        )
    transcript = transcript_of(service, [each for _, each in file.objects()], file.path)
    return transcript.segments or (_SILENCE,)


def _lacks(segments: tuple[Segment, ...], timed: bool) -> Iterator[str]:
    if segments != (_SILENCE,) and all(len(segment.alternatives) == 1 for segment in segments):
        yield "there are no alternatives, so rescoring cannot change the text"
    if timed and not any(segment.best.words for segment in segments):
        yield "the words have no times, so they share their segment's evenly"


def _hypotheses(segment: Segment, timed: bool) -> tuple[Hypothesis, ...]:
    """Score each alternative as if its probability were one over its rank, as tools/bench_rank_scores.py supports.

    Confidences cannot order them: Google gives one only to the first, and Azure's first need not have the highest.
    """
    hypotheses = []
    log_confidences = _log_confidences(segment.alternatives)
    for index, alternative in enumerate(segment.alternatives):
        scores = {SCORE: math.log(1 / (index + 1)), CONFIDENCE: log_confidences[index]}
        times = word_times(split_words(alternative.text), alternative, segment) if timed else None
        hypotheses.append(hypothesis(alternative.text, scores, times))
    return tuple(hypotheses)


def _log_confidences(alternatives: tuple[Alternative, ...]) -> list[float]:
    """Return the logarithm of each confidence, or zeros unless every alternative has one."""
    confidences = [each for each in map(_confidence, alternatives) if each is not None]
    if len(confidences) < len(alternatives):
        return [0.0] * len(alternatives)
    return [math.log(max(each, _LEAST_CONFIDENCE)) for each in confidences]


def _confidence(alternative: Alternative) -> float | None:
    """Return the confidence of an alternative, or else the mean of its words', which is all that AWS gives."""
    if alternative.confidence is not None:
        return alternative.confidence
    of_words = [word.confidence for word in alternative.words if word.confidence is not None]
    return fmean(of_words) if of_words else None
