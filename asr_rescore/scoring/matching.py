"""References and hypotheses come in different formats and segments, and are brought under the same ids here."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from itertools import chain, pairwise

from asr_lm.shared.errors import InputError, first_few
from asr_rescore.formats.transcripts.contents import (
    NO_CHANNEL,
    Channel,
    Segment,
    TimedWord,
    Transcripts,
    from_timed_words,
)
from asr_rescore.formats.transcripts.first_words import FirstWords
from asr_rescore.formats.transcripts.names import same_names
from asr_rescore.formats.transcripts.plain import reread
from asr_rescore.formats.transcripts.recordings import (
    Channels,
    by_recording,
    into_segments,
    is_time_marked,
    joined,
    recordings_of,
    renamed,
    same_channels,
)
from asr_rescore.scoring.ids_or_words import settled
from asr_rescore.scoring.normalising import Scoring

_SLIGHT_OVERLAP = 0.5  # seconds; turns that overlap by less still have their words in a clear order
_logger = logging.getLogger(__name__)


def matched(
    references: Transcripts, hypotheses: Transcripts, scoring: Scoring, *, documents: bool = False
) -> tuple[Transcripts, Transcripts]:
    """Return both sides with their texts cut alike, under the ids of the references wherever they have any.

    With `documents`, each recording is one text of all its segments and channels, and a plain file has no ids unless
    they are unmistakable.
    """
    if documents:
        references, hypotheses = (_as_document(side) for side in (references, hypotheses))
    references, hypotheses = settled(references, hypotheses)
    references, hypotheses = _lines_against_others(references, hypotheses, scoring)
    if not documents and _share_utterances(references, hypotheses, scoring):
        return references, hypotheses

    has_channels = any(nbest.channel is not None for nbest in hypotheses.lists)
    are_segments = any(nbest.recording for nbest in hypotheses.lists)
    are_unknown = references.texts.keys().isdisjoint(hypotheses.texts)
    if (has_channels and is_time_marked(references)) or (are_segments and are_unknown):
        hypotheses = _on_their_channels(hypotheses)
    hypotheses = _under_reference_names(hypotheses, references, scoring)
    if not is_time_marked(references) and not is_time_marked(hypotheses):
        return references, hypotheses
    if hypotheses.timed is not None:
        _warn_of_silent_recordings(references, hypotheses)
    if not documents and hypotheses.timed is not None and references.segments and not references.is_document:
        _warn_of_channels(by_recording(references), by_recording(hypotheses))
        return references, Transcripts(into_segments(hypotheses.timed, references.segments))
    if not documents and _share_utterances(references, hypotheses, scoring):
        return references, hypotheses
    if not documents and _names_channels(references, hypotheses):
        return references, Transcripts(dict.fromkeys(references.texts, "") | hypotheses.texts)
    return _whole_recordings(references, hypotheses, merge_channels=documents)


def _on_their_channels(hypotheses: Transcripts) -> Transcripts:
    """Return N-best lists as the timed words of their recordings, if they state times."""
    lists = hypotheses.lists
    if any(nbest.best.words and nbest.best.times is None for nbest in lists):
        return hypotheses
    timed: dict[Channel, list[TimedWord]] = {}
    for nbest in lists:
        words = timed.setdefault(Channel(nbest.recording or nbest.id, str((nbest.channel or 0) + 1)), [])
        for word, (start, end) in zip(nbest.best.words, nbest.best.times or (), strict=True):
            words.append(TimedWord(start, (start + end) / 2, word))
    for words in timed.values():
        words.sort(key=lambda word: word.start)
    return from_timed_words(timed)


def _as_document(side: Transcripts) -> Transcripts:
    in_doubt = side.guess and side.guess.first_words is not FirstWords.IDS
    return reread(side, with_ids=False) if in_doubt else side


def _lines_against_others(
    references: Transcripts, hypotheses: Transcripts, scoring: Scoring
) -> tuple[Transcripts, Transcripts]:
    """Check that lines without ids can be paired. Against a whole recording, they are joined."""
    if references.format == "lines" and hypotheses.is_document:
        return _joined_lines(references, hypotheses), hypotheses
    if hypotheses.format == "lines" and references.is_document:
        return references, _joined_lines(hypotheses, references)
    lengths = len(references.texts), len(hypotheses.texts)
    if references.format == "lines" and scoring.missing == "error" and lengths[0] != lengths[1]:
        raise InputError(
            f"the references have {lengths[0]:,} lines, but the hypotheses have {lengths[1]:,}",
            remedy="If the lines do not correspond, give --documents in place of --lines.",
        )
    return references, hypotheses


def _joined_lines(lines: Transcripts, document: Transcripts) -> Transcripts:
    name = next(iter(document.texts))
    return Transcripts({name: " ".join(lines.texts.values())}, format="document", is_document=True)


def _share_utterances(references: Transcripts, hypotheses: Transcripts, scoring: Scoring) -> bool:
    """Tell whether the two sides are cut and named alike as they stand."""
    expected = references.texts.keys()
    heard = hypotheses.texts.keys()
    if is_time_marked(references) and is_time_marked(hypotheses):
        if any(side.is_document or side.timed is not None for side in (references, hypotheses)):
            return False
        return expected == heard or (scoring.missing != "error" and (expected <= heard or heard <= expected))
    marked = next(filter(is_time_marked, (references, hypotheses)), None)
    if marked and not marked.is_document and marked.timed is None:
        # The other side may use its ids of segments.
        return not expected.isdisjoint(heard)
    return expected == heard


def _names_channels(references: Transcripts, hypotheses: Transcripts) -> bool:
    """Tell whether references without times have ids such as ``call-a`` for the channels of a ctm file."""
    channel_ids = hypotheses.texts.keys() - recordings_of(hypotheses).keys()
    return hypotheses.timed is not None and not channel_ids.isdisjoint(references.texts)


def _under_reference_names(hypotheses: Transcripts, references: Transcripts, scoring: Scoring) -> Transcripts:
    """Return the hypotheses with their recordings or utterances spelt as the references spell them."""
    wanted = recordings_of(references)
    given = recordings_of(hypotheses)
    sides = (references, hypotheses)
    lone_documents = [side for side in sides if side.is_document and side.format != "folder"]
    if lone_documents and len(wanted) == len(given) == 1:
        return renamed(hypotheses, dict(zip(given, wanted, strict=True)))

    are_files = any(side.is_document or is_time_marked(side) or side.format == "folder" for side in sides)
    names = same_names(given, wanted, loosely=are_files)
    if scoring.sclite:  # sclite's ids have no letter case.
        known = {name.lower(): name for name in wanted}
        names |= {name: known[name.lower()] for name in given if name not in wanted and name.lower() in known}
    if lone_documents and wanted and given and not names and wanted.keys().isdisjoint(given):
        whole, other = ("references", given) if references.is_document else ("hypotheses", wanted)
        raise InputError(
            f"the {whole} are one text without ids, but the other side has {first_few(list(other))}",
            remedy="Give ids on both sides or a folder with a file for each. For plain files without ids, give "
            "--lines or --documents.",
        )
    return renamed(hypotheses, names)


def _warn_of_silent_recordings(references: Transcripts, hypotheses: Transcripts) -> None:
    """Warn of the recordings that a ctm file lacks. That is no error, because silence has no line in it."""
    if not (references.is_document or is_time_marked(references)):
        return
    heard = recordings_of(hypotheses)
    if silent := [name for name in recordings_of(references) if name not in heard]:
        _logger.warning("the ctm has no words for %s, so all their words count as deleted", first_few(silent))


def _warn_of_channels(expected: dict[str, Channels], heard: dict[str, Channels]) -> None:
    """Warn of the first recording for which the two sides name a different number of channels."""
    for recording, channels in expected.items():
        others = heard.get(recording, channels)
        if len(others) != len(channels) and NO_CHANNEL not in (*channels, *others):
            _logger.warning(
                "%r has the channels %s in the references, but %s in the hypotheses; if one side has merged them, "
                "give --documents",
                recording,
                first_few(sorted(channels)),
                first_few(sorted(others)),
            )
            return


def _whole_recordings(
    references: Transcripts, hypotheses: Transcripts, *, merge_channels: bool
) -> tuple[Transcripts, Transcripts]:
    """Return both sides with one text for each recording, or for each channel where both tell channels apart."""
    expected = by_recording(references)
    heard = by_recording(hypotheses)
    if not merge_channels:
        _warn_of_channels(expected, heard)
    ours = Transcripts(speakers=dict(references.speakers))
    theirs = Transcripts(lists=hypotheses.lists)
    overlapping = []
    for recording in {**expected, **heard}:
        groups = _channel_groups(
            recording, expected.get(recording, {}), heard.get(recording, {}), merge_channels
        )
        for name, (said, recognised) in groups.items():
            if said or recording in expected:
                ours.texts[name] = joined(said)
            speakers = {segment.speaker for segment in said if segment.text}
            if len(speakers) == 1:
                ours.speakers.setdefault(name, speakers.pop())
            if recording in heard or hypotheses.timed is not None:
                theirs.texts[name] = joined(recognised, _ignored(said, recognised, name))
            if _overlap(said) or _overlap(recognised):
                overlapping.append(name)
    if overlapping:
        message = "speakers overlap in %s, and their turns are joined by starting time, which can add errors"
        _logger.warning(message, first_few(overlapping))
    if references.segments and not references.is_document:
        _logger.info(
            "the two sides are not cut into the same segments, so each recording is scored as a whole"
        )
    return ours, theirs


def _channel_groups(
    recording: str, expected: Channels, heard: Channels, merge: bool
) -> dict[str, tuple[list[Segment], list[Segment]]]:
    """Return the segments of both sides that are scored against each other, under the id of each such pair."""
    if merge or len(expected) <= 1 or not heard or NO_CHANNEL in (*expected, *heard):
        return {recording: (list(chain(*expected.values())), list(chain(*heard.values())))}
    groups: dict[str, tuple[list[Segment], list[Segment]]] = {
        f"{recording}-{name}": (segments, []) for name, segments in expected.items()
    }
    for name, meant in same_channels(heard, expected).items():
        _, recognised = groups.setdefault(f"{recording}-{meant}", ([], []))
        recognised += heard[name]
    return groups


def _ignored(said: list[Segment], recognised: list[Segment], name: str) -> list[Segment]:
    """Return the stretches that are not scored, in which no other channel has words either."""
    scored = [segment for segment in said if segment.text]
    gaps = [
        gap
        for gap in said
        if gap.text is None and not any(each.start < gap.end and gap.start < each.end for each in scored)
    ]
    if gaps and recognised and not any(segment.end for segment in recognised):
        _logger.warning(
            "the hypothesis for %r has no times, so its words in ignored segments are counted", name
        )
        return []
    return gaps


def _overlap(segments: Iterable[Segment]) -> bool:
    """Tell whether two speakers or channels have words at the same time."""
    spoken = sorted((segment for segment in segments if segment.text), key=lambda segment: segment.start)
    return any(
        (first.speaker, first.channel) != (second.speaker, second.channel)
        and first.end - second.start > _SLIGHT_OVERLAP
        for first, second in pairwise(spoken)
    )
