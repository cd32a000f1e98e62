"""The transcript of every service is read into these classes. Times are in seconds from the recording's start."""

from __future__ import annotations

from dataclasses import dataclass

JsonPath = tuple[str | int, ...]
"""These are the keys and indexes that lead to a value.

The first is the index of the object among those of the file, since a file may hold several in a row or in a list.
"""


@dataclass(frozen=True, slots=True)
class Word:
    """A Word is one word as the service writes it, with any punctuation that belongs to it.

    Attributes:
        text: The word, without spaces around it.
        start: When it starts, or None if that is not given.
        end: When it ends, or None if that is not given.
        confidence: The service's probability that it is right, or None.
        path: Where the word is in the JSON. Punctuation that the service stores apart is not there.
    """

    text: str
    start: float | None = None
    end: float | None = None
    confidence: float | None = None
    path: JsonPath = ()


@dataclass(frozen=True, slots=True)
class Alternative:
    """An Alternative is one of the service's guesses at a segment.

    Attributes:
        text: The text, without spaces around it.
        confidence: The service's confidence in it, from 0 to 1, or None.
        words: The words with their times, if the service lists them. They need not spell the text exactly.
        path: Where the text is in the JSON, or None if it was put together from the words.
    """

    text: str
    confidence: float | None = None
    words: tuple[Word, ...] = ()
    path: JsonPath | None = None


@dataclass(frozen=True, slots=True)
class Segment:
    """A Segment is a stretch of one channel, with the service's guesses at what was said in it.

    Attributes:
        start: When it starts, or None if that is not given.
        end: When it ends, or None if that is not given.
        channel: The channel, counted from 1 whatever the service does, or None if none is named.
        speaker: The service's label for the speaker, or None if there is none or there are several.
        alternatives: One or more guesses, best first.
    """

    start: float | None
    end: float | None
    channel: int | None
    speaker: str | None
    alternatives: tuple[Alternative, ...]

    @property
    def best(self) -> Alternative:
        """The best alternative is the first."""
        return self.alternatives[0]


@dataclass(frozen=True, slots=True)
class ServiceTranscript:
    """A ServiceTranscript is what a service made of one recording.

    Attributes:
        segments: The segments of all channels, in order of time. Silence has none.
    """

    segments: tuple[Segment, ...]

    @property
    def text(self) -> str:
        """The text is the best alternative of every segment, with a space between each two."""
        return " ".join(segment.best.text for segment in self.segments if segment.best.text)
