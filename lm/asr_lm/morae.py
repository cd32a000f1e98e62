"""Morae, the beats of Japanese, as kana spell them."""

from __future__ import annotations

import re

from asr_lm.widths import compose

TO_HIRAGANA = {code + 0x60: code for code in range(ord("ぁ"), ord("ゖ") + 1)}
_MORA = re.compile("[あ-ゖ](?<![ぃぅぇぉっゃゅょゎん])[ぁぃぅぇぉゃゅょゎ]?|.", re.DOTALL)


def is_kana(text: str) -> bool:
    return bool(re.fullmatch("[ぁ-ゖァ-ヶーｦ-ﾟ]+", text))


def split_morae(text: str) -> list[str]:
    """In hiragana. A small vowel or glide joins the kana before it, and any other character stands alone."""
    return _MORA.findall(compose(text).translate(TO_HIRAGANA))
