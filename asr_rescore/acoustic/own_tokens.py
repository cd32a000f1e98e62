"""Finding the tokens of a model that was opened by name, in the files that came with it."""

from __future__ import annotations

import os
from pathlib import Path

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.acoustic.exports import NEMO_CONFIG, Export
from asr_rescore.acoustic.huggingface_model import HuggingFaceCtcModel
from asr_rescore.acoustic.huggingface_tokens import huggingface_tokens
from asr_rescore.acoustic.model import AcousticModel
from asr_rescore.acoustic.model_files import folder_of, read_settings, section
from asr_rescore.acoustic.network_model import NetworkModel, network_of
from asr_rescore.acoustic.onnx_network import OnnxNetwork
from asr_rescore.acoustic.token_lists import TokenList
from asr_rescore.acoustic.torch_model import BUNDLE, find_bundle
from asr_rescore.formats.graphs.tokens import given_tokens, read_tokens, sentencepiece_model

_GRAPH_REMEDY = "Make one with `asr-rescore graph` and pass it as --graph."
_SHERPA_BLANKS = ("<blk>", "<eps>", "<blank>")  # sherpa-onnx takes the first of these that the list has.
_SENTENCEPIECE_FILES = ("*tokenizer.model", "*bpe*.model", "*unigram*.model", "sp*.model")


def own_tokens(source: PathLike, model: AcousticModel, language: str | None = None) -> TokenList:
    """Return the tokens of the `model` that `open_model` made of `source`, or raise `InputError`."""
    if os.fspath(source).startswith(BUNDLE):
        labels = tuple(find_bundle(os.fspath(source)).get_labels())
        return TokenList(labels, blank=labels[0])
    if not isinstance(model, NetworkModel):
        raise InputError("this kind of acoustic model needs a graph", path=source, remedy=_GRAPH_REMEDY)
    network = network_of(model)
    export = network.export if isinstance(network, OnnxNetwork) else None
    if isinstance(network, OnnxNetwork) and network.are_features_assumed:
        raise InputError(
            "the export does not say what kind of model it is",
            path=source,
            remedy="Give the filterbanks that it was trained on as --features, such as fbank or nemo-fbank.",
        )
    folder = folder_of(Path(source))
    if isinstance(model, HuggingFaceCtcModel) or (export and export.is_from_optimum):
        tokens = huggingface_tokens(folder, model.num_tokens, language)
    else:
        tokens = _listed_tokens(folder, model.num_tokens, export)
    return tokens._replace(sentencepiece=_sentencepiece_of(tokens.symbols, folder))


def _listed_tokens(folder: Path, width: int, export: Export | None) -> TokenList:
    symbols = _read_symbols(folder)
    blank = next((name for name in _SHERPA_BLANKS if name in symbols), None)
    if export and export.is_from_nemo and blank is None and len(symbols) == width - 1:
        blank = _SHERPA_BLANKS[0]  # NeMo's vocabularies leave out the blank.
        symbols.append(blank)
    if export and export.model_type == "omnilingual_asr":
        blank = blank or symbols[0]
    if len(symbols) != width:
        raise InputError(
            f"the model has {width} tokens, but the token list beside it has {len(symbols)}",
            path=folder,
            remedy="Put the tokens.txt of the same export there.",
        )
    return TokenList(tuple(symbols), blank)


def _read_symbols(folder: Path) -> list[str]:
    """Read the surest list that a folder has. NeMo's vocab.txt comes last, as it may lack some of the pieces."""
    if (folder / "tokens.txt").is_file():
        return read_tokens(folder / "tokens.txt")
    config = read_settings(folder / NEMO_CONFIG)
    labels = section(config, "decoder").get("vocabulary") or config.get("labels")
    if isinstance(labels, list) and all(isinstance(label, str) for label in labels):
        return given_tokens(labels)
    if files := _sentencepiece_files(folder):
        return _pieces(files[0])
    for name in ("vocab.txt", "vocab.json"):
        if (folder / name).is_file():
            return read_tokens(folder / name)
    raise InputError(
        "there is no tokens.txt, vocab.txt or tokenizer.model beside the acoustic model, so it needs a graph",
        path=folder,
        remedy=_GRAPH_REMEDY,
    )


def _sentencepiece_files(folder: Path) -> list[Path]:
    return [
        file for pattern in _SENTENCEPIECE_FILES for file in sorted(folder.glob(pattern)) if file.is_file()
    ]


def _sentencepiece_of(symbols: tuple[str, ...], folder: Path) -> Path | None:
    """Return the folder's SentencePiece model, if it has one whose pieces are among the tokens."""
    known = set(symbols)
    for file in _sentencepiece_files(folder):
        if all(piece in known or piece.startswith("<") for piece in _pieces(file)):
            return file
    return None


def _pieces(path: Path) -> list[str]:
    if sentencepiece_model(path) is None:
        raise InputError("this is not a SentencePiece model", path=path)
    return read_tokens(path)
