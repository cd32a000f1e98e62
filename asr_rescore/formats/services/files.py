"""These functions read the JSON of any service, told apart by content.

To add a service, write a module with a function that recognises its first object and a function that reads all its
objects, and give the two a row in `SERVICES`.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.formats.json_values import json_objects, starts_json
from asr_rescore.formats.services import assemblyai, aws, azure, deepgram, google, whisper, whisper_cpp
from asr_rescore.formats.services.contents import Segment, ServiceTranscript
from asr_rescore.formats.services.nodes import Node, failed, several_recordings
from asr_rescore.formats.services.segments import Reading, same_letters

_logger = logging.getLogger(__name__)


class Service(NamedTuple):
    """A Service is one maker of JSON transcripts.

    Attributes:
        name: Its name, for messages.
        recognises: The function that tells from the first object of a file whether the file is its own.
        read: The function that reads the objects of a file.
        in_pieces: Whether several objects may be pieces of one recording. If not, `read` is given only one.
    """

    name: str
    recognises: Callable[[dict[str, Any]], bool]
    read: Callable[[list[Node]], Reading]
    in_pieces: bool = False


def parse_service(lines: Iterable[tuple[int, str]], path: PathLike) -> ServiceTranscript | None:
    """Read the numbered lines of a speech service's JSON, or return None if they are anything else.

    Raises:
        InputError: The file is damaged JSON, holds several recordings, or tells of a job that gave no transcript.
    """
    lines = iter(lines)
    head = next(((number, line) for number, line in lines if line.strip()), None)
    if head is None or not starts_json(head[1]):
        return None
    objects = (each for _, each in json_objects(chain([head], lines), path))
    first = next(objects, {})
    service = service_of(first)
    return service and transcript_of(service, [first, *objects], path)


def service_of(first: dict[str, Any]) -> Service | None:
    """Return the service that wrote a file with this first object, if any did."""
    return next((service for service in SERVICES if service.recognises(first)), None)


def transcript_of(service: Service, objects: list[dict[str, Any]], path: PathLike) -> ServiceTranscript:
    """Read all the objects of a file that `service` wrote."""
    try:
        if len(objects) > 1 and not service.in_pieces:
            raise several_recordings(len(objects))
        reading = service.read([Node(each, (index,)) for index, each in enumerate(objects)])
    except InputError as error:
        raise InputError(f"{service.name} JSON: {error.cause}", path=path, remedy=error.remedy) from None
    spoken = [segment for segment in reading.segments if any(each.text for each in segment.alternatives)]
    transcript = ServiceTranscript(_interleaved(spoken))
    if reading.whole_text is not None and not same_letters(reading.whole_text, transcript.text):
        _logger.warning("%s: the whole text differs from its timed parts, and the parts are read", path)
    return transcript


def _interleaved(segments: Sequence[Segment]) -> tuple[Segment, ...]:
    """Put the segments of several channels in order of time. One channel keeps its order, whatever its times."""
    if len({segment.channel for segment in segments}) > 1:
        if all(segment.start is not None for segment in segments):
            return tuple(sorted(segments, key=lambda segment: segment.start or 0.0))
        if all(segment.end is not None for segment in segments):
            return tuple(sorted(segments, key=lambda segment: segment.end or 0.0))
    return tuple(segments)


def _is_error(first: dict[str, Any]) -> bool:
    """Tell whether an object is only an error, as OpenAI, Google, Azure and AssemblyAI answer a bad request."""
    return first.keys() == {"error"}


def _read_error(objects: list[Node]) -> Reading:
    error = objects[0].field("error")
    raise failed(error.value.get("message", error.value) if isinstance(error.value, dict) else error.value)


SERVICES = (
    Service("AWS Transcribe", aws.recognises, aws.read),
    Service("Deepgram", deepgram.recognises, deepgram.read),
    Service("Google", google.recognises, google.read, in_pieces=True),
    Service("Azure", azure.recognises, azure.read, in_pieces=True),
    Service("AssemblyAI", assemblyai.recognises, assemblyai.read),
    Service("whisper.cpp", whisper_cpp.recognises, whisper_cpp.read),
    Service("Whisper", whisper.recognises, whisper.read, in_pieces=True),
    Service("error", _is_error, _read_error),
)
"""These are the services, in the order in which they are tried."""
