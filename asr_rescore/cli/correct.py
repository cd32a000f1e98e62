"""The `correct` command."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Annotated

import typer

import asr_rescore
from asr_lm.shared.errors import InputError
from asr_rescore.cli import runs
from asr_rescore.cli.options import JobsOption, protect, protect_with_folders, seconds
from asr_rescore.cli.read_files import protect_texts, warn_of_feedback
from asr_rescore.cli.report_files import protect_transcript

_FORMAT_SUFFIXES = (".srt", ".vtt", ".sbv", ".json", ".ctm", ".stm", ".csv", ".tsv", ".txt", ".docx", ".xlsx")
_logger = logging.getLogger(__name__)

WordsOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Names and terms that may have been misheard.")
]
FormatOption = Annotated[
    str | None,
    typer.Option(
        "--hyp-format", metavar="FORMAT", help="The transcripts' format, as for `wer`. Default: by content."
    ),
]


def correct(
    transcripts: Annotated[
        list[Path],
        typer.Argument(
            metavar="HYP...",
            help="Files or folders that `wer` reads. Several must be of the same speech, and the first is corrected.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="OUT", help="Where to write, in the layout of the first HYP."),
    ] = runs.PRINTED,
    words: WordsOption = None,
    text: runs.TextOption = None,
    lm: runs.ModelsOption = None,
    weights: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Weights from `tune --correct`.")
    ] = None,
    audio: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="The English audio, which then judges each change. May be repeated."
        ),
    ] = None,
    changes: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="List the changes: as .json, .jsonl, .html or else text. May be repeated."
        ),
    ] = None,
    min_confidence: Annotated[
        float, typer.Option(metavar="P", help="How sure a change must be, from 0 to 1.")
    ] = 0.5,
    language: Annotated[
        str | None, typer.Option(metavar="CODE", help="Default: guessed from the words.")
    ] = None,
    format: FormatOption = None,
    time_budget: runs.TextBudgetOption = "3m",
    jobs: JobsOption = None,
) -> None:
    """Correct a transcript from your words, your text, or other transcripts of the same speech.

    It needs no N-best list and no audio. Everything that is not corrected stays byte for byte.

    \b
    Examples:
      asr-rescore correct call.srt --words names.txt -o better.srt --changes changes.html
      asr-rescore correct azure/ google/ aws/ --text reports/ -o combined/
    """
    outputs = [output, *(changes or [])]
    protect_with_folders(outputs, [*transcripts, words, weights, *(lm or [])])
    protect_texts(outputs, text or [])
    warn_of_feedback([output], text or [])
    protect(outputs, audio or [])
    _keep_apart(changes or [], output, transcripts[0])
    for path in changes or ():
        protect_transcript("--changes", path, transcripts)
    _warn_of_other_format(output, transcripts[0])
    if len(transcripts) == 1 and not (words or text):
        _logger.warning("nothing can be corrected without --words, --text or a second transcript")
    result = asr_rescore.correct(
        transcripts,
        words=words,
        text=text or (),
        lms=lm or (),
        weights=weights,
        audio=audio or (),
        min_confidence=min_confidence,
        language=language,
        format=format,
        time_budget=seconds(time_budget),
        jobs=jobs,
    )
    result.write(output)
    for path in changes or ():
        result.write_changes(path)
    count = len(result.changes)
    advice = " --changes FILE lists them." if count and not changes else ""
    _logger.info("Made %s %s.%s", f"{count:,}", "change" if count == 1 else "changes", advice)


def _warn_of_other_format(output: Path, corrected: Path) -> None:
    """Warn if the output is named as if the transcript were converted."""
    suffixes = {output.suffix.lower(), corrected.suffix.lower()}
    if len(suffixes) > 1 and suffixes.issubset(_FORMAT_SUFFIXES):
        _logger.warning(
            "%s gets the layout of %s, and is not converted to %s", output, corrected, output.suffix
        )


def _keep_apart(changes: list[Path], output: Path, corrected: Path) -> None:
    """Refuse a list of changes that would take the place of a corrected file in the output folder."""
    folder = output.resolve()
    for path in map(Path.resolve, changes):
        if path.is_relative_to(folder) and (corrected / path.relative_to(folder)).is_file():
            raise InputError(
                "a corrected transcript goes here", path=path, remedy="Give --changes another file."
            )
