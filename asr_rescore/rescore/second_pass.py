"""The settings of a second pass, which can be sent to a worker before any model is loaded."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

from asr_lm.model import LanguageModel
from asr_lm.shared.errors import PathLike
from asr_rescore.formats.weights import Weights, open_weights
from asr_rescore.rescore.fingerprints import located
from asr_rescore.rescore.models import Model
from asr_rescore.rescore.removal import was_removed
from asr_rescore.rescore.rescorer import Rescorer, WaryRescorer
from asr_rescore.rescore.scorer import TRUSTED


@dataclasses.dataclass(frozen=True, kw_only=True)
class SecondPass:
    """The arguments of a `Rescorer`, and whether some of its models come from a user's text."""

    models: Mapping[str, Model] = dataclasses.field(default_factory=dict)
    weights: Weights | PathLike | None = None
    interpolate: bool = True
    scoring: str | None = None
    remove_lm: Model | None = None
    mbr: bool = False
    confidences: bool = False
    has_text: bool = False

    def has_work(self) -> bool:
        """Tell whether this pass could change a list."""
        has_scores = self.models or self.weights is not None or self.remove_lm is not None
        return bool(has_scores or self.mbr or self.confidences)

    def with_absolute_paths(self) -> SecondPass:
        """Return settings that mean the same to a worker in another folder."""
        return dataclasses.replace(
            self,
            models={name: located(model) for name, model in self.models.items()},
            weights=located(self.weights),
            remove_lm=located(self.remove_lm),
        )

    def open(self, first_pass_model: LanguageModel | None = None) -> Rescorer:
        """Load the models.

        The first pass's own model, where it is known, serves twice. It is mixed with the untuned models of a
        user's text, so that text of the wrong domain does little harm. It is also taken out of the scores if the
        weights were tuned that way.
        """
        weights = open_weights(self.weights)
        models = self.models
        remove_lm = self.remove_lm
        kind = Rescorer
        if first_pass_model is not None:
            if weights is None and self.has_text:
                kind = WaryRescorer
                models = {TRUSTED: first_pass_model, **models}
            if weights is not None and remove_lm is None and was_removed(first_pass_model, weights):
                remove_lm = first_pass_model
        return kind(
            models,
            weights,
            interpolate=self.interpolate,
            scoring=self.scoring,
            remove_lm=remove_lm,
            mbr=self.mbr,
            confidences=self.confidences,
        )
