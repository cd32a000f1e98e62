"""These functions read the N-best lists that ESPnet 1, mlm-scoring and Vosk write as JSON."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.tables import number
from asr_rescore.formats.file_names import file_id
from asr_rescore.formats.json_values import is_number, plain_text
from asr_rescore.formats.nbest.rows import SCORE, Row, hypothesis, lists_of, score_of
from asr_rescore.formats.nbest.sources import JsonFile
from asr_rescore.hypothesis import NBestList

_VOSK_SILENCE = {"text": "", "confidence": 0}  # stands in where Vosk gives no alternatives
_VOSK_PLAIN_KEYS = frozenset(["text", "result", "spk", "spk_frames"])
_VOSK_LOOKAHEAD = 1000  # this many results are searched for one that only Vosk would write


def is_espnet1(file: JsonFile) -> bool:
    """Tell whether the first object has ESPnet 1's table of utterances."""
    return isinstance(file.first_object.get("utts"), dict) and not is_mlm_scoring(file)


def read_espnet1(file: JsonFile) -> Iterator[NBestList]:
    """Read ``{"utts": {id: {"output": [{"rec_text": ..., "score": ...}]}}}``, where ``text`` is the reference."""
    return lists_of(_espnet1_rows(file), file.path, may_be_costs=False)


def _espnet1_rows(file: JsonFile) -> Iterator[Row]:
    path = file.path
    for _, document in file.objects():
        utterances = document.get("utts")
        if not isinstance(utterances, dict):
            raise InputError('"utts" must be an object', path=path)
        for name, utterance in utterances.items():
            outputs = utterance.get("output") if isinstance(utterance, dict) else None
            if not isinstance(outputs, list) or not outputs or not all(map(_is_recognised, outputs)):
                raise InputError(
                    f'the utterance {name[:60]!r} has no "output" with a "rec_text"',
                    path=path,
                    remedy="Give the data.json that decoding writes, not the one that it reads.",
                )
            for rank, output in enumerate(outputs):
                # The text is the tokens in a row, so SentencePiece's marks still stand for its spaces.
                text = plain_text(output["rec_text"]).replace("<eos>", "").replace("▁", " ")
                yield Row(name, rank, hypothesis(text, {SCORE: score_of(output.get(SCORE), path, None)}))


def _is_recognised(output: object) -> bool:
    return isinstance(output, dict) and isinstance(output.get("rec_text"), str)


def is_mlm_scoring(file: JsonFile) -> bool:
    """Tell whether the first object maps an id to mlm-scoring's numbered hypotheses."""
    return any(isinstance(value, dict) and "hyp_1" in value for value in file.first_object.values())


def read_mlm_scoring(file: JsonFile) -> Iterator[NBestList]:
    """Read objects of the form ``{id: {"hyp_1": {"score": ..., "text": ...}, ..., "ref": ...}}``."""
    return lists_of(_mlm_rows(file), file.path)


def _mlm_rows(file: JsonFile) -> Iterator[Row]:
    path = file.path
    for _, document in file.objects():
        for name, entries in document.items():
            ranked = _by_rank(entries)
            if not ranked:
                raise InputError(f'the entry {name[:60]!r} has no "hyp_1"', path=path)
            for rank_text, entry in ranked.items():
                rank = score_of(rank_text, path, None)
                text = _text(entry, path)
                score = score_of(entry.get(SCORE), path, None)
                yield Row(name, rank, hypothesis(text, {SCORE: score}))


def _by_rank(entries: object) -> dict[str, Any]:
    """Return the hypotheses of an utterance, each under what follows ``hyp_`` in its key."""
    if not isinstance(entries, dict):
        return {}
    return {key.removeprefix("hyp_"): entry for key, entry in entries.items() if key.startswith("hyp_")}


def is_vosk(file: JsonFile) -> bool:
    """Tell whether the first object is one of Vosk's results, final or partial."""
    return is_vosk_result(file.first_object)


def is_vosk_after_silence(file: JsonFile) -> bool:
    """Tell whether Vosk's results follow a bare ``{"text": ...}``, which alone could be Whisper's."""
    if file.first_object.keys() != {"text"}:
        return False
    return any(map(is_vosk_result, file.first_objects(_VOSK_LOOKAHEAD)))


def is_vosk_result(result: dict[str, Any]) -> bool:
    """Tell whether an object is a result with alternatives, one with timed words, or a partial one."""
    is_plain = (
        "text" in result and isinstance(result.get("result"), list) and result.keys() <= _VOSK_PLAIN_KEYS
    )
    return is_plain or "alternatives" in result or "partial" in result


def read_vosk(file: JsonFile) -> Iterator[NBestList]:
    """Read a result for each utterance: ``{"alternatives": [{"confidence": ..., "text": ..., "result": [...]}]}``.

    The confidence is a log likelihood. A result may also be one alternative alone, with no confidence. Partial
    results are skipped. A single result takes the file's name for its id, and several are called NAME-1, NAME-2 and
    so on. If their times run on, they are segments of the recording NAME.
    """
    rows = list(_vosk_rows(file))
    starts = [row.hypothesis.times[0][0] for row in rows if row.rank == 0 and row.hypothesis.times]
    if len({row.id for row in rows}) > 1 and starts and all(early < late for early, late in pairwise(starts)):
        rows = [row._replace(recording=file_id(file.path)) for row in rows]
    return lists_of(rows, file.path, may_be_costs=False)


def _vosk_rows(file: JsonFile) -> Iterator[Row]:
    path = file.path
    name = file_id(path)
    results = [
        (line, result) for line, result in file.objects() if "alternatives" in result or result.get("text")
    ]
    for index, (line, result) in enumerate(results, 1):
        utterance = f"{name}-{index}" if len(results) > 1 else name
        alternatives = result.get("alternatives", [{**result, "confidence": 0}])
        if not isinstance(alternatives, list):
            raise InputError('"alternatives" must be a list', path=path, line=line)
        for rank, entry in enumerate(alternatives or [_VOSK_SILENCE]):
            text = _text(entry, path)
            score = score_of(entry.get("confidence"), path, line)
            times = _vosk_times(entry.get("result"), text)
            yield Row(utterance, rank, hypothesis(text, {SCORE: score}, times), line)


def _vosk_times(words: object, text: str) -> list[Any] | None:
    """Return the (start, end) of each word of `text`, or None unless every word has two valid times."""
    if not isinstance(words, list):
        return None
    times: list[Any] = [
        (number(str(word.get("start"))), number(str(word.get("end"))))
        for word in words
        if isinstance(word, dict)
    ]
    if not len(times) == len(text.split(" ")) == len(text.split()):
        return None
    if not all(is_number(time) and time >= 0 for time in chain.from_iterable(times)):
        return None
    return times


def _text(entry: Any, path: PathLike) -> str:
    if not isinstance(entry, dict) or not isinstance(entry.get("text"), str):
        raise InputError('each hypothesis must be an object with a "text" string', path=path)
    return plain_text(entry["text"]).strip()
