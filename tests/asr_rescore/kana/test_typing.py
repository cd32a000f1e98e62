"""What people type and list: romaji, digits and their own dictionaries."""

import math
import random

import numpy as np
import pytest

from asr_lm.corpus import Corpus
from asr_lm.ngram.training import train_ngram
from asr_rescore import Converter, Decoder, InputError, SearchOptions, train_converter
from asr_rescore.formats.graphs.openfst import EPSILON
from asr_rescore.kana.lexicon import Unit, converter_graph, spelling_model
from asr_rescore.kana.word_tree import START, word_tree
from asr_rescore.languages.japanese.formats.dictionary import Entry, read_dictionary

TEXT = """僕/ぼく は/は 駅/えき へ/へ 行く/いく
珈琲/こーひー を/を 飲む/のむ
大通り/おおどおり の/の 川/かわ
店員/てんいん は/は 今夜/こんや 来る/くる
金曜/きんよう の/の 案内/あんない
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typing")
    (folder / "corpus").write_text(TEXT * 4 + "猫/ねこ\n", encoding="utf-8")
    (folder / "raw").write_text("僕は駅へ行く\n珈琲を飲む\n", encoding="utf-8")
    train_converter(folder / "corpus").save(folder / "graph")
    train_converter(folder / "corpus", raw=folder / "raw").save(folder / "infinite")
    return folder


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("Boku wa eki e iku", "僕は駅へ行く"),
        ("bokuwa kōhī o nomu", "僕は珈琲を飲む"),
        ("ōdôri no kawa", "大通りの川"),
        ("tenninn ha konnya kuru", "店員は今夜来る"),
        ("kinyou no annai", "金曜の案内"),
    ],
)
def test_the_model_chooses_how_romaji_is_read(typed, meant, folder):
    converter = Converter.load(folder / "graph")
    assert converter.convert(typed) == meant
    assert converter.spell(converter.normalise(typed), converter.nbest(typed).best) == meant


@pytest.mark.parametrize("kind", ["graph", "infinite"])
def test_a_users_words_need_no_training(kind, folder, tmp_path, cli):
    (tmp_path / "mine").write_text("えきなか\tＥ騎/鰍\nえきな\t液菜\nう゛ぃら\t別荘\n", encoding="utf-8")
    (tmp_path / "typed").write_text(
        "ぼくはえきなかへいく\nう゛ぃらのかわ\nぼくはえきへいく\n", encoding="utf-8"
    )
    convert = ("kana", "convert", "--model", folder / kind)
    result = cli(*convert, tmp_path / "typed", "--dictionary", tmp_path / "mine")
    assert result.out.splitlines() == ["僕はＥ騎/鰍へ行く", "別荘の川", "僕は駅へ行く"]
    mistaken = cli(*convert, "--words", tmp_path / "mine")
    assert mistaken.status == 2
    assert "--dictionary" in mistaken.err


def test_training_does_not_write_over_a_list_called_words(folder, tmp_path, cli):
    words = tmp_path / "words.txt"
    words.write_text("えきなか,駅中\n", encoding="utf-8")
    result = cli("kana", "train", "--annotated", folder / "corpus", "--dictionary", words, "-o", tmp_path)
    assert result.status == 2
    assert words.read_text(encoding="utf-8") == "えきなか,駅中\n"


def test_added_words_are_saved_or_refused(folder, tmp_path):
    (tmp_path / "mine").write_text("えきなか,駅中\n", encoding="utf-8")
    Converter.load(folder / "graph", dictionaries=tmp_path / "mine").save(tmp_path / "saved")
    assert Converter.load(tmp_path / "saved").convert("えきなかへいく") == "駅中へ行く"
    with pytest.raises(InputError, match="cannot be saved"):
        Converter.load(folder / "infinite", dictionaries=tmp_path / "mine").save(tmp_path / "other")


@pytest.mark.parametrize(
    ("written", "usual"),
    [
        ("う゛ぇね", "ゔぇね"),
        ("ｶﾞｯｺｳ", "ガッコウ"),
        ("みすゞ", "みすず"),
        ("じゝ", "じし"),
        ("さ－ば―", "さーばー"),
        ("ヷイン", "ヴァイン"),
        ("やまだ　はな・こ", "やまだはなこ"),
    ],
)
@pytest.mark.parametrize(
    "layout", ["{}\t語\n", '"{}"\t"語"\n', "語,{}\n", "語,1,1,0,名詞,*,*,*,*,*,語,{},*\n"]
)
def test_other_spellings_of_a_kana(written, usual, layout, tmp_path):
    (tmp_path / "words").write_text(layout.format(written), encoding="utf-8")
    assert read_dictionary(tmp_path / "words") == [Entry("語", usual)]


def test_skk_joins_strings_and_reports_other_lisp(tmp_path, caplog):
    rows = [
        "かe /変/",
        r'にゅうしゅつ /(concat "I\057O" "\073\"");note/(笑)/',
        "いま /(current-time-string)/今/",
        "かk /書/[く/書/]/",
    ]
    (tmp_path / "skk").write_text("\n".join([*rows, "なに"]), encoding="euc-jp")
    assert [entry.surface for entry in read_dictionary(tmp_path / "skk")] == ['I/O;"', "(笑)", "今"]
    assert [message.split(":")[1] for message in caplog.messages] == ["3", "5"]


def test_an_unusable_row_is_reported_and_the_rest_load(tmp_path, caplog):
    (tmp_path / "words").write_text("ねこ\t猫\n犬\t狗\nにゅーよーく\tNew York\nとり\t鳥\n", encoding="utf-8")
    assert read_dictionary(tmp_path / "words") == [Entry("猫", "ねこ"), Entry("鳥", "とり")]
    assert [message.split(":")[1] for message in caplog.messages] == ["2", "3"]
    (tmp_path / "words").write_text("犬\t狗\n", encoding="utf-8")
    with pytest.raises(InputError, match="words:1: expected a reading"):
        read_dictionary(tmp_path / "words")


@pytest.mark.parametrize("seed", range(5))
def test_a_word_tree_has_exactly_its_words(seed):
    rng = random.Random(seed)
    readings = ["".join(rng.choices("ab", k=rng.randint(1, 5))) for _ in range(25)]
    scores = [float(rng.randint(-20, 0)) for _ in readings]
    fst = word_tree(readings, scores, {"a": 0, "b": 1})

    def paths(state, reading, labels, total):
        for label, output, score, target in fst.arcs[
            fst.first_arc[state] : fst.first_arc[state + 1]
        ].tolist():
            assert (label > 2) == (state == START)
            path = (reading + ["", *"abab"][label], labels + [output] * (output != EPSILON), total + score)
            yield from [path] if target == START else paths(target, *path)

    expected = [(reading, [index + 1], scores[index]) for index, reading in enumerate(readings)]
    assert sorted(paths(START, "", [], 0.0)) == sorted(expected)


def class_source(units):
    model = train_ngram(Corpus.from_sentences([["number", "counter"], ["noun"]] * 9), order=2, jobs=1)
    ids = {word: index for index, word in enumerate(model.vocabulary.words)}
    units = [Unit(name, name.split("/")[1], ids[kind], score) for name, kind, score in units]
    return converter_graph(units, model, spelling_model(["アイ"]), math.log(1e-3), digit=units[0])


@pytest.mark.parametrize("number", ["7", "365", "1,200.5", "４２"])
def test_a_counter_follows_typed_digits(number):
    source = class_source([("1/いち", "number", -2), ("本/ほん", "counter", -3), ("翻/ほん", "noun", 0)])
    assert Converter(source).nbest(f"{number}ほん").best.words == (number, "本")


@pytest.mark.parametrize("reading", ["あいうえおかきくけ", "あいうえおかきくけぬ", "あいうえ あいう"])
def test_the_narrowest_search_finishes_beside_a_long_word_that_begins_alike(reading):
    source = class_source([("長/あいうえおかきくけこ", "noun", 0), ("短/あいう", "noun", -40)])
    symbols = source.graph.tokens.symbols
    frames = np.array([0 if character == " " else symbols.index(character) for character in reading])
    lattice = Decoder(source.graph, SearchOptions(beam=0.01, max_active=1)).decode_one_hot(frames)
    assert not lattice.partial
    assert "".join(lattice.nbest().best.readings) == reading.replace(" ", "")
