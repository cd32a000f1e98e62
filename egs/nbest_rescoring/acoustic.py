"""Measure the acoustic column: on Whisper's lists, on audio with the wrong ids, and on one long recording."""

import argparse
import dataclasses
import logging
import math
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from written import WHISPER_DEV, WHISPER_TEST, best, joined, whisper_set

import asr_rescore
from asr_rescore.acoustic.inputs import find_utterances
from asr_rescore.rescore.audio_column import WEIGHT_BESIDE_RANKS
from asr_rescore.rescore.inputs import CTC_WEIGHT
from asr_rescore.rescore.long_hearing import LongHearing

ENGLISH = asr_rescore.Scoring(normalise="english")
RATE = 16000
CLOSE_SECONDS = (0.1, 1)


def heard_lists(data: Path, name: str, given: list[asr_rescore.NBestList]) -> list[asr_rescore.NBestList]:
    """Return the `given` lists of a set with the column, in Whisper's order. One that is refused gets zeros."""
    execution = asr_rescore.Execution(jobs=1, on_error=lambda error: print(f"Refused: {error}"))
    path = data / f"nbest/whisper/{name}.tsv.gz"
    heard = asr_rescore.rescore_files(path, audio=data / "speech" / name, execution=execution)
    columns = {(nbest.id, each.words): each.scores["ctc"] for nbest in heard for each in nbest.hypotheses}
    lists = []
    for nbest in given:
        hypotheses = []
        for rank, each in enumerate(nbest.hypotheses, 1):
            added = {"ctc": columns.get((nbest.id, each.words), 0.0), "position": -math.log(rank)}
            hypotheses.append(dataclasses.replace(each, scores={**each.scores, **added}))
        lists.append(dataclasses.replace(nbest, hypotheses=tuple(hypotheses)))
    return lists


def weights_table(data: Path) -> None:
    """Print the WER of Whisper's lists at several weights, beside their scores or only their positions."""
    sets = {name: whisper_set(data, name) for name in (*WHISPER_DEV, *WHISPER_TEST)}
    sets = {name: each._replace(lists=heard_lists(data, name, each.lists)) for name, each in sets.items()}
    dev = joined(sets[name] for name in WHISPER_DEV)
    beside_scores = (CTC_WEIGHT / 2, CTC_WEIGHT, CTC_WEIGHT * 2)
    rows = {f"scores, {each}": {"score": 1.0, "ctc": each} for each in beside_scores}
    for each in (WEIGHT_BESIDE_RANKS, CTC_WEIGHT * 2):
        rows[f"positions, {each}"] = {"position": 1.0, "ctc": each}
    firsts = [asr_rescore.evaluate(references, best(lists), ENGLISH) for lists, references in sets.values()]
    right = [
        name
        for first in firsts[: len(WHISPER_DEV)]
        for name, counts in first.by_utterance.items()
        if not counts.errors
    ]
    print(
        f"| weight of `ctc` beside | {' | '.join(sets)} | spoilt, of {len(right)} |\n|---|---|---|---|---|---|"
    )
    print(f"| first pass | {' | '.join(f'{100 * first.counts.error_rate:.2f}' for first in firsts)} | |")
    for row, weights in rows.items():
        rescorer = asr_rescore.Rescorer([], asr_rescore.Weights(weights))
        cells = []
        for name, first in zip(sets, firsts, strict=True):
            lists, references = sets[name]
            found = asr_rescore.evaluate(references, best(list(rescorer.rescore_all(lists))), ENGLISH)
            difference = f" ({found.compare(first)})" if name in WHISPER_TEST else ""
            cells.append(f"{100 * found.counts.error_rate:.2f}{difference}")
        on_dev = asr_rescore.evaluate(dev.references, best(list(rescorer.rescore_all(dev.lists))), ENGLISH)
        spoilt = sum(on_dev.by_utterance[name].errors > 0 for name in right)
        print(f"| {row} | {' | '.join(cells)} | {spoilt} |", flush=True)


def wrong_files(data: Path) -> None:
    """Print how many lists of voices_test are refused when each is given the audio of the one before."""
    utterances = find_utterances([data / "speech/voices_test"])
    errors: list[asr_rescore.InputError] = []
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder) / "wav.scp"
        lines = [
            f"{each.id} {utterances[index - 1].path.absolute()}\n" for index, each in enumerate(utterances)
        ]
        script.write_text("".join(lines), encoding="utf-8")
        execution = asr_rescore.Execution(jobs=1, on_error=errors.append)
        path = data / "nbest/whisper/voices_test.tsv.gz"
        passed = list(asr_rescore.rescore_files(path, audio=script, execution=execution))
    print(f"With the wrong audio, {len(errors)} lists are refused and {len(passed)} are not.")


def long_recording(data: Path) -> None:
    """Time Whisper's text of other_test joined into one recording, and compare with timing each clip alone."""
    model = asr_rescore.english_model()
    texts = best(whisper_set(data, "other_test").lists)
    words: list[str] = []
    expected = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "joined.wav"
        with soundfile.SoundFile(path, "w", RATE, 1) as sound:
            for clip in find_utterances([data / "speech/other_test"]):
                samples = clip.audio(RATE)
                expected += LongHearing(model.scores(samples), sound.frames / RATE).times(texts[clip.id])
                words += texts[clip.id]
                sound.write(samples)
        started = time.process_time()
        hearing = LongHearing.of(find_utterances([path])[0], model)
        heard = time.process_time()
        found = hearing.times(words)
        ended = time.process_time()
    misses = np.abs(np.array(found) - expected).max(axis=1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{len(words):,} words in {hearing.end:.0f} s, with a peak of {megabytes:.0f} MB.")
    print(f"The model takes {heard - started:.1f} CPU s, and timing {ended - heard:.1f}.")
    for seconds in CLOSE_SECONDS:
        print(f"{np.mean(misses <= seconds):.1%} are within {seconds} s.")


def main() -> None:
    """Run one of the measurements."""
    measurements = {"weights": weights_table, "wrong-files": wrong_files, "long": long_recording}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurement", choices=measurements)
    parser.add_argument("--data", type=Path, required=True)
    args = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)
    measurements[args.measurement](args.data)


if __name__ == "__main__":
    main()
