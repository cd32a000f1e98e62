"""The language of a text is guessed from its script and, where languages share one, from its commonest words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cache
from importlib.resources import files

import regex

from asr_rescore.text.bare import bare_text

_SAMPLED_CHARACTERS = 100_000
_LEAST_SCRIPT_SHARE = 0.6  # This share of the words must be in one script.
_LETTERS_PER_WORD = 2  # Chinese and Japanese have no spaces, so their words are counted in this way.
_LEAST_KANA_SHARE = 0.05  # Chinese may quote a little kana.
_LEAST_CHINESE_LETTERS = 12  # Fewer could be Japanese that happens to have no kana.

# A language needs this many different common words, and they must make up this share of the text.
_LEAST_WORDS = 2
_LEAST_SHARE = 0.12
# The English list is longer, and a wrong "en" would bring English words into the text.
_LEAST_ENGLISH_SHARE = 0.3
# Against each rival, it needs more than this many times as many words that the other does not have.
_LEAD = 2

_OWN_SCRIPTS = {
    "Hangul": "ko", "Thai": "th", "Lao": "lo", "Khmer": "km", "Myanmar": "my", "Greek": "el", "Hebrew": "he",
    "Armenian": "hy", "Georgian": "ka", "Bengali": "bn", "Gurmukhi": "pa", "Gujarati": "gu", "Tamil": "ta",
    "Telugu": "te", "Kannada": "kn", "Malayalam": "ml", "Sinhala": "si", "Ethiopic": "am", "Tibetan": "bo",
}  # fmt: skip
# These languages have few short words, and their letter case is special. A word with such a letter counts as common.
_OWN_LETTERS = {"tr": set("ığş"), "az": set("ığşə")}
_SHARED_SCRIPTS = ("Latin", "Cyrillic", "Arabic", "Devanagari")
_KANA = r"\p{Hiragana}\p{Katakana}"
_RUN = regex.compile(
    rf"(?P<Han>[\p{{Han}}{_KANA}]{{1,{_LETTERS_PER_WORD}}})|"
    + "|".join(
        rf"(?P<{name}>(?=\p{{L}})[\p{{{name}}}\p{{M}}]+)" for name in (*_SHARED_SCRIPTS, *_OWN_SCRIPTS)
    )
    + r"|(?P<other>[^\P{L}\p{Common}]+)"
)


def guess_language(texts: Iterable[str]) -> str | None:
    """Return the code of the language of some texts, or None if it is not clear.

    Only their first 100,000 characters are read, not counting texts that repeat.

    Examples:
        >>> guess_language(["Mr. O'Brien paid $20."]), guess_language(["Il a payé pour nous."]), guess_language(["42"])
        ('en', 'fr', None)
    """
    sample = _sample([texts] if isinstance(texts, str) else texts)
    words = Counter(word for word in bare_text(sample).words if word[0].isalpha())
    scripts: Counter[str] = Counter()
    for word, count in words.items():
        for run in _RUN.finditer(word.partition("'")[0]):
            scripts[run.lastgroup] += count
    if not scripts:
        return None
    script, count = scripts.most_common(1)[0]
    if count < _LEAST_SCRIPT_SHARE * scripts.total():
        return None
    if script == "Han":
        return _chinese_or_japanese(sample)
    return _by_common_words(words) if script in _SHARED_SCRIPTS else _OWN_SCRIPTS.get(script)


def _sample(texts: Iterable[str]) -> str:
    """Return the first of the different texts as one."""
    taken: dict[str, None] = {}
    room = _SAMPLED_CHARACTERS
    for text in texts:
        if text not in taken:
            taken[text[:room]] = None
            room -= len(text) + 1
        if room <= 0:
            break
    return "\n".join(taken)


def _chinese_or_japanese(sample: str) -> str | None:
    """Tell the two languages apart by the share of kana."""
    kana = len(regex.findall(f"[{_KANA}]", sample))
    han = len(regex.findall(r"\p{Han}", sample))
    if kana > _LEAST_KANA_SHARE * (kana + han):
        return "ja"
    return "zh" if han >= _LEAST_CHINESE_LETTERS else None


def _by_common_words(words: Counter[str]) -> str | None:
    """Return the language whose common words are clearly the most frequent, if there is one."""

    def count(chosen: set[str]) -> int:
        return sum(words[word] for word in chosen)

    found = {language: words.keys() & common for language, common in _common_words().items()}
    for language, letters in _OWN_LETTERS.items():
        found[language] |= {word for word in words if not letters.isdisjoint(word)}
    best = max(found, key=lambda language: count(found[language]))
    own = found.pop(best)
    least_share = _LEAST_ENGLISH_SHARE if best == "en" else _LEAST_SHARE
    if len(own) < _LEAST_WORDS or count(own) < least_share * words.total():
        return None
    leads = all(count(own - rival) > _LEAD * count(rival - own) for rival in found.values())
    return best if leads else None


@cache
def _common_words() -> dict[str, set[str]]:
    """Return the commonest words of each language."""
    text = files("asr_rescore.languages").joinpath("common_words.txt").read_text(encoding="utf-8")
    lists = regex.findall(r"(?m)^(\w+):(.*(?:\n .*)*)", text)
    return {language: set(words.split()) for language, words in lists}
