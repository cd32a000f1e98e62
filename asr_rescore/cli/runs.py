"""What the commands that work through a batch share: its execution, its outputs and its exit status."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import re
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, TypeVar

import typer

from asr_lm.shared.errors import InputError
from asr_lm.shared.outputs import remove_leftovers, write_text
from asr_rescore.cli.read_files import protect_texts
from asr_rescore.formats.file_names import file_name
from asr_rescore.hypothesis import NBestList, whole_utterances

if TYPE_CHECKING:
    from asr_rescore.rescore.inputs import NamedLattice, Place

Placed = TypeVar("Placed", NBestList, "NamedLattice")
PRINTED = Path("-")
_COMPRESSED = (".gz", ".bz2", ".xz")
_SUFFIX_FORMATS = {
    ".srt": "srt",
    ".vtt": "vtt",
    ".txt": "text",
    ".ctm": "ctm",
    ".json": "json",
    ".jsonl": "json",
}


def format_named_by(output: Path) -> str | None:
    """Return the format that the name of an output asks for, compressed or not. A folder asks for none."""
    uncompressed = output.with_suffix("") if output.suffix in _COMPRESSED else output
    return None if output.is_dir() else _SUFFIX_FORMATS.get(uncompressed.suffix.lower())


def _chosen_format(context: typer.Context, format: str) -> str:
    """Return the format that was given, or else the one that the name of the output asks for."""
    source = context.get_parameter_source("format")
    output = context.params.get("output")  # Options that were given are read before those that were not.
    if output and source and source.name == "DEFAULT":
        return format_named_by(Path(output)) or format
    return format


ShardOption = Annotated[str, typer.Option(metavar="K/N", help="Do only the K-th of every N utterances.")]
FormatOption = Annotated[
    str,
    typer.Option(
        metavar="FORMAT",
        callback=_chosen_format,
        show_default=False,
        help="text (`id words`), plain (paragraphs), srt, vtt, ctm or json. Default: by the name of -o, or text.",
    ),
]
MbrOption = Annotated[
    bool, typer.Option("--mbr", help="Choose the hypothesis with the fewest expected errors.")
]
ConfidencesOption = Annotated[
    bool, typer.Option("--confidences", help="Add word confidences to JSON. CTM always has them.")
]
ModelsOption = Annotated[
    list[Path] | None,
    typer.Option("--lm", metavar="MODEL", help="A second-pass language model. May be repeated."),
]
WeightsOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Weights from `tune`. Default: cautious ones.")
]
RemoveLmOption = Annotated[
    Path | None,
    typer.Option(
        metavar="MODEL",
        help="Take out the first pass's model or, for an end-to-end recogniser, a unigram model.",
    ),
]
TextOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Prose to learn from: text, documents or folders. May be repeated."),
]
TextBudgetOption = Annotated[
    str, typer.Option(metavar="TIME", help="For training on --text, which happens once.")
]
_logger = logging.getLogger(__name__)


class Run:
    """One run of a command over a batch. It reports bad inputs as they come, and writes the other results."""

    def __init__(self, jobs: int | None, scheduler: str | None, shard: str, journal: Path | None) -> None:
        from asr_rescore.batch.running import Execution

        if not (match := re.fullmatch("([0-9]{1,9})/([0-9]{1,9})", shard)):
            raise InputError(f"expected a shard such as 2/8, but got {shard!r}")
        self._journal = journal
        self._resumes = bool(journal and journal.exists())
        self._failures = 0
        self._done = 0
        self.execution = Execution(
            jobs=jobs,
            client=scheduler,
            shard=(int(match[1]), int(match[2])),
            journal=journal,
            on_error=self._report,
        )

    def _report(self, error: InputError) -> None:
        self._failures += 1
        _logger.error("%s", error)

    def write(
        self, lists: Iterable[NBestList], outputs: Mapping[Path, str], texts: Sequence[Path] = ()
    ) -> None:
        """Write the results to each output in its format. Files appear when all is done.

        Subtitles go into a folder, a file for each recording, if their output is a folder, or if there are
        several recordings and it is a new name that asks for no format. None may replace one of the `texts`.

        Raises:
            InputError: Some inputs were bad. The results of the others have been written.
        """
        from asr_rescore.formats.transcripts.timed_text import FORMATS, format_results

        for format in outputs.values():
            format_results([], format)  # This refuses an unknown format before any work.
        subtitles = {path: format for path, format in outputs.items() if FORMATS[format].subtitles}
        running = {path: format for path, format in outputs.items() if FORMATS[format].running_text}
        with contextlib.ExitStack() as stack:
            if isinstance(lists, Generator):  # A failure must stop its workers and unlock its journal.
                stack.callback(lists.close)
            streams = {
                path: stack.enter_context(write_text(path)) for path in outputs if path not in subtitles
            }
            folders = {path for path in subtitles if _may_be_folder(path)}
            recordings: dict[str, list[NBestList]] = {}  # Text is laid out when a whole recording is known.
            places: set[Place] = set()
            for parts in whole_utterances(self._counted(lists)):
                with self._forgotten_if_refused():
                    for path in streams:
                        if path not in running:
                            _write_lines(streams[path], format_results(parts, outputs[path]))
                    if subtitles or running:
                        bests = [_only_best(each) for each in distinct(parts, places)]
                        recordings.setdefault(parts[0].recording or parts[0].id, []).extend(bests)
                    if subtitles:
                        format_results(parts, "srt")  # This refuses lists without times at once.
                    if len(recordings) > 1 and subtitles.keys() - folders:
                        raise several_recordings()
            for path, format in running.items():
                _write_lines(streams[path], format_results(chain(*recordings.values()), format))
            for path, format in subtitles.items():
                _write_subtitles(recordings, path, format, texts)
        self._finish(outputs)
        if self._failures:
            raise InputError(
                f"{self._failures:,} of the inputs could not be used; the other results are complete"
            )

    @contextlib.contextmanager
    def _forgotten_if_refused(self) -> Iterator[None]:
        """Delete a new journal if the results do not suit the output. It would only bar the mended command."""
        try:
            yield
        except InputError:
            if not self._resumes:
                self._finish([])
            raise

    def _counted(self, lists: Iterable[NBestList]) -> Iterator[NBestList]:
        for nbest in lists:
            self._done += 1
            yield nbest
        if self._failures and not self._done:  # Old outputs are better than empty ones, so they stay.
            self._finish([])
            raise typer.Exit(2)

    def _finish(self, outputs: Iterable[Path]) -> None:
        """Delete the journal, and the temporary files that killed runs left."""
        if self._journal:
            for path in outputs:
                remove_leftovers(path)
            self._journal.unlink(missing_ok=True)


def distinct(items: Iterable[Placed], places: set[Place]) -> Iterator[Placed]:
    """Pass lists or lattices on and add them to `places`. One that is there already is refused."""
    from asr_rescore.rescore.inputs import place_of

    for item in items:
        if place_of(item) in places:
            raise InputError(
                f"two inputs have the id {item.id!r}, and this format cannot keep them apart",
                remedy="Give each input once, or write them in separate runs.",
            )
        places.add(place_of(item))
        yield item


def _only_best(nbest: NBestList) -> NBestList:
    return dataclasses.replace(nbest, hypotheses=nbest.hypotheses[:1])


def several_recordings() -> InputError:
    """Return the error for subtitles of several recordings that would go to one place."""
    return InputError(
        "subtitles are for one recording, and there are several",
        remedy="Give --format srt or vtt and -o FOLDER, for a file of each.",
    )


def subtitle_file(folder: Path, recording: str, format: str) -> Path:
    """Return the file of a folder that has a recording's subtitles."""
    return folder / f"{file_name(recording)}.{format}"


def _may_be_folder(output: Path) -> bool:
    return output != PRINTED and (output.is_dir() or not (output.exists() or format_named_by(output)))


def _write_subtitles(
    recordings: Mapping[str, list[NBestList]], output: Path, format: str, texts: Sequence[Path]
) -> None:
    from asr_rescore.formats.transcripts.timed_text import format_results

    if len(recordings) > 1 or (output != PRINTED and output.is_dir()):
        files = {subtitle_file(output, name, format): lists for name, lists in recordings.items()}
    else:
        files = {output: list(chain(*recordings.values()))}
    protect_texts(list(files), texts)
    for path, lists in files.items():
        with write_text(path) as stream:
            _write_lines(stream, format_results(lists, format))


def _write_lines(stream: IO[str], lines: Iterable[str]) -> None:
    stream.writelines(line + "\n" for line in lines)
    stream.flush()
