"""The rules that read English numbers: dates, times, money, fractions, ordinals, ranges and units."""

from __future__ import annotations

import unicodedata
from typing import NamedTuple

import regex

from asr_rescore.languages.english import number_words
from asr_rescore.languages.english.number_words import amounts, cardinal, in_turn, numerals, ordinals
from asr_rescore.languages.english.pieces import Match, rule, text_after, text_before, word_after, word_before
from asr_rescore.languages.letters import APOSTROPHES


class _Currency(NamedTuple):
    one: str
    many: str
    small_one: str = "cent"
    small_many: str = "cents"


_CURRENCIES = {
    "$": _Currency("dollar", "dollars"),
    "£": _Currency("pound", "pounds", "penny", "pence"),
    "€": _Currency("euro", "euros"),
    "¥": _Currency("yen", "yen", "sen", "sen"),
    "₹": _Currency("rupee", "rupees", "paisa", "paise"),
    "₽": _Currency("ruble", "rubles", "kopek", "kopeks"),
    "₩": _Currency("won", "won", "jeon", "jeon"),
    "₦": _Currency("naira", "naira", "kobo", "kobo"),
    "R$": _Currency("real", "reais", "centavo", "centavos"),
    "US$": _Currency("u s dollar", "u s dollars"),
    "A$": _Currency("australian dollar", "australian dollars"),
    "C$": _Currency("canadian dollar", "canadian dollars"),
    "HK$": _Currency("hong kong dollar", "hong kong dollars"),
}
CURRENCY_SIGNS = "".join(sign for sign in _CURRENCIES if len(sign) == 1)

MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
SHORT_MONTHS = {month[:3]: month for month in MONTHS if month != "may"} | {"sept": "september"}
_MONTHS_THAT_ARE_WORDS = {"march", "may", "august", "mar"}
_DAYS = range(1, 32)
_HOURS = range(25)
_NOON = 12
_DENOMINATORS = {*range(2, 11), 12, 16, 32, 64, 100, 1000}

_SCALES = ("thousand", "million", "billion", "trillion", "lakh", "crore")
_SHORT_SCALES = {
    "k": "thousand", "m": "million", "mm": "million", "mn": "million", "mln": "million",
    "b": "billion", "bn": "billion", "bln": "billion", "t": "trillion", "tn": "trillion",
}  # fmt: skip
_SCALE_WORDS = (*_SCALES, "bn", "mn")  # These may stand apart from their amount.
# A bar marks where the s of the plural goes.
_UNITS = {
    "km": "kilometer|", "cm": "centimeter|", "mm": "millimeter|", "nm": "nanometer|", "mi": "mile|",
    "ft": "foot", "yd": "yard|", "kg": "kilogram|", "mg": "milligram|", "mcg": "microgram|", "lb": "pound|",
    "lbs": "pound|", "oz": "ounce|", "ml": "milliliter|", "tsp": "teaspoon|", "tbsp": "tablespoon|",
    "mph": "mile| per hour", "kph": "kilometer| per hour", "mpg": "mile| per gallon", "ms": "millisecond|",
    "sec": "second|", "secs": "second|", "min": "minute|", "mins": "minute|", "hr": "hour|", "hrs": "hour|",
    "yr": "year|", "yrs": "year|", "kb": "kilobyte|", "mb": "megabyte|", "gb": "gigabyte|", "tb": "terabyte|",
    "mbps": "megabit| per second", "gbps": "gigabit| per second", "hz": "hertz", "khz": "kilohertz",
    "mhz": "megahertz", "ghz": "gigahertz", "kw": "kilowatt|", "mw": "megawatt|", "gw": "gigawatt|",
    "kwh": "kilowatt hour|", "mwh": "megawatt hour|", "gwh": "gigawatt hour|", "kv": "kilovolt|",
    "db": "decibel|", "kcal": "kilocalorie|", "bp": "basis point|", "bps": "basis point|", "pct": "percent",
    "bn": "billion", "mn": "million",
}  # fmt: skip
# After a number these letters have several meanings, so their first reading is the letter.
_LETTER_UNITS = {
    "k": ["thousand"], "m": ["million", "meters"], "b": ["billion"], "g": ["grams"], "l": ["liters"],
    "x": ["times"], "h": ["hours"], "s": ["seconds"], "v": ["volts"], "w": ["watts"], "p": ["pence"],
}  # fmt: skip
WORDS_AFTER_NUMBERS = frozenset({*_SCALES, *_UNITS, "am"})

_NUMBER = r"(?:\d{1,3}(?:,\d{3}|,\d\d(?=,\d))+(?<=,\d{3})(?!\d)|\d++)(?:\.\d++)?|\.\d++"
_CURRENCY = "|".join(map(regex.escape, _CURRENCIES))
_END = rf"(?![\p{{L}}\p{{N}}]|[{APOSTROPHES}]\p{{L}})"
_SCALE = rf"(?i:{'|'.join(_SCALE_WORDS)}){_END}"
_SHORT_SCALE = rf"(?i:{'|'.join((*_SCALES, *_SHORT_SCALES))}){_END}"
_TO = r"(?:[-–]|\s(?:to|and|or|[-–])\s)"
_MONEY = rf"(?P<sign>{_CURRENCY})\s?(?P<amount>{_NUMBER})"

_SCALE_FOLLOWS = regex.compile(rf"[\s-]{_SCALE}")
_RANGE_FOLLOWS = regex.compile(
    rf"[-–](?:{_CURRENCY})\d|{_TO}(?:{_CURRENCY})?(?:{_NUMBER})(?:[\s-]{_SCALE}|{_SHORT_SCALE})"
)
_MONEY_BEFORE = regex.compile(rf"{_MONEY}(?:{_TO}(?:{_NUMBER}))?[\s-]$")
_NUMBER_BEFORE = regex.compile(rf"(?<![\p{{L}}\d])(?P<amount>{_NUMBER}|[¼-¾⅓-⅞]|[mb]illion)(?P<gap>[\s-]?)$")
_HOUR_BEFORE = regex.compile(r"(?<!\d)(?:1[0-2]|0?[1-9])(?:[:.][0-5]\d)?\s?$")
_WHOLE_BEFORE = regex.compile(r"(?<![\d/])\d+[\s-]?$")
_HALF_OF_DAY_FOLLOWS = regex.compile(rf"(?i)\s?[ap]\.?m{_END}")
_MEASURE_FOLLOWS = regex.compile(rf"(?i)\s?(?:%|(?:percent|{'|'.join((*_SCALES, *_UNITS))}){_END})")
_LOW_END = regex.compile(rf"(?P<amount>{_NUMBER})%?$")
_HIGH_END = regex.compile(_NUMBER)


def after_number(match: Match, word: str) -> list[str]:
    """Return the ways to say a word as the scale or unit of the number before it, or none if it is not one."""
    if word not in WORDS_AFTER_NUMBERS and word not in _LETTER_UNITS:
        return []
    before = text_before(match)
    if not any(map(str.isnumeric, before[-2:])) and not before.endswith("illion "):
        return []
    if word == "am":
        return ["a m"] if _HOUR_BEFORE.search(before) else []
    if word in _SCALE_WORDS and (money := _MONEY_BEFORE.search(before)):
        return in_turn([_SHORT_SCALES.get(word, word)], _currency_names(match, money["sign"], is_one=False))
    number = _NUMBER_BEFORE.search(before)
    if not number or word in _SCALES:
        return []
    if word in _LETTER_UNITS:
        return [word, *_LETTER_UNITS[word]]
    singular = _UNITS[word].replace("|", "")
    plural = _UNITS[word].replace("|", "s").replace("foot", "feet")
    if number["amount"] == "1" or number["gap"] == "-":
        return [singular, plural, " ".join(word)]
    return [plural, singular, " ".join(word)]


def _currency_names(match: Match, sign: str, *, is_one: bool) -> list[str]:
    """Return the ways to name the currency after an amount. People may leave it out, and writers may add it."""
    currency = _CURRENCIES[sign]
    if word_after(match).lower().rstrip(".,;:?!") in (currency.one, currency.many):
        return [""]
    return [currency.one, ""] if is_one else [currency.many, currency.one, ""]


def _money(match: Match) -> list[str]:
    """Read ``$20``, ``$1.50``, ``$5-10`` or ``$3bn``. In ``$3 billion``, the currency is said with the next word."""
    amount = match["amount"]
    ways = amounts(amount)
    if match["high"]:
        ways = in_turn(ways, ["to"], amounts(match["high"]))
    after = text_after(match)
    if scale := (match["scale"] or "").lower():
        ways = in_turn(ways, [_SHORT_SCALES.get(scale, scale)])
    elif _SCALE_FOLLOWS.match(after):
        return ways
    is_plain = not (scale or match["high"])
    names = _currency_names(match, match["sign"], is_one=is_plain and amount == "1")
    if not scale and _RANGE_FOLLOWS.match(after):
        return in_turn(ways, ["", *names])
    whole, _, cents = amount.partition(".")
    if is_plain and len(cents) == len("50") and names[0]:
        return _with_cents(whole, int(cents), _CURRENCIES[match["sign"]]) + in_turn(ways, names)
    return in_turn(ways, names)


def _with_cents(whole: str, cents: int, currency: _Currency) -> list[str]:
    """Return the ways to say an amount of money with two decimals."""
    small = f"{cardinal(cents)} {currency.small_one if cents == 1 else currency.small_many}"
    if cents and not whole.strip("0"):
        return [small]
    number = amounts(whole or "0")[0]
    large = f"{number} {currency.one if whole == '1' else currency.many}"
    if not cents:
        return [large]
    ways = [f"{large} {cardinal(cents)}", f"{large} and {small}", f"{large} {small}"]
    ways.append(f"{number} {number_words.two_digits(cents)}")
    if whole == "1":
        ways += ["a" + way.removeprefix("one") for way in ways[:-1]]
    return ways


def _lone_currency(match: Match) -> list[str]:
    """Read a currency sign that has no amount after it, as in ``20 €``."""
    currency = _CURRENCIES[match[0]]
    if word_before(match) == "1":
        return [currency.one]
    return [currency.many, currency.one]


def _date(match: Match) -> list[str]:
    """Read ``2024-03-05`` or ``3/5/2024``. The month is taken to come first, unless it cannot."""
    first = int(match["month"])
    second = int(match["day"])
    year = match["year"]
    is_short = len(year) <= len("24")
    year_ways = [number_words.two_digits(int(year))] if is_short else number_words.years(int(year))
    orders = [(first, second)]
    if not match[0].startswith(year + "-"):
        orders.append((second, first))
    ways = []
    for month, day in orders:
        if 1 <= month <= len(MONTHS) and day in _DAYS:
            name = MONTHS[month - 1]
            ways += in_turn([f"{name} {ordinals(day)[0]}", f"the {ordinals(day)[0]} of {name}"], year_ways)
    return ways and ways + in_turn([cardinal(first)], [cardinal(second)], year_ways)


def _telephone(match: Match) -> list[str]:
    """Read a telephone number digit by digit."""
    groups = regex.findall(r"\d+", match[0])
    return in_turn(
        *(["eight hundred"] if group == "800" else number_words.one_by_one(group) for group in groups)
    )


def _time(match: Match) -> list[str]:
    """Read ``9:05``, ``17:00`` or ``1:02:30``."""
    hour = int(match["hour"])
    minute = int(match["minute"])
    if hour not in _HOURS:
        return []
    if match["second"]:
        return [" ".join([cardinal(hour), *map(number_words.two_digits, (minute, int(match["second"])))])]
    if minute:
        return [f"{cardinal(hour)} {number_words.two_digits(minute)}"]
    if _HALF_OF_DAY_FOLLOWS.match(text_after(match)):
        return in_turn([cardinal(hour)], ["", "o'clock"])
    return in_turn([cardinal(hour)], ["o'clock", ""] if 0 < hour <= _NOON else ["hundred", "o'clock", ""])


def _version(match: Match) -> list[str]:
    """Read ``3.11.7``."""
    parts = [amounts(part)[0] for part in match[0].split(".")]
    return [joint.join(parts) for joint in (" point ", " dot ", " ")]


def _fraction(match: Match) -> list[str]:
    """Read ``3/4`` or ``¾``. Pairs such as ``24/7`` and ``9/11`` are two numbers."""
    top, bottom = regex.split("[/⁄]", unicodedata.normalize("NFKC", match[0]))
    plain = in_turn([numerals(top)[0]], ["", "over", "out of", "slash"], [numerals(bottom)[0]])
    if not 0 < int(top) < int(bottom) or int(bottom) not in _DENOMINATORS:
        return plain
    after_whole = bool(_WHOLE_BEFORE.search(text_before(match)))
    return number_words.fractions(int(top), int(bottom), after_whole=after_whole) + plain


def _ordinal(match: Match) -> list[str]:
    """Read ``21st``."""
    digits = match["amount"].replace(",", "")
    return ordinals(int(digits)) if digits.isdecimal() and len(digits) <= number_words.MOST_DIGITS else []


def _plural(match: Match) -> list[str]:
    """Read ``1990s``."""
    ways = [number_words.plural(way) for way in numerals(match["amount"])]
    return [way.removeprefix("one ") if regex.fullmatch("10+", match["amount"]) else way for way in ways]


def _is_month(written: str) -> bool:
    """Say whether a written word names a month. Those that are other words too need their capital."""
    word = written.lower().lstrip("(\"'“")
    if word in _MONTHS_THAT_ARE_WORDS and written.islower():
        return False
    return word in MONTHS or word.removesuffix(".") in SHORT_MONTHS


def _number(match: Match) -> list[str]:
    """Read a number by itself, which is a day if it is beside a month, and no year if it has a unit."""
    written = match[0]
    if _MEASURE_FOLLOWS.match(text_after(match)):
        return amounts(written)
    ways = numerals(written)
    if not written.isdecimal() or len(written) > len("1999"):
        return ways
    number = int(written)
    before = word_before(match)
    if len(written) <= len("31") and number in _DAYS:
        day = ordinals(number)[0]
        if _is_month(before):
            return [day, f"the {day}", *ways]
        if _is_month(word_after(match).rstrip(".,;:?!)")):
            return [f"{day} of", f"the {day} of", day, *ways]
    touches_letter = (text_before(match)[-1:] + text_after(match)[:1]).strip().isalpha()
    if written[0] == "0" and len(written) == len("05"):
        return [number_words.two_digits(number), *ways]
    if touches_letter and written[0] != "0":
        return [number_words.in_pairs(number), *ways]
    return ways


def _dash(match: Match) -> list[str]:
    """Read the dash between two numbers, which is "to" if they rise, and silent in ``50-50``."""
    low = _LOW_END.search(text_before(match))
    high = _HIGH_END.match(text_after(match))
    if not (low and high):
        return ["to", ""]
    is_year = len(low["amount"]) == len("2019") and len(high[0]) == len("20")
    low_value = float(low["amount"][-2:] if is_year else low["amount"].replace(",", ""))
    is_time = ":" in word_before(match)
    return ["to", ""] if is_time or low_value < float(high[0].replace(",", "")) else ["", "to"]


MONEY_RULE = rule(rf"{_MONEY}(?:[-–](?P<high>{_NUMBER}))?(?P<scale>{_SHORT_SCALE})?", _money)
NUMBER_RULE = rule(_NUMBER, _number)
DIGIT_RULES = (
    rule(r"(?P<year>[12]\d{3})-(?P<month>\d\d)-(?P<day>\d\d)(?!\d)", _date),
    rule(r"(?P<month>\d\d?)([/-])(?P<day>\d\d?)\2(?P<year>[12]\d{3}|(?<=/)\d\d)(?!\d)", _date),
    rule(r"(?:(?:1-)?\d{3}-\d{3}-\d{4}|\d{3}-\d{4}(?<!00))(?!\d)", _telephone),
    rule(r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?(?!\d)", _time),
    rule(r"\d++(?:\.\d++){2,}", _version),
    rule(r"\d{1,4}[/⁄]\d{1,4}(?![\d/]|[.,]\d)", _fraction),
    rule(rf"(?P<amount>{_NUMBER})(?i:st|nd|rd|th){_END}", _ordinal),
    rule(rf"(?<!\p{{L}})(?P<amount>\d++)(?<=0)[{APOSTROPHES}]?[sS]{_END}", _plural),
    NUMBER_RULE,
)
SIGN_RULES = (
    MONEY_RULE,
    rule(f"[{CURRENCY_SIGNS}]", _lone_currency),
    rule(r"(?<![\p{L}\p{N}.])\.\d++", _number),
    rule("[¼-¾⅐-⅞]", _fraction),
    rule(rf"(?<=[\d%]|\d[ap]m)[-–](?=[{CURRENCY_SIGNS}]?\d)", _dash),
    rule(rf"(?<![^\s(=])[-−](?=[{CURRENCY_SIGNS}]?\.?\d)", ["minus", "negative"]),
    rule(r"(?<=\d):(?=\d)", ["to", ""]),
    rule(r"(?<=\d\s?(?:km|mi))/hr?\b", ["per hour", "an hour"]),
    rule(rf"(?<=[{CURRENCY_SIGNS}][\d.,]{{1,20}})/(?=\p{{L}})", ["per", "a"]),
)
