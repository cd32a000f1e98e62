"""How `lm train` reads its text: a sentence a line or as prose, in words or in characters."""

from __future__ import annotations

import contextlib
import enum
import logging
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import asr_lm
from asr_lm.shared.errors import InputError, first_few

if TYPE_CHECKING:
    from asr_lm.corpus import Text

_logger = logging.getLogger(__name__)


class Unit(enum.StrEnum):
    """A Unit says what the tokens of a training text are. The model remembers it."""

    word = "word"
    character = "character"
    piece = "piece"
    pair = "pair"


@dataclass(frozen=True)
class TextReader:
    """A TextReader holds the options for reading text. If `prose` is None, the files decide."""

    prose: bool | None
    language: str | None

    @contextlib.contextmanager
    def lines(
        self, text: list[Path], dev: list[Path], *, bare: bool = True
    ) -> Iterator[tuple[list[Path], list[Path]]]:
        """Yield files with a sentence a line for the training text and the held-out text.

        Prose is put in bare words if `bare` is set, and otherwise stays as it is written.
        """
        if not self._is_prose([*text, *dev]):
            yield text, dev
            return
        with tempfile.TemporaryDirectory(prefix="asr-rescore-") as folder:
            yield (
                self._rewritten(text, Path(folder, "text"), bare),
                self._rewritten(dev, Path(folder, "dev"), bare),
            )

    def corpora(
        self, text: list[Path], dev: Path | None = None, unit: Unit = Unit.word, *, on_disk: bool = False
    ) -> tuple[Text, Text | None]:
        """Return the training text, and the held-out text if there is one, in tokens of the given unit."""
        with self.lines(text, [dev] if dev else []) as (text_files, dev_files):
            if text_files is text and unit != Unit.character:
                return text, dev  # The trainer reads them, once it has checked its settings.
            return _corpus(text_files, unit, on_disk), _corpus(dev_files, unit, on_disk) if dev else None

    def _is_prose(self, paths: list[Path]) -> bool:
        if self.prose is not None:
            return self.prose
        from asr_rescore.formats.documents.files import PLAIN, format_of

        documents = [str(path) for path in paths if path.is_dir() or format_of(path) is not PLAIN]
        if documents:
            _logger.info("Reading all the text as prose, because of %s", first_few(documents))
        return bool(documents or self.language)

    def _rewritten(self, paths: list[Path], output: Path, bare: bool) -> list[Path]:
        """Write the sentences of some documents to a file, and return it as the list that takes their place."""
        from asr_rescore.text.prose import Conventions, prose_in

        if not paths:
            return []
        conventions = Conventions() if bare else Conventions("kept", punctuation=True, digits=True)
        with open(output, "w", encoding="utf-8") as stream:
            stream.writelines(f"{sentence}\n" for sentence in prose_in(conventions, paths, self.language))
        if not output.stat().st_size:
            raise InputError(f"there are no words in {first_few([str(path) for path in paths])}")
        return [output]


def _corpus(files: list[Path], unit: Unit, on_disk: bool) -> asr_lm.Corpus:
    corpus = asr_lm.Corpus.from_files(files, on_disk=on_disk)
    return corpus.characters(on_disk=on_disk) if unit == Unit.character else corpus


def reading_options(
    prose: Annotated[
        bool | None,
        typer.Option(
            "--prose/--no-prose",
            help="Read TEXT as --text does: only its prose, cut into sentences of bare words. "
            "Default: if it has a folder or a document such as HTML or PDF.",
        ),
    ] = None,
    language: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="Of the prose; en speaks out its numbers. Default: guess it."),
    ] = None,
) -> TextReader:
    """Gather the options for reading a training text."""
    return TextReader(prose, language)
