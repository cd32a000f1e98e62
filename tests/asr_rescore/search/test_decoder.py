import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import asr_lm
import asr_rescore.search.decoder
import brute_force as slow
from asr_rescore import Decoder, InputError, SearchOptions, build_graph
from asr_rescore.search.trellis import Trellis

MODES = ["static", "on-the-fly"]
SYMBOLS = ["a", "b", "<blank>", "c"]
LEXICON = [("ab", "a b"), ("abc", "a b c"), ("ca", "c a"), ("bb", "b b")]


def spikes(symbols, text):
    """Near-certain scores for a frame a character, with . for the blank."""
    return 12.0 * np.eye(len(symbols))[[symbols.index("<blank>" if c == "." else c) for c in text]]


def small_graph(mode, symbols=SYMBOLS):
    return build_graph(symbols, LEXICON, slow.random_lm(0, [word for word, _ in LEXICON], 2), mode=mode)


@pytest.mark.parametrize("on_the_fly", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_unpruned_search_equals_brute_force_on_random_graphs(seed, on_the_fly):
    graph = slow.random_graph(seed, on_the_fly)
    scores = slow.random_scores(seed, seed % 5, 3)
    options = slow.unpruned(lm_weight=0.7, word_bonus=seed % 3 - 1.0)
    expected = slow.best_of_each(slow.graph_paths(graph, scores), options)
    nbest = Decoder(graph, options).decode(scores).nbest(10**6)
    assert nbest.partial == (not expected)
    if expected:
        slow.assert_list_equals(nbest, expected)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(16))
def test_built_graphs_equal_the_definition_of_ctc(seed, mode):
    rng = random.Random(seed)
    symbols = ["a", "b", "<blank>", "|" if seed % 2 else "c"]
    rng.shuffle(symbols)
    words = ["v", "w", "x", "y", "z"]  # with these few spellings: homophones, variants and prefixes
    lexicon = [(word, rng.choices("ab", k=rng.randint(1, 3))) for word in words + rng.choices(words, k=3)]
    lm = slow.random_lm(seed, words, 1 + seed % 4)
    scores = slow.random_scores(seed, 5, 4)
    options = slow.unpruned(lm_weight=1.3, word_bonus=0.4)

    def sentence_score(words):
        return slow.backoff_graph_score(lm, words) if mode == "static" else lm.score([words]).totals()[0]

    expected = slow.best_of_each(slow.ctc_paths(symbols, lexicon, scores, sentence_score), options)
    nbest = Decoder(build_graph(symbols, lexicon, lm, mode=mode), options).decode(scores).nbest(10**6)
    slow.assert_list_equals(nbest, expected)


@pytest.mark.parametrize("seed", range(10))
def test_lattice_beam_keeps_every_sentence_within_it(seed):
    graph = small_graph(MODES[seed % 2])
    scores = slow.random_scores(seed, 14, 4)
    full = Decoder(graph, slow.unpruned()).decode(scores).nbest(10**5)
    pruned = Decoder(graph, SearchOptions(beam=1e9, lattice_beam=4)).decode(scores).nbest(10**5)
    close = [h for h in full.hypotheses if slow.total(full, h) >= slow.total(full, full.best) - 4]
    assert [h.words for h in pruned.hypotheses[: len(close)]] == [h.words for h in close]
    assert len(pruned.hypotheses) < len(full.hypotheses)


@pytest.mark.parametrize("mode", MODES)
def test_running_out_of_room_changes_nothing(mode):
    graph = small_graph(mode)
    scores = slow.random_scores(1, 300, 4)
    roomy = Decoder(graph).decode(scores).nbest(50)
    asr_rescore.search.decoder._local.trellis = Trellis.empty(capacity=2, width=1)
    assert Decoder(graph).decode(scores).nbest(50) == roomy


@pytest.mark.parametrize("mode", MODES)
def test_words_carry_their_times(mode):
    nbest = Decoder(small_graph(mode)).decode(spikes(SYMBOLS, "..aab.cc...ab..b.b"), frame_shift=0.1).nbest()
    assert nbest.best.words == ("abc", "ab", "bb")
    assert nbest.best.times == ((0.2, 0.8), (1.1, 1.3), (1.5, 1.8))


@pytest.mark.parametrize("mode", MODES)
def test_word_boundary_is_outside_words_and_optional_at_the_end(mode):
    symbols = [*SYMBOLS, "|"]
    nbest = Decoder(small_graph(mode, symbols)).decode(spikes(symbols, "|.ab.|.|ca"), frame_shift=1).nbest()
    assert (nbest.best.words, nbest.best.times, nbest.partial) == (("ab", "ca"), ((2, 4), (8, 10)), False)


@pytest.mark.parametrize("mode", MODES)
def test_no_final_state_gives_a_flagged_partial_path(mode):
    nbest = Decoder(small_graph(mode), SearchOptions(beam=5)).decode(spikes(SYMBOLS, "ca.a")).nbest()
    assert nbest.partial
    assert nbest.best.words in [("ca",), ("ca", "ab")]  # the graph may already know the unfinished word


def test_a_frame_that_no_path_can_read_is_skipped_and_flagged():
    symbols = [*SYMBOLS, "q"]
    scores = np.where(spikes(symbols, "abqca") > 0, 0.0, -np.inf)
    nbest = Decoder(small_graph("static", symbols)).decode(scores, frame_shift=1).nbest()
    assert (nbest.best.words, nbest.best.times, nbest.partial) == (("ab", "ca"), ((0, 2), (3, 5)), True)


@pytest.mark.parametrize("text", ["", "....."])
def test_silence_is_an_empty_transcript(text):
    nbest = Decoder(small_graph("on-the-fly")).decode(spikes(SYMBOLS, text)).nbest()
    assert (nbest.best.words, nbest.partial) == ((), False)


def test_max_active_narrows_the_search():
    graph = small_graph("static")
    scores = slow.random_scores(3, 40, 4)
    sizes = [len(Decoder(graph, SearchOptions(max_active=n)).decode(scores).targets) for n in (2, 1000)]
    assert sizes[0] < sizes[1]


def test_threads_share_a_decoder():
    decoder = Decoder(small_graph("on-the-fly"))
    batch = [slow.random_scores(seed, 200, 4) for seed in range(12)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda scores: decoder.decode(scores).nbest(5), batch))
    assert together == [decoder.decode(scores).nbest(5) for scores in batch]


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        (np.zeros((3, 5)), "5 columns.* 4 tokens"),
        (np.zeros((4, 9)), "Transpose"),
        (np.full((3, 4), np.nan), "NaN"),
    ],
)
def test_bad_scores_are_named(scores, message):
    with pytest.raises(InputError, match=message):
        Decoder(small_graph("static")).decode(scores)


@pytest.mark.parametrize(
    "bad", [{"beam": 0}, {"lm_weight": -1}, {"lattice_beam": float("nan")}, {"max_active": 0}]
)
def test_bad_options_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad)).replace("_", "-")):
        SearchOptions(**bad)


def test_a_phrase_class_model_in_the_first_pass_scores_the_best_cut_into_units():
    lexicon = [("x", "a"), ("y", "b"), ("y", "c a"), ("z", "a b")]
    rng = random.Random(0)
    text = [word for _ in range(200) for word in (["x", "y", "x"], ["z", "y", "z"], rng.choices("xyz", k=2))]
    lm = asr_lm.train_phrase_class(asr_lm.Corpus.from_sentences(text))
    assert lm.info()["phrases"]

    def best_cut(words, state=lm.ngram.start_state()):  # noqa: B008
        options = [-np.inf] if words else [lm.ngram.advance(state, "</s>")[0]]
        for unit, number, emission in lm.units():
            if words[: len(unit)] == unit:
                log_prob, after = lm.ngram.advance(state, lm.ngram.vocabulary.words[number])
                options.append(log_prob + emission + best_cut(words[len(unit) :], after))
        return max(options)

    scores = slow.random_scores(0, 6, 4)
    options = slow.unpruned(lm_weight=1.0, word_bonus=0.7)
    paths = slow.ctc_paths(
        SYMBOLS, [(word, spelling.split()) for word, spelling in lexicon], scores, best_cut
    )
    nbest = Decoder(build_graph(SYMBOLS, lexicon, lm), options).decode(scores).nbest(10**6)
    slow.assert_list_equals(nbest, slow.best_of_each(paths, options))
    assert all(np.diff(np.ravel(h.times)).min(initial=0) >= 0 for h in nbest.hypotheses)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_frame_scores_of_a_users_model_are_checked_too(value):
    log_probs = spikes(SYMBOLS, "a.b.") - 12
    log_probs[1, 0] = value
    with pytest.raises(InputError, match="NaN or"):
        Decoder(build_graph(SYMBOLS, LEXICON)).decode(asr_rescore.FrameScores(log_probs, 0.02))
