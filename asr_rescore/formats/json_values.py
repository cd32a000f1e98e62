"""These functions parse and check JSON for the formats that use it.

An error from a function that is not given a path names no place. The caller adds the file and the line.
"""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

from asr_lm.shared.errors import InputError, PathLike

_LARGEST_INTEGER = 1e300  # JSON's integers have no limit, and ours must convert to floats
_SURROGATE = re.compile("[\ud800-\udfff]")
_MOST_CHARACTERS = 1 << 28  # in JSON that is spread over lines, which takes several times as much memory


def parse_record(text: str, name: str, version: int, what: str) -> dict[str, Any]:
    """Parse an object in our format `name`, at `version` or older. Messages call the format `what`."""
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        reason = getattr(error, "msg", error)
        raise InputError(f"this is not {what}, or it is truncated: bad JSON ({reason})") from None
    if not isinstance(record, dict) or record.get("format") != name:
        raise InputError(f'this is not {what}: it lacks "format": "{name}"')
    found = record.get("version")
    if type(found) is not int or found < 1:
        raise InputError('"version" must be a whole number from 1 up')
    if found > version:
        raise InputError(
            f"this is version {found} of the format {name}, and this release reads up to version {version}",
            remedy="Upgrade asr-rescore.",
        )
    return record


def is_number(value: object) -> bool:
    """Tell whether a value is a finite number. A boolean is not one."""
    if type(value) is int:
        return abs(value) < _LARGEST_INTEGER
    return isinstance(value, float) and math.isfinite(value)


def named_numbers(value: object, key: str) -> dict[str, float]:
    """Return the value of the field `key`, after checking that it maps names to finite numbers."""
    if not isinstance(value, dict):
        raise InputError(f'"{key}" must be an object of names and numbers')
    for name, number in value.items():
        if not is_number(number):
            raise InputError(f'{name!r} in "{key}" is {number!r}, not a finite number')
    return value


def plain_text(text: str) -> str:
    """Return a string of JSON as `read_lines` would give its text, which escapes have kept from being tidied.

    It is in Unicode form NFC and has no byte-order marks. Half of a surrogate pair becomes U+FFFD.
    """
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _SURROGATE.sub("\ufffd", text.replace("\ufeff", "")))


def starts_json(line: str) -> bool:
    """Tell whether a file with this first line starts as a JSON object does, or a list of them."""
    return bool(re.match(r'\s*\[?\s*(\{\s*("|$)|$)', line))


def json_objects(lines: Iterable[tuple[int, str]], path: PathLike) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield (line number, object) for objects that are one to a line, spread over lines, or in a list."""
    lines = iter(lines)
    for number, line in lines:
        try:
            values = _values_from(line, lines, path)
        except InputError:  # A later line could not be read, which is no fault of the JSON.
            raise
        except (ValueError, RecursionError) as error:
            reason = getattr(error, "msg", "too deep or too long")
            place = number + getattr(error, "lineno", 1) - 1
            raise InputError(f"bad JSON ({reason})", path=path, line=place) from None
        for value in values:
            members = value if isinstance(value, list) else [value]
            for member in members:
                if not isinstance(member, dict):
                    raise InputError("expected a JSON object", path=path, line=number)
                yield number, member


def _values_from(line: str, later_lines: Iterator[tuple[int, str]], path: PathLike) -> list[Any]:
    """Return the value on a line or, if the line is not one whole value, all the values in the rest of the file."""
    if not line.strip():
        return []
    try:
        return [json.loads(line)]
    except ValueError:
        return _consecutive_values(_joined(line, later_lines, path))


def _joined(line: str, later_lines: Iterator[tuple[int, str]], path: PathLike) -> str:
    """Return a line and all those after it as one text, unless that is too long."""
    texts = [line]
    size = len(line)
    for _, text in later_lines:
        size += len(text) + 1
        if size > _MOST_CHARACTERS:
            raise InputError(
                f"JSON that is spread over lines can have at most {_MOST_CHARACTERS:,} characters",
                path=path,
                remedy="Divide it among several files.",
            )
        texts.append(text)
    return "\n".join(texts).strip()


def _consecutive_values(text: str) -> list[Any]:
    """Parse values that follow each other with at most whitespace between them."""
    decoder = json.JSONDecoder()
    values = []
    position = 0
    while position < len(text):
        value, position = decoder.raw_decode(text, position)
        values.append(value)
        while text[position : position + 1].isspace():
            position += 1
    return values
