"""This module trains the models of a user's Japanese documents, once, and keeps them in the cache folder."""

from __future__ import annotations

import hashlib
import logging
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from asr_lm.corpus import Corpus, Paths, listed
from asr_lm.ngram.training import train_ngram
from asr_lm.shared.errors import InputError, PathLike, first_few
from asr_lm.shared.kana import compose, narrow
from asr_lm.shared.outputs import cache_folder, staged_folder, write_text
from asr_lm.shared.textio import current_encoding
from asr_rescore.formats.documents.files import has_document_name, read_documents
from asr_rescore.kana.infinite.common_strings import CommonStrings
from asr_rescore.kana.infinite.raw_text import train_ssc
from asr_rescore.rescore.adaptation import fallback_discounts_allowed

SSC_FILE = "ssc.lm"
CHARACTERS_FILE = "characters.lm"
COMMON_FILE = "common.safetensors"
_FOLDER = "kana-text-1"  # change the number with anything that changes the models
_NAME_LENGTH = 24
_MOST_TEXTS = 4  # more files than this are pooled, because each model slows conversion down
_LARGE_BYTES = 1 << 20
_ORDER = 5
_JAPANESE = re.compile("[\u3041-\u30ff\u3400-\u9fff]")
_SENTENCE = re.compile(r"[^。]+。?")
_logger = logging.getLogger(__name__)


def text_folders(text: Paths, jobs: int | None = None) -> list[Path]:
    """Return a cache folder of models for each file or folder of documents, after training those that are new.

    Raises:
        InputError: If there is no text, a document cannot be read, or a text has no Japanese.
    """
    paths = listed(text)
    if not paths:
        raise InputError("there is no text to learn from", remedy="Name a file or a folder of documents.")
    groups = [[path] for path in paths] if len(paths) <= _MOST_TEXTS else [list(paths)]
    return list(dict.fromkeys(_folder(group, jobs) for group in groups))


def _folder(paths: Sequence[PathLike], jobs: int | None) -> Path:
    """Return the folder of `_trained`. Large files are slow to read as prose, so theirs is noted by their bytes."""
    files = [file for path in map(Path, paths) for file in ([path] if path.is_file() else _files_in(path))]
    is_on_disk = all(Path(path).is_file() or Path(path).is_dir() for path in paths)
    try:
        if not is_on_disk or sum(file.stat().st_size for file in files) < _LARGE_BYTES:
            return _trained(paths, jobs)
        note = cache_folder() / _FOLDER / f"{_hash_of_bytes(files)}.txt"
    except OSError:  # reading the documents reports the file that is at fault
        return _trained(paths, jobs)
    if note.is_file() and (folder := note.with_name(note.read_text(encoding="utf-8") or "-")).is_dir():
        return folder
    folder = _trained(paths, jobs)
    with write_text(note) as stream:
        stream.write(folder.name)
    return folder


def _files_in(folder: Path) -> list[Path]:
    """Return the files at any depth in a folder whose names are those of documents."""
    return sorted(file for file in folder.rglob("*") if file.is_file() and has_document_name(file))


def _hash_of_bytes(files: Sequence[Path]) -> str:
    """Return a hash of the names and the content of some files, and of the encoding that was named for them."""
    digest = hashlib.sha256((current_encoding() or "").encode())
    for file in files:
        with open(file, "rb") as stream:
            digest.update(os.fsencode(file.name) + hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:_NAME_LENGTH]


def _trained(paths: Sequence[PathLike], jobs: int | None) -> Path:
    """Return the folder of the models of some documents together. Its name is a hash of their prose."""
    paragraphs = [paragraph for document in read_documents(paths) for paragraph in document]
    if not any(map(_JAPANESE.search, paragraphs)):
        names = first_few([str(path) for path in paths])
        raise InputError(f"there is no Japanese text in {names}", remedy="Give prose with kana and kanji.")
    digest = hashlib.sha256()
    for paragraph in paragraphs:
        digest.update(f"{paragraph}\n".encode(errors="replace"))
    folder = cache_folder() / _FOLDER / digest.hexdigest()[:_NAME_LENGTH]
    if not folder.is_dir():
        size = sum(map(len, paragraphs))
        _logger.info("Learning from %s characters of text. This happens once.", f"{size:,}")
        with staged_folder(folder) as temporary, fallback_discounts_allowed():
            _train(paragraphs, temporary, jobs)
    return folder


def _sentences(paragraphs: list[str]) -> Iterator[str]:
    """Yield the sentences that have any Japanese, with characters in the forms that models hold."""
    for paragraph in paragraphs:
        yield from filter(_JAPANESE.search, _SENTENCE.findall(narrow(compose(paragraph))))


def _train(paragraphs: list[str], folder: Path, jobs: int | None) -> None:
    """Train an SSC model and a character n-gram model, and save them in a folder."""
    sentences = folder / "sentences.txt"
    with write_text(sentences) as stream:
        stream.writelines(f"{sentence}\n" for sentence in _sentences(paragraphs))
    ssc = train_ssc(sentences, jobs=jobs)
    ssc.save(folder / SSC_FILE)
    CommonStrings.of(ssc.parts.index).to_file().write(folder / COMMON_FILE)
    characters = train_ngram(Corpus.from_files(sentences).characters(), order=_ORDER, jobs=jobs)
    characters.unit = "character"
    characters.save(folder / CHARACTERS_FILE)
    sentences.unlink()
