"""The table of recognisers, and choosing the one that some settings ask for."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from asr_lm.shared.errors import InputError
from asr_rescore.acoustic.huggingface_tokens import has_several_vocabularies
from asr_rescore.recognisers.contract import Recogniser
from asr_rescore.recognisers.ctc.recogniser import OwnModelRecogniser
from asr_rescore.recognisers.model_names import is_whisper
from asr_rescore.recognisers.settings import WHISPER_SETTINGS, FirstPass, changed_settings, option_names
from asr_rescore.recognisers.wfst import WfstRecogniser


class Kind(NamedTuple):
    """One kind of recogniser that settings can ask for."""

    is_wanted: Callable[[FirstPass], bool]
    """It tells whether the settings ask for this kind."""
    make: Callable[[FirstPass, bool], Recogniser]
    """It makes the recogniser, without loading its models. The flag tells whether any input is audio."""


def _whisper(settings: FirstPass, has_audio: bool) -> Recogniser:
    from asr_rescore.recognisers.whisper.recogniser import WhisperRecogniser

    return WhisperRecogniser(settings, has_audio)


def _wfst(settings: FirstPass, has_audio: bool) -> Recogniser:
    _refuse_whisper_settings(settings, besides=("language",) if _picks_adapter(settings) else ())
    return WfstRecogniser(settings, has_audio)


def _picks_adapter(settings: FirstPass) -> bool:
    """Tell whether the settings give a language to a model that has an adapter for each, such as MMS."""
    if not settings.language or not isinstance(settings.model, str | os.PathLike):
        return False
    return has_several_vocabularies(Path(settings.model))


def _own_model(settings: FirstPass, has_audio: bool) -> Recogniser:
    _refuse_whisper_settings(settings, besides=("language",))
    if settings.language == "auto":
        settings = dataclasses.replace(settings, language=None)
    return OwnModelRecogniser(settings, has_audio)


def _refuse_whisper_settings(settings: FirstPass, besides: tuple[str, ...]) -> None:
    if unused := [name for name in changed_settings(settings, besides) if name in WHISPER_SETTINGS]:
        raise InputError(
            f"the WFST pass does not use {option_names(unused)}",
            remedy="Leave it out, or choose Whisper: --model whisper for English, whisper:base for any language.",
        )


KINDS = (
    Kind(is_wanted=lambda settings: is_whisper(settings.model), make=_whisper),
    Kind(is_wanted=lambda settings: settings.model is not None and settings.graph is None, make=_own_model),
    Kind(is_wanted=lambda settings: True, make=_wfst),
)
"""The first kind that is wanted is used, so the WFST pass, which is the default, comes last."""


def choose_recogniser(settings: FirstPass, has_audio: bool) -> Recogniser:
    """Return the user's own recogniser, or else the first kind in the table that the settings ask for."""
    if settings.recogniser is not None:
        return settings.recogniser
    kind = next(kind for kind in KINDS if kind.is_wanted(settings))
    return kind.make(settings, has_audio)
