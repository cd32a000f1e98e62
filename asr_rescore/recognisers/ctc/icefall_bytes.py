"""icefall's pieces of bytes, in which a Latin letter stands for each byte that is not printing ASCII."""

from __future__ import annotations

from itertools import chain

from asr_rescore.graph.marks import gpt2_byte_alphabet
from asr_rescore.recognisers.ctc.piece_spellings import WORD_START

# These are the code points for bytes 0 to 255. The gaps are letters that Unicode normalisation would change.
_RANGES = ((256, 288), (32, 127), (288, 306), (308, 319), (321, 329), (330, 383), (384, 423))
_BYTE_OF_LETTER = {chr(code): byte for byte, code in enumerate(chain(*(range(*each) for each in _RANGES)))}
_LEAD_BYTES = range(0xE0, 0xF0)  # Their letters, from Ƈ to Ɩ, are in no language's alphabet together.
_FEWEST_LEAD_BYTES = 5


def as_byte_level(symbols: tuple[str, ...]) -> tuple[str, ...]:
    """Return icefall's pieces of bytes as GPT-2 writes them, which graphs read. Any other list stays as it is."""
    letters = {letter for symbol in symbols for letter in symbol} - {WORD_START}
    if not letters <= _BYTE_OF_LETTER.keys():
        return symbols
    if sum(_BYTE_OF_LETTER[letter] in _LEAD_BYTES for letter in letters) < _FEWEST_LEAD_BYTES:
        return symbols
    gpt2 = {byte: letter for letter, byte in gpt2_byte_alphabet().items()}
    table = {letter: gpt2[byte] for letter, byte in _BYTE_OF_LETTER.items()} | {WORD_START: gpt2[ord(" ")]}
    translation = str.maketrans(table)
    return tuple(symbol.translate(translation) for symbol in symbols)
