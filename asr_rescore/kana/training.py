"""This module trains a converter from annotated text and dictionaries."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

import asr_lm
from asr_lm.corpus import Paths, listed
from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.pairs import join_pair
from asr_lm.vocabulary import END, SPECIAL_WORDS, UNKNOWN, Vocabulary
from asr_rescore.graph.lexicon import first_pass_units, phrase_variants
from asr_rescore.kana.converter import Converter
from asr_rescore.kana.corpora import PairCorpora
from asr_rescore.kana.graph_source import GraphSource
from asr_rescore.kana.infinite.training import train_infinite
from asr_rescore.kana.lexicon import Unit, converter_graph, spelling_model
from asr_rescore.kana.unknown_words import SPELLED_SHARE, number_entries, unknown_word_probabilities
from asr_rescore.languages.japanese.formats.dictionary import Entry, read_dictionary
from asr_rescore.languages.japanese.script import Pair

_DEFAULT_ORDER = 3
_DEFAULT_RAW_ORDER = 2
_logger = logging.getLogger(__name__)


def train_converter(
    annotated: Paths,
    *,
    raw: Paths = (),
    characters: PathLike | None = None,
    dictionaries: Paths = (),
    dev: Paths = (),
    unit: str = "pair",
    order: int | None = None,
    phrases: bool = False,
    classes: bool = False,
    smoothing: str = "kneser-ney",
    boundaries: str = "posterior",
    readings: str = "learned",
) -> Converter:
    """Train a kana-kanji converter.

    Args:
        annotated: Files of ``surface/reading`` words, with one sentence on each line.
        raw: Files of unsegmented text from the domain. With them, the language model is the word bigram of
            `train_ssc`.
        characters: A dictionary of the readings of single characters, such as KANJIDIC. It makes every substring
            of `raw` a candidate.
        dictionaries: MeCab CSV files or folders, SKK dictionaries, or lists of readings and surfaces.
        dev: Held-out annotated files. With them, each annotated file gets an n-gram model of its own, and the
            models are mixed to suit this text. Without them, the files are pooled. With `raw`, they serve to fit
            the weights, as in `train_ssc`.
        unit: ``pair`` models words together with their readings. ``word`` models words, and each word's readings
            apart from that.
        order: The order of the n-gram model. The default is 3, or 2 with `raw`.
        phrases: Whether to join word sequences into units, as `asr_lm.train_phrase_class` does.
        classes: Whether to cluster the units, as `asr_lm.train_phrase_class` does.
        smoothing: The smoothing method, as for `asr_lm.train_ngram`.
        boundaries: How `raw` gets its word boundary probabilities, as for `train_ssc`.
        readings: How the readings in `characters` get their probabilities. ``learned`` estimates them from
            `annotated` and adds voiced and geminated variants. ``uniform`` makes them equal.

    Returns:
        The converter, which `Converter.save` writes to a folder.

    Raises:
        InputError: If there is no annotated text, a file is unreadable or malformed, an option is not one of its
            choices, or two options do not go together.

    Example:
        >>> from pathlib import Path
        >>> import asr_rescore
        >>> _ = Path("annotated.txt").write_text("橋/はし を/を 渡る/わたる\\n" * 5, encoding="utf-8")
        >>> _ = Path("words.txt").write_text("かわ 川\\n", encoding="utf-8")
        >>> converter = asr_rescore.train_converter("annotated.txt", dictionaries="words.txt")
        >>> converter.convert("かわをわたる")
        '川を渡る'
    """
    annotated, raw, dictionaries, dev = map(listed, (annotated, raw, dictionaries, dev))
    if not annotated:
        remedy = "`kana annotate` makes it from raw text."
        raise InputError("there is no annotated text to train on", remedy=remedy)
    if unit not in ("pair", "word"):
        raise InputError(f"unknown unit {unit!r}", remedy="Choose pair or word.")
    if dev and (phrases or classes):
        raise InputError("models with phrases or classes cannot be mixed to suit held-out text")
    word_lists = [read_dictionary(path) for path in dictionaries]

    if raw:
        if phrases or classes or smoothing != "kneser-ney":
            raise InputError("a model of raw text has no phrases, classes or choice of smoothing")
        if unit != "pair":
            _logger.warning("the unit has no effect on a model of raw text")
        if characters is None:
            _logger.warning("without the readings of single characters, the raw text brings no new words")
        source = train_infinite(
            annotated,
            raw,
            characters=characters,
            entries=list(chain(number_entries(), *word_lists)),
            dev=dev,
            order=_DEFAULT_RAW_ORDER if order is None else order,
            boundaries=boundaries,
            readings=readings,
        )
        return Converter(source)

    if characters is not None:
        raise InputError("the readings of single characters are of use only with raw text")
    if dev and len(annotated) == 1:
        _logger.warning(
            "held-out text has no effect here: it weighs several annotated files, and there is one"
        )
    order = _DEFAULT_ORDER if order is None else order
    tokens = _Tokens(PairCorpora(annotated), unit)
    model: asr_lm.LanguageModel
    if phrases or classes:
        model = asr_lm.train_phrase_class(
            tokens.pooled_corpus(), order=order, phrases=phrases, classes=classes, smoothing=smoothing
        )
    elif dev and len(annotated) > 1:
        model = _mixed_model(tokens, annotated, dev, order=order, smoothing=smoothing)
    else:
        model = asr_lm.train_ngram(tokens.pooled_corpus(), order=order, smoothing=smoothing)
    return Converter(_graph_source(model, tokens, word_lists))


class _Tokens:
    """_Tokens says which token of the language model each pair is. A token that occurs once becomes ``<unk>``.

    Args:
        corpora: The annotated text.
        unit: ``pair`` makes each pair a token. ``word`` makes one token of all the pairs with the same surface.

    Attributes:
        corpora: The annotated text.
        rare: The pairs whose tokens occur once.
    """

    def __init__(self, corpora: PairCorpora, unit: str) -> None:
        self.corpora = corpora
        counts: defaultdict[str, dict[Pair, int]] = defaultdict(dict)
        for (surface, reading), number in corpora.numbers.items():
            token = join_pair(surface, reading if unit == "pair" else "")
            counts[token][surface, reading] = int(corpora.counts[number])

        self.rare: list[Pair] = []
        self._pair_scores: dict[str, dict[Pair, float]] = {}  # log P(pair | token)
        for token, pair_counts in counts.items():
            total = sum(pair_counts.values())
            if total == 1:
                self.rare += pair_counts
            elif total > 1:
                self._pair_scores[token] = {
                    pair: math.log(count / total) for pair, count in pair_counts.items()
                }

        self._vocabulary = Vocabulary.of(self._pair_scores)
        self._token_ids = np.full(len(corpora.counts), UNKNOWN, np.int32)
        self._token_ids[END] = END
        for token_id, pairs in enumerate(self._pair_scores.values(), END + 1):
            self._token_ids[[corpora.numbers[pair] for pair in pairs]] = token_id

    def corpus(self, pair_ids: np.ndarray) -> asr_lm.Corpus:
        """Return the corpus of tokens for a text of pairs."""
        return asr_lm.Corpus(self._vocabulary, self._token_ids[pair_ids])

    def pooled_corpus(self) -> asr_lm.Corpus:
        """Return the corpus of tokens for all the annotated files together."""
        return self.corpus(np.concatenate(self.corpora.texts))

    def units(self, members: Iterable[tuple[tuple[str, ...], int, float]]) -> Iterator[Unit]:
        """Yield a unit for each likely way of reading the words and phrases that `first_pass_units` lists."""
        for tokens, lm_word, emission in members:
            choices = [self._pair_scores.get(token, {}) for token in tokens]
            for pairs, score in phrase_variants(choices):
                name = " ".join(join_pair(*pair) for pair in pairs)
                reading = "".join(reading for _, reading in pairs)
                yield Unit(name, reading, lm_word, emission + score)


def _mixed_model(
    tokens: _Tokens, annotated: Sequence[PathLike], dev: Sequence[PathLike], *, order: int, smoothing: str
) -> asr_lm.LanguageModel:
    """Train an n-gram model on each annotated file, and merge them with the weights that suit `dev`."""
    held_out = tokens.corpus(np.concatenate([tokens.corpora.read(path) for path in dev]))
    texts = map(tokens.corpus, tokens.corpora.texts)
    models = [asr_lm.train_ngram(text, order=order, smoothing=smoothing) for text in texts]
    mixture = asr_lm.mix(models, dev=held_out)
    for path, weight in zip(annotated, mixture.weights, strict=True):
        _logger.info("Weight %.3f for %s", weight, path)
    return mixture.merged()


def _graph_source(
    model: asr_lm.LanguageModel, tokens: _Tokens, word_lists: Sequence[list[Entry]]
) -> GraphSource:
    """Build the graph of the model's words, and of the words that share the probability of ``<unk>``."""
    ngram, members = first_pass_units(model)
    units = list(tokens.units(members))
    unknown_score = next(score for words, _, score in members if words == (SPECIAL_WORDS[UNKNOWN],))
    unknown_words = unknown_word_probabilities(tokens.corpora, tokens.rare, word_lists)
    for (surface, reading), probability in unknown_words.items():
        score = unknown_score + math.log(probability)
        units.append(Unit(join_pair(surface, reading), reading, UNKNOWN, score))
    spelling = spelling_model(surface for surface, _ in tokens.rare)
    return converter_graph(units, ngram, spelling, unknown_score + math.log(SPELLED_SHARE))
