"""This module gives the default converter the words and the statistics of a user's raw text."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from asr_lm.corpus import Paths
from asr_rescore.kana.converter import Converter
from asr_rescore.kana.learning.readings import default_readings
from asr_rescore.kana.learning.source import LearningSource
from asr_rescore.kana.learning.text_model import TextModel
from asr_rescore.kana.learning.texts import text_folders


def adapt_converter(text: Paths, *, dictionaries: Paths = (), jobs: int | None = None) -> Converter:
    """Return the default converter after it has learned from raw Japanese text. It needs the extra ``ja``.

    Every substring of the text becomes a candidate, and an SSC model and a character n-gram model of the text join
    the converter's own. Each text is trained on only once, and its models are kept in the cache folder.

    Args:
        text: Files or folders of documents, as `read_prose` takes them. Up to four get a model each, so a
            short note counts beside a large corpus. More are pooled.
        dictionaries: Files of a user's words, as for `Converter.load`.
        jobs: The number of threads for training. The default is one for each core.

    Returns:
        The converter.

    Raises:
        InputError: If a document cannot be read, a text has no Japanese, or the extra is missing.
    """
    return with_text_models(Converter.load(dictionaries=dictionaries), text_folders(text, jobs))


def with_text_models(general: Converter, folders: Sequence[Path]) -> Converter:
    """Return the default converter with the models in some folders of `text_folders`."""
    readings = default_readings()
    texts = [TextModel(folder, readings.characters) for folder in folders]
    return Converter(LearningSource(general.source, texts, readings.log_shares))
