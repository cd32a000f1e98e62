"""The tokens of a Hugging Face CTC model, read from its tokenizer's files without transformers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from asr_lm.shared.errors import InputError, first_few
from asr_rescore.acoustic.model_files import read_settings, section
from asr_rescore.acoustic.token_lists import TokenList
from asr_rescore.formats.graphs.tokens import token_name

_MOST_UNUSED_COLUMNS = 7  # An output layer may be padded to a multiple of 8.


def has_several_vocabularies(folder: Path) -> bool:
    """Tell whether a model's vocab.json has a vocabulary for each of several languages, as MMS's has."""
    return any(isinstance(value, dict) for value in read_settings(folder / "vocab.json").values())


def adapter_language(folder: Path, asked: str | None) -> str | None:
    """Return the language to use, or None unless the model `has_several_vocabularies`."""
    if not has_several_vocabularies(folder):
        return None
    vocabulary = read_settings(folder / "vocab.json")
    language = asked or read_settings(folder / "tokenizer_config.json").get("target_lang")
    if not isinstance(language, str) or language not in vocabulary:
        raise InputError(
            f"the model has vocabularies for {first_few(list(vocabulary))}",
            path=folder,
            remedy="Give one of these codes as --language.",
        )
    return language


def huggingface_tokens(folder: Path, width: int, language: str | None) -> TokenList:
    """Return the token of each of a model's `width` columns. The blank is the padding token, as in transformers."""
    settings = read_settings(folder / "tokenizer_config.json")
    settings = read_settings(folder / "special_tokens_map.json") | settings
    symbols = _symbols(folder, settings, width, language)
    if settings.get("do_lower_case") and len({symbol.lower() for symbol in symbols}) == width:
        symbols = [symbol if symbol.startswith(("<", "[")) else symbol.lower() for symbol in symbols]
    blank = _token_among(settings.get("pad_token"), symbols)
    blank_id = read_settings(folder / "config.json").get("pad_token_id")
    if blank is None and isinstance(blank_id, int) and 0 <= blank_id < width:
        blank = symbols[blank_id]
    return TokenList(tuple(symbols), blank, _token_among(settings.get("word_delimiter_token"), symbols))


def _symbols(folder: Path, settings: dict[str, Any], width: int, language: str | None) -> list[str]:
    """Return the vocabulary and the added tokens by id. Added tokens beyond the last column are never heard."""
    tokenizer = read_settings(folder / "tokenizer.json")
    vocabulary = _vocabulary(folder, tokenizer, language)
    by_id = {index: token for token, index in vocabulary.items() if isinstance(index, int)}
    if len(by_id) != len(vocabulary):
        raise InputError("the vocabulary does not give each token a number of its own", path=folder)
    has_no_column = any(
        not 0 <= index < width and not token.startswith(("<", "[")) for index, token in by_id.items()
    )
    for index, token in _added_tokens(folder, settings, tokenizer).items():
        if token not in vocabulary:
            by_id.setdefault(index, token)
    unused = [index for index in range(width) if index not in by_id]
    if has_no_column or len(unused) > _MOST_UNUSED_COLUMNS:
        raise InputError(
            f"the model has {width} tokens, but its vocabulary has {len(by_id)}",
            path=folder,
            remedy="Put the tokenizer that it was trained with in the folder.",
        )
    return [token_name(by_id.get(index, f"<unused{index}>")) for index in range(width)]


def _vocabulary(folder: Path, tokenizer: dict[str, Any], language: str | None) -> dict[str, Any]:
    vocabulary = read_settings(folder / "vocab.json")
    if adapter := adapter_language(folder, language):
        return section(vocabulary, adapter)
    pieces = section(tokenizer, "model").get("vocab")
    if isinstance(pieces, list):  # A unigram model lists [piece, score] in the order of the ids.
        pieces = {str(row[0]): index for index, row in enumerate(pieces) if isinstance(row, list) and row}
    if not vocabulary and not isinstance(pieces, dict):
        raise InputError(
            "the folder has neither vocab.json nor tokenizer.json to name the model's tokens",
            path=folder,
            remedy="Save the model's processor there too, or give a graph as --graph.",
        )
    return vocabulary or pieces or {}


def _added_tokens(folder: Path, settings: dict[str, Any], tokenizer: dict[str, Any]) -> dict[int, str]:
    """Return the tokens that were added to the vocabulary, from each place where transformers has kept them."""
    pairs = [(index, token) for token, index in read_settings(folder / "added_tokens.json").items()]
    pairs += [(index, _content(token)) for index, token in section(settings, "added_tokens_decoder").items()]
    listed = tokenizer.get("added_tokens")
    if isinstance(listed, list):
        pairs += [(token.get("id"), _content(token)) for token in listed if isinstance(token, dict)]
    return {int(index): token for index, token in pairs if str(index).isdecimal() and token}


def _content(token: object) -> str:
    """Return the text of a token, which is stored as a string or as an object."""
    text = token.get("content") if isinstance(token, dict) else token
    return text if isinstance(text, str) else ""


def _token_among(token: object, symbols: list[str]) -> str | None:
    name = _content(token) and token_name(_content(token))
    return name if name in symbols else None
