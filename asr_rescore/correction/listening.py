"""The acoustic column for the options of doubtful places."""

from __future__ import annotations

import threading
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache

import regex

from asr_lm.corpus import Paths
from asr_lm.shared.errors import InputError
from asr_rescore.correction.drafts import Draft
from asr_rescore.correction.places import Place
from asr_rescore.formats.editing.contents import Recording
from asr_rescore.hypothesis import Hypothesis, NBestList
from asr_rescore.rescore.audio_sources import AudioSources, WithAudio
from asr_rescore.rescore.inputs import CTC

_WORD = regex.compile(r"\S+")


class Listener:
    """A Listener has the audio of each transcript, and adds the column ``ctc`` to places. Threads may share it."""

    def __init__(self, audio: Paths, drafts: Sequence[Draft], language: str | None) -> None:
        """Find the audio of every transcript, so that a missing file shows before any long work."""
        from asr_rescore.languages.english.acoustic_model import english_model

        if language not in (None, "en"):
            cause = f"the transcripts are in the language {language!r}, and --audio judges only English"
            raise InputError(cause, remedy="Leave out --audio.")
        originals = [draft.original for draft in drafts]
        lists = [NBestList(each.id, (Hypothesis(tuple(each.text.split()), {}),)) for each in originals]
        self._audio: dict[str, WithAudio] = {}
        for paired in AudioSources(audio).paired(lists):
            if isinstance(paired, InputError):
                raise paired
            self._audio[paired.lists[0].id] = paired
        self._model = english_model()
        self._latest = threading.local()  # Each round asks for the same recording, which is heard only once.

    def heard(self, recording: Recording, places: Sequence[Place]) -> list[Place]:
        """Return the places with the column.

        Raises:
            InputError: The audio plainly says something else than the transcript.
        """
        from asr_rescore.rescore.audio_column import check_fits
        from asr_rescore.rescore.hearing import learn_pronunciations
        from asr_rescore.rescore.long_hearing import LongHearing

        if getattr(self._latest, "id", None) != recording.id:
            self._latest.audio = LongHearing.of(self._audio[recording.id].audio, self._model)
            self._latest.id = recording.id
        audio = self._latest.audio
        text = recording.text
        matches = list(_WORD.finditer(text))
        words = [match[0] for match in matches]
        learn_pronunciations([words, *(option.text.split() for place in places for option in place.options)])
        stretches = audio.stretches(words)
        hearing = lru_cache(2)(lambda first, last: audio.hearing(stretches[first].start, stretches[last].end))
        fits = [
            (stretch, hearing(number, number).fit(words[stretch.first_word : stretch.end_word]))
            for number, stretch in enumerate(stretches)
        ]
        check_fits(self._audio[recording.id], fits)

        edges = [0, *(matches[stretch.first_word].start() for stretch in stretches[1:]), len(text)]
        heard = []
        for place in sorted(places, key=lambda place: place.start):
            first = min(bisect_right(edges, place.start), len(stretches)) - 1
            last = min(bisect_right(edges, place.end), len(stretches)) - 1
            before = text[edges[first] : place.start]
            after = text[place.end : edges[last + 1]]
            rivals = [(before + option.text + after).split() for option in place.options]
            columns = [hearing(first, last).column(rival, rivals[0]) for rival in rivals]
            options = [
                option._replace(scores={**option.scores, CTC: column - columns[0]})
                for option, column in zip(place.options, columns, strict=True)
            ]
            heard.append(place._replace(options=options))
        return heard
