"""These functions find the words of subtitles."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from asr_rescore.formats.editing.contents import Replacement, replaced_part
from asr_rescore.formats.editing.copies import Copy
from asr_rescore.formats.editing.lines import LINE_END, Finder
from asr_rescore.formats.editing.reading import OpenFile
from asr_rescore.formats.editing.rewording import Share
from asr_rescore.formats.editing.views import View
from asr_rescore.formats.transcripts.subtitles import (
    MARKUP_RULES,
    are_rolling,
    parse_cues,
    spoken,
    starts_webvtt,
)

_FILLED_LINE = re.compile(r"[^\r\n]+")


class _Line(NamedTuple):
    """A _Line is a line of a cue. Captions that roll upwards show it again, so it may have several spans."""

    text: str
    spans: list[tuple[int, int]]


def in_subtitles(opened: OpenFile) -> Finder:
    """Find the lines of all the cues, in order of time."""
    source = opened.stored.text
    is_webvtt = starts_webvtt(source)
    lines = _lines(opened)

    def escape(new: str) -> str:
        return html.escape(new, quote=False) if is_webvtt else new

    def rewrite(shares: Mapping[int, Share]) -> Iterator[Replacement]:
        for number, share in shares.items():
            for start, end in lines[number].spans:
                view = View.of(source, start, end, MARKUP_RULES).stripped()
                splices = list(view.slot(escape).splices(share.replacements))
                yield from _without_blank_line(source, start, end, splices)

    return lambda _: [Copy([line.text for line in lines], rewrite)]


def _lines(opened: OpenFile) -> list[_Line]:
    source = opened.stored.text
    cues = parse_cues(source, opened.stored.path)
    by_cue = [
        [
            _Line(View.of(source, *line.span(), MARKUP_RULES).text.strip(), [line.span()])
            for line in _FILLED_LINE.finditer(source, *cue.span)
        ]
        for cue in cues
    ]
    if are_rolling(source):
        next_starts = [*(cue.span[0] for cue in cues[1:]), len(source)]
        for lines, cue, next_start in zip(by_cue, cues, next_starts, strict=False):
            between = _FILLED_LINE.finditer(source, cue.span[1], next_start)
            lines[-1].spans.extend(line.span() for line in between if spoken(line[0]) == lines[-1].text)
    in_order = sorted(zip(cues, by_cue, strict=True), key=lambda pair: pair[0].start)
    return [line for _, lines in in_order for line in lines if line.text]


def _without_blank_line(
    source: str, start: int, end: int, splices: Sequence[Replacement]
) -> Sequence[Replacement]:
    """Return the edits of a line or, if they leave it blank, one that removes it. A blank line would end its cue."""
    if source[start - 1] not in "\r\n" or replaced_part(source, start, end, splices).strip():
        return splices
    return [Replacement(start, next(LINE_END.finditer(source, end)).end(), "")]
