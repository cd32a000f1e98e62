"""Words added at run time, on real speech; and unknown words scored by their spelling, on real N-best lists.

Models and scores are kept in --out, so an interrupted run continues.
"""

import argparse
import logging
import random
import sys
from collections import Counter
from pathlib import Path

import asr_lm
import asr_rescore
from asr_rescore.formats.word_entries import DEFAULT_WORD_WEIGHT
from asr_rescore.scoring.alignment import align
from asr_rescore.scoring.names import split_by_list

sys.path.append(str(Path(__file__).parent.parent / "librispeech"))
from sets import GROUPS, best, load, wer

COMMON_WORDS = 5000  # the test list's rare words are those outside LibriSpeech's commonest 5,000


def word_lists(data: Path) -> dict[str, list[str]]:
    """The test list, and one made likewise for clean_dev: its rare words among that list's distractors."""
    test, rare = (
        (data / "speech/other_test" / name).read_text().split()
        for name in ("rare_words_with_distractors.txt", "rare_words.txt")
    )
    books = asr_lm.Corpus.from_files(sorted(data.glob("text/books/part*"))[:3])
    common = {
        books.vocabulary.words[word] for word, _ in Counter(books.ids.tolist()).most_common(COMMON_WORDS)
    }
    spoken = {
        word
        for words in asr_rescore.read_transcripts(data / "speech/clean_dev/text").values()
        for word in words
    }
    own = sorted(spoken - common)
    return {
        "clean_dev": own + random.Random(0).sample(sorted({*test} - {*rare} - spoken), len(test) - len(own)),
        "other_test": test,
    }


def added_words(args: argparse.Namespace) -> None:
    print("| set | weight | WER | on the list's words | on the others |\n|---|---|---|---|---|")
    for name, words in word_lists(args.data).items():
        for weight in (None, *(args.weight if name == "clean_dev" else [DEFAULT_WORD_WEIGHT])):
            graph = asr_rescore.english_graph()
            graph = graph if weight is None else asr_rescore.add_words(graph, words, weight=weight)
            lists, references = load(args.data, args.out, "speech", name, graph=graph, nbest=1)
            alignments = [align(references[each.id], each.best.text.upper().split()) for each in lists]
            inside, outside = split_by_list(alignments, set(words))
            cells = " | ".join(
                f"{100 * c.error_rate:.2f} ({c.errors})" for c in (inside + outside, inside, outside)
            )
            print(f"| {name} | {'no list' if weight is None else weight} | {cells} |", flush=True)


def spelling(args: argparse.Namespace) -> None:
    books, names = sorted(args.data.glob("text/books/part*")), GROUPS["nbest"]
    sets, baseline = [load(args.data, args.out, "nbest", name) for name in names], []
    print(f"\n| unknown words | {' | '.join(names)} |\n|---|---|---|---|")
    for row, file, train in (
        ("a tuned flat penalty", "books4.lm", asr_lm.train_ngram),
        ("by class context and spelling", "books4.open.lm", asr_lm.train_class_ngram),
    ):
        if not (path := args.out / file).exists():
            train(books, order=4).save(path)
        rescorer = asr_rescore.Rescorer(
            [path], asr_rescore.tune(sets[0][0] + sets[1][0], sets[0][1] | sets[1][1], [path]).weights
        )
        results = [best(rescorer.rescore_all(lists)) for lists, _ in sets]
        cells = [wer(references, new) for (_, references), new in zip(sets, results, strict=True)]
        for index, old in enumerate(baseline):
            cells[index] += f" ({asr_rescore.compare(sets[index][1], old, results[index])})"
        print(f"| {row} | {' | '.join(cells)} |", flush=True)
        baseline = results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--weight", type=float, nargs="+", default=[2, 3, 4, 5], help="to try on clean_dev")
    args = parser.parse_args()
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    added_words(args)
    spelling(args)


if __name__ == "__main__":
    main()
