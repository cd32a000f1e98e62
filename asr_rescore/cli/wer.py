"""The `wer` command scores transcripts against references, and compares systems."""

import dataclasses
import json
import logging
import math
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import asr_rescore
from asr_lm.shared.errors import InputError
from asr_rescore.cli.comparison import comparison_options
from asr_rescore.cli.options import protect_with_folders, with_options
from asr_rescore.cli.report_files import protect_transcript

if TYPE_CHECKING:
    from asr_rescore import ErrorCounts, Evaluation, Scoring
    from asr_rescore.formats.transcripts.files import Transcripts

JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, with rates as fractions.")]
_Format = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="kaldi, lines, document, subtitles, service, trn, stm, ctm, seglst, table, pairs, json, recogs or nbest.",
    ),
]
_logger = logging.getLogger(__name__)


@with_options("scoring", comparison_options)
def wer(
    ref: Annotated[
        Path,
        typer.Argument(
            metavar="REF",
            help="References: `id words`, a text, subtitles, stm, a table, JSON, or a folder of them.",
        ),
    ],
    scoring: Any,
    hyp: Annotated[
        list[Path] | None,
        typer.Argument(metavar="HYP...", help="Likewise, or ctm or N-best lists. The first is the baseline."),
    ] = None,
    as_json: JsonOption = False,
    lines: Annotated[
        bool, typer.Option("--lines", help="The files have no ids: line n goes with line n.")
    ] = False,
    documents: Annotated[
        bool,
        typer.Option(
            "--documents", help="Score each file or recording as one text, with its channels merged."
        ),
    ] = False,
    ref_format: _Format = None,
    hyp_format: _Format = None,
    by_speaker: Annotated[
        bool, typer.Option("--by-speaker", help="Also print each speaker's totals.")
    ] = False,
    by_utterance: Annotated[bool, typer.Option("--by-utterance", help="And each utterance's.")] = False,
    alignments: Annotated[
        bool, typer.Option("--alignments", help="Show each utterance that has errors.")
    ] = False,
    confusions: Annotated[int, typer.Option(min=0, metavar="N", help="Show the N commonest errors.")] = 0,
    words: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Split the errors into those on these words and the rest."),
    ] = None,
    names: Annotated[
        str, typer.Option(metavar="CLASS,...", help="Recall and precision of surface/reading/CLASS names.")
    ] = "",
    utt2spk: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Speakers. Default: beside REF, or the ids' starts.")
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a page that compares the systems.")
    ] = None,
    audio: Annotated[
        list[Path] | None, typer.Option(metavar="INPUT", help="For the page. Default: a wav.scp beside REF.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a row for each utterance.")] = None,
    icefall: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write icefall's errs- and wer-summary files.")
    ] = None,
) -> None:
    """Print the word or character error rate, and compare systems.

    Formats are told by content. Letter case is ignored, and nothing else is normalised unless you ask.
    A file that has both sides, such as icefall's recogs, needs no HYP.

    \b
    Examples:
      asr-rescore wer reference.txt out/text
      asr-rescore wer talk.txt talk.srt --normalise english
      asr-rescore wer references/ whisper/ google/ --normalise english --by-utterance
      asr-rescore wer ref.stm hyp.ctm --sclite --by-speaker
      asr-rescore wer data/test/text first/nbest.jsonl rescored.txt --html report.html
    """
    from asr_rescore.formats.transcripts.files import load_transcripts
    from asr_rescore.formats.word_entries import read_word_entries
    from asr_rescore.scoring.evaluation import evaluate_loaded, load_references

    protect_with_folders([html, csv], [ref, words, utt2spk, *(hyp or [])])
    for option, report in (("--html", html), ("--csv", csv)):
        protect_transcript(option, report, [ref, *(hyp or [])])
    listed = [entry.text for entry in read_word_entries(words)] if words else None
    if lines and documents:
        raise InputError("--lines and --documents contradict each other", remedy="Give one of them.")
    if lines:
        ref_format = hyp_format = "lines"
    references = load_references(ref, ref_format, utt2spk)
    classes = [name for name in names.split(",") if name]
    systems = {}
    for name, path in _named(hyp or [ref]).items():
        hypotheses = load_transcripts(path, hyp_format, "hyp") if hyp else _own_hypotheses(ref, references)
        systems[name] = evaluate_loaded(references, hypotheses, scoring, classes, documents=documents)
    _warn(systems)
    if audio and not html:
        _logger.warning("--audio is only for the page, so it does nothing without --html")
    if words and scoring.unit == "character":
        _logger.warning("with --unit character, --words lists each of its characters, wherever it stands")

    if html:
        asr_rescore.write_html(systems, html, audio=audio or _audio_beside(ref))
    if csv:
        asr_rescore.write_csv(systems, csv)
    if icefall:
        asr_rescore.write_icefall(systems, icefall)

    views = _Views(
        by_speaker=by_speaker,
        by_utterance=by_utterance,
        alignments=alignments,
        confusions=confusions,
        words=listed,
        names=bool(classes),
    )
    if as_json:
        _print_json(systems, views)
    else:
        _print_text(systems, views, scoring)


def _named(paths: list[Path]) -> dict[str, Path]:
    """Name each system by as little of the end of its path as tells the paths apart."""
    deepest = max(len(path.parts) for path in paths)
    for size in range(1, deepest + 1):
        named = {"/".join(path.parts[-size:]): path for path in paths}
        if len(named) == len(paths):
            return named
    return {f"{path} ({index})": path for index, path in enumerate(paths, 1)}


def _warn(systems: "dict[str, Evaluation]") -> None:
    """Give each piece of advice once, with the systems that it is about, and say which cannot be compared."""
    concerned: dict[str, list[str]] = {}
    for name, system in systems.items():
        for advice in system.paired.advice():
            concerned.setdefault(advice, []).append(name)
    for advice, names in concerned.items():
        _logger.warning("%s", advice if len(names) == len(systems) else f"{', '.join(names)}: {advice}")
    baseline = next(iter(systems.values()))
    for name, system in systems.items():
        if system.by_utterance.keys() != baseline.by_utterance.keys():
            _logger.warning(
                "%s is not compared with the baseline, as it is scored on other utterances: give --documents if "
                "the two are cut differently, or --missing empty",
                name,
            )


def _own_hypotheses(path: Path, references: "Transcripts") -> "Transcripts":
    """Load the hypotheses from the file of the references, which must have both sides."""
    from asr_rescore.formats.transcripts.files import load_transcripts

    format = None if references.format == "folder" else references.format
    hypotheses = load_transcripts(path, format, "hyp")
    if hypotheses.texts == references.texts and hypotheses.format != "recogs":
        raise InputError(
            "this file has no hypotheses that differ from its references", path=path, remedy="Give HYP too."
        )
    return hypotheses


def _audio_beside(references: Path) -> list[Path]:
    """Return the references' folder as an input of audio, if it has a wav.scp that holds no piped commands."""
    folder = references if references.is_dir() else references.parent
    table = folder / "wav.scp"
    if table.is_file() and "|" not in table.read_text(errors="replace"):
        return [folder]
    return []


@dataclasses.dataclass(kw_only=True)
class _Views:
    """_Views says what the user asked to see beside the totals.

    Attributes:
        by_speaker: Whether to show each speaker's counts.
        by_utterance: Whether to show each utterance's counts.
        alignments: Whether to show the alignments that have errors.
        confusions: How many of the commonest errors to show.
        words: The words to split the errors by, if any were given.
        names: Whether to show the recall and precision of names.
    """

    by_speaker: bool
    by_utterance: bool
    alignments: bool
    confusions: int
    words: list[str] | None
    names: bool


def _print_json(systems: "dict[str, Evaluation]", views: _Views) -> None:
    """Print a line of JSON for each system."""
    baseline = next(iter(systems.values()))
    for name, system in systems.items():
        record = {"system": name, **_record(system, baseline, views)}
        print(json.dumps(record, ensure_ascii=False, default=counts_record))


def _print_text(systems: "dict[str, Evaluation]", views: _Views, scoring: "Scoring") -> None:
    """Print each system's results for a person to read."""
    baseline = next(iter(systems.values()))
    for name, system in systems.items():
        record = _record(system, baseline, views)
        if len(systems) > 1:
            print(f"== {name}")
        print(*_detail_lines(record), *_summary_lines(system, record), sep="\n")
    print(f"In these scores, {scoring.describe()}.")


def _record(system: "Evaluation", baseline: "Evaluation", views: _Views) -> dict[str, Any]:
    """Return everything that is reported about one system, under the keys of the JSON output."""
    from asr_rescore.scoring.evaluation import can_compare, can_resample
    from asr_rescore.scoring.names import count_names

    scoring = system.scoring
    record: dict[str, Any] = {
        **counts_record(system.counts),
        "unit": scoring.unit,
        "ignore_case": scoring.ignore_case,
        "normalisation": scoring.describe(),
    }
    if system.counts.reference_length:
        record["interval"] = system.interval()
    if can_compare(system, baseline) and can_resample(system):
        comparison = system.compare(baseline)
        record["against_baseline"] = {**dataclasses.asdict(comparison), "significant": comparison.significant}
    if scoring.unit == "character":
        common = system.paired.lcs_counts()
        record.update(lcs_precision=common.precision, lcs_recall=common.recall, lcs_f=common.f_measure)
    if views.names:
        names = count_names(map(system.alignment, system.by_utterance))
        if not names.in_references:
            _logger.warning(
                "the references mark no name of these classes, as in Ann/GIVEN, so recall says nothing"
            )
        record.update(name_recall=names.recall, name_precision=names.precision)
    if views.words is not None:
        record["listed_words"], record["other_words"] = system.by_list(views.words)
    if oracle := system.oracle():
        record["oracle"] = oracle
    return record | _details(system, views)


def _details(system: "Evaluation", views: _Views) -> dict[str, Any]:
    """Return the tables that were asked for, leaving out those that are empty."""
    tables: dict[str, Any] = {}
    if views.by_speaker:
        tables["speakers"] = system.by_speaker
    if views.by_utterance:
        tables["by_utterance"] = system.by_utterance
    if views.confusions:
        commonest = system.confusions.most_common(views.confusions)
        tables["confusions"] = [[*pair, count] for pair, count in commonest]
    if views.alignments:
        wrong = [name for name, counts in system.by_utterance.items() if counts.errors]
        tables["alignments"] = {name: system.alignment(name) for name in wrong}
    return {key: table for key, table in tables.items() if table}


def _detail_lines(record: dict[str, Any]) -> Iterator[str]:
    """Yield the lines of the alignments, utterances, speakers and confusions that a record has."""
    from asr_rescore.scoring.terminal import alignment_lines, printable

    colour = "NO_COLOR" not in os.environ and (sys.stdout.isatty() or "FORCE_COLOR" in os.environ)
    terminal_width = shutil.get_terminal_size().columns
    for name, pairs in record.get("alignments", {}).items():
        yield printable(name)
        yield from alignment_lines(pairs, terminal_width, colour)
        yield ""
    for table in (record.get("by_utterance", {}), record.get("speakers", {})):
        width = max(map(len, table), default=0)
        for name, counts in table.items():
            yield printable(f"{name:<{width}}  {counts}")
    for reference, hypothesis, count in record.get("confusions", ()):
        yield printable(f"{count:6}  {reference or '*'} -> {hypothesis or '*'}")


def _summary_lines(system: "Evaluation", record: dict[str, Any]) -> Iterator[str]:
    """Yield the error rate, and a line for each other figure that the system's record has."""
    from asr_rescore.scoring.evaluation import can_resample, draws_passages
    from asr_rescore.scoring.reports import RATE_NAMES

    counts = system.counts
    yield f"{RATE_NAMES[system.scoring.unit]} {counts}"
    if "interval" in record and can_resample(system):
        low, high = record["interval"]
        yield f"95% interval {low:.2%} to {high:.2%}"
    if comparison := record.get("against_baseline"):
        interval = f"95% interval {comparison['low']:+.2%} to {comparison['high']:+.2%}"
        verdict = "significant" if comparison["significant"] else "not significant"
        if comparison["significant"] and draws_passages(system):
            verdict += " for these recordings; ten or more would show it in general"
        yield f"against the baseline {comparison['difference']:+.2%}, {interval}: {verdict}"
    if "oracle" in record:
        yield f"oracle {record['oracle']}"
    if "listed_words" in record:
        yield f"listed words {record['listed_words']}"
        yield f"other words {record['other_words']}"
    if "name_recall" in record:
        yield "name recall {name_recall:.2%}, precision {name_precision:.2%}".format_map(record)
    if "lcs_f" in record:
        yield "LCS precision {lcs_precision:.2%}, recall {lcs_recall:.2%}, F {lcs_f:.2%}".format_map(record)
    wrong = f"{counts.utterances_with_errors} of {counts.utterances} utterances have errors"
    yield f"{wrong} (sentence accuracy {counts.sentence_accuracy:.2%})"


def counts_record(counts: "ErrorCounts") -> dict[str, float | None]:
    """Return counts as the fields of a JSON object. An infinite rate becomes None, which JSON can hold."""
    rate = counts.error_rate if math.isfinite(counts.error_rate) else None
    return {
        "error_rate": rate,
        "errors": counts.errors,
        "sentence_accuracy": counts.sentence_accuracy,
        **dataclasses.asdict(counts),
    }
