"""Against real k2: `make test-k2`."""

import numpy as np
import pytest

from asr_rescore import Decoder, Graph, InputError, K2Decoder, build_graph
from brute_force import assert_list_equals, random_scores, total, unpruned
from toy_graphs import LEXICON, TOKENS, bigram, said

k2, torch = (
    pytest.importorskip(name, reason="k2 has its own environment: make test-k2") for name in ("k2", "torch")
)


@pytest.fixture(scope="module")
def graph():
    return build_graph(TOKENS, [*LEXICON, ("cd", "a b")], bigram(), mode="static")


def assert_same(found, expected):
    assert_list_equals(
        found, {h.words: (total(expected, h), *h.scores.values()) for h in expected.hypotheses}
    )
    assert found.best.times == expected.best.times


@pytest.mark.parametrize("seed", range(6))
def test_wide_beams_give_our_lists(graph, seed):
    scores, options = random_scores(seed, 12, len(TOKENS)), unpruned(word_bonus=0.3)
    assert_same(*(kind(graph, options).decode(scores).nbest(30) for kind in (K2Decoder, Decoder)))


def test_a_padded_batch_equals_single_utterances(graph):
    batch, decoder = [random_scores(n, n, len(TOKENS)) for n in (5, 40, 0, 17)], K2Decoder(graph)
    for lattice, scores in zip(decoder.decode_batch(batch), batch, strict=True):
        assert_same(lattice.nbest(10), decoder.decode(scores).nbest(10))


@pytest.mark.parametrize("ragged", [False, True])
def test_a_graph_saved_as_icefall_does(ragged, tmp_path, cli):
    tokens, words = ["<blk>", "▁A", "B"], ["<eps>", "A", "AB", "#0"]
    for name, symbols in (("tokens.txt", tokens), ("words.txt", words)):
        (tmp_path / name).write_text("".join(f"{s} {i}\n" for i, s in enumerate(symbols)), encoding="utf-8")
    lexicon = k2.Fsa.from_str("0 0 1 1 -0.5\n0 1 1 2 -0.25\n0 2 -1 -1 0\n1 0 2 0 0\n2", acceptor=False)
    hlg = k2.arc_sort(k2.connect(k2.compose(k2.ctc_topo(2), k2.arc_sort(lexicon), inner_labels="tokens")))
    if ragged:  # with several words on an arc, as determinisation leaves them
        hlg.aux_labels = k2.RaggedTensor(
            [[1, 2, 1] if w == 2 else [w] * (w != 0) for w in hlg.aux_labels.tolist()]
        )
    hlg.lm_scores = hlg.scores.clone()
    torch.save(hlg.as_dict(), tmp_path / "HLG.pt")
    scores = said(["▁A", "▁A", "B"], tokens)
    for kind in (Decoder, K2Decoder):
        best = kind(Graph.load(tmp_path)).decode(scores).nbest().best
        assert (best.text, best.scores["graph"]) == ("A A AB A" if ragged else "A AB", -0.75)
    np.save(tmp_path / "u.npy", scores)
    assert (
        cli("transcribe", tmp_path / "u.npy", "--graph", tmp_path / "HLG.pt", "--backend", "k2").out
        == f"u {best.text}\n"
    )


def test_what_k2_cannot_do_is_explained(graph):
    with pytest.raises(InputError, match="--mode static"):
        K2Decoder(build_graph(TOKENS, LEXICON, bigram(), mode="on-the-fly"))
    with pytest.raises(InputError, match="device"):
        K2Decoder(graph, device="nonsense")
