"""From the keywords of `transcribe` and `Transcriber` to the settings of the two passes."""

from __future__ import annotations

import dataclasses
import difflib
import os
from collections.abc import Iterable, Mapping
from typing import Any

from asr_lm.shared.errors import PathLike
from asr_rescore.formats.word_entries import WordEntry, given_entry, read_word_entries
from asr_rescore.recognisers.contract import Recogniser
from asr_rescore.recognisers.settings import FirstPass, FirstPassKeywords, with_absolute_paths
from asr_rescore.recognisers.two_passes import TwoPasses
from asr_rescore.rescore.given_text import GivenText, text_files
from asr_rescore.rescore.second_pass import SecondPass
from asr_rescore.search.options import SearchOptions

_SEARCH_NAMES = [field.name for field in dataclasses.fields(SearchOptions)]
_ADVICE = {
    "lm": "Give lms=[...].",
    "jobs": "For a batch, give execution=Execution(jobs=...).",
    "format": "Pass the results to format_results.",
    "output": "Pass the results to format_results or write_nbest.",
    "beam_size": "Give beam= for the search, or nbest= for the length of the lists.",
    "hotwords": "Give words=[...].",
    **dict.fromkeys(("sr", "rate", "samplerate", "sampling_rate"), "Give sample_rate=."),
}


class Keywords(FirstPassKeywords, total=False):
    """The fields of `FirstPass` and those of `SearchOptions`, as keywords."""

    lm_weight: float
    word_bonus: float
    beam: float
    max_active: int
    lattice_beam: float


def first_pass_of(keywords: Mapping[str, Any]) -> FirstPass:
    """Return the settings that some `Keywords` stand for. A search option overrides the one in ``options``."""
    for name in keywords:
        if name not in Keywords.__optional_keys__:
            raise TypeError(f"there is no keyword {name!r}. {_advice(name)}")
    fields = {name: value for name, value in keywords.items() if name not in _SEARCH_NAMES}
    if search := {name: value for name, value in keywords.items() if name in _SEARCH_NAMES}:
        fields["options"] = dataclasses.replace(fields.get("options") or SearchOptions(), **search)
    if fields.get("words") is not None:
        fields["words"] = _rereadable_words(fields["words"])
    return with_absolute_paths(FirstPass(**fields))


def _rereadable_words(words: PathLike | Iterable[str | WordEntry]) -> PathLike | list[WordEntry]:
    """Return a word list that can be read several times, and on any worker, as a pipe or an iterator cannot."""
    if not isinstance(words, str | os.PathLike):
        return list(map(given_entry, words))
    return words if os.path.isfile(words) else list(read_word_entries(words))


def two_passes(
    recogniser: Recogniser,
    first_pass: FirstPass,
    second_pass: SecondPass,
    text: GivenText,
    time_budget: float,
    jobs: int | None,
) -> TwoPasses:
    """Join the passes, and train models on the text if there is one."""
    job = TwoPasses(recogniser, first_pass, second_pass.with_absolute_paths())
    job = job.with_graph_lm().with_reconversion().with_names()
    if files := text_files(text):
        job = job.with_text(files, time_budget, jobs)
    return job


def _advice(name: str) -> str:
    if name in _ADVICE:
        return _ADVICE[name]
    if close := difflib.get_close_matches(name, Keywords.__optional_keys__, n=1):
        return f"Did you mean {close[0]!r}?"
    return "See help(asr_rescore.transcribe) and help(asr_rescore.FirstPass)."
