"""Measure CPU time and WER for our first pass and pyctcdecode, on the same character scores and ARPA file.

The scores are made from those of the English phone model: see `character_scores`. pyctcdecode needs NumPy 1, so it
gets an environment of its own:

    python -m venv exp/peer && exp/peer/bin/pip install 'numpy<2' pyctcdecode kenlm
    python tools/bench_pyctcdecode.py --data DATA --out exp/bench --peer exp/peer/bin/python
"""

import argparse
import json
import string
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import asr_lm
import asr_rescore
from asr_rescore.acoustic.inputs import find_utterances, utterance_scores

# The books are in capitals, and pyctcdecode needs their case.
LABELS = [" ", *string.ascii_uppercase, "'", ""]
BLANK = LABELS.index("")
FRAME_SHIFT = 0.02  # seconds
UTTERANCES = 48
HYPOTHESES = 50
TEXT_PARTS = 2  # The trigram is trained on this many files of text/books.
SPARSENESS = 0.05  # With this Dirichlet parameter, two or three characters get most of a frame's doubt.
LEAST_PROBABILITY = 1e-7
PASSES = 2  # Each decoder's time is that of its fastest pass.
# Each starts with its defaults, and ends with the cheapest setting of its grid that is no less accurate on clean_dev.
OUR_SETTINGS = [{}, {"beam": 8}, {"beam": 4}]
PEER_SETTINGS = [{}, {"beam_width": 25, "beam_prune_logp": -6, "token_min_logp": -3}]
OUR_GRID = [{}, *({"beam": beam} for beam in (8, 6, 5, 4))]
PEER_GRID = [
    {},
    {"beam_width": 25},
    {"beam_width": 10},
    {"beam_width": 25, "beam_prune_logp": -6},
    {"beam_width": 25, "token_min_logp": -3},
    {"beam_width": 25, "beam_prune_logp": -6, "token_min_logp": -3},
]


class Run(NamedTuple):
    """A Run is what one decoder wrote for each utterance, and the CPU seconds that it took."""

    name: str
    settings: dict[str, float]
    texts: dict[str, str]
    seconds: float


def spelled(hypothesis: asr_rescore.Hypothesis, frame_count: int) -> np.ndarray:
    """Return a label for each frame: the letters of each word spread over its time, a space, and blanks between."""
    labels = np.full(frame_count, BLANK)
    frame = -1
    for word, (start, end) in zip(hypothesis.words, hypothesis.times, strict=True):
        letters = [LABELS.index(letter) for letter in f"{word.upper()} " if letter in LABELS]
        for label, seconds in zip(letters, np.linspace(start, end, len(letters)), strict=True):
            is_repeat = frame >= 0 and labels[frame] == label
            frame = min(max(round(seconds / FRAME_SHIFT), frame + 1 + is_repeat), frame_count - 1)
            labels[frame] = label
    return labels


def character_scores(
    phone_scores: np.ndarray, nbest: asr_rescore.NBestList, random: np.random.Generator
) -> np.ndarray:
    """Return log probabilities [frames, labels] with the errors and the doubts of the phone model.

    They mix the spellings of the English first pass's hypotheses, each weighted by its acoustic score alone. The
    probability that the phone model withholds from its best token in a frame then goes to random characters.
    """
    frame_count = len(phone_scores)
    acoustic = np.array([hypothesis.scores["acoustic"] for hypothesis in nbest.hypotheses])
    weights = np.exp(acoustic - np.logaddexp.reduce(acoustic))
    mixture = np.zeros((frame_count, len(LABELS)))
    for hypothesis, weight in zip(nbest.hypotheses, weights, strict=True):
        mixture[np.arange(frame_count), spelled(hypothesis, frame_count)] += weight
    sureness = np.exp(phone_scores.max(axis=1, keepdims=True))
    noise = random.dirichlet(np.full(len(LABELS), SPARSENESS), frame_count)
    probabilities = sureness * mixture + (1 - sureness) * noise + LEAST_PROBABILITY
    return np.log(probabilities / probabilities.sum(axis=1, keepdims=True)).astype(np.float32)


def scores_file(speech: Path, out: Path) -> Path:
    """Return the file of character scores for utterances from all over a set, making it only once."""
    path = out / f"{speech.name}.characters.npz"
    if not path.exists():
        utterances = find_utterances([speech])
        places = np.linspace(0, len(utterances) - 1, UTTERANCES).round().astype(int)
        model = asr_rescore.english_model()
        decoder = asr_rescore.Decoder(asr_rescore.english_graph())
        random = np.random.default_rng(0)
        scores = {}
        for utterance in map(utterances.__getitem__, places):
            phones = utterance_scores(utterance, model)
            nbest = decoder.decode(phones).nbest(HYPOTHESES)
            scores[utterance.id] = character_scores(phones.log_probs, nbest, random)
        np.savez(path, **scores)
    return path


def arpa_file(data: Path, out: Path) -> Path:
    """Return the file of a trigram of books, training it only once."""
    path = out / "books.arpa"
    if not path.exists():
        parts = sorted((data / "text/books").glob("part*"))[:TEXT_PARTS]
        asr_lm.train_ngram(parts, order=3, jobs=1).save(path)
    return path


def our_runs(labels: Path, arpa: Path, scores: dict[str, np.ndarray], grid: bool) -> Iterator[Run]:
    """Decode from the arrays to a lattice and its best text, at each setting."""
    graph = asr_rescore.build_graph(labels, lm=arpa)
    for settings in OUR_GRID if grid else OUR_SETTINGS:
        decoder = asr_rescore.Decoder(graph, asr_rescore.SearchOptions(**settings))
        seconds = []
        for _ in range(PASSES):
            started = time.process_time()
            texts = {key: decoder.decode(matrix).nbest().best.text for key, matrix in scores.items()}
            seconds.append(time.process_time() - started)
        yield Run("ours", settings, texts, min(seconds))


def peer_runs(python: Path, labels: Path, arpa: Path, scores: Path, grid: bool) -> Iterator[Run]:
    """Decode with pyctcdecode at each setting."""
    script = Path(__file__).with_name("plain_pyctcdecode.py")
    settings = map(json.dumps, PEER_GRID if grid else PEER_SETTINGS)
    command = [python, script, labels, arpa, scores, str(PASSES), *settings]
    for line in subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines():
        yield Run("pyctcdecode", **json.loads(line))


def main() -> None:
    """Print the table of docs/results.md."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--peer", type=Path, required=True, help="The Python that has pyctcdecode and kenlm.")
    parser.add_argument("--tune", action="store_true", help="Try more settings, on clean_dev.")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    speech = arguments.data / "speech" / ("clean_dev" if arguments.tune else "clean_test")
    labels = arguments.out / "labels.json"
    labels.write_text(json.dumps(LABELS))
    arpa = arpa_file(arguments.data, arguments.out)
    path = scores_file(speech, arguments.out)
    scores = dict(np.load(path))
    transcripts = asr_rescore.read_transcripts(speech / "text")
    references = {key: " ".join(transcripts[key]).upper() for key in scores}
    audio_seconds = FRAME_SHIFT * sum(map(len, scores.values()))

    ours = list(our_runs(labels, arpa, scores, arguments.tune))
    theirs = list(peer_runs(arguments.peer, labels, arpa, path, arguments.tune))
    word_count = sum(len(text.split()) for text in references.values())
    print(f"{len(scores)} utterances, {word_count} words, {audio_seconds:.0f} s\n")
    print("| decoder | settings | WER, % | CPU ms a second of audio | speed over pyctcdecode's default |")
    print("|---|---|---|---|---|")
    for run in (*ours, *theirs):
        settings = ", ".join(f"`{name}={value}`" for name, value in run.settings.items()) or "default"
        wer = 100 * asr_rescore.error_rate(references, run.texts).error_rate
        cost = 1000 * run.seconds / audio_seconds
        print(f"| {run.name} | {settings} | {wer:.2f} | {cost:.3f} | {theirs[0].seconds / run.seconds:.1f} |")


if __name__ == "__main__":
    main()
