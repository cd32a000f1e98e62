"""The settings of the first pass."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypedDict

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.acoustic.model import AcousticModel
from asr_rescore.formats.word_entries import DEFAULT_WORD_WEIGHT, WordEntry
from asr_rescore.graph.graph import Graph
from asr_rescore.recognisers.contract import Recogniser
from asr_rescore.recognisers.model_names import check_model_without_graph, is_whisper, is_whisper_name
from asr_rescore.rescore.fingerprints import located
from asr_rescore.search.options import DEFAULT_NBEST, SearchOptions, check_nbest

BACKENDS = ("native", "k2")
COMMON_SETTINGS = ("recogniser", "nbest", "rewrite", "rewrite_lm", "allow_commands", "lattices")
"""These settings work with every recogniser. Each of the others is for some recognisers only."""
WHISPER_SETTINGS = ("language", "compute_type", "acoustic_check", "reconvert")
"""These settings are Whisper's. A CTC model may take ``language`` too."""
_INPUT_FILES = ("graph", "model", "words", "rewrite", "rewrite_lm")


@dataclasses.dataclass(frozen=True, kw_only=True)
class FirstPass:
    """The settings of the first pass. `decode` and `transcribe` take each of them as a keyword.

    Attributes:
        graph: A `Graph`, its folder, or another toolkit's graph file. The default is the English graph.
        model: The acoustic model for audio. It is an object, an ONNX or TorchScript file, ``torchaudio:NAME``,
            or the folder of a Hugging Face CTC model, an ONNX export or a Sphinx model. Without `graph`, one is
            made from the tokens that come with it. The default is the English model.
            ``whisper``, ``whisper:NAME`` or the folder of a Whisper model makes Whisper the first pass.
        recogniser: A `Recogniser` of your own, which takes the place of the graph, the model and the search.
        sample_rate: The rate in hertz that `model` expects. The default is the one that its file states, or 16,000.
        features: What `model` is fed, such as ``waveform`` or ``fbank``. The default is inferred from its file.
        frame_shift: The seconds that a frame of saved scores lasts, which word times need. The default is 0.02.
        options: The weights and beams of the search.
        nbest: The most hypotheses to keep in a list.
        words: Words and phrases to add to the graph and to favour, as a file or as entries. See `add_words`.
        words_weight: What is added to the log probability of each of those words.
        only_words: Whether to recognise nothing but those words.
        rewrite: A file of rules that a `Rewriter` applies to each lattice.
        rewrite_lm: An n-gram model of the rewritten text, for that `Rewriter`.
        backend: The search to use, which is ``native`` or ``k2``.
        device: Where Whisper, k2 and PyTorch models run, such as ``cuda:0``. Whisper also takes ``auto``.
        language: The language for Whisper, such as ``de`` or ``German``. By default Whisper detects it.
            It also picks MMS's adapter, and says whether a CTC model without `graph` uses the English trigram.
        compute_type: Whisper's number format, such as ``float16``. The default on a CPU is ``int8``.
        acoustic_check: Whether the CTC model also judges Whisper's English hypotheses.
        reconvert: Whether Whisper's Japanese is read back into kana and converted again, given the extra ``ja``.
        allow_commands: Whether to run the shell commands in a wav.scp.
        lattices: A folder to write each first-pass lattice to, as HTK SLF.

    Raises:
        InputError: The settings do not go together.
    """

    graph: Graph | PathLike | None = None
    model: AcousticModel | PathLike | None = None
    recogniser: Recogniser | None = None
    sample_rate: int | None = None
    features: str | None = None
    frame_shift: float | None = None
    options: SearchOptions | None = None
    nbest: int = DEFAULT_NBEST
    words: PathLike | Sequence[str | WordEntry] | None = None
    words_weight: float = DEFAULT_WORD_WEIGHT
    only_words: bool = False
    rewrite: PathLike | None = None
    rewrite_lm: PathLike | None = None
    backend: str = "native"
    device: str = "cpu"
    language: str | None = None
    compute_type: str | None = None
    acoustic_check: bool = True
    reconvert: bool = True
    allow_commands: bool = False
    lattices: PathLike | None = None

    def __post_init__(self) -> None:
        if isinstance(self.model, Recogniser):
            raise InputError("a Recogniser is not an acoustic model", remedy="Pass it as recogniser=.")
        if self.recogniser is not None:
            if not isinstance(self.recogniser, Recogniser):
                raise InputError("the recogniser must be an object of a subclass of asr_rescore.Recogniser")
            if unused := changed_settings(self, besides=COMMON_SETTINGS):
                raise InputError(f"a recogniser of your own does not use {', '.join(unused)}")
        if self.model is not None and self.graph is None and not is_whisper(self.model):
            check_model_without_graph(self.model)
        check_nbest(self.nbest)
        if self.backend not in BACKENDS:
            raise InputError(f"unknown back end {self.backend!r}", remedy="Choose native or k2.")
        if self.only_words and self.words is None:
            raise InputError("--only-words needs --words")
        if self.rewrite_lm and not self.rewrite:
            raise InputError("--rewrite-lm needs --rewrite")


class FirstPassKeywords(TypedDict, total=False):
    """The fields of `FirstPass` as keywords, so that editors and type checkers notice a misspelt one."""

    graph: Graph | PathLike | None
    model: AcousticModel | PathLike | None
    recogniser: Recogniser | None
    sample_rate: int | None
    features: str | None
    frame_shift: float | None
    options: SearchOptions | None
    nbest: int
    words: PathLike | Sequence[str | WordEntry] | None
    words_weight: float
    only_words: bool
    rewrite: PathLike | None
    rewrite_lm: PathLike | None
    backend: str
    device: str
    language: str | None
    compute_type: str | None
    acoustic_check: bool
    reconvert: bool
    allow_commands: bool
    lattices: PathLike | None


def changed_settings(settings: FirstPass, besides: Iterable[str]) -> list[str]:
    """Return the names of the settings that differ from their defaults, leaving out those in `besides`."""
    skipped = set(besides)
    return [
        field.name
        for field in dataclasses.fields(settings)
        if field.name not in skipped and getattr(settings, field.name) != field.default
    ]


def option_names(names: Iterable[str]) -> str:
    """Return some settings as the command line spells them, for a message."""
    spellings = (f"no_{name}" if name in ("acoustic_check", "reconvert") else name for name in names)
    return " or ".join(f"--{name.replace('_', '-')}" for name in spellings)


def with_absolute_paths(settings: FirstPass) -> FirstPass:
    """Return settings that mean the same to a worker in another folder."""
    changes: dict[str, Any] = {name: located(getattr(settings, name)) for name in _INPUT_FILES}
    if is_whisper_name(settings.model):  # It stays a name even if a file or a folder here is called so.
        changes["model"] = settings.model
    changes["lattices"] = Path(settings.lattices).absolute() if settings.lattices else None
    return dataclasses.replace(settings, **changes)
