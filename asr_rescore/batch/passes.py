"""Decoding and transcribing files."""

from __future__ import annotations

import dataclasses
import io
import os
from collections.abc import Iterator
from itertools import chain
from typing import Any, Unpack

from asr_lm.corpus import Paths, listed
from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.acoustic.channel_choice import parse_channel, with_channel
from asr_rescore.acoustic.inputs import Utterance, find_utterances, with_absolute_files
from asr_rescore.batch.keywords import Keywords, first_pass_of, two_passes
from asr_rescore.batch.running import Execution, in_batches, run, shard_of
from asr_rescore.batch.transcriber import Audio, Transcriber, file_content, is_in_memory
from asr_rescore.formats.weights import Weights
from asr_rescore.hypothesis import NBestList
from asr_rescore.recognisers.choosing import choose_recogniser
from asr_rescore.recognisers.model_names import is_whisper
from asr_rescore.rescore.adaptation import DEFAULT_BUDGET
from asr_rescore.rescore.given_text import GivenText
from asr_rescore.rescore.models import Model, Models, named
from asr_rescore.rescore.second_pass import SecondPass


def decode(
    inputs: Paths | Audio,
    *,
    channel: int | str | None = None,
    execution: Execution | None = None,
    **first_pass: Unpack[Keywords],
) -> Iterator[NBestList]:
    """Run the first pass alone.

    Args:
        inputs: Audio files, folders, Kaldi data folders, lhotse or NeMo manifests, or saved scores (.npy, .npz,
            .ark, .scp). Or one recording in memory: bytes, a file object, or a pair of an array and its sample
            rate. For more than one of those, a `Transcriber` loads the models only once.
        channel: The channel to decode, counted from 0, or ``each`` for a result from each. The default is their mix.
        execution: Threads or a cluster, resuming, and what to do about bad files.
        first_pass: Any of the fields of `FirstPass` and `SearchOptions`, such as ``graph``, ``nbest`` and ``beam``.

    Returns:
        An iterator with an N-best list for each utterance, or for each part of a long one, in input order.

    Raises:
        InputError: An input, a model or a setting cannot be used.
    """
    return transcribe(inputs, channel=channel, execution=execution, **first_pass)


def transcribe(
    inputs: Paths | Audio,
    *,
    lms: Models = (),
    weights: Weights | PathLike | None = None,
    text: GivenText = (),
    time_budget: float = DEFAULT_BUDGET,
    scoring: str | None = None,
    remove_lm: Model | None = None,
    mbr: bool = False,
    confidences: bool = False,
    channel: int | str | None = None,
    execution: Execution | None = None,
    **first_pass: Unpack[Keywords],
) -> Iterator[NBestList]:
    """Turn audio or saved scores into text, with both passes.

    Args:
        inputs: Audio files, folders, Kaldi data folders, lhotse or NeMo manifests, or saved scores (.npy, .npz,
            .ark, .scp). Or one recording in memory: bytes, a file object, or a pair of an array and its sample
            rate. For more than one of those, a `Transcriber` loads the models only once.
        lms: The language models of the second pass, as files or objects, or a mapping from column name to either.
        weights: The result of `tune`, or its file. Without it, cautious weights are used.
        text: Files of prose from your domain, or a `Corpus`. Its models join `lms`, and the first pass learns
            its new words.
        time_budget: The seconds that training on `text` may take. The same text is trained on only once.
        scoring: How latent words models score. See `Rescorer`.
        remove_lm: The model whose scores were taken out when the weights were tuned. It is not needed if the
            graph holds that model.
        mbr: Whether to put first the hypothesis with the fewest expected errors.
        confidences: Whether to give each word of the best hypothesis a probability of being right.
        channel: The channel to decode, counted from 0, or ``each`` for a result from each. The default is their mix.
        execution: Threads or a cluster, resuming, and what to do about bad files.
        first_pass: Any of the fields of `FirstPass` and `SearchOptions`, such as ``model``, ``words`` and ``beam``.

    Returns:
        An iterator with an N-best list for each utterance, or for each part of a long one, in input order.
        `join_parts` makes one result of those parts.

    Raises:
        InputError: An input, a model or a setting cannot be used.

    Example:
        >>> import numpy, asr_lm, asr_rescore
        >>> model = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["a b", "b a", "ab"]))
        >>> graph = asr_rescore.build_graph(["<blank>", "|", "a", "b"], None, model)
        >>> numpy.save("talk.npy", 20 * numpy.eye(4)[[2, 3, 1]])
        >>> [(each.id, each.best.text) for each in asr_rescore.transcribe("talk.npy", graph=graph, lms=[model])]
        [('talk', 'ab')]
    """
    if is_in_memory(inputs):
        content = file_content(inputs, _rate_of_audio(inputs, first_pass))
        transcriber = Transcriber(
            lms=lms,
            weights=weights,
            text=text,
            time_budget=time_budget,
            scoring=scoring,
            remove_lm=remove_lm,
            mbr=mbr,
            confidences=confidences,
            **first_pass,
        )
        return _of_content(transcriber, content, parse_channel(channel))
    settings = first_pass_of(first_pass)
    execution = execution or Execution()
    found = with_channel(find_utterances(_paths(inputs), settings.allow_commands), channel)
    utterances = list(shard_of(found, execution))
    recogniser = choose_recogniser(settings, has_audio=any(each.is_audio for each in found))
    second_pass = SecondPass(
        models=named(lms),
        weights=weights,
        scoring=scoring,
        remove_lm=remove_lm,
        mbr=mbr,
        confidences=confidences,
    )
    job = two_passes(recogniser, settings, second_pass, text, time_budget, execution.jobs)
    if execution.client:
        utterances = list(map(with_absolute_files, utterances))
    parts = chain.from_iterable(map(recogniser.parts, utterances))
    return run(
        job,
        in_batches(parts, recogniser.batch_size),
        execution,
        describe_inputs=lambda: [_version(each) for each in utterances],
        description="Decoding",
        total=len(utterances),
    )


def _of_content(transcriber: Transcriber, content: bytes, channel: int | str | None) -> Iterator[NBestList]:
    """Return the result for the content of an audio file, or one for each of its channels."""
    from asr_rescore.formats.audio.files import audio_channels

    if not isinstance(channel, str):
        return iter([dataclasses.replace(transcriber.transcribe(content, channel=channel), channel=channel)])
    count = audio_channels(io.BytesIO(content))
    if count == 1:
        return iter([transcriber.transcribe(content)])
    results = [transcriber.transcribe(content, channel=number) for number in range(count)]
    return (
        dataclasses.replace(each, id=f"{each.id}-ch{number}", recording=each.id, channel=number)
        for number, each in enumerate(results)
    )


def _paths(inputs: Any) -> list[PathLike]:
    paths = listed(inputs)
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(
                f"several inputs must all be paths, not {type(path).__name__}. For audio in memory, make one "
                "asr_rescore.Transcriber() and call its transcribe(audio, sample_rate) for each recording."
            )
    return paths


def _rate_of_audio(audio: object, keywords: Keywords) -> int | None:
    """Take ``sample_rate`` out of the keywords if it can only be that of the audio, and not that of a model."""
    model = keywords.get("model")
    if not isinstance(model, str | os.PathLike) or is_whisper(model):
        return keywords.pop("sample_rate", None)
    if keywords.get("sample_rate") and not isinstance(audio, tuple):
        raise InputError(
            "sample_rate could be the rate of the model or that of the audio",
            remedy="Call Transcriber(model=...).transcribe(audio, sample_rate), which keeps the two apart.",
        )
    return None


def _version(utterance: Utterance) -> list[object]:
    """Describe an utterance by the size and date of its file, which is quicker than reading the audio."""
    version: list[object] = [utterance.id, utterance.start, utterance.end, utterance.channel, utterance.key]
    version += [[source.path.name, source.channel, source.number] for source in utterance.sources]
    if utterance.path.exists():
        status = utterance.path.stat()
        version += [status.st_size, status.st_mtime_ns]
    return version
