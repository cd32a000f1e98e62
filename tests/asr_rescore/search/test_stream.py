import numpy as np
import pytest

from asr_rescore import Decoder, FrameScores, SearchOptions, build_graph
from brute_force import random_scores, unpruned
from toy_graphs import LEXICON, TOKENS, bigram, said


@pytest.fixture(scope="module", params=["static", "on-the-fly"])
def graph(request):
    return build_graph(TOKENS, LEXICON, bigram(), mode=request.param)


@pytest.mark.parametrize("seed", range(8))
def test_chunks_give_the_result_of_decoding_at_once(graph, seed):
    rng = np.random.default_rng(seed)
    scores = random_scores(seed, 80, len(TOKENS))
    scores[rng.random(80) < 0.5, 1:] -= 20
    decoder = Decoder(graph, SearchOptions(max_active=20))
    stream = decoder.stream()
    for chunk in np.split(scores, np.sort(rng.integers(80, size=9))):
        stream.feed(FrameScores(chunk, None))
        stream.partial()
    assert stream.finish().nbest(20) == decoder.decode(FrameScores(scores, None)).nbest(20)


def test_partial_results_grow(graph):
    stream = Decoder(graph).stream()
    seen = []
    for text in ("", "ab|", "cd|"):
        stream.feed(said(text).reshape(-1, len(TOKENS)))
        seen.append(stream.partial().text)
    assert seen == ["", "ab", "ab cd"]


def test_skipping_sure_blanks_keeps_words_and_times(graph):
    scores = np.repeat(said("dab|ab|cd|"), [1, 6] * 10, axis=0)
    skipping, full = (Decoder(graph, options).decode(scores).nbest().best for options in (None, unpruned()))
    assert (skipping.words, skipping.times) == (full.words, full.times)
