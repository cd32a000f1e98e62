"""A decoding graph, and the folder that stores it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr_lm.ngram.model import NgramModel
from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.model_file import ModelFile, is_offsets, pack_strings, within
from asr_rescore.formats.graphs.openfst import ARC, Fst, write_fst
from asr_rescore.formats.graphs.tokens import write_symbols
from asr_rescore.graph.epsilons import epsilon_depths
from asr_rescore.graph.foreign import FILES, read_foreign
from asr_rescore.graph.labels import symbol
from asr_rescore.graph.pronunciations import Pronunciations
from asr_rescore.graph.tokens import NO_BLANK, Tokens

NO_LM_WORD = -1
_FILE = "graph.safetensors"
_KIND = "graph"
_VERSION = 1
_TOKENS = "tokens.txt"
_WORDS = "words.txt"
_STATIC_FST = "TLG.fst"
_LOOK_AHEAD_FST = "TL.fst"
_ARC_COLUMNS = 4  # An arc is stored as this many 32-bit values.
_HUB_COLUMNS = 2


class OnTheFly(NamedTuple):
    """OnTheFly is the language model that the search composes with the graph. Arrays are indexed by word label."""

    model: NgramModel
    words: np.ndarray
    """These int32 values are the model's id of each word, or `NO_LM_WORD` for a label that it does not see."""
    look_ahead: np.ndarray
    """These float32 values are what the graph has already scored for each word, and the search takes off again."""


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A Graph is a transducer from an acoustic model's tokens to words.

    Get one from `build_graph` or `Graph.load`.

    Attributes:
        tokens: The names of the acoustic model's columns, and which of them are special.
        words: The word of each output label, starting with ``<eps>``.
        fst: The states and arcs. Each state's arcs are sorted by input label, with the best epsilon arc first.
        begins_word: A uint8 [arcs] array that is 1 where the arc reads the first frame of a word.
        lm: The n-gram model that the search composes with the graph, or None if the graph is static.
        paired: Whether the labels are ``surface/reading``.
        composite: Whether any label is more than a plain word: a phrase, a piece of a word, or a pair.
        hubs: An int32 [n, 2] array of the states from which any word can start, each with the last label read.
            Words can be added there.
        pronunciations: The lexicon that the graph was built from, if words can be added to it.
        spellings: How to write a word that was spelled out, by a label that joins its class and reading.
        guesser: The name of what gives an added word its pronunciation, such as ``english``. By default, that
            is the word's letters or reading.
        sentencepiece: The content of the SentencePiece model that cuts an added word into tokens, if there is one.

    Example:
        >>> import asr_rescore
        >>> graph = asr_rescore.build_graph(["<blank>", "|", "g", "n", "o"], grammar=["go on", "no"])
        >>> graph.save("my-graph")
        >>> asr_rescore.Graph.load("my-graph").words
        ['<eps>', 'go', 'on', 'no']
    """

    tokens: Tokens
    words: list[str]
    fst: Fst
    begins_word: np.ndarray
    lm: OnTheFly | None = None
    paired: bool = False
    composite: bool = False
    hubs: np.ndarray = field(default_factory=lambda: np.empty((0, _HUB_COLUMNS), np.int32), kw_only=True)
    pronunciations: Pronunciations = field(default_factory=Pronunciations.empty, kw_only=True)
    spellings: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    guesser: str = field(default="", kw_only=True)
    sentencepiece: bytes = field(default=b"", kw_only=True)

    def __repr__(self) -> str:
        mode = "on-the-fly" if self.lm else "static"
        return (
            f"{mode} graph of {len(self.words) - 1:,} words, "
            f"{len(self.fst.final):,} states and {len(self.fst.arcs):,} arcs"
        )

    @cached_property
    def epsilon_depth(self) -> np.ndarray:
        """Give the order in which a search follows epsilon arcs.

        Returns:
            An int32 [states] array with the length of the longest epsilon path into each state that has epsilon
            arcs, and -1 for the other states.

        Raises:
            InputError: The graph has a cycle of epsilon arcs.
        """
        depth, acyclic = epsilon_depths(self.fst)
        if not acyclic:
            raise InputError("the graph has a cycle of epsilon arcs, which a search could follow for ever")
        return depth

    def save(self, folder: PathLike) -> None:
        """Write the graph for `load`, and as OpenFst with symbol tables for other tools.

        Args:
            folder: Where to write. It is made if need be, and a graph that is already there is replaced.

        Raises:
            InputError: The folder cannot be written.
        """
        folder = Path(folder)
        fst_name = _LOOK_AHEAD_FST if self.lm else _STATIC_FST
        stale_name = _STATIC_FST if self.lm else _LOOK_AHEAD_FST
        _to_model_file(self).write(folder / _FILE)  # It comes first, because it marks the folder as ours.
        write_fst(self.fst, folder / fst_name)
        (folder / stale_name).unlink(missing_ok=True)
        write_symbols(self.tokens.symbols, folder / _TOKENS)
        write_symbols([*map(symbol, self.words)], folder / _WORDS)

    @classmethod
    def load(cls, folder: PathLike) -> Graph:
        """Open a stored graph.

        Args:
            folder: A folder that `save` or ``asr-rescore graph`` wrote, whose arrays are then memory-mapped.
                An icefall or WeNet folder with HLG.fst, TLG.fst or HLG.pt opens too, and so does the path of
                such a file.

        Returns:
            The graph.

        Raises:
            InputError: The folder holds no graph, or a damaged one.
        """
        path = _find_graph_file(folder)
        if path.name != _FILE:
            return cls(*read_foreign(path))
        file = ModelFile.read(path)
        file.expect(_KIND, _VERSION)
        tokens = _read_tokens(file)
        words = file.strings("words")
        fst = _read_fst(file, len(tokens), len(words))
        begins_word = file.array("begins_word", np.uint8)
        file.check(len(begins_word) == len(fst.arcs), "begins_word")
        return cls(
            tokens=tokens,
            words=words,
            fst=fst,
            begins_word=begins_word,
            lm=_read_lm(file, len(words)) if "lm" in file.metadata else None,
            hubs=_read_hubs(file, len(fst.final)),
            paired=file.field("paired", bool),
            composite=file.field("composite", bool),
            pronunciations=Pronunciations.from_file(file.part("lexicon"), len(tokens)),
            spellings=dict(zip(file.strings("spelled"), file.strings("spellings"), strict=False)),
            guesser=file.field("guesser", str),
            sentencepiece=file.array("sentencepiece", np.uint8).tobytes(),
        )


def foreign_files_at_risk(folder: Path) -> list[Path]:
    """Return the files that `Graph.save` would replace or delete in a folder that it has not written before."""
    if os.path.exists(folder / _FILE):
        return []
    names = (_TOKENS, _WORDS, _STATIC_FST, _LOOK_AHEAD_FST)
    return [folder / name for name in names if os.path.exists(folder / name)]


def _to_model_file(graph: Graph) -> ModelFile:
    metadata = {
        "kind": _KIND,
        "version": _VERSION,
        "start": int(graph.fst.start),
        "blank": graph.tokens.blank,
        "word_boundary": graph.tokens.word_boundary,
        "silences": graph.tokens.silences,
        "paired": graph.paired,
        "composite": graph.composite,
        "guesser": graph.guesser,
    }
    arrays = {
        "tokens": pack_strings(graph.tokens.symbols),
        "words": pack_strings(graph.words),
        "first_arc": graph.fst.first_arc,
        "arcs": graph.fst.arcs.view(np.int32).reshape(-1, _ARC_COLUMNS),
        "final": graph.fst.final,
        "begins_word": graph.begins_word,
        "hubs": graph.hubs,
        "spelled": pack_strings(graph.spellings),
        "spellings": pack_strings(graph.spellings.values()),
        "sentencepiece": np.frombuffer(graph.sentencepiece, np.uint8),
    }
    if graph.lm:
        arrays |= {"lm_words": graph.lm.words, "look_ahead": graph.lm.look_ahead}
    file = ModelFile(metadata, arrays).with_part("lexicon", ModelFile({}, graph.pronunciations._asdict()))
    if graph.lm:
        file = file.with_part("lm", graph.lm.model.to_model_file())
    return file


def _find_graph_file(folder: PathLike) -> Path:
    """Return the file that holds the graph, in our format if there is one. `folder` may be that file itself."""
    given = Path(folder)
    for path in (given / _FILE, given, *(given / name for name in FILES)):
        if path.is_file():
            return path
    raise InputError(
        f"this is not a graph folder: it has no {_FILE}, {', '.join(FILES)}",
        path=folder,
        remedy="Make one with `asr-rescore graph`.",
    )


def _read_tokens(file: ModelFile) -> Tokens:
    tokens = Tokens(
        symbols=tuple(file.strings("tokens")),
        blank=file.field("blank", int),
        word_boundary=file.field("word_boundary", (int, type(None))),
        silences=tuple(file.field("silences", list)),
    )
    file.check(tokens.blank >= NO_BLANK, "tokens")
    # Token 0 stands in for a blank or boundary that the model lacks.
    special = (max(tokens.blank, 0), tokens.word_boundary or 0, *tokens.silences)
    file.check(all(type(token) is int and 0 <= token < len(tokens) for token in special), "tokens")
    return tokens


def _read_fst(file: ModelFile, token_count: int, word_count: int) -> Fst:
    columns = file.array("arcs", np.int32, 2)
    final = file.array("final", np.float32)
    file.check(columns.shape[1] == _ARC_COLUMNS, "arcs")
    arcs = columns.reshape(-1).view(ARC)
    fst = Fst(file.field("start", int), file.array("first_arc", np.int64), arcs, final)
    file.check(0 <= fst.start < len(final) and is_offsets(fst.first_arc, len(final), len(arcs)), "states")
    file.check(within(final, -np.inf, np.inf) and within(arcs["score"], -np.inf, np.inf), "scores")
    file.check(within(arcs["input"], 0, token_count + 1) and within(arcs["output"], 0, word_count), "labels")
    file.check(within(arcs["target"], 0, len(final)), "arcs")
    # Input labels may fall only where the arcs of another state begin.
    descents = np.flatnonzero(arcs["input"][1:] < arcs["input"][:-1]) + 1
    next_beginnings = fst.first_arc[np.searchsorted(fst.first_arc, descents)]
    file.check((next_beginnings == descents).all(), "order of arcs")
    return fst


def _read_lm(file: ModelFile, word_count: int) -> OnTheFly:
    model = NgramModel.from_model_file(file.part("lm"))
    words = file.array("lm_words", np.int32)
    look_ahead = file.array("look_ahead", np.float32)
    file.check(len(words) == word_count and within(words, NO_LM_WORD, len(model.vocabulary)), "lm_words")
    file.check(len(look_ahead) == word_count and np.isfinite(look_ahead).all(), "look_ahead")
    return OnTheFly(model, words, look_ahead)


def _read_hubs(file: ModelFile, state_count: int) -> np.ndarray:
    hubs = file.array("hubs", np.int32, 2)
    file.check(hubs.shape[1] == _HUB_COLUMNS and within(hubs[:, 0], 0, state_count), "hubs")
    return hubs
