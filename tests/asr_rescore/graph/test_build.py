import dataclasses

import kaldifst
import numpy as np
import pytest

import brute_force as slow
from asr_lm.shared.model_file import ModelFile
from asr_rescore import Decoder, Graph, InputError, build_graph
from asr_rescore.formats.graphs.openfst import Fst, make_arcs

MODES = ["static", "on-the-fly"]
SYMBOLS = ["<blank>", "a", "b"]
LM = slow.random_lm(0, ["x", "y"], 2)


@pytest.mark.parametrize("mode", MODES)
def test_homophones_and_variants_have_no_limit(mode):
    words = [f"w{index}" for index in range(1500)]
    variants = [("w0", ["b"] + ["ab"[bit == "1"] for bit in f"{index:09b}"]) for index in range(500)]
    graph = build_graph(SYMBOLS, [(w, "a") for w in words] + variants, slow.random_lm(0, words, 1), mode=mode)
    decoder = Decoder(graph, slow.unpruned())
    assert {h.text for h in decoder.decode([[-np.inf, 0, -np.inf]]).nbest(9999).hypotheses} == set(words)
    frames = [column for token in variants[321][1] for column in (SYMBOLS.index(token), 0)]
    assert Decoder(graph).decode(50 * np.eye(3)[frames]).nbest().best.words == ("w0",)


def test_optimising_shares_prefixes_and_suffixes():
    spellings = [f"{index:08b}".replace("0", "a").replace("1", "b") for index in range(256)]
    graph = build_graph(SYMBOLS, [("x", list(s)) for s in spellings], LM, mode="on-the-fly")
    assert len(graph.fst.final) <= 3 * 9  # one chain, each state after a, b or a blank


@pytest.mark.parametrize("mode", MODES)
def test_saved_graph_decodes_alike_and_opens_in_openfst(mode, tmp_path):
    graph = build_graph(SYMBOLS, [("x", "a b"), ("y", "a")], LM, mode=mode)
    graph.save(tmp_path)
    scores = slow.random_scores(0, 20, 3)
    assert Decoder(Graph.load(tmp_path)).decode(scores).nbest(9) == Decoder(graph).decode(scores).nbest(9)
    (path,) = tmp_path.glob("*.fst")
    fst = kaldifst.StdVectorFst.read(str(path))
    path = kaldifst.shortest_path(kaldifst.compose(kaldifst.make_linear_acceptor([2, 2, 1, 3]), fst))
    assert kaldifst.get_linear_symbol_sequence(path)[2] == [graph.words.index("x")]
    assert (tmp_path / "words.txt").read_text() == "<eps> 0\nx 1\ny 2\n"


@pytest.mark.parametrize("mode", MODES)
def test_stored_graphs_still_open(mode, stored):
    graph = Graph.load(stored / f"graph-v1-{mode}")
    best = Decoder(graph).decode(20 * np.eye(4)[[1, 2, 3, 0, 1]]).nbest().best
    assert (best.words, best.times) == (("ab", "a"), ((0.0, 0.04), (0.08, 0.1)))
    assert best.scores["graph"] == pytest.approx(np.log(10) * (-0.25 - 0.5 - 0.125 - 1.0), abs=1e-3)


def test_lexicon_follows_the_letter_case_of_the_lm_and_reports_what_it_lacks(caplog):
    assert build_graph(SYMBOLS, [("X", "a"), ("zebra", "b")], LM).words == ["<eps>", "x"]
    assert "zebra" in caplog.text


def test_pronunciation_probabilities_count(tmp_path):
    (tmp_path / "lexicon").write_text("x 1.0 a\nx(2) 0.25 b\n")
    decoder = Decoder(build_graph(SYMBOLS, tmp_path / "lexicon", LM))
    a, b = (decoder.decode(30 * np.eye(3)[[token]]).nbest().best.scores["graph"] for token in (1, 2))
    assert b - a == pytest.approx(np.log(0.25), abs=1e-3)


@pytest.mark.parametrize(
    ("lexicon", "message"),
    [
        ("x a\ny a q\n", r"lexicon:2: .*'y' has the unknown token 'q'"),
        ("x <blank>\n", "except the blank"),
        ("x\n", "lexicon:1: 'x' has no pronunciation"),
        ("z a\n", "knows no word"),
    ],
)
def test_bad_lexicons_are_named(lexicon, message, tmp_path):
    (tmp_path / "lexicon").write_text(lexicon)
    with pytest.raises(InputError, match=message):
        build_graph(SYMBOLS, tmp_path / "lexicon", LM)


def test_blank_must_be_found():
    with pytest.raises(InputError, match="not in the token list"):
        build_graph(["_", "a"], [("x", "a")], LM, blank="*")
    assert build_graph(["_", "-", "a"], [("x", "a")], LM).tokens.blank == 0
    assert build_graph(["a", "_"], [("x", "a")], LM, blank="_").tokens.blank == 1


def test_epsilon_cycle_is_refused():
    fst = Fst.from_arcs(0, np.array([0, 1]), make_arcs(0, 0, 0.0, np.array([1, 0])), np.zeros(2))
    with pytest.raises(InputError, match="cycle"):
        Decoder(dataclasses.replace(slow.random_graph(0, False), fst=fst))


@pytest.mark.parametrize(
    ("name", "index"), [("arcs", 0), ("arcs", 1), ("arcs", 3), ("first_arc", 1), ("lm_words", 1)]
)
def test_indices_in_a_damaged_graph_never_reach_the_search(name, index, tmp_path):
    build_graph(SYMBOLS, [("x", "a")], LM, mode="on-the-fly").save(tmp_path)
    file = ModelFile.read(tmp_path / "graph.safetensors")
    file.arrays[name].reshape(-1)[index] = 10**6
    file.write(tmp_path / "graph.safetensors")
    with pytest.raises(InputError, match="damaged"):
        Graph.load(tmp_path)


def test_the_command_replaces_only_its_own_files(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"tokens.txt": "<blank> 0\n| 1\na 2\nb 3\n#0 4\n", "words.txt": "ab\nba\n"}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    command = ("graph", "--lang", ".", "--grammar", "words.txt", "-o")
    refused = cli(*command, ".")
    assert refused.status == 2 and "would overwrite" in refused.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
    assert [cli(*command, "graph").status for _ in range(2)] == [0, 0]
