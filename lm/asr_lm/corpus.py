"""Training and evaluation text, held as word numbers."""

from __future__ import annotations

import os
import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from asr_lm.model import LanguageModel, Sentence, split_sentences
from asr_lm.shared.errors import InputError, PathLike, first_few
from asr_lm.shared.model_file import is_model_file
from asr_lm.shared.progress import task
from asr_lm.shared.scratch import joined
from asr_lm.shared.textio import read_blocks, split_words
from asr_lm.shared.word_table import LINE_END, WordTable
from asr_lm.vocabulary import BEGIN, END, SPECIAL_WORDS, Vocabulary

_ARPA_HEADER = re.compile(r"^\s*\\data\\\s+ngram\s+1\s*=", re.MULTILINE)
_CHARACTER = re.compile(r"<[\w/]+>|.")
_BLOCK_TOKENS = 1 << 20


@dataclass(frozen=True, eq=False)
class Corpus:
    """A Corpus holds sentences in memory, at four bytes a word.

    Make one with `from_files` or `from_sentences`. ``<s>`` and ``</s>`` in the text are sentence breaks.

    Attributes:
        vocabulary: The words that the ids stand for.
        ids: The ids of each sentence's words, followed by that of ``</s>``, as int32 [tokens].
            The id of ``<s>`` never occurs.

    Example:
        >>> import asr_lm
        >>> corpus = asr_lm.Corpus.from_sentences(["the cat sat", ["the", "dog"]])
        >>> next(corpus.batches(10))
        [['the', 'cat', 'sat'], ['the', 'dog']]
    """

    vocabulary: Vocabulary
    ids: np.ndarray

    @classmethod
    def from_files(cls, paths: PathLike | Iterable[PathLike], *, on_disk: bool = False) -> Corpus:
        """Read text with a sentence a line. Blank lines are skipped.

        Args:
            paths: One file or several. They may be compressed, and ``-`` is standard input.
            on_disk: Whether to keep the ids in a temporary file instead of in memory.

        Returns:
            The sentences of all the files, in order.

        Raises:
            InputError: A file cannot be read or is not text, or the files hold no words.
        """
        names = [os.fspath(path) for path in listed(paths)]
        table = WordTable(SPECIAL_WORDS)
        ids = joined(_numbered_blocks(names, table), np.int32, on_disk)
        if not len(ids):
            if len(names) == 1:
                raise InputError("the file holds no words", path=names[0])
            raise InputError(f"there are no words in {first_few(names) or 'an empty list of files'}")
        return cls(Vocabulary(table.words()), ids)

    @classmethod
    def from_sentences(cls, sentences: Iterable[Sentence]) -> Corpus:
        """Make a corpus of sentences that are already in memory. Empty sentences are kept.

        Args:
            sentences: The sentences, each a string or a sequence of words.

        Returns:
            The sentences, in order.

        Raises:
            TypeError: `sentences` is a single string.
            InputError: A word is empty or holds whitespace.
        """
        split = split_sentences(sentences, "from_sentences")
        vocabulary = Vocabulary.of(word for sentence in split for word in sentence)
        bad_words = [word for word in vocabulary.words if split_words(word) != [word]]
        if bad_words:
            raise InputError(f"a word cannot be empty or hold whitespace: {first_few(bad_words)}")
        ids, _, offsets = vocabulary.encode(split)
        is_empty = np.diff(offsets) == 1
        return cls(vocabulary, _closed_sentences(ids, empty=offsets[:-1][is_empty]))

    @classmethod
    def of(cls, text: Text, *, on_disk: bool = False) -> Corpus:
        """Turn the first argument of a trainer into a corpus.

        Args:
            text: A corpus, or the names of one or more files with a sentence a line.
            on_disk: Whether to keep the ids of files in a temporary file instead of in memory.

        Returns:
            `text` itself if it is a corpus, and otherwise the sentences of the files.

        Raises:
            InputError: A file cannot be read, or there are no sentences.
        """
        corpus = text if isinstance(text, Corpus) else cls.from_files(text, on_disk=on_disk)
        if not len(corpus.ids):
            raise InputError("the corpus holds no sentences")
        return corpus

    def offsets(self) -> np.ndarray:
        """Find where each sentence starts.

        Returns:
            An int64 array [sentences + 1]. Sentence i has the ids from offsets[i] up to offsets[i + 1].
        """
        return np.concatenate(([0], np.flatnonzero(self.ids == END) + 1))

    def marked(self) -> np.ndarray:
        """Mark the start of each sentence.

        Returns:
            A copy of `ids` with the id of ``<s>`` before each sentence.
        """
        return np.insert(self.ids, self.offsets()[:-1], BEGIN)

    def characters(self, *, whole: Container[str] = (), on_disk: bool = False) -> Corpus:
        """Cut the words into characters. Spaces are dropped, and a mark such as ``<unk>`` stays one token.

        Args:
            whole: Further tokens that are not to be cut.
            on_disk: Whether to keep the ids in a temporary file instead of in memory.

        Returns:
            The same sentences, with a token for each Unicode code point.

        Example:
            >>> import asr_lm
            >>> next(asr_lm.Corpus.from_sentences(["北京 ok"]).characters().batches(1))
            [['北', '京', 'o', 'k']]
        """
        spellings = [[word] if word in whole else _CHARACTER.findall(word) for word in self.vocabulary.words]
        vocabulary = Vocabulary.of(chain.from_iterable(spellings))
        spelled = vocabulary.lookup(chain.from_iterable(spellings))
        lengths = np.array([len(spelling) for spelling in spellings])
        spelling_ends = np.cumsum(lengths)

        def blocks() -> Iterator[np.ndarray]:
            for first in range(0, len(self.ids), _BLOCK_TOKENS):
                words = self.ids[first : first + _BLOCK_TOKENS]
                shifts = np.repeat(spelling_ends[words] - np.cumsum(lengths[words]), lengths[words])
                ids = spelled[np.arange(len(shifts)) + shifts]
                yield ids[ids != BEGIN]

        return Corpus(vocabulary, joined(blocks(), np.int32, on_disk))

    def batches(self, size: int) -> Iterator[list[list[str]]]:
        """Go through the sentences a batch at a time.

        Args:
            size: The number of sentences in a batch. The last batch may have fewer.

        Yields:
            A list of sentences, each a list of words without ``</s>``.
        """
        spellings = np.array(self.vocabulary.words, object)
        offsets = self.offsets()
        for first in range(0, len(offsets) - 1, size):
            cuts = offsets[first : first + size + 1]
            words = spellings[self.ids[cuts[0] : cuts[-1]]].tolist()
            cuts_in_batch = (cuts - cuts[0]).tolist()
            yield [words[start : end - 1] for start, end in pairwise(cuts_in_batch)]


Paths = PathLike | Iterable[PathLike]
Text = Paths | Corpus


def corpus_for(model: LanguageModel, text: Text) -> Corpus:
    """Return a text in the tokens of a model. One of characters keeps any longer tokens that it knows."""
    corpus = Corpus.of(text)
    return corpus.characters(whole=model.vocabulary or ()) if model.unit == "character" else corpus


def listed(paths: Paths) -> list[PathLike]:
    """Return one path, or several, as a list."""
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def text_blocks(path: PathLike) -> Iterator[str]:
    """Yield a text file in blocks of whole lines. A model, or a sentence given as a name, is refused."""
    if " " in os.fspath(path) and not os.path.exists(path):
        remedy = "In Python, pass sentences as Corpus.from_sentences([...])."
        raise InputError("cannot be read: No such file or directory", path=path, remedy=remedy)
    if is_model_file(path):
        raise InputError("this is a model file, not text with a sentence a line", path=path)
    for line, block in read_blocks(path):
        if line == 1 and "\\data\\" in block and _ARPA_HEADER.search(block):
            raise InputError("this is an ARPA model, not text with a sentence a line", path=path)
        yield block


def _numbered_blocks(paths: list[str], table: WordTable) -> Iterator[np.ndarray]:
    """Yield the ids of the files' sentences a block at a time, adding new words to `table`."""
    with task("Reading words") as advance:
        for path in paths:
            for block in text_blocks(path):
                ids = _closed_sentences(table.number(block.encode(), add=True))
                yield ids
                advance(len(ids))


def _closed_sentences(ids: np.ndarray, empty: np.ndarray | None = None) -> np.ndarray:
    """Turn each run of line ends and sentence marks after a word into one `END`.

    The positions in `empty` are kept as well, as sentences without words.
    """
    is_break = (ids == LINE_END) | (ids == BEGIN) | (ids == END)
    keep = ~is_break
    keep[1:] |= ~is_break[:-1]
    if empty is not None:
        keep[empty] = True
    ids[is_break] = END
    return ids[keep]
