"""The graph that is made for a CTC model. The scores are written by hand, and the model only names the tokens."""

import io
import itertools
import string

import numpy as np
import pytest
import sentencepiece

import asr_lm
import asr_rescore
from asr_rescore.recognisers.ctc import graphs
from asr_rescore.recognisers.ctc.piece_spellings import piece_spellings
from ctc_exports import waveform_export, write_tokens

LETTERS = ["<blk>", "|", "'", *string.ascii_uppercase]
PIECES = ["<blk>", "▁the", "▁", "▁c", "at", "▁ca", "▁s", *string.ascii_lowercase]
ENGLISH = ["the cat sat on the mat", "the cat sat", "the dog sat on the cat"]


@pytest.fixture(autouse=True)
def small_english(tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_RESCORE_CACHE", str(tmp_path / "cache"))
    trained(ENGLISH).save(tmp_path / "english.lm")
    monkeypatch.setattr(graphs, "english_trigram", lambda: tmp_path / "english.lm")


def trained(sentences):
    return asr_lm.train_ngram(asr_lm.Corpus.from_sentences(sentences), order=2)


@pytest.fixture
def hear(tmp_path, cli):
    """Transcribe frames. In a frame such as ``O/A``, the first token is a little likelier than the second."""

    def run(tokens, frames, *options):
        waveform_export(tmp_path / "model", tokens, {"model_type": "omnilingual-asr"})
        write_tokens(tmp_path / "model", tokens)
        scores = np.full((2 * len(frames.split()), len(tokens)), -20.0)
        scores[1::2, 0] = 0
        for row, frame in zip(scores[::2], frames.split(), strict=True):
            for rank, token in enumerate(frame.split("/")):
                row[tokens.index(token)] = -0.3 * rank
        np.save(tmp_path / "a.npy", scores)
        result = cli(
            "transcribe", tmp_path / "a.npy", "--model", tmp_path / "model", "--format", "plain", *options
        )
        assert result.status == 0, result.err
        return result.out.strip(), result.err

    return run


def test_english_gets_the_trigram_once_and_an_open_vocabulary(hear, tmp_path):
    frames = "T H E | C O/A T | S A T | O N | Z U G"
    assert hear(LETTERS, frames)[0] == "the cat sat on zug"
    (folder,) = (tmp_path / "cache/model-graphs").iterdir()
    built = folder.stat().st_mtime_ns
    assert hear(LETTERS, frames)[0] == "the cat sat on zug"
    assert [each.stat().st_mtime_ns for each in folder.parent.iterdir()] == [built]


def test_another_language_in_the_same_letters_is_left_alone(hear):
    text, messages = hear(LETTERS, "H E T | M O/A T | V L I E G T")
    assert text == "het mot vliegt"
    assert "do not seem to be English" in messages
    assert hear(LETTERS, "H E T | M O/A T | V L I E G T", "--language", "en")[0] == "het mat vliegt"
    assert hear(LETTERS, "T H E | C O/A T | S A T", "--language", "auto")[0] == "the cat sat"


@pytest.mark.parametrize(
    ("more_tokens", "options", "reason"),
    [
        (["Ä"], [], "not those of English"),
        (["a", ","], [], "capitals"),
        ([], ["--language", "nl"], "language is nl"),
    ],
)
def test_a_model_that_the_trigram_would_harm_goes_without(hear, more_tokens, options, reason):
    text, messages = hear(LETTERS + more_tokens, "T H E | C O/A T | S A T", *options)
    assert text == "THE COT SAT"
    assert reason in messages


def test_the_users_ngram_is_in_the_graph_and_is_read_again_when_it_changes(hear, tmp_path):
    for word in ("kät", "kut"):
        trained([f"de {word}", f"de {word} de"]).save(tmp_path / "own.lm")
        text, _ = hear([*LETTERS, "Ä"], "D E | K O/Ä/U T", "--lm", tmp_path / "own.lm", "--nbest", 1)
        assert text == f"de {word}"


@pytest.mark.parametrize("tokens", [LETTERS, [*LETTERS, "Ä"]])
def test_a_text_in_another_language_is_in_the_graph(hear, tokens, tmp_path):
    (tmp_path / "notes.txt").write_text("Het kut vliegt. Het kut vliegt niet.")
    options = ["--text", tmp_path / "notes.txt", "--time-budget", "1s", "--nbest", 1]
    text, messages = hear(tokens, "H E T | K O/U T", *options)
    assert text == "het kut"
    assert "without a language model" not in messages


@pytest.mark.parametrize("more_tokens", [["|"], ["▁", "▁今"], []])
def test_a_model_of_characters_needs_no_spaces(hear, more_tokens, tmp_path):
    model = trained(["今 日 は", "今 日 は 晴"])
    model.unit = "character"
    model.save(tmp_path / "own.lm")
    text, _ = hear(["<blk>", *"今日目は晴", *more_tokens], "今 目/日 は", "--lm", tmp_path / "own.lm")
    assert text.replace(" ", "") == "今日は"


@pytest.mark.parametrize(
    ("tokens", "frames", "expected"),
    [
        (LETTERS, "T H E | C A T | S A T | Z O/U G", "the cat sat Zug"),
        (LETTERS, "N A A R | Z O/U G | G O/A A N", "naar Zug goan"),
        ([*LETTERS, "Ä"], "N Ä R | Z O/U G | Z O G", "NÄR Zug ZOG"),
        (PIECES, "▁the ▁c at ▁s at ▁ z o/u g", "the cat sat Zug"),
    ],
)
def test_listed_words_are_favoured(hear, tokens, frames, expected, tmp_path):
    (tmp_path / "words.txt").write_text("Zug\n")
    assert hear(tokens, frames, "--words", tmp_path / "words.txt")[0] == expected


@pytest.mark.parametrize("cat", ["▁c o/at", "▁ca d/t"])
def test_a_word_is_known_in_either_cut(hear, cat):
    assert hear(PIECES, f"▁the {cat} ▁s at")[0] == "the cat sat"


@pytest.mark.parametrize("algorithm", ["bpe", "unigram"])
def test_the_cuts_include_that_of_sentencepiece(algorithm, stored):
    text = (stored.parent.parent / "LICENSE").read_text().lower()
    words = ["".join(run) for is_word, run in itertools.groupby(text, str.isalpha) if is_word]
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(words), model_writer=model, vocab_size=200, model_type=algorithm, minloglevel=2
    )
    peer = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())
    ours = set(piece_spellings(set(words), [peer.id_to_piece(index) for index in range(200)]))
    found = [(word, tuple(peer.encode(word, out_type=str))) in ours for word in words]
    assert np.mean(found) > 0.99


def test_icefalls_pieces_of_bytes_are_decoded(hear):
    tokens = ["<blk>", "▁", "▁ƍĩĴ", "▁Ǝ", "Ľ", "ĥ", "Ƌ", "ƌ", "Ə"]
    assert hear(tokens, "▁ƍĩĴ ▁Ǝ Ľ ĥ")[0] == "我的"


def test_a_name_that_is_no_folder_says_how_to_get_one():
    with pytest.raises(asr_lm.InputError, match=r"no such model.*hf download"):
        asr_rescore.FirstPass(model="owner/wav2vec2-ctc")
