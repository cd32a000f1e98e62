"""CPU time against WER: our first pass and flashlight-text's, on the same scores, lexicon and trigram.

Each decoder's LM weight and word bonus were chosen on clean_dev; `--tune` repeats flashlight's search.
Ours makes a lattice and takes its best path. The acoustic model's time is left out of both.

    pip install '.[en,bench]'
    python tools/bench_first_pass.py --data DATA --out exp/bench
"""

import argparse
import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from flashlight.lib.text import decoder as flashlight
from flashlight.lib.text.decoder.kenlm import KenLM
from flashlight.lib.text.dictionary import Dictionary

import asr_rescore
from asr_rescore.acoustic.inputs import find_utterances, utterance_scores
from asr_rescore.graph.english_lexicon import english_lexicon

Decode = Callable[[np.ndarray], list[str]]
FRAME_SHIFT = 0.02
FLASHLIGHT_WEIGHTS = (0.4, -0.5)


def load_set(folder: Path, out: Path) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """The English model's scores for a data folder, cached in `out`, and its references."""
    cache = out / f"{folder.name}.npz"
    if not cache.exists():
        model = asr_rescore.english_model()
        np.savez(cache, **{u.id: utterance_scores(u, model).log_probs for u in find_utterances([folder])})
    references = asr_rescore.read_transcripts(folder / "text")
    return dict(np.load(cache)), {key: " ".join(words).lower() for key, words in references.items()}


def ours(graph: asr_rescore.Graph, **options: float) -> Decode:
    decoder = asr_rescore.Decoder(graph, asr_rescore.SearchOptions(**options))
    return lambda scores: decoder.decode(asr_rescore.FrameScores(scores, FRAME_SHIFT)).nbest().best.words


class Flashlight:
    def __init__(self, graph: asr_rescore.Graph, out: Path) -> None:
        arpa = out / "english.arpa"
        if not arpa.exists():
            graph.lm.model.save(arpa)
        self.graph, self.words = graph, ["<unk>", *graph.words[1:]]
        dictionary = Dictionary(self.words)
        self.lm = KenLM(str(arpa), dictionary)
        tokens = {symbol: index for index, symbol in enumerate(graph.tokens.symbols)}
        self.trie = flashlight.Trie(len(tokens), graph.tokens.word_boundary)
        start = self.lm.start(False)
        homophones = defaultdict(list)
        for word, spelling in english_lexicon():
            if dictionary.contains(word):
                label = dictionary.get_index(word)
                homophones[spelling].append((self.lm.score(start, label)[1], label))
        for spelling, entries in homophones.items():
            ids = [tokens[token] for token in spelling] + [graph.tokens.word_boundary]
            for score, label in sorted(entries, reverse=True)[:6]:  # its limit: keep the likeliest
                self.trie.insert(ids, label, score)
        self.trie.smear(flashlight.SmearingMode.MAX)

    def decoder(self, beam: int, tokens: int, threshold: float, weights: tuple[float, float]) -> Decode:
        options = flashlight.LexiconDecoderOptions(
            beam_size=beam,
            beam_size_token=tokens,
            beam_threshold=threshold,
            lm_weight=weights[0] * math.log(10),  # its scores are in base 10
            word_score=weights[1],
            unk_score=-math.inf,
            sil_score=0.0,
            log_add=False,
            criterion_type=flashlight.CriterionType.CTC,
        )
        boundary, blank = self.graph.tokens.word_boundary, self.graph.tokens.blank
        decoder = flashlight.LexiconDecoder(options, self.trie, self.lm, boundary, blank, 0, [], False)
        closing = np.full((1, len(self.graph.tokens)), -1e4, np.float32)  # as our decoder adds
        closing[0, [boundary, blank]] = 0

        def decode(scores: np.ndarray) -> list[str]:
            scores = np.concatenate([scores, closing])
            best = decoder.decode(scores.ctypes.data, *scores.shape)[0]
            return [self.words[label] for label in best.words if label >= 0]

        return decode


def measure(decode: Decode, scores: dict[str, np.ndarray], references: dict[str, str]) -> tuple[float, float]:
    """WER in percent, and CPU seconds for each second of audio."""
    decode(next(iter(scores.values())))
    started = time.process_time()
    results = {key: decode(matrix) for key, matrix in scores.items()}
    spent = time.process_time() - started
    seconds = FRAME_SHIFT * sum(map(len, scores.values()))
    return 100 * asr_rescore.error_rate(references, results).error_rate, spent / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--set", default="clean_test")
    parser.add_argument("--tune", action="store_true", help="search flashlight's weights on clean_dev")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    graph = asr_rescore.english_graph()
    peer = Flashlight(graph, args.out)
    data = load_set(args.data / "speech" / ("clean_dev" if args.tune else args.set), args.out)
    if args.tune:
        for weights in itertools.product((0.4, 0.5, 0.6), (-0.5, 0.0, 0.5)):
            print(weights, f"{measure(peer.decoder(100, 25, 15, weights), *data)[0]:.2f}", flush=True)
        return

    print("| decoder | settings | WER, % | CPU s a second of audio | ours at that WER or better |")
    print("|---|---|---|---|---|")
    own = []
    default = asr_rescore.SearchOptions()
    for beam, active in sorted(
        {(6, 100), (8, 200), (10, 500), (default.beam, default.max_active), (16, 3000)}
    ):
        own.append(measure(ours(graph, beam=beam, max_active=active), *data))
        print(
            f"| ours | beam {beam:g}, max active {active} | {own[-1][0]:.2f} | {own[-1][1]:.5f} | |",
            flush=True,
        )
    for beam, tokens, threshold in ((20, 10, 8), (50, 25, 10), (100, 25, 15), (500, 25, 15)):
        wer, cost = measure(peer.decoder(beam, tokens, threshold, FLASHLIGHT_WEIGHTS), *data)
        matched = [own_cost for own_wer, own_cost in own if own_wer <= wer]
        ratio = f"{cost / min(matched):.1f} times as fast" if matched else "not reached"
        settings = f"beam {beam}, {tokens} tokens, threshold {threshold}"
        print(f"| flashlight-text | {settings} | {wer:.2f} | {cost:.5f} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
