"""Our N-best format is JSON Lines with an utterance on each line. Each line stands alone, so files can be joined."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.textio import split_words
from asr_rescore.formats.json_values import is_number, named_numbers, parse_record
from asr_rescore.formats.nbest.sources import TextFile
from asr_rescore.hypothesis import WORD_COUNT, Hypothesis, NBestList, Segment

FORMAT = "asr-rescore-nbest"
VERSION = 1
_SEGMENT_KEYS = ("word", "reading", "class")


def format_nbest(nbest: NBestList) -> str:
    """Return the line for an N-best list, without a line end."""
    record = {
        "format": FORMAT,
        "version": VERSION,
        "id": nbest.id,
        "weights": dict(nbest.weights),
        "partial": bool(nbest.partial),
        **_without_none({"recording": nbest.recording, "part": nbest.part, "channel": nbest.channel}),
        "hypotheses": [_hypothesis_record(hypothesis) for hypothesis in nbest.hypotheses],
    }
    try:
        return json.dumps(
            record,
            ensure_ascii=False,
            allow_nan=False,
            check_circular=False,
            separators=(",", ":"),
            default=float,  # converts numpy's scalars
        )
    except ValueError:
        raise InputError(f"the list for {nbest.id!r} holds a number that is not finite") from None


def _hypothesis_record(hypothesis: Hypothesis) -> dict[str, Any]:
    segments = [dict(zip(_SEGMENT_KEYS, each, strict=True)) for each in hypothesis.segments or ()]
    optional = {
        "times": hypothesis.times,
        "readings": hypothesis.readings,
        "classes": hypothesis.classes,
        "confidences": hypothesis.confidences,
        "segments": segments or None,
    }
    return {"text": hypothesis.text, "scores": dict(hypothesis.scores), **_without_none(optional)}


def _without_none(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def recognises(file: TextFile) -> bool:
    """Tell whether a file starts with an object that names our format."""
    return file.first_line.startswith("{") and FORMAT in file.first_line


def read(file: TextFile) -> Iterator[NBestList]:
    """Read the lists of a file, one line at a time."""
    return parse(file.lines(), file.path)


def parse(lines: Iterable[tuple[int, str]], path: PathLike) -> Iterator[NBestList]:
    """Yield the list on each numbered line. An id may be repeated only for another part of its utterance."""
    first_lines: dict[tuple[str, int | None], int] = {}
    for number, line in lines:
        try:
            nbest = parse_nbest(line)
            first = first_lines.setdefault((nbest.id, nbest.part), number)
            if first != number:
                raise InputError(f"the id {nbest.id!r} is repeated (first on line {first})")
        except InputError as error:
            raise InputError(error.cause, path=path, line=number, remedy=error.remedy) from None
        yield nbest


def parse_nbest(line: str) -> NBestList:
    """Parse and check one line. An error names no file or line, which the caller adds."""
    record = parse_record(line, FORMAT, VERSION, "an N-best list on one line")
    name = record.get("id")
    if not isinstance(name, str) or split_words(name) != [name]:
        raise InputError('"id" must be a string without spaces')
    entries = record.get("hypotheses")
    if not isinstance(entries, list) or not entries:
        raise InputError('"hypotheses" must be a list of one or more', remedy='Silence has "text": "".')
    partial = record.get("partial", False)
    if not isinstance(partial, bool):
        raise InputError('"partial" must be true or false')

    hypotheses = _hypotheses(entries)
    columns = _shared_columns(hypotheses, name)
    weights = named_numbers(record.get("weights", {}), "weights")
    if absent := weights.keys() - columns - {WORD_COUNT}:
        raise InputError(f'"weights" names the column {min(absent)!r}, which the hypotheses lack')

    recording = record.get("recording")
    part = record.get("part")
    if not isinstance(recording, str | None) or not isinstance(part, int | None):
        raise InputError('"recording" must be a string, and "part" a whole number')
    channel = record.get("channel")
    if channel is not None and (type(channel) is not int or channel < 0):
        raise InputError('"channel" must be a whole number from 0 up')
    return NBestList(name, hypotheses, weights, partial, recording=recording, part=part, channel=channel)


def _shared_columns(hypotheses: tuple[Hypothesis, ...], name: str) -> set[str]:
    """Return the names of the scores, after checking that all the hypotheses have the same ones."""
    columns = hypotheses[0].scores.keys()
    if any(hypothesis.scores.keys() != columns for hypothesis in hypotheses):
        raise InputError(f"the hypotheses of {name!r} do not all have the same score columns")
    if WORD_COUNT in columns:
        raise InputError(f"the column name {WORD_COUNT!r} is kept for the word count")
    return set(columns)


def _hypotheses(entries: list[object]) -> tuple[Hypothesis, ...]:
    """Parse the hypotheses of one list.

    A long list repeats nearly all its words and times. So the hypotheses share one object for each distinct word
    and each distinct (start, end), and each of those spans is checked only once.
    """
    spans: dict[Any, Any] = {}
    hypotheses = tuple(_hypothesis(entry, spans) for entry in entries)
    if not all(len(span) == 2 for span in spans):  # noqa: PLR2004
        raise _bad_times()
    if not all(type(time) in (int, float) and 0 <= time < math.inf for time in chain.from_iterable(spans)):
        raise _bad_times()
    return hypotheses


def _hypothesis(entry: object, spans: dict[Any, Any]) -> Hypothesis:
    """Parse one hypothesis. `spans` maps each (start, end) seen so far to its shared copy, and gains the new ones."""
    if not isinstance(entry, dict) or not isinstance(entry.get("text"), str):
        raise InputError('each hypothesis must be an object with a "text" string')
    words = tuple(map(sys.intern, split_words(entry["text"])))
    times = entry.get("times")
    if times is not None:
        try:
            pairs = list(map(tuple, times))
            times = tuple(map(spans.setdefault, pairs, pairs))
        except TypeError:
            raise _bad_times() from None
        if len(times) != len(words):
            raise _bad_times()
    return Hypothesis(
        words,
        named_numbers(entry.get("scores"), "scores"),
        times,
        readings=_string_for_each_word(entry, "readings", words),
        classes=_string_for_each_word(entry, "classes", words),
        confidences=_confidences(entry.get("confidences"), words),
        segments=_segments(entry.get("segments")),
    )


def _segments(values: Any) -> tuple[Segment, ...] | None:
    if values is None:
        return None
    if not isinstance(values, list) or not all(map(_is_segment, values)):
        raise InputError(
            'each of "segments" must be an object with the strings "word", "reading" and "class"'
        )
    return tuple(Segment(*(value[key] for key in _SEGMENT_KEYS)) for value in values)


def _is_segment(value: object) -> bool:
    return isinstance(value, dict) and all(isinstance(value.get(key), str) for key in _SEGMENT_KEYS)


def _string_for_each_word(entry: dict[str, Any], name: str, words: tuple[str, ...]) -> tuple[str, ...] | None:
    values = entry.get(name)
    if values is None:
        return None
    if not _is_one_for_each(values, words) or not all(isinstance(value, str) for value in values):
        raise InputError(f'"{name}" must hold a string for each word')
    return tuple(map(sys.intern, values))


def _confidences(values: Any, words: tuple[str, ...]) -> tuple[float, ...] | None:
    if values is None:
        return None
    if not _is_one_for_each(values, words) or not all(
        is_number(value) and 0 <= value <= 1 for value in values
    ):
        raise InputError('"confidences" must hold a number from 0 to 1 for each word')
    return tuple(values)


def _is_one_for_each(values: object, words: tuple[str, ...]) -> bool:
    return isinstance(values, list) and len(values) == len(words)


def _bad_times() -> InputError:
    return InputError('"times" must hold [start, end] in seconds for each word')
