"""The second pass: language models add score columns, and a weighted sum of columns ranks hypotheses."""

from asr_rescore.formats.weights import Weights
from asr_rescore.rescore.rescorer import Rescorer
from asr_rescore.rescore.tuning import TuningResult, tune

__all__ = ["Rescorer", "TuningResult", "Weights", "tune"]
