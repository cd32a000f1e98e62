"""Kana-kanji conversion: recognition with a perfect acoustic model."""
