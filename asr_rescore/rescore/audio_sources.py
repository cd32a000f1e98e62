"""Finding the audio of each N-best list, and refusing lists that the English CTC model cannot judge."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, islice
from pathlib import Path
from typing import NamedTuple

from asr_lm.corpus import Paths, listed
from asr_lm.shared.errors import InputError, first_few
from asr_rescore.acoustic.inputs import Utterance, find_utterances
from asr_rescore.hypothesis import NBestList, whole_utterances
from asr_rescore.rescore.batching import gathered
from asr_rescore.rescore.inputs import LATTICE_NBEST, Item, as_list
from asr_rescore.text.language import guess_language

_SAMPLED_UTTERANCES = 50  # These show the language of lists that are too short to show their own.
_MARGIN_SECONDS = 0.3  # A segment that is found by its word times is heard with this much audio round it.
_UTTERANCES_A_BATCH = 16


class WithAudio(NamedTuple):
    """A WithAudio is the list of an utterance, or the lists of all its parts, with its audio."""

    lists: list[NBestList]
    audio: Utterance


class AudioSources:
    """AudioSources holds the utterances in the files, folders, data folders and manifests that a user named."""

    def __init__(self, paths: Paths) -> None:
        found = find_utterances(listed(paths), commands=True)  # They are refused below, and never run.
        for utterance in found:
            if utterance.command:
                cause = f"the entry for {utterance.id!r} is a command, and --audio runs none"
                raise InputError(cause, path=utterance.path, remedy="Name the audio file itself.")
            if not utterance.is_audio:
                raise InputError("these are saved frame scores, and --audio needs audio", path=utterance.path)
        self._utterances = {each.id: replace(each, path=each.path.absolute()) for each in found}
        self._is_one_file = [each.path for each in found] == [Path(listed(paths)[0])]

    def described(self) -> list[object]:
        """Return values that tell this audio from any other, for a fingerprint. Each file is among them once."""
        utterances = self._utterances.values()
        return [*dict.fromkeys(each.path for each in utterances), *map(repr, utterances)]

    def paired(
        self, items: Iterable[Item], lattice_size: int = LATTICE_NBEST
    ) -> Iterator[WithAudio | InputError]:
        """Yield each utterance with its audio, or the reason why it cannot be heard. Lattices become lists."""
        utterances = _whole_utterances(items, lattice_size)
        sample = list(islice(utterances, _SAMPLED_UTTERANCES))
        usual_language = _language([nbest for each in sample if isinstance(each, list) for nbest in each])
        if self._is_one_file and len(sample) == 1 and isinstance(sample[0], list):
            self._pair_only_file(sample[0][0])
        for each in chain(sample, utterances):
            try:
                yield each if isinstance(each, InputError) else self._with_audio(each, usual_language)
            except InputError as error:
                yield error

    def _pair_only_file(self, nbest: NBestList) -> None:
        """Let one audio file serve one utterance, whatever their names are."""
        (only,) = self._utterances.values()
        self._utterances = {nbest.recording or nbest.id: only}

    def _with_audio(self, lists: list[NBestList], usual_language: str | None) -> WithAudio:
        name = lists[0].id
        if not all(nbest.hypotheses for nbest in lists):
            raise InputError(f"the list for {name!r} has no hypotheses")
        language = _language(lists) or usual_language
        if language not in (None, "en"):
            raise InputError(
                f"the list for {name!r} seems to be in the language {language!r}, and --audio judges only English",
                remedy="Rescore it without --audio.",
            )
        return WithAudio(lists, self._audio_of(lists))

    def _audio_of(self, lists: list[NBestList]) -> Utterance:
        """Return the audio with the lists' id, or else the stretch of their recording that their times name."""
        name = lists[0].id
        if name in self._utterances:
            return _on_channel(self._utterances[name], lists[0])
        recording = self._utterances.get(lists[0].recording or "")
        if recording is None:
            raise InputError(
                f"there is no audio for {name!r}: --audio has {first_few(list(self._utterances))}",
                remedy="Name each file after its list's id, or pair ids and files in a wav.scp.",
            )
        recording = _on_channel(recording, lists[0])
        if name == f"{recording.id}-ch{lists[0].channel}":  # It is the whole of one channel.
            return recording
        spans = [span for nbest in lists for each in nbest.hypotheses for span in each.times or ()]
        if not spans and any(each.words for nbest in lists for each in nbest.hypotheses):
            raise InputError(
                f"nothing tells where in the recording {recording.id!r} the segment {name!r} is",
                remedy="Give --audio a Kaldi data folder with a file `segments`, or a manifest.",
            )
        start = min((start for start, _ in spans), default=0.0)
        end = max((end for _, end in spans), default=0.0)
        return replace(recording, start=max(start - _MARGIN_SECONDS, 0.0), end=end + _MARGIN_SECONDS)


def _on_channel(audio: Utterance, nbest: NBestList) -> Utterance:
    """Return the channel that a list was decoded from, unless the audio is already one channel."""
    if audio.channel is not None or audio.sources:
        return audio
    return replace(audio, channel=nbest.channel)


def audio_batches(paired: Iterable[WithAudio | InputError]) -> Iterator[list[WithAudio | InputError]]:
    """Gather a few utterances into each batch, so that all threads have work and a stopped run loses little."""
    return gathered(
        paired, lambda each: len(each.lists) if isinstance(each, WithAudio) else 1, _UTTERANCES_A_BATCH
    )


def _whole_utterances(items: Iterable[Item], lattice_size: int) -> Iterator[list[NBestList] | InputError]:
    for are_errors, group in groupby(items, lambda item: isinstance(item, InputError)):
        if are_errors:
            yield from (item for item in group if isinstance(item, InputError))
        else:
            yield from whole_utterances(as_list(item, lattice_size) for item in group)


def _language(lists: Sequence[NBestList]) -> str | None:
    return guess_language(nbest.best.text for nbest in lists if nbest.hypotheses)
