"""These functions read what whisper.cpp writes with ``-oj``, or with ``-ojf``, which adds tokens.

Its offsets are in milliseconds.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from asr_rescore.formats.services.contents import Alternative, Segment, Word
from asr_rescore.formats.services.nodes import Node
from asr_rescore.formats.services.segments import Reading, alternative

_MILLISECONDS = 1000
SILENCE = "[BLANK_AUDIO]"
SPECIAL_TOKEN = re.compile(r"\[_\w+\]|<\|.*\|>")


def recognises(first: dict[str, Any]) -> bool:
    """Tell whether an object has whisper.cpp's list of segments."""
    segments = first.get("transcription")
    if not isinstance(segments, list):
        return False
    return "systeminfo" in first or any(isinstance(each, dict) and "offsets" in each for each in segments)


def read(objects: list[Node]) -> Reading:
    """Read the segments. With ``--max-len`` one may start within a word, and it then joins the one before."""
    result = objects[0]
    runs: list[list[Node]] = []
    for piece in result.field("transcription").members():
        if not piece.field("text").text():
            continue
        if runs and _continues(runs[-1], piece):
            runs[-1].append(piece)
        else:
            runs.append([piece])
    segments = [segment for segment in map(_segment, runs) if segment.best.text != SILENCE]
    return Reading(segments)


def _continues(run: list[Node], piece: Node) -> bool:
    """Tell whether a piece lacks the space that starts a word, where the run before it has one and no gap follows."""
    starts_word = run[0].field("text").value.startswith(" ")
    touches = _time(run[-1], "to") == _time(piece, "from")
    after_sentence = run[-1].field("text").text().endswith((".", "?", "!"))
    initial = piece.field("text").value[0]
    is_new = initial.isspace() or (after_sentence and not (initial.islower() or initial.isdigit()))
    return starts_word and touches and not is_new


def _time(node: Node, name: str) -> float | None:
    return node.field("offsets").field(name).seconds(_MILLISECONDS)


def _segment(run: list[Node]) -> Segment:
    words = _words([token for piece in run for token in piece.field("tokens").members()])
    if len(run) == 1:
        best = alternative(run[0].field("text"), None, words)
    else:
        text = Node("".join(piece.field("text").value for piece in run), run[0].path).text()
        best = Alternative(text, None, tuple(words))
    speaker = run[0].field("speaker").label()
    return Segment(
        start=_time(run[0], "from"),
        end=_time(run[-1], "to"),
        channel=None,
        speaker=None if speaker == "?" else speaker,
        alternatives=(best,),
    )


def _words(tokens: list[Node]) -> list[Word]:
    """Join tokens into words. A word has the path of its first token, and the confidence of its least sure one."""
    words: list[Word] = []
    for token in tokens:
        text = token.field("text")
        if SPECIAL_TOKEN.fullmatch(text.text()):
            continue
        confidence = token.field("p").probability()
        if words and not text.value.startswith(" "):
            word = words.pop()
            least = min((each for each in (word.confidence, confidence) if each is not None), default=None)
            words.append(
                replace(word, text=word.text + text.text(), end=_time(token, "to"), confidence=least)
            )
        else:
            words.append(Word(text.text(), _time(token, "from"), _time(token, "to"), confidence, text.path))
    return words
