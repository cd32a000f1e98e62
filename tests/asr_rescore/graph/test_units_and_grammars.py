import io
import json

import numpy as np
import pytest
import sentencepiece

import asr_lm
from asr_rescore import Decoder, InputError, add_words, build_graph
from brute_force import unpruned
from toy_graphs import LEXICON, TOKENS, bigram, said

TEXT = ["THE CAT SAT", "A CAT ATE THE HAT", "THAT HAT SAT", "HE HAS THE TEA"] * 5


@pytest.fixture(scope="module")
def lang(tmp_path_factory):
    """An icefall lang folder."""
    folder = tmp_path_factory.mktemp("lang")
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(TEXT), model_writer=model, vocab_size=20, model_type="bpe", minloglevel=2,
        user_defined_symbols=["<blk>", "<sos/eos>"], unk_id=2, bos_id=-1, eos_id=-1,
    )  # fmt: skip
    (folder / "bpe.model").write_bytes(model.getvalue())
    (folder / "text").write_text("\n".join(TEXT))
    pieces = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())
    tokens = [pieces.id_to_piece(index) for index in range(20)]
    (folder / "tokens.txt").write_text(
        "".join(f"{t} {i}\n" for i, t in enumerate([*tokens, "#0"])), encoding="utf-8"
    )
    return folder, pieces, tokens


@pytest.mark.parametrize(
    ("model", "options", "text"),
    [
        ("words", [], "THE CAT SAT"),
        ("words", ["--open-vocabulary"], "THE CHEST SAT"),
        ("pieces", [], "THE CHEST SAT"),
        (None, [], "THE CHEST SAT"),
    ],
)
def test_piece_models_give_words_with_their_times(model, options, text, lang, tmp_path, cli):
    folder, pieces, tokens = lang
    if model:
        unit = ["--sentencepiece", folder / "bpe.model"] * (model == "pieces")
        assert cli("lm", "train", "ngram", folder / "text", *unit, "-o", tmp_path / "lm").status == 0
    assert (
        cli(
            "graph", "--lang", folder, *["--lm", tmp_path / "lm"] * bool(model), *options, "-o", tmp_path
        ).status
        == 0
    )
    np.save(tmp_path / "u.npy", said(pieces.encode(text, out_type=str), tokens))
    assert (
        cli(
            "decode",
            tmp_path / "u.npy",
            "--graph",
            tmp_path,
            "--frame-shift",
            1,
            "--beam",
            40,
            "-o",
            tmp_path,
        ).status
        == 0
    )
    best = json.loads((tmp_path / "nbest.jsonl").read_text())["hypotheses"][0]
    ends = np.cumsum([0, *(2 * len(pieces.encode(word)) for word in text.split())])
    assert (best["text"], best["times"]) == (text, np.column_stack([ends[:-1], ends[1:] - 1]).tolist())


def test_a_piece_model_scores_words_in_any_case(lang, tmp_path):
    folder, pieces, _ = lang
    asr_lm.train_piece_ngram(folder / "text", folder / "bpe.model").save(tmp_path / "m")
    model = asr_lm.load(tmp_path / "m")
    model.save(tmp_path / "m.arpa")
    scores = model.score(["the chest"])
    assert len(scores[0]) == 3
    assert scores.totals() == pytest.approx(
        asr_lm.load(tmp_path / "m.arpa").score([pieces.encode("THE CHEST", out_type=str)]).totals(), abs=1e-4
    )


def test_words_are_added_in_the_graphs_pieces(lang):
    folder, pieces, tokens = lang
    graph = build_graph(tokens, lm=asr_lm.train_ngram(folder / "text"), sentencepiece=folder / "bpe.model")
    scores = said(pieces.encode("THE CHEST", out_type=str), tokens)
    assert Decoder(add_words(graph, ["chest"])).decode(scores).nbest().best.text == "THE chest"


def test_letters_without_a_lexicon():
    best = Decoder(build_graph(TOKENS)).decode(said("|bad||cc"), frame_shift=1).nbest().best
    assert (best.words, best.times) == (("bad", "cc"), ((2, 7), (12, 15)))
    assert (
        Decoder(build_graph(TOKENS, lm=bigram(), open_vocabulary=True))
        .decode(said("ab|cab|"))
        .nbest()
        .best.text
        == "ab cab"
    )


@pytest.mark.parametrize("with_model", [False, True])
def test_real_character_scores_give_english(with_model, data):
    folder = data / "formats/emissions/char_ctc"
    model = asr_lm.train_ngram(data / "text/books/part0.txt.gz", order=2) if with_model else None
    graph = build_graph(folder / "tokens.txt", lm=model)
    text = Decoder(graph).decode(json.loads((folder / "libri_logits.json").read_text())).nbest().best.text
    assert text.lower().startswith("i have a good deal of will you remember and what i have set my mind upon")


def test_grammars(tmp_path):
    (tmp_path / "g").write_text("0 1 ab\n1 1 cd 0.5\n1 2 <eps>\n2 3 dab\n1 0.25\n3\n")
    decoder = Decoder(build_graph(TOKENS, LEXICON, grammar=tmp_path / "g"))
    found = [decoder.decode(said(text)).nbest().best for text in ("ab|cd|cd|", "ab|dab|")]
    assert [(h.text, round(h.scores["graph"], 3)) for h in found] == [("ab cd cd", -1.25), ("ab dab", 0)]
    decoder = Decoder(build_graph(TOKENS, grammar=["ab cd", "dad"]), unpruned())
    assert {h.text for h in decoder.decode(said("ab|ad|", sharpness=2)).nbest(9).hypotheses} == {
        "",
        "ab cd",
        "dad",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 <eps>\n1 0 <eps>\n1\n", "cycle of epsilon"),
        ("0 1 zz\n1\n", "without a pronunciation: 'zz'"),
        ("0 1 ab\n", "no final"),
    ],
)
def test_bad_grammars(text, message, tmp_path):
    (tmp_path / "g").write_text(text)
    with pytest.raises(InputError, match=message):
        build_graph(TOKENS, LEXICON, grammar=tmp_path / "g")


def test_a_grammar_that_cannot_be_determinised_still_builds(tmp_path):
    (tmp_path / "g").write_text("0 1 ab 1\n0 2 ab 2\n1 1 ab 1\n2 2 ab 2\n1 3 cd\n2 3 dab\n3\n")
    assert (
        Decoder(build_graph(TOKENS, LEXICON, grammar=tmp_path / "g"))
        .decode(said("ab|ab|dab|"))
        .nbest()
        .best.scores["graph"]
        == -4
    )


def test_a_static_build_keeps_to_its_budget():
    with pytest.raises(InputError, match="--mode on-the-fly"):
        build_graph(TOKENS, LEXICON, bigram(), mode="static", memory=1000)
    assert build_graph(TOKENS, LEXICON, bigram(), memory=1000).lm
