"""Finding, for each recording of one input, what the other inputs have for the same speech."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from asr_lm.shared.errors import InputError, first_few
from asr_rescore.correction.likeness import LONG, are_alike, are_alike_together, keys_of
from asr_rescore.correction.regrouping import Member, regrouped, text_of
from asr_rescore.formats.editing.contents import Recording
from asr_rescore.formats.editing.files import Editable
from asr_rescore.formats.transcripts.names import same_names
from asr_rescore.formats.transcripts.recordings import same_channels

_Groups = dict[str, list[Member]]
"""These are the channels or other parts of each recording, under its name. An utterance is a group by itself."""

_logger = logging.getLogger(__name__)


def paired(first: Editable, others: Sequence[Editable]) -> list[list[Recording | None]]:
    """Return what each other input has for each recording of the first, or None if it lacks the recording.

    Raises:
        InputError: An input has none of the first's names, or has other speech under one of them.
    """
    found = [_partners(first, other) for other in others]
    return [[partners.get(recording.id) for partners in found] for recording in first.recordings]


def _partners(first: Editable, other: Editable) -> dict[str, Recording]:
    partners: dict[str, Recording] = {}
    short = {}
    for name, (ours, theirs) in _same_groups(first, other).items():
        keys = keys_of(text_of(ours)), keys_of(text_of(theirs))
        if min(map(len, keys)) < LONG:
            short[name] = keys
        elif not are_alike(*keys):
            raise _different(ours[0][1].path or first.name, theirs[0][1].path or other.name, [name])
        partners |= _in_the_parts_of(ours, theirs)
    if not are_alike_together(short.values()):
        raise _different(first.name, other.name, list(short))
    if missing := [recording.id for recording in first.recordings if recording.id not in partners]:
        _logger.warning("%s has nothing for %s", other.name, first_few(missing))
    return partners


def _different(ours: object, theirs: object, names: list[str]) -> InputError:
    return InputError(
        f"{ours} and {theirs} are not transcripts of the same speech: they share few words in {first_few(names)}",
        remedy="Inputs that are given together must be of the same recordings. Correct other recordings one by one, "
        "or as one folder.",
    )


def _same_groups(first: Editable, other: Editable) -> dict[str, tuple[list[Member], list[Member]]]:
    """Return the parts that both inputs have of each recording, under the first's name for it."""
    by_id = _first_words_are_ids(first, other)
    ours = _groups(first, by_id=by_id)
    theirs = _groups(other, by_id=by_id)
    if not (ours and theirs):
        return {}
    is_by_file = any(origin.is_whole for each in (first, other) for origin in each.origins.values())
    renamed = same_names(theirs, ours, loosely=is_by_file)
    theirs = {renamed.get(name, name): members for name, members in theirs.items()}
    if same := {name: (members, theirs[name]) for name, members in ours.items() if name in theirs}:
        return same
    sides = [[member for members in groups.values() for member in members] for groups in (ours, theirs)]
    if min(len(ours), len(theirs)) == 1 and all(map(_may_be_one_recording, sides)):
        return {next(iter(ours if len(ours) == 1 else theirs)): (sides[0], sides[1])}
    raise InputError(
        f"{first.name} and {other.name} have no recording in common: "
        f"one has {first_few(list(ours))}, and the other {first_few(list(theirs))}",
        remedy="Give the files of a recording the same name, or its utterances the same ids.",
    )


def _first_words_are_ids(first: Editable, other: Editable) -> bool:
    """Settle first words that may be ids. They are if both inputs have most of them, and only short lines."""
    sides = (first, other)
    common = first.origins.keys() & other.origins.keys()
    held = {name for side in sides for name in common if side.origins[name].held_word == name}
    fewest = min(len(side.origins) for side in sides)
    if fewest <= 1 or 2 * len(held) <= fewest:
        return False
    return all(len(each.text.split()) < LONG for side in sides for each in side.recordings)


def _groups(editable: Editable, *, by_id: bool) -> _Groups:
    groups: _Groups = {}
    for recording in editable.recordings:
        origin = editable.origins[recording.id]
        if by_id:
            origin = origin._replace(recording=recording.id, held_word="")
        groups.setdefault(origin.recording, []).append((recording, origin))
    return groups


def _may_be_one_recording(members: Sequence[Member]) -> bool:
    """Tell whether some parts are of one named recording, or are utterances that may follow each other in one."""
    origins = [origin for _, origin in members]
    return len({origin.recording for origin in origins}) == 1 or not any(each.is_whole for each in origins)


def _in_the_parts_of(ours: Sequence[Member], theirs: Sequence[Member]) -> dict[str, Recording]:
    """Return what another input has of a recording, under the ids of our parts of it."""
    our_channels = {origin.channel: recording for recording, origin in ours}
    their_channels = {origin.channel: recording for recording, origin in theirs}
    has_held_words = any(origin.held_word for _, origin in (*ours, *theirs))
    if has_held_words or not len(ours) == len(our_channels) == len(their_channels) == len(theirs):
        return regrouped(theirs, ours)
    meant = same_channels(their_channels, our_channels)
    pairs = [(our_channels[meant[name]], recording) for name, recording in their_channels.items()]
    if len(pairs) > 1 and not all(_fit(own.text, recording.text) for own, recording in pairs):
        return regrouped(theirs, ours)  # The two inputs number the channels in different ways.
    return {own.id: recording for own, recording in pairs}


def _fit(ours: str, theirs: str) -> bool:
    keys = keys_of(ours), keys_of(theirs)
    return are_alike_together([keys]) if min(map(len, keys)) < LONG else are_alike(*keys)
