"""English number words. A function that returns a list gives the ways to say its number, likeliest first.

Such a list may come from a cache, so it must not be changed.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import islice, product

MOST_DIGITS = 15  # A longer number is read digit by digit.
_MOST_WAYS = 32  # The ways of the parts of an expression multiply, so the less likely are dropped.
# A number with a leading zero is read digit by digit, unless it is as short as the 09 of 09:30.
_HOUR_DIGITS = 2
_CODE_DIGITS = 7  # So is one this long that has no commas and is not round.
_YEARS = range(1100, 2100)
_YEARS_IN_THOUSANDS = range(2000, 2010)
_SAID_IN_PAIRS = range(100, 10_000)
_CACHED_NUMBERS = 1 << 14
_TEN = 10
_FRACTION_NAMES = {2: ["half"], 4: ["quarter", "fourth"]}


def in_turn(*parts: Sequence[str]) -> list[str]:
    """Return the ways to say some parts one after the other, given the ways to say each."""
    ways = islice(product(*parts), _MOST_WAYS)
    return _distinct(" ".join(filter(None, way)) for way in ways)


def cardinal(number: int) -> str:
    """Return a number in words, without "and"."""
    return _words(number, "cardinal").replace(" and ", " ")


def ordinals(number: int) -> list[str]:
    """Return the ways to say a number as a place in a row."""
    words = _words(number, "ordinal")
    return _distinct([words.replace(" and ", " "), words])


@lru_cache(_CACHED_NUMBERS)
def amounts(written: str) -> list[str]:
    """Return the ways to say a quantity, which may have commas and decimals."""
    whole, _, decimals = written.replace(",", "").partition(".")
    if not decimals:
        return _whole_amounts(whole)
    wholes = _whole_amounts(whole) if whole else ["", "zero"]
    if whole == "0":
        wholes += ["", "oh"]
    fractions = one_by_one(decimals)
    if len(decimals) == len("25") and int(decimals) >= _TEN:
        fractions.append(cardinal(int(decimals)))
    ways = in_turn(wholes, ["point"], fractions)
    if decimals == "5" and whole.strip("0"):
        ways.append(f"{wholes[0]} and a half")
    return ways


@lru_cache(_CACHED_NUMBERS)
def numerals(written: str) -> list[str]:
    """Return the ways to say a number that need not be a quantity: it may be a year or a code."""
    if not written.isdecimal() or len(written) > MOST_DIGITS:
        return amounts(written)
    digits = one_by_one(written)
    if len(written) >= _CODE_DIGITS and not written.endswith("000"):
        return _distinct(digits + amounts(written))
    if len(written) == len("1999") and int(written) in _YEARS:
        return _distinct(years(int(written)) + amounts(written) + digits)
    return _distinct(amounts(written) + digits)


def years(number: int) -> list[str]:
    """Return the ways to say a year."""
    if number in _YEARS_IN_THOUSANDS:
        return _distinct([cardinal(number), _words(number, "cardinal"), in_pairs(number)])
    return _distinct([in_pairs(number), cardinal(number), _words(number, "cardinal")])


def in_pairs(number: int) -> str:
    """Return a number of three or four digits as years and rooms are said: "nineteen oh five", "three sixty"."""
    if number not in _SAID_IN_PAIRS or number % 1000 == 0:
        return cardinal(number)
    hundreds, rest = divmod(number, 100)
    return f"{cardinal(hundreds)} {two_digits(rest) if rest else 'hundred'}"


def two_digits(number: int) -> str:
    """Return minutes, or the end of a year: "oh five", "thirty"."""
    return f"oh {cardinal(number)}" if number < _TEN else cardinal(number)


def one_by_one(digits: str) -> list[str]:
    """Return the ways to name each digit."""
    names = " ".join(cardinal(int(digit)) for digit in digits)
    return _distinct([names, names.replace("zero", "oh")])


def plural(words: str) -> str:
    """Return the plural of a number: "nineteen nineties", "sixes"."""
    if words.endswith("y"):
        return words[:-1] + "ies"
    return words + ("es" if words.endswith("x") else "s")


def fractions(numerator: int, denominator: int, *, after_whole: bool) -> list[str]:
    """Return the ways to say a fraction, by itself or after a whole number."""
    names = _FRACTION_NAMES.get(denominator) or [ordinals(denominator)[0].removeprefix("one ")]
    if numerator == 1:
        article = "an" if names[0].startswith("e") else "a"
        ways = in_turn([article, "one"] if after_whole else ["one", article], names)
    else:
        ways = [f"{cardinal(numerator)} {name}s".replace("halfs", "halves") for name in names]
    if after_whole:
        return in_turn(["and"], ways)
    return [*ways, "half"] if ways[0] == "one half" else ways


def _whole_amounts(digits: str) -> list[str]:
    """Return the ways to say a whole quantity."""
    if len(digits) > MOST_DIGITS or (int(digits[0]) == 0 and len(digits) > _HOUR_DIGITS):
        return one_by_one(digits)
    number = int(digits)
    ways = [cardinal(number), _words(number, "cardinal")]
    ways += ["a" + way.removeprefix("one") for way in ways if way.startswith("one ")]
    ways.append(in_pairs(number))
    if digits[0] == "0":
        ways.append(one_by_one(digits)[-1])
    return _distinct(ways)


@lru_cache(_CACHED_NUMBERS)
def _words(number: int, form: str) -> str:
    """Return num2words' wording, which has the British "and", without its hyphens and commas."""
    from num2words import num2words

    return re.sub("-|, ", " ", num2words(number, to=form))


def _distinct(ways: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(ways))
