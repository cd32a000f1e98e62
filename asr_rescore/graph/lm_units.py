"""Whether the units of an n-gram model are words or an acoustic model's tokens, which an ARPA file does not say."""

from __future__ import annotations

import logging
import unicodedata
from collections.abc import Sequence

from asr_lm.ngram.model import NgramModel
from asr_lm.pieces.splitting import WORD_START
from asr_lm.shared.errors import InputError, first_few
from asr_lm.vocabulary import UNKNOWN
from asr_rescore.graph.marks import SENTENCEPIECE, is_special, marked_count, style_of
from asr_rescore.graph.tokens import BOUNDARY_NAMES, Tokens

_NEMO_OFFSET = 100  # NeMo trains its n-grams on the character whose code is a token's id plus this.
_FIRST_CJK = 0x2E80  # From here on, a model of single characters is an ordinary one.
_LEAST_MARKED = 0.1  # In a model of pieces, more than this share of the vocabulary has a mark.
# A model has another encoding or tokenizer if the tokens lack more than this share of it.
_LEAST_FOREIGN = 0.1
_FEWEST_LETTERS = 12  # Fewer words of one letter may be real words, such as options in a menu.
_SEPARATORS = (WORD_START, *BOUNDARY_NAMES)
_USE_WORDS = "Use a model of words, or one that was trained on these tokens."
_logger = logging.getLogger(__name__)


def is_of_letters(model: NgramModel) -> bool:
    """Tell whether a model is of single characters, and has a token between words."""
    units = _units(model)
    has_separator = any(name in model.vocabulary for name in _SEPARATORS)
    return has_separator and _are_characters(units) and not _may_be_encoded(units)


def lm_words_of_tokens(model: NgramModel, unit: str, tokens: Tokens) -> list[int] | None:
    """Return the model's id for each token, or None if it is a model of words.

    Raises:
        InputError: The model is neither of words nor of these tokens.
    """
    units = _units(model)
    if unit != "piece" and _is_nemo_encoded(units, tokens):
        _logger.info("The language model is in NeMo's encoding, with a character for each token")
        codes = (chr(token + _NEMO_OFFSET) for token in range(len(tokens)))
        return _ids(model, [unicodedata.normalize("NFC", code) for code in codes])
    if unit == "piece" or is_of_letters(model) or _are_pieces(units):
        names = list(tokens.symbols)
        if WORD_START in names:
            known = (name for name in _SEPARATORS if name in model.vocabulary)
            names[names.index(WORD_START)] = next(known, WORD_START)
        names = _in_case_of_model(names, model)
        _check_pieces(units, names, tokens)
        return _ids(model, names)
    has_words = tokens.word_boundary is not None or tokens.marks.style is not None
    cased = [letter for letter in units if letter.lower() != letter.upper()]
    if has_words and _are_characters(units) and len(cased) >= max(_FEWEST_LETTERS, len(units) / 2):
        cause = "the language model is of single letters, and has no token such as | between words"
        raise InputError(cause, remedy=_USE_WORDS)
    return None


def _units(model: NgramModel) -> list[str]:
    return [word for word in model.vocabulary.words if not is_special(word)]


def _ids(model: NgramModel, names: Sequence[str]) -> list[int]:
    return [model.vocabulary.ids.get(name, UNKNOWN) for name in names]


def _are_characters(units: list[str]) -> bool:
    return bool(units) and all(len(unit) == 1 for unit in units)


def _are_pieces(units: list[str]) -> bool:
    style = style_of(units)
    if style is None or style.mark == "_":  # Words can start with an underscore too.
        return False
    return marked_count(style, units) + (style.mark in units) > _LEAST_MARKED * len(units)


def _may_be_encoded(units: list[str]) -> bool:
    """Tell whether the units are characters that NeMo's encoding gives, and that no alphabet has together."""
    if not _are_characters(units) or ord(min(units)) < _NEMO_OFFSET:
        return False
    has_odd_ones = any(not unit.isalnum() and unit not in _SEPARATORS and unit < "\u0100" for unit in units)
    return has_odd_ones and ord(sorted(units)[len(units) // 2]) < _FIRST_CJK


def _is_nemo_encoded(units: list[str], tokens: Tokens) -> bool:
    """Tell whether a model is in NeMo's encoding of these tokens, and raise if it is in that of others."""
    if not _are_characters(units) or ord(min(units)) < _NEMO_OFFSET:
        return False
    alphabet = set("".join(tokens.symbols).lower())
    foreign = sum(unit.lower() not in alphabet for unit in units)
    if foreign <= _LEAST_FOREIGN * len(units):
        return False
    highest = ord(max(units)) - _NEMO_OFFSET
    blank_is_first = tokens.blank == 0 and tokens.symbols[0] in ("<blk>", "<blank>")  # NeMo's is last.
    if tokens.marks.style is not None and highest < len(tokens) and not blank_is_first:
        return True
    if _may_be_encoded(units):
        raise InputError(
            "the language model seems to be in NeMo's encoding, a character for each piece, but not of these tokens",
            remedy="Give the token list of the NeMo model that it was trained for, or use a model of words.",
        )
    return False


def _in_case_of_model(names: list[str], model: NgramModel) -> list[str]:
    """Return the names as they are, in lower case or in capitals, whichever the model knows most of."""
    choices = [names, [name.lower() for name in names], [name.upper() for name in names]]
    return max(choices, key=lambda choice: len(model.vocabulary.ids.keys() & choice))


def _check_pieces(units: list[str], names: list[str], tokens: Tokens) -> None:
    """Raise unless a model's pieces are for the most part the tokens, which it knows under these names."""
    marks = tokens.marks
    known = set(units)
    listed = set(names)
    foreign = [unit for unit in units if unit not in listed]
    ordinary = [names[token] for token in marks.pieces if token not in marks.fallbacks]
    unknown = [name for name in ordinary if name not in known]
    lacks_marks = marks.style is None and (style_of(units) == SENTENCEPIECE or _are_pieces(units))
    if lacks_marks or len(foreign) > len(units) / 2 or len(unknown) > len(ordinary) / 2:
        raise InputError(
            "the language model's pieces are not the acoustic model's tokens: "
            f"only one of them has {first_few(foreign or unknown)}",
            remedy=_USE_WORDS,
        )
    if len(foreign) > _LEAST_FOREIGN * len(units):
        _logger.warning(
            "the language model may be of another tokenizer: the tokens lack %s", first_few(foreign)
        )
