"""This module parses JSON that the readers have accepted, and keeps the place of every value."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from asr_rescore.formats.editing.contents import Replacement
from asr_rescore.formats.editing.views import Rule, View
from asr_rescore.formats.json_values import plain_text

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[\]{}]|[-+.\w]+')
_ESCAPE = re.compile(r"\\u[dD][89abAB]..\\u[dD][c-fC-F]..|\\u....|\\.")
_UNESCAPING: Rule = (_ESCAPE, lambda escape: plain_text(json.loads(f'"{escape[0]}"')))


@dataclass(slots=True, eq=False)
class Value:
    """A Value is the span of a JSON value in `source`, with its fields or its members if it has any."""

    source: str
    start: int
    end: int
    fields: dict[str, Value] | None = None
    members: list[Value] | None = None

    @property
    def written(self) -> str:
        """The value is written so in the file."""
        return self.source[self.start : self.end]

    @property
    def is_string(self) -> bool:
        """A string starts with a quote."""
        return self.source[self.start] == '"'

    def get(self, name: str) -> Value | None:
        """Return a field, or None if this is no object or lacks it."""
        return self.fields.get(name) if self.fields else None

    def listed(self, name: str) -> list[Value]:
        """Return the members of a field, or nothing if it is not a list."""
        field = self.get(name)
        return (field and field.members) or []

    def string(self, *names: str) -> Value | None:
        """Return the first of the named fields that is a string."""
        return next((field for field in map(self.get, names) if field and field.is_string), None)

    def view(self) -> View:
        """Return the view of a string."""
        return View.of(self.source, self.start + 1, self.end - 1, [_UNESCAPING])


def objects_in(source: str) -> list[Value]:
    """Return the objects of a file, which may follow each other or be in a list."""
    top = Value(source, 0, len(source), members=[])
    open_values = [top]
    name = None
    for token in _TOKEN.finditer(source):
        text = token[0]
        parent = open_values[-1]
        if text in "]}":
            open_values.pop().end = token.end()
        elif parent.fields is not None and name is None:
            name = json.loads(text) if "\\" in text else text[1:-1]
        else:
            value = Value(source, *token.span(), {} if text == "{" else None, [] if text == "[" else None)
            if parent.fields is not None and name is not None:
                parent.fields[name] = value
            elif parent.members is not None:
                parent.members.append(value)
            name = None
            if text in "[{":
                open_values.append(value)
    values = (each for value in top.members or [] for each in value.members or [value])
    return [value for value in values if value.fields is not None]


def escaper(source: str) -> Callable[[str], str]:
    """Return the function that escapes new text as a file does: to ASCII if it is in ASCII and has such escapes."""
    to_ascii = "\\u" in source and source.lstrip("\ufeff").isascii()
    return lambda text: json.dumps(text, ensure_ascii=to_ascii)[1:-1]


def list_splices(whole: Value, new: Mapping[int, Sequence[str]]) -> Iterator[Replacement]:
    """Yield the edits that put any number of values for some members of a list, with its own commas and indents."""
    members = whole.members or []
    source = whole.source
    kept = [place for place in range(len(members)) if new.get(place, True)]
    if not kept:
        yield Replacement(whole.start + 1, whole.end - 1, "")
        return
    comma = "," + source[whole.start + 1 : members[0].start]
    if len(members) > 1:
        comma = source[members[0].end : members[1].start]
    for place, values in new.items():
        member = members[place]
        if values:
            yield Replacement(member.start, member.end, comma.join(values))
        elif place < kept[-1]:
            yield Replacement(member.start, members[place + 1].start, "")
        else:
            yield Replacement(members[place - 1].end, member.end, "")
