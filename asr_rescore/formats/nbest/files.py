"""These functions read N-best lists of any kind, told apart by content, and write ours.

To add a kind, write a module with a function that recognises it and a function that reads it, and give the two a
row in `FILE_KINDS`, `JSON_KINDS` or `FOLDER_KINDS`. The first row that recognises its input reads it. Most readers
make a `rows.Row` of each hypothesis and leave the rest to `rows.lists_of`. A kind of folder also needs a
function that lists the files it reads.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.file_kinds import wrong_kind
from asr_lm.shared.outputs import write_text
from asr_rescore.formats.json_values import starts_json
from asr_rescore.formats.nbest import folders, jsonl, nemo, other_json, services, srilm, tables
from asr_rescore.formats.nbest.jsonl import format_nbest
from asr_rescore.formats.nbest.rows import Row, lists_of
from asr_rescore.formats.nbest.sources import Folder, JsonFile, TextFile, folder_files
from asr_rescore.formats.read_options import ReadOptions
from asr_rescore.hypothesis import NBestList

_RUN_OUTPUT = "nbest.jsonl"  # the file that our own commands write into an output folder
Source = TypeVar("Source")


class Kind(NamedTuple, Generic[Source]):
    """A Kind is one way of storing N-best lists, with the functions that recognise it and read it."""

    recognises: Callable[[Source], bool]
    read: Callable[[Source], Iterator[NBestList]]


class FolderKind(NamedTuple):
    """A FolderKind is a `Kind` of folder, with a function that tells which of its files are read."""

    recognises: Callable[[Folder], bool]
    read: Callable[[Folder], Iterator[NBestList]]
    files: Callable[[Folder], list[Path]]


def read_nbest(
    path: PathLike,
    *,
    symbols: PathLike | None = None,
    lm_weight: float | None = None,
    beam_width: int | None = None,
) -> Iterator[NBestList]:
    r"""Read N-best lists from a file or a folder, whose format is found from its content.

    The formats are our JSON Lines, tables, the lists of Kaldi, ESPnet, NeMo, SRILM, mlm-scoring and Vosk, and the
    JSON of Whisper, Google, AWS, Azure, Deepgram and AssemblyAI, whose segments are the parts of one utterance.

    Args:
        path: A file, which may be compressed, or ``-`` for standard input. It may also be a folder of Kaldi's or
            ESPnet's, a folder that holds ``nbest.jsonl``, or a folder with a file for each utterance.
        symbols: The table of words for Kaldi's lists. The default is words.txt in their folder.
        lm_weight: The first pass's weight of the column ``graph``. The default is the file's, or else the one
            that best explains the ranks.
        beam_width: The number of rows for each utterance in NeMo's table. The default is found from the rows.

    Yields:
        The list of each utterance, with its best hypothesis first.

    Raises:
        InputError: The input cannot be read, is in no known format or is damaged. This is raised while the lists
            are taken, not by the call itself.

    Example:
        >>> import asr_rescore, pathlib
        >>> _ = pathlib.Path("lists.tsv").write_text("u1\t1\t-1.5\tadd flour\nu1\t2\t-2.0\tadd flower\n")
        >>> [(nbest.id, nbest.best.text) for nbest in asr_rescore.read_nbest("lists.tsv")]
        [('u1', 'add flour')]
    """
    yield from read_nbest_with(path, ReadOptions(symbols, lm_weight, beam_width=beam_width))


def read_nbest_with(path: PathLike, options: ReadOptions) -> Iterator[NBestList]:
    """Do what `read_nbest` does, with options that several files may share."""
    for nbest in _read_folder(Folder(path, options)) if _is_folder(path) else _read_file(path, options):
        if options.lm_weight is None:
            yield nbest
        elif "graph" in nbest.best.scores:
            yield replace(nbest, weights={**nbest.weights, "graph": options.lm_weight})
        else:
            options.warn_once(path, "the lists have no separate LM score, so --lm-weight changes nothing")
            yield nbest


def write_nbest(lists: Iterable[NBestList], path: PathLike) -> None:
    """Write N-best lists in our JSON Lines format, with an utterance on each line.

    Args:
        lists: The lists to write.
        path: The file to write. It is compressed if its name ends in .gz, .bz2 or .xz.

    Raises:
        InputError: The file cannot be written, or a list holds a number that is not finite.

    Example:
        >>> import asr_rescore
        >>> best = asr_rescore.Hypothesis(("add", "flour"), {"acoustic": -1.5})
        >>> asr_rescore.write_nbest([asr_rescore.NBestList("u1", (best,))], "nbest.jsonl")
        >>> next(asr_rescore.read_nbest("nbest.jsonl")).best == best
        True
    """
    with write_text(path) as stream:
        for nbest in lists:
            stream.write(format_nbest(nbest) + "\n")


def nbest_files(path: PathLike) -> list[Path]:
    """Return the files that `read_nbest` reads for a path. A pipe has none."""
    if not _is_folder(path):
        return [Path(path)] if os.path.isfile(path) else []
    folder = Folder(path, ReadOptions())
    with contextlib.suppress(InputError):  # Reading the folder reports it.
        for kind in FOLDER_KINDS:
            if kind.recognises(folder):
                return kind.files(folder)
    return _every_file(folder)


def may_hold_nbest(path: PathLike) -> bool:
    """Tell whether a file starts as N-best lists do, or cannot be read far enough to say."""
    try:
        file = TextFile(path)
        return _is_folder(path) or any(kind.recognises(file) for kind in FILE_KINDS)
    except InputError:
        return True


def _is_folder(path: PathLike) -> bool:
    return os.path.isdir(path) or folders.is_kaldi_text(path)


def _read_file(path: PathLike, options: ReadOptions) -> Iterator[NBestList]:
    file = TextFile(path, options)
    for kind in FILE_KINDS:
        if kind.recognises(file):
            return kind.read(file)
    head = "\n".join(line for _, line in file.head)
    error = wrong_kind(path, head.encode(), "an N-best file")
    error.line = file.first_line_number
    error.remedy = "Give the nbest.jsonl that `decode` writes, or rows of id, rank, score and words."
    raise error


def _is_json(file: TextFile) -> bool:
    """Tell whether a file starts as a JSON object does, or a list of them."""
    return starts_json(file.first_line)


def _read_json(text: TextFile) -> Iterator[NBestList]:
    file = JsonFile(text)
    for kind in JSON_KINDS:
        if kind.recognises(file):
            return kind.read(file)
    raise InputError(
        "this JSON is no N-best list or transcript of a known tool or service, nor has it an id and a text",
        path=file.path,
        line=file.first_line_number,
    )


def _read_folder(folder: Folder) -> Iterator[NBestList]:
    for kind in FOLDER_KINDS:
        if kind.recognises(folder):
            return kind.read(folder)
    # The reader of each file has already turned any costs into scores.
    return lists_of(_rows_of_every_file(folder), folder.path, may_be_costs=False)


def _every_file(folder: Folder) -> list[Path]:
    return folder_files(folder.path)


def _run_output_files(folder: Folder) -> list[Path]:
    return [Path(folder.path, _RUN_OUTPUT)]


def _is_run_output(folder: Folder) -> bool:
    return Path(folder.path, _RUN_OUTPUT).is_file()


def _read_run_output(folder: Folder) -> Iterator[NBestList]:
    return _read_file(Path(folder.path, _RUN_OUTPUT), folder.options)


def _has_only_ours(folder: Folder) -> bool:
    files = _every_file(folder)
    return bool(files) and all(jsonl.recognises(TextFile(file)) for file in files)


def _read_ours(folder: Folder) -> Iterator[NBestList]:
    """Read our own files one after another. Their lists keep their weights, parts and channels."""
    sources: dict[str, Path] = {}
    for file in _every_file(folder):
        for nbest in jsonl.read(TextFile(file)):
            if sources.setdefault(nbest.id, file) != file:
                raise InputError(f"the id {nbest.id!r} is also in {sources[nbest.id]}", path=file)
            yield nbest


def _rows_of_every_file(folder: Folder) -> Iterator[Row]:
    """Yield the hypotheses in a folder that has a file for each utterance."""
    for file in _every_file(folder):
        for nbest in _read_file(file, folder.options):
            for rank, hypothesis in enumerate(nbest.hypotheses):
                yield Row(nbest.id, rank, hypothesis, recording=nbest.recording)


FILE_KINDS: tuple[Kind[TextFile], ...] = (
    Kind(jsonl.recognises, jsonl.read),
    Kind(_is_json, _read_json),
    Kind(srilm.recognises, srilm.read),
    Kind(tables.is_named_table, tables.read_named_table),
    Kind(nemo.recognises, nemo.read),
    Kind(tables.is_ranked_table, tables.read_ranked_table),
)
"""These are the kinds of file, in the order in which they are tried."""

JSON_KINDS: tuple[Kind[JsonFile], ...] = (
    Kind(other_json.is_vosk_after_silence, other_json.read_vosk),
    Kind(services.recognises, services.read),
    Kind(other_json.is_espnet1, other_json.read_espnet1),
    Kind(other_json.is_vosk, other_json.read_vosk),
    Kind(tables.is_named_json, tables.read_named_json),
    Kind(other_json.is_mlm_scoring, other_json.read_mlm_scoring),
)
"""These are the kinds of JSON other than ours, in the order in which they are tried."""

FOLDER_KINDS: tuple[FolderKind, ...] = (
    FolderKind(folders.is_kaldi, folders.read_kaldi, folders.kaldi_files),
    FolderKind(folders.is_espnet, folders.read_espnet, folders.espnet_files),
    FolderKind(_is_run_output, _read_run_output, _run_output_files),
    FolderKind(services.is_folder, services.read_folder, services.json_files),
    FolderKind(_has_only_ours, _read_ours, _every_file),
)
"""These are the kinds of folder, in the order in which they are tried. Any other has a file for each utterance."""
