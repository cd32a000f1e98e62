"""Models of a user's own prose, trained once and kept in the cache folder."""

from __future__ import annotations

import contextlib
import hashlib
import json
import logging
import math
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

import asr_lm
from asr_lm.corpus import Corpus
from asr_lm.shared.errors import InputError, PathLike, at_least, first_few
from asr_lm.shared.outputs import cache_folder, staged_folder
from asr_lm.shared.source_hash import source_hash
from asr_rescore.rescore.given_text import GivenText, text_files
from asr_rescore.rescore.written import are_phrases
from asr_rescore.text.prose import Conventions, Document, document_sentences, read_with_languages, word_set
from asr_rescore.text.spellings import Spellings, TextWord

DEFAULT_BUDGET = 180.0
_NGRAM_FILE = "text.ngram.lm"
_LATENT_FILE = "text.latent.lm"
_WORDS_FILE = "words.json"
_FOLDER = "text-3"  # Change the number with any change to training that changes the models.
_NAME_LENGTH = 24
_ORDER = 4
_SAMPLED_PARAGRAPHS = 200

# Work is counted in tokens, once for the start of each chain and once for each of its passes over the text.
# Two cores do this much in a fifth of a second. More would gain little, and a long text needs the rest for reading.
_WORK_PER_SECOND = 220_000
_LEAST_WORK = 500_000
_MOST_CHAINS = 8
_FEWEST_CHAINS = 2  # One chain alone is worse than the n-gram model.
_MOST_PASSES = 6
_SWEEPS_PER_PASS = 4
_logger = logging.getLogger(__name__)


class _Plan(NamedTuple):
    """A _Plan says how much the latent words model is trained. It learns one sentence in every `stride`."""

    chains: int
    passes: int
    stride: int


def adapt(
    text: GivenText,
    like: Iterable[str] = (),
    *,
    language: str | None = None,
    time_budget: float = DEFAULT_BUDGET,
    jobs: int | None = None,
) -> list[Path]:
    """Train an n-gram model and a latent words model on ordinary prose, for a `Rescorer` or `tune`.

    Args:
        text: Files or folders of documents, as `read_prose` takes them, or a `Corpus`.
        like: Words as the recogniser writes them, whose conventions the text is given. With none, the text is put
            in lower case, without punctuation and with English numbers in words. Text without spaces gets models
            of characters, unless these words show that the recogniser puts spaces in it.
        language: A code such as ``en``. The default is to guess it for each document.
        time_budget: Roughly the most seconds that training may take on two cores. The latent words model gets
            up to a fifth of them. It sets the amount of work and no clock is read, so the models are the same
            however fast the machine is.
        jobs: The number of threads, which does not affect the models. The default is one for each core.

    Returns:
        The files of the two models in the cache folder, with the n-gram model first. The same text, conventions
        and budget are trained on only once.

    Raises:
        InputError: A file cannot be read, or there are no words.
    """
    at_least(0, time_budget=time_budget)
    like = word_set(like)
    conventions = Conventions.of(like)
    paths = text_files(text)
    if not paths:
        raise InputError("no text was given", remedy="Name files or folders of documents.")
    documents = read_with_languages(paths, language, like)
    digest = hashlib.sha256(f"{time_budget:g} {conventions}".encode())
    by_character = _is_unsegmented(documents) and (not like or are_phrases([tuple(like)]))
    if by_character:
        digest.update(b"characters")
    digest.update(_code_hash().encode())
    for document in documents:
        digest.update(json.dumps(document).encode())
    folder = cache_folder() / _FOLDER / digest.hexdigest()[:_NAME_LENGTH]
    if not folder.is_dir():
        with staged_folder(folder) as temporary:
            if not _write_text(documents, conventions, temporary):
                raise InputError(f"there are no words in {first_few([str(path) for path in paths])}")
            _train(temporary, by_character, time_budget, jobs)
    return [folder / _NGRAM_FILE, folder / _LATENT_FILE]


def text_words(model: PathLike, known: Iterable[str] = ()) -> list[TextWord]:
    """Return the words of a text that are not `known` in any letter case, commonest first, as the text spells them.

    `model` is either of the files that `adapt` returned for the text.
    """
    rows = json.loads(Path(model).with_name(_WORDS_FILE).read_text(encoding="utf-8"))
    old = {word.lower() for word in known}
    words = [TextWord(*row) for row in rows]
    return [word for word in words if word.spelling.lower() not in old and word.spoken not in old]


def _code_hash() -> str:
    """Hash the code that turns paragraphs into words. The English rules are imported late, so they need naming."""
    from asr_rescore.languages.english import spoken_forms

    return source_hash(Spellings.__module__) + source_hash(spoken_forms.__name__)


def _is_unsegmented(documents: list[Document]) -> bool:
    """Tell whether most of a text is in a script without spaces, and was not cut into words."""
    openings = (document.paragraphs[:_SAMPLED_PARAGRAPHS] for document in documents)
    return are_phrases([tuple(" ".join(chain.from_iterable(openings)).split())])


def _write_text(documents: list[Document], conventions: Conventions, folder: Path) -> bool:
    """Write the sentences to train on and the words' spellings into a folder. Tell whether there are any."""
    spellings = Spellings()
    with open(folder / "text", "w", encoding="utf-8", newline="\n") as stream:
        for sentence in document_sentences(documents, speak=not conventions.digits):
            stream.write(sentence.written_by(conventions) + "\n")
            spellings.add(sentence)
        has_words = stream.tell() > 0
    (folder / _WORDS_FILE).write_text(json.dumps(spellings.words()), encoding="utf-8")
    return has_words


def _train(folder: Path, by_character: bool, time_budget: float, jobs: int | None) -> None:
    """Train both models on the sentences in a folder, and save them there."""
    corpus = Corpus.from_files(folder / "text")
    if by_character:
        corpus = corpus.characters()
    size = len(corpus.ids) - (len(corpus.offsets()) - 1)
    unit = "character" if by_character else "word"
    _logger.info("Training on the text's %s %ss. This happens once.", f"{size:,}", unit)
    with fallback_discounts_allowed():
        ngram = asr_lm.train_ngram(corpus, order=_ORDER, jobs=jobs)
    ngram.unit = unit
    ngram.save(folder / _NGRAM_FILE)
    plan = _plan(len(corpus.ids), time_budget)
    if plan.stride > 1:
        _logger.info(
            "The latent words model learns 1 sentence in %d. A larger time budget gives it more.", plan.stride
        )
        corpus = _thinned(corpus, plan.stride)
    sweeps = max(plan.passes * _SWEEPS_PER_PASS, 1)  # One sweep asks for no pass.
    latent = asr_lm.train_latent_words(corpus, instances=plan.chains, sweeps=sweeps, jobs=jobs)
    latent.unit = unit
    latent.save(folder / _LATENT_FILE)


def _plan(tokens: int, time_budget: float) -> _Plan:
    """Fit the training to a budget. Passes are given up first, then chains, and then sentences."""
    full_work = _MOST_CHAINS * (1 + _MOST_PASSES) * tokens
    work = int(min(max(time_budget * _WORK_PER_SECOND, _LEAST_WORK), full_work))
    chains = min(max(work // tokens, _FEWEST_CHAINS), _MOST_CHAINS)
    passes = max(work // (chains * tokens) - 1, 0)
    return _Plan(chains, passes, stride=math.ceil(chains * tokens / work))


def _thinned(corpus: Corpus, stride: int) -> Corpus:
    """Return a corpus of one sentence in every `stride`."""
    lengths = np.diff(corpus.offsets())
    is_kept = np.arange(len(lengths)) % stride == 0
    return Corpus(corpus.vocabulary, corpus.ids[np.repeat(is_kept, lengths)])


@contextlib.contextmanager
def fallback_discounts_allowed() -> Iterator[None]:
    """Hold back the warning that a text is too short to estimate discounts. For a note, the fixed ones are right."""

    def reject(record: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("asr_lm.ngram.kneser_ney")
    logger.addFilter(reject)
    try:
        yield
    finally:
        logger.removeFilter(reject)
