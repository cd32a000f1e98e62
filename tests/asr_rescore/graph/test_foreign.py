import pickle
import zipfile

import kaldifst
import pytest

from asr_rescore import Decoder, Graph, InputError
from toy_graphs import said

TOKENS = ["<blk>", "▁A", "B"]
# icefall's HL for the words A and AB: an input is a token's id + 1.
ARCS = "0 0 1 0\n0 1 2 0\n1 1 2 0\n1 2 1 0\n2 2 1 0\n2 0 0 1 0.5\n2 3 3 2\n1 3 3 2\n3 3 3 0\n3 0 0 3\n0\n"


def write(folder, name, arcs=ARCS, tokens=TOKENS, form=lambda fst: fst):
    for file, symbols in (
        ("tokens.txt", [*tokens, "#0", "#1"]),
        ("words.txt", ["<eps>", "A", "AB", "#0", "<s>", "</s>"]),
    ):
        (folder / file).write_text("".join(f"{s} {i}\n" for i, s in enumerate(symbols)), encoding="utf-8")
    form(kaldifst.compile(arcs)).write(str(folder / name))


def with_symbols(fst):
    table = kaldifst.SymbolTable()
    table.add_symbol("<eps>")
    fst.input_symbols = fst.output_symbols = table
    return fst


@pytest.mark.parametrize(
    ("name", "tokens", "form"),
    [
        ("HLG.fst", TOKENS, with_symbols),
        ("HLG.fst", TOKENS, kaldifst.StdConstFst),
        ("TLG.fst", ["<eps>", "<blank>", "▁A", "B"], lambda fst: fst),
    ],
)
def test_graphs_of_icefall_and_wenet(name, tokens, form, tmp_path):
    write(tmp_path, name, tokens=tokens, form=form)
    for path in (tmp_path, tmp_path / name):
        best = (
            Decoder(Graph.load(path))
            .decode(said(["▁A", "▁A", "B", "▁A"], TOKENS), frame_shift=1)
            .nbest()
            .best
        )
        assert (best.text, best.scores["graph"], best.times) == ("A AB A", -1, ((0, 1), (2, 5), (6, 7)))


@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        ("0 0 9 0\n0\n", "input label 9"),
        ("0 0 1 9\n0\n", "output label 9"),
        ("0 1 0 0\n1 0 0 1\n0\n", "cycle of epsilon"),
    ],
)
def test_graphs_that_cannot_be_searched(arcs, message, tmp_path):
    write(tmp_path, "HLG.fst", arcs)
    with pytest.raises(InputError, match=message):
        Decoder(Graph.load(tmp_path))


def test_a_truncated_graph(tmp_path):
    write(tmp_path, "HLG.fst")
    (tmp_path / "HLG.fst").write_bytes((tmp_path / "HLG.fst").read_bytes()[:-9])
    with pytest.raises(InputError, match="truncated"):
        Graph.load(tmp_path)


def test_no_code_in_a_saved_fsa_is_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "made"), "w")

    write(tmp_path, "unused")
    with zipfile.ZipFile(tmp_path / "HLG.pt", "w") as archive:
        archive.writestr("HLG/data.pkl", pickle.dumps(Trap()))
    with pytest.raises(InputError, match="asks to run"):
        Graph.load(tmp_path)
    assert not (tmp_path / "made").exists()
