"""These functions read transcripts with named fields: tables with a header, JSON manifests and N-best lists."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import chain, islice
from pathlib import PurePosixPath
from typing import Any

from asr_lm.shared.errors import InputError
from asr_lm.shared.tables import find_header, number, split_rows
from asr_rescore.formats.audio.manifests import nemo_id
from asr_rescore.formats.json_values import json_objects, plain_text
from asr_rescore.formats.nbest import jsonl
from asr_rescore.formats.nbest.other_json import is_vosk_result
from asr_rescore.formats.nbest.tables import ID_NAMES, pick, records_of
from asr_rescore.formats.transcripts import headers, segment_lists
from asr_rescore.formats.transcripts.contents import NO_LINE, Entry, TranscriptFile, Transcripts, texts_by_id
from asr_rescore.hypothesis import join_parts

_NAMES_FOR_EITHER_SIDE = ("text", "transcript", "transcription", "sentence", "words")
TEXT_NAMES = {
    "ref": ("ref", "reference", *_NAMES_FOR_EITHER_SIDE),
    "hyp": ("hyp", "hypothesis", "pred_text", "prediction", *_NAMES_FOR_EITHER_SIDE),
}
_ALL_TEXT_NAMES = TEXT_NAMES["ref"] + TEXT_NAMES["hyp"]
_SPEAKER_NAMES = ("speaker", "speaker_id", "spk")
_RANK_OR_SCORE = re.compile("rank|nbest|hyp_id|.*(score|cost|log_?prob|confidence).*|acoustic")
_RANKED_ROW = re.compile(r'[^\t,;]+(?P<separator>[\t,;])"?\d{1,6}([.,]0+)?"?(?P=separator)')
_MOST_NAME_WORDS = 6
_JUDGED_ROWS = 200
_RANKED_FIELDS = (3, 4)  # id, rank, score and words, which an empty hypothesis lacks

Records = Iterable[tuple[int, Mapping[str, Any]]]


def is_table(file: TranscriptFile) -> bool:
    """Tell whether a file has a header that names a text, and what tells its rows apart. A title may stand above it."""
    return find_header(file.lines, is_header) is not None


def is_header(fields: list[str]) -> bool:
    """Tell whether the fields of a row name the columns of a table of transcripts."""
    return _names_id_or_times(fields) or _usual_names(fields) is not None


def _names_id_or_times(fields: list[str]) -> bool:
    """Tell whether the fields of a row name a text, and an id or times. Other columns may have any name."""
    names = {field.lower() for field in fields}
    has_text = not names.isdisjoint(_ALL_TEXT_NAMES)
    is_prose = any(len(name.split()) > _MOST_NAME_WORDS for name in names)  # with commas around "file", say
    has_id = not names.isdisjoint(ID_NAMES)
    return not is_prose and ((has_text and has_id) or segment_lists.names_segments(names))


def _usual_names(fields: list[str]) -> list[str] | None:
    """Return the names of the columns of a typed header that has an id, both sides, or the turns of a recording."""
    names = headers.usual_names(fields, _ALL_TEXT_NAMES)
    return names if names and ("id" in names or _has_both_sides(names) or _has_turns(names)) else None


def _has_both_sides(names: list[str]) -> bool:
    """Tell whether the references and the hypotheses are in different columns."""
    columns = {pick({name: name for name in names}, TEXT_NAMES[side]) for side in TEXT_NAMES}
    return None not in columns and len(columns) > 1


def _has_turns(names: list[str]) -> bool:
    has_text = not set(names).isdisjoint(segment_lists.TEXT_NAMES)
    return has_text and not set(names).isdisjoint(("speaker", "time", "start"))


def _table_records(file: TranscriptFile) -> Records:
    """Return the rows with their cells named. Rows without ids are numbered, or else are turns in spoken order."""
    rows = split_rows(file.lines, file.path, is_header)
    line, header = next(rows)
    names = None if _names_id_or_times(header) else _usual_names(header)
    records = records_of(chain([(line, names or header)], rows), file.path)
    if names is None or "id" in names:
        return records
    if _has_both_sides(names):
        return ((line, {**record, "id": place}) for place, (line, record) in enumerate(records, 1))
    return ((line, {"start": None, "end": None, **record}) for line, record in records)


def read_table(file: TranscriptFile) -> Transcripts:
    """Read the rows under a header."""
    has_rows = any(split_rows(file.lines, file.path, is_header))
    return _from_records(_table_records(file), file) if has_rows else Transcripts()


def is_json(file: TranscriptFile) -> bool:
    """Tell whether a file starts as a JSON object does, or a list of them."""
    return file.is_json


def read_json(file: TranscriptFile) -> Transcripts:
    """Read an object for each utterance, as in the manifests of NeMo and lhotse."""
    return _from_records(json_objects(file.lines, file.path), file)


def read_json_in_order(file: TranscriptFile) -> Transcripts:
    """Read an object for each utterance, and number them from 1 in place of any ids."""
    records = enumerate(json_objects(file.lines, file.path), 1)
    numbered = ((line, {**record, "id": place}) for place, (line, record) in records)
    return _from_records(((line, _without(record, "audio_filepath")) for line, record in numbered), file)


def _without(record: Mapping[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in record.items() if name != key}


def _from_records(records: Records, file: TranscriptFile) -> Transcripts:
    records = list(records)
    if records and segment_lists.names_segments(records[0][1]):
        return segment_lists.read_one_recording(records, file)
    text_names = TEXT_NAMES[file.side]
    entries = []
    speakers = {}
    for (line, record), stated_id in zip(records, _ids([record for _, record in records]), strict=True):
        parts = _parts_with_text(record)
        texts = [pick(part, text_names) for part in parts]
        if stated_id in (None, "") or not all(isinstance(text, str) for text in texts):
            cause = f"expected an id and one of the fields {', '.join(text_names)}"
            remedy = f"If these are N-best lists, give --{file.side}-format nbest."
            if file.is_json:
                remedy += " If this is another service's JSON, save its transcript as text or subtitles."
            raise InputError(cause, path=file.path, line=line, remedy=remedy)
        name = "_".join(plain_text(str(stated_id)).split())
        if parts and (speaker := pick(parts[0], _SPEAKER_NAMES)):
            speakers[name] = str(speaker)
        entries.append(Entry(line, name, plain_text(" ".join(map(str, texts)))))
    return Transcripts(texts_by_id(entries, file.path), speakers)


def _ids(records: list[Mapping[str, Any]]) -> list[object]:
    """Return the id of each record. NeMo's audio files are known by name, and by folder too where names repeat."""
    ids = [
        nemo_id(dict(record)) if "audio_filepath" in record else pick(record, ID_NAMES) for record in records
    ]
    uses = Counter(map(str, ids))
    for place, record in enumerate(records):
        if "audio_filepath" in record and uses[str(ids[place])] > 1:
            ids[place] = PurePosixPath(str(record["audio_filepath"])).parent / str(ids[place])
    return ids


def _parts_with_text(record: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """Return the supervisions of a lhotse cut. Any other record holds its own text."""
    supervisions = record.get("supervisions")
    if isinstance(supervisions, list) and all(isinstance(each, dict) for each in supervisions):
        return supervisions
    return [record]


def is_nbest(file: TranscriptFile) -> bool:
    """Tell whether a file holds N-best lists: ours, Vosk's, a ranked table, or records with scores whose ids repeat."""
    if file.is_json and pick(file.first_object, ID_NAMES) is None and is_vosk_result(file.first_object):
        return True
    if file.is_json:
        return jsonl.FORMAT in file.first_line or _are_competing(json_objects(file.lines, file.path))
    return _are_competing(_table_records(file)) if is_table(file) else _is_ranked(file)


def _are_competing(records: Records) -> bool:
    """Tell whether records have a rank or a score, and several of them are hypotheses for one utterance."""
    ids = set()
    for _, record in records:
        name = pick(record, ID_NAMES)
        is_scored = any(_RANK_OR_SCORE.fullmatch(key.lower()) for key in record)
        if name is None or "offset" in record or not is_scored:
            return False
        if str(name) in ids:
            return True
        ids.add(str(name))
    return False


def _is_ranked(file: TranscriptFile) -> bool:
    """Tell whether the first rows are an id, a rank, a score and words."""
    if not any(map(_RANKED_ROW.match, file.head(_JUDGED_ROWS))):
        return False
    rows = [fields for _, fields in islice(split_rows(file.lines, file.path), _JUDGED_ROWS)]
    ranked = [row for row in rows if len(row) in _RANKED_FIELDS and number(row[1]) is not None]
    if 2 * len(ranked) <= len(rows):
        return False
    ids, ranks, scores = zip(
        *((name, number(rank), number(score)) for name, rank, score, *_ in ranked), strict=True
    )
    if len(set(ids)) < len(ids):  # If the scores are damaged, the reader of the lists will say so.
        return True
    return None not in scores and (len(rows) == _JUDGED_ROWS or set(ranks) <= {0, 1})


def read_best_hypotheses(file: TranscriptFile) -> Transcripts:
    """Read N-best lists of any kind, and take the best hypothesis of each for its text."""
    from asr_rescore.formats.nbest.files import read_nbest

    if file.format_given:
        lists = list(read_nbest(file.path))
    else:
        with file.reopened() as path:
            lists = list(read_nbest(path))
    entries = [Entry(NO_LINE, nbest.id, nbest.best.text) for nbest in join_parts(lists)]
    return Transcripts(texts_by_id(entries, file.path), lists=lists)
