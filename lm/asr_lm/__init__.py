"""Language models. The names in `__all__` are the public API; every submodule is private."""

from typing import TYPE_CHECKING

from asr_lm.errors import InputError
from asr_lm.lazy import exports

if TYPE_CHECKING:
    from asr_lm.corpus import Corpus
    from asr_lm.evaluation import Perplexity, perplexity
    from asr_lm.loading import load
    from asr_lm.model import LanguageModel, StatefulModel, TokenScores
    from asr_lm.ngram.model import NgramModel
    from asr_lm.ngram.training import train_ngram
    from asr_lm.textio import legacy_encoding

__all__ = [
    "Corpus",
    "InputError",
    "LanguageModel",
    "NgramModel",
    "Perplexity",
    "StatefulModel",
    "TokenScores",
    "legacy_encoding",
    "load",
    "perplexity",
    "train_ngram",
]

__getattr__ = exports(
    __name__,
    {
        "corpus": ["Corpus"],
        "evaluation": ["Perplexity", "perplexity"],
        "loading": ["load"],
        "model": ["LanguageModel", "StatefulModel", "TokenScores"],
        "ngram.model": ["NgramModel"],
        "ngram.training": ["train_ngram"],
        "textio": ["legacy_encoding"],
    },
)
