"""Fit the default weights of correcting from a word list and a text, on the development calls.

It prints what the weights do to calls that they were not fitted on, and then the tables of
asr_rescore/correction/terms/weights.py. Proposals are kept in --out, so an interrupted run continues.
"""

import argparse
import pickle
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

import asr_lm
import asr_rescore
from asr_rescore.correction.judging import Judge
from asr_rescore.correction.places import Option, Place
from asr_rescore.correction.terms.evidence import agreement
from asr_rescore.correction.terms.proposals import Proposal
from asr_rescore.correction.terms.source import LEAST_FIRST_ODDS, Terms
from asr_rescore.correction.terms.transcript import CONTEXT, Transcript, words_of
from asr_rescore.correction.terms.weights import BY_SPELLING, REASONED
from asr_rescore.formats.editing.contents import Recording
from asr_rescore.formats.weights import Weights
from asr_rescore.formats.word_entries import DEFAULT_WORD_WEIGHT, read_entries
from asr_rescore.scoring.normalisers import normalised

SYSTEMS = ("google", "microsoft", "rev-espnet", "amazon", "speechmatics", "rev-kaldi", "ref")
MODEL_COLUMNS = ("mixture", "mixture:unknown")
MARGIN = 3  # A change is scored with so many words on each side.
RIDGE = 2.0
FREE_RIDGE = 0.001  # The weight of `change` is the intercept, which is hardly held back.
REFERENCE_SHARE = 7.0  # Harm to a transcript that is right counts so many times.
NEWTON_STEPS = 10
FOLDS = 5
HARMLESS_SHARE = 0.3  # A change that puts one wrong word for another counts as so much of a bad one.


class Call(NamedTuple):
    """A Call is one transcript with its proposals. `gains` is [proposals, 2]: all errors saved, and rare ones."""

    system: str
    recording: Recording
    proposals: list[Proposal]
    names: list[str]
    values: np.ndarray
    gains: np.ndarray
    rare_errors: int


@cache
def tokens_of(written: str) -> tuple[str, ...]:
    """Return a word as the English normaliser writes it."""
    return tuple(normalised(written, "english").split())


def errors(said: Sequence[str], heard: Sequence[str], rare: set[str]) -> np.ndarray:
    """Count all errors, and the rare words that are missed or falsely written."""
    edits = Levenshtein.editops(said, heard)
    rare_count = sum(
        (edit.tag != "insert" and said[edit.src_pos] in rare)
        or (edit.tag != "delete" and heard[edit.dest_pos] in rare)
        for edit in edits
    )
    return np.array([len(edits), rare_count])


def gains_of(
    transcript: Transcript, proposals: list[Proposal], reference: str, rare: set[str]
) -> tuple[np.ndarray, int]:
    """Return the errors that each proposal saves, and the transcript's errors on rare words."""
    said = [token for word in words_of(reference, "en") for token in tokens_of(word.written)]
    groups = [tokens_of(word.written) for word in transcript.words]
    heard = [token for group in groups for token in group]
    offsets = list(accumulate(map(len, groups), initial=0))
    anchors = [(0, 0)]
    for block in Levenshtein.opcodes(heard, said).as_matching_blocks():
        anchors += [(block.a + step, block.b + step) for step in range(block.size + 1)]
    positions = np.array([position for position, _ in anchors])
    gains = []
    for each in proposals:
        start = offsets[each.first]
        end = offsets[each.end]
        left = anchors[max(np.searchsorted(positions, start - MARGIN) - 1, 0)]
        right = anchors[min(np.searchsorted(positions, end + MARGIN), len(anchors) - 1)]
        new = [
            *heard[left[0] : start],
            *tokens_of(" ".join(each.words) + each.ending),
            *heard[end : right[0]],
        ]
        truth = said[left[1] : right[1]]
        gain = errors(truth, heard[left[0] : right[0]], rare) - errors(truth, new, rare)
        # One wrong word for two saves an error, but only by chance.
        is_said = set(tokens_of(" ".join(each.words))) <= set(truth)
        gains.append(gain if is_said else np.minimum(gain, 0))
    return np.array(gains).reshape(-1, 2), int(errors(said, heard, rare)[1])


def calls_of(data: Path, system: str, terms: Terms, judge: Judge | None) -> Iterator[Call]:
    """Yield the development calls of one recogniser."""
    rare = {token for word in (data / "rare_terms.txt").read_text().split() for token in tokens_of(word)[:1]}
    for path in sorted((data / "dev" / system).glob("*.txt")):
        recording = Recording(path.stem, path.read_text())
        transcript = Transcript(recording, (), terms.language)
        proposals, columns = terms.weighed(transcript)
        names = list(columns[0])
        values = np.array([[each[name] for name in names] for each in columns], np.float32)
        if judge:
            places = [place_of(transcript, each) for each in proposals]
            gained = np.array([new - old for old, new in judge.values(places)])[:, : len(MODEL_COLUMNS)]
            values = np.hstack([values, gained])
            names += MODEL_COLUMNS
        gains, rare_errors = gains_of(transcript, proposals, (data / "dev/ref" / path.name).read_text(), rare)
        yield Call(system, recording, proposals, names, values, gains, rare_errors)


def place_of(transcript: Transcript, proposal: Proposal) -> Place:
    """Return a place with one proposal, for the language model to read."""
    new = words_of(" ".join(proposal.words) + proposal.ending, "en")
    ways = [transcript.bare(proposal.first, proposal.end), tuple(bare for word in new for bare in word.bare)]
    before = transcript.bare(proposal.first - CONTEXT, proposal.first)
    after = transcript.bare(proposal.end, proposal.end + CONTEXT)
    return Place(0, 0, [Option("", words, {}) for words in ways], before, after)


def cached_calls(args: argparse.Namespace, name: str, model: Path | None, language: str | None) -> list[Call]:
    """Return the calls of all recognisers, and the references themselves, under one setting."""
    calls = []
    terms = None
    judge = None
    for system in SYSTEMS if language else SYSTEMS[:2]:
        path = args.out / f"{name}-{system}.pickle"
        if not path.exists():
            terms = terms or Terms(
                read_entries(args.data / "terms.txt", DEFAULT_WORD_WEIGHT), model, language
            )
            if model and not judge:
                columns = dict.fromkeys((*MODEL_COLUMNS, "text", "text:unknown"), 1.0)
                weights = Weights(columns, interpolation={"text": 1.0})
                judge = Judge({"text": asr_lm.load(model)}, weights)
            path.write_bytes(
                pickle.dumps([tuple(call) for call in calls_of(args.data, system, terms, judge)])
            )
        calls += [Call(*fields) for fields in pickle.loads(path.read_bytes())]
    return calls


def fitted(calls: Sequence[Call], names: Sequence[str]) -> dict[str, float]:
    """Fit a logistic model of whether a proposal saves errors, by Newton's method."""
    values = np.vstack([call.values[:, [call.names.index(name) for name in names]] for call in calls])
    values = values.astype(np.float64)
    gains = np.concatenate([call.gains[:, 0] for call in calls])
    shares = np.where(gains == 0, HARMLESS_SHARE, 1.0)
    shares[np.concatenate([[call.system == "ref"] * len(call.gains) for call in calls])] *= REFERENCE_SHARE
    ridge = np.array([FREE_RIDGE if name == "change" else RIDGE for name in names])
    weights = np.zeros(len(names))
    for _ in range(NEWTON_STEPS):
        chances = (1 + np.tanh(values @ weights / 2)) / 2
        slope = values.T @ (shares * ((gains > 0) - chances)) - ridge * weights
        curvature = (values.T * (shares * chances * (1 - chances))) @ values + np.diag(ridge)
        weights += np.linalg.solve(curvature, slope)
    return dict(zip(names, weights.round(2).tolist(), strict=True))


def odds_of(call: Call, weights: dict[str, float]) -> np.ndarray:
    """Return the log odds of each proposal."""
    return call.values @ np.array([weights.get(name, 0.0) for name in call.names])


def with_agreement(call: Call, first_weights: dict[str, float]) -> Call:
    """Drop the hopeless proposals, and add the columns that depend on the others."""
    kept = np.flatnonzero(odds_of(call, first_weights) > LEAST_FIRST_ODDS)
    proposals = [call.proposals[number] for number in kept]
    call = call._replace(proposals=proposals, values=call.values[kept], gains=call.gains[kept])
    transcript = Transcript(call.recording, (), "en")
    columns = agreement(transcript, call.proposals, odds_of(call, first_weights).tolist())
    values = np.array([list(each.values()) for each in columns])
    return call._replace(names=call.names + list(columns[0]), values=np.hstack([call.values, values]))


def made(call: Call, odds: np.ndarray) -> list[int]:
    """Return the proposals that would be made."""
    taken: set[int] = set()
    numbers = []
    for number in np.argsort(-odds)[: np.count_nonzero(odds > 0)]:
        words = range(call.proposals[number].first, call.proposals[number].end)
        if taken.isdisjoint(words):
            taken.update(words)
            numbers.append(number)
    return numbers


def free_names(call: Call) -> list[str]:
    """Return the columns whose weights these calls can tell."""
    return [name for name in call.names if name not in REASONED]


def cross_validate(title: str, calls: Sequence[Call], names: Sequence[str]) -> None:
    """Print what weights that are fitted on other calls do to each recogniser."""
    ids = sorted({call.recording.id for call in calls})
    sums = {call.system: np.zeros(4, int) for call in calls}
    for fold in range(FOLDS):
        held_out = ids[fold::FOLDS]
        weights = fitted([call for call in calls if call.recording.id not in held_out], names)
        for call in calls:
            if call.recording.id in held_out:
                numbers = made(call, odds_of(call, weights))
                sums[call.system] += [len(numbers), *call.gains[numbers].sum(axis=0), call.rare_errors]
    print(f"{title}: changes, errors saved, errors on rare terms saved")
    for system, (changes, saved, rare_saved, rare_errors) in sums.items():
        print(f"  {system:13} {changes:5} {saved:5} {rare_saved:5} of {rare_errors}")


def main() -> None:
    """Fit and print every set of weights."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of the earnings calls")
    parser.add_argument("--out", type=Path, default=Path("exp/earnings/fit_terms"))
    parser.add_argument("--model", type=Path, help="the n-gram model of `adapt`, if it is already trained")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    model = args.model or asr_rescore.adapt(args.data / "domain.txt.gz", language="en")[0]
    alone = cached_calls(args, "list", None, "en")
    with_text = cached_calls(args, "text", model, "en")
    first = fitted(alone + with_text, free_names(alone[0]))
    final = []
    for title, calls in (("The list alone", alone), ("The list and the text", with_text)):
        agreed = [with_agreement(call, first) for call in calls]
        cross_validate(title, agreed, free_names(agreed[0]))
        final.append(fitted(agreed, free_names(agreed[0])))
    spelled = cached_calls(args, "spelling", None, None)
    cross_validate("By spelling alone", spelled, list(BY_SPELLING))
    print("BY_SOUND = {")
    for name in final[1]:
        print(f'    "{name}": Fitted{tuple(each.get(name, 0.0) + 0.0 for each in (first, *final))},')
    print(f"}}\nBY_SPELLING: dict[str, float] = {fitted(spelled, list(BY_SPELLING))}")


if __name__ == "__main__":
    main()
