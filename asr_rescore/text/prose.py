"""Documents are rewritten as a recogniser writes: a sentence a line, in its letter case, with numbers in words."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from asr_lm.corpus import Paths
from asr_lm.shared.progress import task
from asr_rescore.languages.letters import DOTLESS_I_LANGUAGES
from asr_rescore.text.bare import BareText, Change, bare_text, language_code
from asr_rescore.text.language import guess_language
from asr_rescore.text.sentences import sentences_of

# A recogniser is taken to write mixed case, punctuation or digits if more than these shares of its words do.
_MIXED_CASE_SHARE = 0.02
_PUNCTUATED_SHARE = 0.03
_DIGIT_SHARE = 0.002

_SAMPLED_PARAGRAPHS = 200  # So many, from all over a document, show its language.
_SHORTEST_TELLING = 3  # Shorter words are in every language.
_FEWEST_TELLING = 3
_ENGLISH_SHARE = 0.8  # Text in other languages seldom has more of its words in an English dictionary.
_ONLY_ENGLISH = {"would", "which", "their", "were", "been"}  # Other languages do not borrow these.
_ASCII_SHARE = 0.99
# A paragraph with more than this share of these words is English, which saves a slower guess.
_PLAIN_ENGLISH = _ONLY_ENGLISH | {"the", "and", "that", "with", "this", "you", "our", "have", "from"}
_PLAIN_ENGLISH_SHARE = 0.08
_NUMBER_OR_SIGN = re.compile(r"[\d$£€%&+=@°]")


class Conventions(NamedTuple):
    """Conventions say how a recogniser writes its words.

    Attributes:
        case: ``lower``, ``upper``, or ``kept`` if it writes both.
        punctuation: Whether it writes punctuation.
        digits: Whether it writes numbers in digits rather than in words.
    """

    case: str = "lower"
    punctuation: bool = False
    digits: bool = False

    @classmethod
    def of(cls, words: Iterable[str]) -> Conventions:
        """Guess the conventions from some of a recogniser's words, ignoring marks like ``<unk>`` and ``[noise]``."""
        sample = {word for word in words if word and not word.startswith(("<", "["))}
        punctuated = sum(word[-1] in ",.?!" for word in sample)
        numerals = sum(word[0].isdigit() for word in sample)
        return cls(
            case=_letter_case(sample),
            punctuation=punctuated > _PUNCTUATED_SHARE * len(sample),
            digits=numerals > _DIGIT_SHARE * len(sample),
        )


def _letter_case(words: set[str]) -> str:
    """Return the value of `Conventions.case` that fits these words."""
    upper = sum(map(str.isupper, words))
    lower = sum(map(str.islower, words))
    cased = sum(word.lower() != word.upper() for word in words)
    if cased - upper - lower > _MIXED_CASE_SHARE * len(words):
        return "kept"
    return "upper" if upper > lower else "lower"


class Document(NamedTuple):
    """A Document is the prose of one file, with its language if that is known, and whether that was guessed."""

    paragraphs: list[str]
    language: str | None
    is_guess: bool


class Sentence(NamedTuple):
    """A Sentence of a document is held with its bare words, and with its language if that is known."""

    bare: BareText
    language: str | None

    def spans(self) -> Iterator[tuple[str, Change]]:
        """Yield each written word, with the change that would put its bare words in its place."""
        first = 0
        for (start, end), group in groupby(self.bare.spans):
            last = first + len(list(group))
            yield self.bare.text[start:end], Change(first, last, " ".join(self.bare.words[first:last]))
            first = last

    def written_and_spoken(self) -> list[tuple[str, str]]:
        """Return each written word together with its bare words, which have spaces between them."""
        bare = self.bare
        if len(set(bare.spans)) < len(bare.spans):
            return [(written, change.text) for written, change in self.spans()]
        # Each written word is one bare word. That is usual, and several times quicker to pair.
        written = [bare.text[start:end] for start, end in bare.spans]
        return list(zip(written, bare.words, strict=True))

    def written_by(self, conventions: Conventions) -> str:
        """Return the sentence with the numbers, punctuation and letter case that the conventions call for."""
        if conventions.punctuation:
            spoken = [] if conventions.digits else self.spans()
            text = self.bare.replaced(change for written, change in spoken if _NUMBER_OR_SIGN.search(written))
        elif conventions.case == "kept":
            text = " ".join(_in_case_of(written, spoken) for written, spoken in self.written_and_spoken())
        else:
            text = " ".join(self.bare.words)
        if conventions.case == "kept":
            return text
        if self.language in DOTLESS_I_LANGUAGES:
            text = text.replace("İ", "i").replace("I", "ı")
            return text.replace("i", "İ").upper() if conventions.case == "upper" else text.lower()
        return text.upper() if conventions.case == "upper" else text.lower()


def read_prose(paths: Paths, like: Iterable[str] = (), *, language: str | None = None) -> Iterator[str]:
    """Yield the sentences of documents, without their markup, code, addresses and page heads.

    Args:
        paths: Files or folders of plain text, Markdown, HTML, subtitles, docx, odt, RTF or PDF.
        like: Words as a recogniser writes them, as for `adapt`. The sentences get capitals, punctuation and digits
            if these have them. With none, they are in lower case, without punctuation and with English numbers in
            words.
        language: A code such as ``en``. The default is to guess it for each document.

    Yields:
        Each sentence, with spaces between its words.

    Raises:
        InputError: A file cannot be read or is of another kind, or a folder has no documents.

    Example:
        >>> import asr_rescore
        >>> from pathlib import Path
        >>> _ = Path("notes.md").write_text("# Costs\\n\\nWe paid **$20** for [the book](https://example.com).")
        >>> list(asr_rescore.read_prose("notes.md", language="en"))
        ['costs', 'we paid twenty dollars for the book']
    """
    return prose_in(Conventions.of(word_set(like)), paths, language)


def word_set(words: Iterable[str]) -> set[str]:
    """Return the different words among some, which may also be given as one string."""
    return set(words.split() if isinstance(words, str) else words)


def prose_in(conventions: Conventions, paths: Paths, language: str | None) -> Iterator[str]:
    """Yield the sentences of documents as some conventions write them."""
    documents = read_with_languages(paths, language)
    for sentence in document_sentences(documents, speak=not conventions.digits):
        yield sentence.written_by(conventions)


def read_with_languages(paths: Paths, language: str | None, like: Collection[str] = ()) -> list[Document]:
    """Read documents, and guess the language of each unless it is given.

    A terse note has too few common words to tell by. It is taken for English if nearly all its words are in the
    English documents beside it, or among the words `like` of an English recogniser.
    """
    from asr_rescore.formats.documents.files import read_documents  # This imports the reader of every format.

    texts = list(read_documents(paths))
    if language:
        return [Document(paragraphs, language_code(language), is_guess=False) for paragraphs in texts]
    samples = [paragraphs[:: 1 + len(paragraphs) // _SAMPLED_PARAGRAPHS] for paragraphs in texts]
    languages = [guess_language(sample) for sample in samples]
    if None in languages:
        english = _english_words(like)
        for sample, guess in zip(samples, languages, strict=True):
            if guess == "en":
                english |= _telling_words(sample)
        for index, sample in enumerate(samples):
            own = set() if languages[index] else _telling_words(sample)
            if len(own) >= _FEWEST_TELLING and len(own & english) > _ENGLISH_SHARE * len(own):
                languages[index] = "en"
    return [Document(*pair, is_guess=True) for pair in zip(texts, languages, strict=True)]


def document_sentences(documents: Sequence[Document], *, speak: bool) -> Iterator[Sentence]:
    """Yield the sentences of documents. `speak` is as in `bare_text`."""
    with task("Reading sentences", sum(len(document.paragraphs) for document in documents)) as advance:
        for document in documents:
            for paragraph in document.paragraphs:
                language = document.language
                if document.is_guess and language == "en" and _may_be_foreign_with_numbers(paragraph):
                    language = guess_language([paragraph]) or language
                for text in sentences_of(paragraph, language):
                    bare = bare_text(text, language, speak=speak, vocabulary=_Acronyms(text))
                    if bare.words:
                        yield Sentence(bare, language)
                advance(1)


def _may_be_foreign_with_numbers(paragraph: str) -> bool:
    """Tell whether a paragraph of an English document may be a quotation whose numbers must not be read in English."""
    if not _NUMBER_OR_SIGN.search(paragraph):
        return False
    words = paragraph.lower().split()
    return sum(map(_PLAIN_ENGLISH.__contains__, words)) <= _PLAIN_ENGLISH_SHARE * len(words)


class _Acronyms(NamedTuple):
    """An _Acronyms is a vocabulary of all that a text writes in capitals, so that those stay words of their own."""

    text: str

    def __contains__(self, word: object) -> bool:
        return str(word).removesuffix("s").removesuffix("'").upper() in self.text


def _telling_words(paragraphs: list[str]) -> set[str]:
    """Return the words of some paragraphs that are long enough to belong to one language."""
    words = bare_text(" ".join(paragraphs)).words
    return {word for word in words if word.isalpha() and len(word) >= _SHORTEST_TELLING}


def _english_words(like: Collection[str]) -> set[str]:
    """Return a recogniser's words in lower case if it is an English one, and otherwise none."""
    words = {word.lower() for word in like}
    is_english = words >= _ONLY_ENGLISH and sum(map(str.isascii, words)) > _ASCII_SHARE * len(words)
    return words if is_english else set()


def _in_case_of(written: str, spoken: str) -> str:
    """Return the bare words of a written word with its capitals."""
    if written.lower() == spoken:
        return written
    return spoken.capitalize() if written[0].isupper() else spoken
