import math

import numpy as np
import pytest

from asr_rescore import (
    Decoder,
    InputError,
    Rescorer,
    Weights,
    build_graph,
    read_lattices,
    read_nbest,
    write_lattices,
)
from brute_force import random_lm, random_scores, total, unpruned
from toy_graphs import LEXICON, TOKENS, WORDS, bigram

SLF = """VERSION=1.0
base=10 lmscale=2 wdpenalty=-1
N=5 L=5
I=3 t=0.9 W=!NULL
I=0 t=0 W=<s>
I=1 t=0.4 W=\\'em
I=2 t=0.4 W="caf\\303\\251"
I=4 t=0.5 W=dead
J=0 S=0 E=1 a=-3 l=-1
J=1 S=0 E=2 a=-1 l=-3
J=2 S=1 E=3 a=-1
J=3 S=2 E=3 a=-1
J=4 S=1 E=4 a=0
"""


def totals(nbest):
    return {h.words: total(nbest, h) for h in nbest.hypotheses}


def small_lattice(seed):
    graph = build_graph(TOKENS, LEXICON, bigram(), mode="on-the-fly")
    return Decoder(graph, unpruned(word_bonus=0.2)).decode(random_scores(seed, 12, len(TOKENS)))


def test_slf_with_escapes_another_base_and_a_dead_end(tmp_path):
    (tmp_path / "u.slf").write_text(SLF)
    ((name, lattice),) = read_lattices(tmp_path)
    assert totals(lattice.nbest(9)) == pytest.approx(
        {("'em",): -7 * math.log(10), ("café",): -9 * math.log(10)}
    )
    assert (name, lattice.nbest().best.times) == ("u", ((0, 0.4),))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SLF.replace("J=4 S=1 E=4", "J=4 S=3 E=1"), "cycle"),
        (SLF.replace("L=5", "L=6"), "promises"),
        ("u\n0 1 a 1,2,\n1 0 b\n1\n", "cycle"),
    ],
)
def test_bad_lattices(text, message, tmp_path):
    (tmp_path / "u").write_text(text)
    with pytest.raises(InputError, match=message):
        list(read_lattices(tmp_path / "u"))


@pytest.mark.parametrize("format", ["slf", "kaldi"])
def test_our_lattices_keep_their_paths(format, tmp_path):
    lattice = small_lattice(0)
    write_lattices([("../a/b", lattice)], tmp_path / "out", format)
    ((name, again),) = read_lattices(tmp_path / "out")
    assert name == "../a/b" and totals(again.nbest(500)) == pytest.approx(totals(lattice.nbest(500)))


@pytest.mark.parametrize("format", ["slf", "kaldi"])
def test_other_tools_lattices_keep_their_best_path_and_scores(format, data, tmp_path):
    kaldi = data / "formats/kaldi_lat/lattice_utils"
    found = [each for folder in (data / "formats/slf").iterdir() for each in read_lattices(folder)]
    found += [
        *read_lattices(kaldi / "lattice.ark.txt"),
        *read_lattices(kaldi / "lattice.char.ark.txt", symbols=kaldi / "chars.txt"),
    ]
    assert len(found) == 13 and found[-2][1].nbest().best.text == "the dog is the man's best friend"
    for index, (name, lattice) in enumerate(found):
        write_lattices([(name, lattice)], tmp_path / str(index), format)
        old = lattice.nbest()
        new = next(read_lattices(tmp_path / str(index)))[1].nbest()
        assert totals(new) == pytest.approx(totals(old))
        assert format == "kaldi" or new.best == old.best


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("remove", [False, True])
def test_lattice_rescoring_equals_rescoring_every_path(seed, remove):
    lattice = small_lattice(seed)
    models = {"x": random_lm(seed, WORDS, 3), "y": random_lm(seed + 9, WORDS[:2], 2)}
    rescorer = Rescorer(dict(list(models.items())[: 1 + seed % 2]), remove_lm=bigram() if remove else None)
    expected = rescorer.rescore(lattice.nbest(100_000))
    found = rescorer.rescore_lattice(lattice, beam=math.inf, max_states=10**6).nbest(100_000)
    assert len(expected.hypotheses) > 20 and totals(found) == pytest.approx(totals(expected))
    assert not remove or found.best.scores["graph"] == pytest.approx(0, abs=1e-3)


def test_commands_decode_rescore_and_convert_lattices(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    build_graph(TOKENS, LEXICON, bigram()).save("g")
    random_lm(1, WORDS, 3).save("m.lm")
    np.savez("s", u=random_scores(1, 14, len(TOKENS)), v=random_scores(2, 14, len(TOKENS)))
    assert (
        cli("decode", "s.npz", "--graph", "g", "--lattices", "lats", "--nbest", 5000, "-o", "out").status == 0
    )
    assert cli("convert", "lats", "--to", "kaldi", "-o", "k").status == 0
    assert cli("convert", "k").status == 2
    assert cli("convert", "k", "--to", "text").out == (tmp_path / "out/text").read_text()
    assert cli("rescore", "lats", "--lm", "m.lm").out == cli("rescore", "out", "--lm", "m.lm").out != ""
    assert cli("convert", "out", "--to", "vtt", "-o", "subs").status == 0
    assert sorted(path.name for path in (tmp_path / "subs").iterdir()) == ["u.vtt", "v.vtt"]
    assert cli("tune", "lats", "--ref", "out/text", "--lm", "m.lm", "-o", "w").status == 0
    assert (
        cli(
            "rescore", "lats", "--lm", "m.lm", "--weights", "w", "--confidences", "--nbest-output", "l"
        ).status
        == 0
    )
    assert len(Weights.load("w").confidence) == 6 and next(read_nbest("l")).best.confidences
