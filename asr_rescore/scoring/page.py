"""One self-contained web page compares systems. page.html draws it from the data that is gathered here."""

from __future__ import annotations

import base64
import io
import json
import logging
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

from asr_lm.corpus import Paths, listed
from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.outputs import write_text
from asr_lm.shared.progress import track
from asr_rescore.hypothesis import WORD_COUNT, Hypothesis
from asr_rescore.scoring.evaluation import Evaluation, can_compare, can_resample, draws_passages
from asr_rescore.scoring.reports import RATE_NAMES
from asr_rescore.scoring.terminal import LONGEST_UTTERANCE, is_right_to_left

if TYPE_CHECKING:
    import numpy as np

_MOST_AUDIO_BYTES = 50 << 20
_SAMPLE_RATE = 16000
_CONFUSIONS_SHOWN = 15
_LM_FACTORS = [step / 4 for step in range(11)]  # The curve runs from no LM to 2.5 times the weights in use.
_NOT_LM_COLUMNS = (
    "acoustic",
    "score",
    "ctc",
    "whisper",
    "tokens",
    "confidence",
    "cut_short",
    "novel",
    WORD_COUNT,
)
_logger = logging.getLogger(__name__)


def write_html(systems: Mapping[str, Evaluation], path: PathLike, *, audio: Paths = ()) -> None:
    """Write a web page that compares systems and needs no other file.

    Args:
        systems: The evaluation of each system, by the system's name. The first is the baseline.
        path: The file to write.
        audio: Inputs as for `decode`. Utterances with the same ids get a player. Those with most errors come
            first, until the page holds 50 MB of audio.

    Raises:
        InputError: If there is no system, an input in `audio` cannot be found, or the file cannot be written.
    """
    if not systems:
        raise InputError("there is no system to show")
    baseline = next(iter(systems.values()))
    ids = [
        name for name in baseline.by_utterance if all(name in each.by_utterance for each in systems.values())
    ]
    clips = {}
    if listed(audio):
        worst_first = sorted(ids, key=lambda name: -baseline.by_utterance[name].errors)
        clips = _clips(audio, worst_first, baseline)
    data = {
        "rate": RATE_NAMES[baseline.scoring.unit],
        "longest": LONGEST_UTTERANCE,
        "note": baseline.scoring.describe(),
        "systems": [_system_data(name, system, baseline) for name, system in systems.items()],
        "utterances": [_utterance_data(name, list(systems.values()), clips.get(name)) for name in ids],
    }
    # Without "<", nothing in the data can end its script element.
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = template.replace("STYLE_GOES_HERE", page_style())
    with write_text(path) as stream:
        stream.write(template.replace("DATA_GOES_HERE", text))


def page_style() -> str:
    """Return the style sheet that all our pages have."""
    return files(__package__).joinpath("page.css").read_text(encoding="utf-8")


def _utterance_data(name: str, systems: list[Evaluation], clip: str | None) -> dict[str, Any]:
    """Return what the page shows of one utterance. To save room, a pair that is right is written as one word."""
    baseline = systems[0]
    alignments = [system.alignment(name) for system in systems]
    return {
        "id": name,
        "speaker": baseline.speaker(name),
        "length": baseline.by_utterance[name].reference_length,
        "errors": [system.by_utterance[name].errors for system in systems],
        "pairs": [
            [heard if expected == heard else [expected, heard] for expected, heard in pairs]
            for pairs in alignments
        ],
        "direction": "rtl" if is_right_to_left(alignments[0]) else "ltr",
        "audio": clip,
    }


def _system_data(name: str, system: Evaluation, baseline: Evaluation) -> dict[str, Any]:
    """Return what the page shows of one system: its row of the table, its commonest errors and its curves."""
    oracle_curve = _oracle_curve(system)
    return {
        "name": name,
        "cells": _table_cells(system, baseline),
        "confusions": [[*pair, count] for pair, count in system.confusions.most_common(_CONFUSIONS_SHOWN)],
        "depths": oracle_curve,
        "weights": _weight_curve(system) if oracle_curve else [],
    }


def _table_cells(system: Evaluation, baseline: Evaluation) -> list[str]:
    """Return a system's row of the summary table. A figure that does not exist leaves its cell empty."""
    counts = system.counts
    rate = interval = difference = oracle_rate = ""
    if counts.reference_length:
        rate = f"{counts.error_rate:.2%}"
        low, high = system.interval()
        interval = f"{low:.2%} to {high:.2%}" if can_resample(system) else "none from one short text"
        if oracle := system.oracle():
            oracle_rate = f"{oracle.error_rate:.2%}"
    if can_compare(system, baseline):
        comparison = system.compare(baseline)
        if not can_resample(system):
            difference = f"{100 * comparison.difference:+.2f}, which one short text cannot test"
        elif not comparison.significant:
            difference = f"{comparison}, not significant"
        elif draws_passages(system):
            difference = f"{comparison}, for these recordings"
        else:
            difference = str(comparison)
    numbers = (counts.substitutions, counts.deletions, counts.insertions, counts.reference_length)
    return [rate, interval, difference, *(f"{number:,}" for number in numbers), oracle_rate]


def _oracle_curve(system: Evaluation) -> list[list[float]]:
    """Return [depth, oracle error rate in percent] points at doubling depths, if the system has alternatives."""
    longest = max((len(counted.counts) for counted in system.paired.counted_lists), default=0)
    if longest <= 1 or not system.counts.reference_length:
        return []
    depths = sorted({min(2**power, longest) for power in range(longest.bit_length() + 1)})
    return [[depth, 100 * (system.oracle(depth) or system.counts).error_rate] for depth in depths]


class _Candidate(NamedTuple):
    """A _Candidate is a hypothesis whose weighted score is split into the language models' part and the rest."""

    other_score: float
    lm_score: float
    errors: int


def _weight_curve(system: Evaluation) -> list[list[float]]:
    """Return [sum of LM weights, error rate in percent] points, as all those weights are scaled together."""
    weights = system.paired.lists[0].weights
    lm_weights = {column: weight for column, weight in weights.items() if column not in _NOT_LM_COLUMNS}
    other_weights = {column: weight for column, weight in weights.items() if column in _NOT_LM_COLUMNS}
    # A column with a colon in its name is scaled with the models, but is not a model's own score.
    lm_total = sum(weight for column, weight in lm_weights.items() if ":" not in column)
    if lm_total <= 0:
        return []
    lists = []
    for nbest, counts in system.paired.counted_lists:
        candidates = [
            _Candidate(_weighted(hypothesis, other_weights), _weighted(hypothesis, lm_weights), count.errors)
            for hypothesis, count in zip(nbest.hypotheses, counts, strict=True)
        ]
        lists.append(candidates)
    points = []
    for factor in _LM_FACTORS:
        errors = sum(_winner(candidates, factor).errors for candidates in lists)
        points.append([factor * lm_total, 100 * errors / system.counts.reference_length])
    return points


def _weighted(hypothesis: Hypothesis, weights: Mapping[str, float]) -> float:
    """Return the weighted sum of some of a hypothesis's columns. A column that it lacks counts as zero."""
    values = {**hypothesis.scores, WORD_COUNT: len(hypothesis.words)}
    return sum(weight * values.get(column, 0) for column, weight in weights.items())


def _winner(candidates: list[_Candidate], lm_factor: float) -> _Candidate:
    """Return the first candidate that has the highest score once the language models' part is scaled."""
    return max(candidates, key=lambda candidate: candidate.other_score + lm_factor * candidate.lm_score)


def _clips(audio: Paths, ids: list[str], baseline: Evaluation) -> dict[str, str]:
    """Return the audio of utterances as data URLs, taking them in the order of `ids` until the page is full."""
    from asr_rescore.acoustic.inputs import find_utterances

    sources = {each.id.lower(): each for each in find_utterances(listed(audio)) if each.is_audio}
    segments = {segment.id: segment for segment in baseline.paired.references.segments}
    clips: dict[str, str] = {}
    size = 0
    for name in track(ids, "Packing audio"):
        segment = segments.get(name)
        recording = name.lower()
        if segment:  # A segment of an stm is a span of a recording that has another id.
            recording, _ = segment.channel
        source = sources.get(recording)
        if not source:
            continue
        if size > _MOST_AUDIO_BYTES:
            _logger.warning(
                "the page has room for the audio of the %s utterances with most errors", f"{len(clips):,}"
            )
            break
        span = segment or source
        try:
            samples = replace(source, start=span.start, end=span.end).audio(_SAMPLE_RATE)
        except InputError as error:
            _logger.warning("%s", error)
            continue
        clips[name] = _as_data_url(samples)
        size += len(clips[name])
    if not clips:
        _logger.warning("no audio has the id of an utterance")
    return clips


def _as_data_url(samples: np.ndarray) -> str:
    """Return a waveform as Ogg Vorbis in a data URL."""
    import soundfile

    packed = io.BytesIO()
    with soundfile.SoundFile(packed, "w", _SAMPLE_RATE, channels=1, format="OGG") as sound:
        # libsndfile's Vorbis writer overflows its stack on long blocks, so it gets a second at a time.
        for start in range(0, len(samples), _SAMPLE_RATE):
            sound.write(samples[start : start + _SAMPLE_RATE])
    return "data:audio/ogg;base64," + base64.b64encode(packed.getvalue()).decode()
