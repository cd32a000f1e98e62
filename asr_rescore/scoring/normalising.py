"""`Scoring` holds the settings of scoring, and a `Tokeniser` applies them to a text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.tables import is_replacement_heading, read_rows, replacements
from asr_lm.shared.textio import split_words
from asr_rescore.scoring import characters
from asr_rescore.scoring.compounds import respaced
from asr_rescore.scoring.normalisers import NORMALISERS, normalised

UNITS = ("word", "character", "mixed")
_LANGUAGE_TAG = re.compile("(?P<language>[a-z]{2,3})([-_][a-z0-9]{1,8})*")
_SHORT_CODES = {"eng": "en", "tur": "tr", "aze": "az"}  # Only these languages change what is compared.


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """Scoring says what is counted and how the texts are normalised.

    Any kind of space separates words, and an accented letter is the same whether it is stored as one character or
    two. With `sclite`, neither holds. Nothing else is normalised that is not named here.

    Attributes:
        unit: What is counted: ``word``; ``character``, for grapheme clusters; or ``mixed``, for each character of
            Chinese, Japanese, Thai, Lao, Khmer or Myanmar, and each other word.
        ignore_case: Whether to compare in lower case.
        ignore_punctuation: Whether punctuation is dropped. It then separates words, except that an apostrophe within
            a word is kept. Invisible characters, such as zero-width joiners, are dropped too.
        nfkc: Whether to compare in Unicode form NFKC, which evens out full and half widths.
        mapping: Phrases and their replacements, which apply to both sides after the steps above. The longest match
            wins.
        sclite: Whether to use sclite's costs, and to read ``{ a / b / @ }`` as alternatives and ``word;tag`` as
            the word.
        optional_words: Whether a word in parentheses may be deleted, as with sclite's ``-D``. It needs `sclite`.
        fragments: Whether ``frag-`` matches ``fragment``, as with sclite's ``-F``. It needs `sclite`.
        delete_hyphens: Whether hyphens are deleted, as with sclite's ``-c DH``. It needs `sclite`.
        missing: What happens to ids that only one side has: ``error``, ``skip``, or ``empty`` to score them against
            nothing.
        normalise: ``english`` for Whisper's English normaliser, which evens out numbers, contractions and spellings;
            or ``basic``, which drops punctuation, symbols, invisible characters and words in brackets from any
            language, and keeps its marks.
        language: The code of the texts' language. With ``tr`` or ``az``, the lower case of ``I`` is ``ı``.
        merge_compounds: Whether several words match one word that has the same letters, as ``t v`` and ``tv`` do.
        count_spaces: Whether the space between two words counts as a character. It needs the unit ``character``.

    Raises:
        InputError: If a value is unknown, or two settings do not go together.

    Example:
        >>> import asr_rescore
        >>> scoring = asr_rescore.Scoring(ignore_punctuation=True, mapping={"ok": "okay"})
        >>> asr_rescore.evaluate({"a": "OK, then."}, {"a": "okay then"}, scoring).counts.errors
        0
        >>> scoring = asr_rescore.Scoring(normalise="english")
        >>> asr_rescore.evaluate({"a": "I've $20."}, {"a": "i have twenty dollars"}, scoring).counts.errors
        0
    """

    unit: str = "word"
    ignore_case: bool = True
    ignore_punctuation: bool = False
    nfkc: bool = False
    mapping: Mapping[str, str] = field(default_factory=dict)
    sclite: bool = False
    optional_words: bool = False
    fragments: bool = False
    delete_hyphens: bool = False
    missing: str = "error"
    normalise: str | None = None
    language: str | None = None
    merge_compounds: bool = False
    count_spaces: bool = False

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise InputError(f"unknown unit {self.unit!r}", remedy=f"Choose from {', '.join(UNITS)}.")
        if self.missing not in ("error", "skip", "empty"):
            raise InputError(
                f"unknown treatment of missing ids {self.missing!r}", remedy="Choose error, skip or empty."
            )
        if (self.optional_words or self.fragments or self.delete_hyphens) and not self.sclite:
            raise InputError("optional words, fragments and deleted hyphens belong to --sclite")
        if self.language is not None and not _LANGUAGE_TAG.fullmatch(self.language.lower()):
            raise InputError(
                f"{self.language!r} is not a language code", remedy="Give a code such as en, tr or pt-BR."
            )
        if self.count_spaces and self.unit != "character":
            raise InputError("--count-spaces belongs to --unit character")
        if self.merge_compounds and self.unit == "character":
            raise InputError("--merge-compounds joins words, so it does not go with --unit character")
        if self.sclite and (self.normalise or self.merge_compounds or self.count_spaces):
            raise InputError(
                "--sclite reads a word at a time, so it does not go with --normalise, --merge-compounds or "
                "--count-spaces",
                remedy="Leave out --sclite, or use --ignore-punctuation and --mapping with it.",
            )
        if self.normalise is not None:
            self._check_normaliser()

    def _check_normaliser(self) -> None:
        if self.normalise not in NORMALISERS:
            raise InputError(f"unknown normaliser {self.normalise!r}", remedy="Choose english or basic.")
        if not self.ignore_case:
            raise InputError(
                "--normalise puts the texts in lower case, so it does not go with --case-sensitive",
                remedy="Use --ignore-punctuation to drop punctuation and keep letter case.",
            )
        if self.normalise == "english" and language_of(self) not in (None, "en"):
            raise InputError(
                f"the English normaliser would harm text in the language {self.language!r}",
                remedy="Give --normalise basic.",
            )

    def describe(self) -> str:
        """Say in words how the texts are normalised.

        Returns:
            Clauses separated by semicolons, such as ``letter case is ignored; fragments match``.
        """
        notes = {
            "letter case is ignored": self.ignore_case,
            "letter case counts": not self.ignore_case,
            f"the language is {self.language}": self.language,
            "Whisper's English normaliser applies": self.normalise == "english",
            "the basic normaliser applies": self.normalise == "basic",
            "punctuation is ignored": self.ignore_punctuation,
            "text is compared after NFKC": self.nfkc,
            f"{len(self.mapping):,} phrases are mapped": self.mapping,
            "compounds match with or without spaces": self.merge_compounds,
            "spaces count": self.count_spaces,
            "sclite's costs and alternations apply": self.sclite,
            "words in parentheses may be deleted": self.optional_words,
            "fragments match": self.fragments,
            "hyphens are deleted": self.delete_hyphens,
        }
        return "; ".join(note for note, holds in notes.items() if holds)


class Tokeniser:
    """A Tokeniser turns a transcript into the tokens that are counted under some settings."""

    def __init__(self, scoring: Scoring) -> None:
        self.scoring = scoring
        self._language = language_of(scoring)
        labels = _labels_of(scoring)
        self._label = (
            re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, labels))})", re.IGNORECASE) if labels else None
        )
        phrases = {old: new for old, new in scoring.mapping.items() if old not in labels}
        self._phrases = {tuple(self._words(old)): self._words(new) for old, new in phrases.items()}
        self._longest_phrase = max(map(len, self._phrases), default=0)

    def tokens(self, transcript: str | Sequence[str]) -> list[str]:
        """Normalise a transcript, replace the mapped phrases, and cut it into units."""
        text = as_text(transcript)
        words = self._words(self._label.sub(" ", text) if self._label else text)
        if self._phrases:
            words = self._replace_phrases(words)
        if self.scoring.unit == "word":
            return words
        separator = f" {characters.SPACE} " if self.scoring.count_spaces else " "
        return characters.cut(separator.join(words), self.scoring.unit)

    def pair(
        self, reference: str | Sequence[str], hypothesis: str | Sequence[str]
    ) -> tuple[list[str], list[str]]:
        """Return the tokens of both sides, ready to be aligned.

        Whatever aligns or counts must call this rather than `tokens` twice, because `Scoring.merge_compounds`
        needs to see both sides.
        """
        expected = self.tokens(reference)
        heard = self.tokens(hypothesis)
        if self.scoring.merge_compounds:
            heard = respaced(expected, heard)
        return expected, heard

    def _words(self, text: str) -> list[str]:
        """Return the normalised words of a text."""
        scoring = self.scoring
        if not text.isascii():
            text = self._even_out_characters(text)
        if scoring.ignore_case:
            text = characters.lower_case(text, self._language)
        if scoring.normalise:
            # A normaliser drops the punctuation itself, and the English one keeps that of numbers.
            text = normalised(text, scoring.normalise)
        elif scoring.ignore_punctuation:
            text = characters.without_punctuation(text)
        return split_words(text) if scoring.sclite else text.split()

    def _even_out_characters(self, text: str) -> str:
        """Write in one way what Unicode can write in several, as far as the settings allow."""
        scoring = self.scoring
        if scoring.normalise == "english" and not (scoring.ignore_punctuation or scoring.nfkc):
            return text  # The published figures come from the normaliser alone.
        if not scoring.sclite:
            text = text.replace(characters.ZERO_WIDTH_SPACE, " ")
        if scoring.ignore_punctuation or scoring.normalise:
            text = characters.without_invisible(text).replace("’", "'")
        if scoring.nfkc:
            return unicodedata.normalize("NFKC", text)
        return text if scoring.sclite else unicodedata.normalize("NFC", text)

    def _replace_phrases(self, words: list[str]) -> list[str]:
        """Apply the mapping from left to right, taking the longest phrase that matches at each place."""
        result = []
        start = 0
        while start < len(words):
            for end in range(min(start + self._longest_phrase, len(words)), start, -1):
                phrase = tuple(words[start:end])
                if phrase in self._phrases:
                    result += self._phrases[phrase]
                    start = end
                    break
            else:
                result.append(words[start])
                start += 1
        return result


def _labels_of(scoring: Scoring) -> list[str]:
    """Return the labels such as ``Ann:`` that must be dropped before the colon is, so that a spoken "Ann" stays."""
    if not (scoring.normalise or scoring.ignore_punctuation):
        return []
    return [old for old, new in scoring.mapping.items() if old[1:].endswith(":") and not new]


def as_text(transcript: str | Sequence[str]) -> str:
    """Return a transcript as one string, whether it is one already or a sequence of words."""
    return transcript if isinstance(transcript, str) else " ".join(transcript)


def language_of(scoring: Scoring) -> str | None:
    """Return the language's code in lower case and without a region, such as ``pt`` for ``pt-BR``."""
    tag = _LANGUAGE_TAG.fullmatch((scoring.language or "").lower())
    return _SHORT_CODES.get(tag["language"], tag["language"]) if tag else None


def read_mapping(path: PathLike) -> dict[str, str]:
    """Read a file whose rows hold a phrase and its replacement, which may be empty."""
    rows = read_rows(path, is_replacement_heading)
    return replacements(rows, path, "a phrase, a tab and its replacement")
