"""Opening the language models of a second pass, and pairing them with those that weights were tuned for."""

from __future__ import annotations

import logging
import os
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import asr_lm
from asr_lm.model import LanguageModel
from asr_lm.shared.errors import InputError, PathLike, first_few
from asr_rescore.formats.weights import Weights
from asr_rescore.hypothesis import WORD_COUNT
from asr_rescore.rescore.fingerprints import fingerprint
from asr_rescore.rescore.scorer import CUT_SHORT, MIXTURE, NOVEL, REMOVED, UNKNOWN_SUFFIX, Scorer

Model = LanguageModel | PathLike
Models = Model | Sequence[Model] | Mapping[str, Model]

_RESERVED_COLUMNS = (WORD_COUNT, "acoustic", "graph", "score", CUT_SHORT, MIXTURE, NOVEL, REMOVED)
# Some recognisers' lists have these too. A model's file of such a name must not take their place.
_RECOGNISERS_COLUMNS = ("ctc", "whisper", "tokens", "confidence", "pronunciation")
_logger = logging.getLogger(__name__)


def open_scorers(models: Models, scoring: str | None, cache: bool = False) -> list[Scorer]:
    """Open each model in the `scoring` mode. With `cache`, the scores of model files are kept on disk."""
    scorers = []
    for name, model in named(models).items():
        if name in _RESERVED_COLUMNS or name.endswith(UNKNOWN_SUFFIX):
            raise InputError(f"the column name {name!r} is reserved", remedy="Give the model another name.")
        if isinstance(model, LanguageModel):
            scorer = Scorer(name, model)
        else:
            scorer = Scorer(name, asr_lm.load(model), fingerprint(model))
            if cache and scorer.fingerprint:
                # A fingerprint reads only a sample of the file, so the key has its date too.
                scorer.cache_key = f"{scorer.fingerprint} {os.stat(model).st_mtime_ns} {scoring}"
        if scoring is not None:
            scorer.model = scorer.model.with_scoring(scoring)
        scorers.append(scorer)
    return scorers


def named(models: Models) -> dict[str, Model]:
    """Give each model a column name. Unless a mapping names them, a file takes its own name and an object ``lm``."""
    if isinstance(models, Mapping):
        return dict(models)
    if isinstance(models, LanguageModel | str | os.PathLike):
        models = [models]
    found: dict[str, Model] = {}
    for model in models:
        base = "lm" if isinstance(model, LanguageModel) else unicodedata.normalize("NFC", Path(model).name)
        name = base
        copy_number = 1
        while name in found or name in _RESERVED_COLUMNS or name in _RECOGNISERS_COLUMNS:
            copy_number += 1
            name = f"{base}#{copy_number}"
        found[name] = model
    return found


def scoring_mode(given: str | None, weights: Weights | None) -> str | None:
    """Return the mode in which latent words models score, and refuse another one than the weights record."""
    tuned = weights.scoring if weights else None
    if given and tuned and given != tuned:
        raise InputError(
            f"the weights were tuned with --scoring {tuned}, not {given}",
            remedy="Leave --scoring out, or tune again with it.",
        )
    return given or tuned


def name_after_weights(scorers: Sequence[Scorer], weights: Weights) -> None:
    """Give each scorer the name that its model has in `weights`, whatever its file is called now."""
    wanted: dict[str, str | None] = {each.name: None for each in scorers if each.name in weights.columns}
    wanted.update(weights.models)
    unpaired = list(scorers)

    def same_content(scorer: Scorer, name: str) -> bool:
        return scorer.fingerprint is not None and scorer.fingerprint == wanted[name]

    surest_rules_first: list[Callable[[Scorer, str], bool]] = [
        lambda scorer, name: scorer.name == name and same_content(scorer, name),
        same_content,
        lambda scorer, name: scorer.name == name,
        lambda scorer, name: len(unpaired) == len(wanted) == 1,
    ]
    for rule in surest_rules_first:
        for scorer in list(unpaired):
            name = next((name for name in wanted if rule(scorer, name)), None)
            if name is None:
                continue
            if scorer.fingerprint and wanted[name] and not same_content(scorer, name):
                _logger.warning(
                    "%s differs from the %s that the weights were tuned for; tune again for the best result",
                    scorer.name,
                    name,
                )
            scorer.name = name
            unpaired.remove(scorer)
            del wanted[name]
    _refuse_leftovers(missing=list(wanted), extra=[scorer.name for scorer in unpaired])


def _refuse_leftovers(missing: list[str], extra: list[str]) -> None:
    problems = []
    if missing:
        problems.append(f"the weights need a model that was not given: {first_few(missing)}")
    if extra:
        problems.append(f"there is no weight for {first_few(extra)}")
    if problems:
        raise InputError(
            "; ".join(problems), remedy="Give the same models (--lm and --text) as to `tune`, or tune again."
        )
