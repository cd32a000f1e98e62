import json

import pytest

import asr_lm


@pytest.fixture
def text(tmp_path):
    (tmp_path / "text").write_text("the cat sat\nthe dog sat\na cat ran\nthe end\n")
    return tmp_path / "text"


def test_four_lines_train_measure_and_export(cli, text, tmp_path):
    model = tmp_path / "m.lm"
    arpa = tmp_path / "m.arpa"
    test = tmp_path / "test"
    trained = cli("lm", "train", "ngram", text, "--order", 2, "-o", model)
    assert trained.status == 0 and "fallback discounts" in trained.err
    assert "ngrams: [10, 12]" in cli("lm", "info", model).out
    assert cli("lm", "export", model, "-o", arpa).status == 0
    test.write_text("the zebra sat\n")
    first, second = (json.loads(cli("lm", "ppl", path, test, "--json").out) for path in (model, arpa))
    assert first == pytest.approx(second, rel=1e-5)
    assert (first["tokens"], first["oovs"]) == (4, 1)
    assert first["perplexity"] > first["perplexity_without_oovs"] > 1


def test_mixed_up_arguments(cli, text):
    for arguments, message in (
        (("ppl", text, text), "not a language model"),
        (("train", "ngram", text, "-o", text), "overwrite"),
        (("train", "class-ngram", text, "--class", "A=a", "--class", "A=b", "-o", "m"), "given twice"),
    ):
        result = cli("lm", *arguments)
        assert result.status == 2 and message in result.err


def test_only_a_best_path_is_called_a_viterbi_perplexity(cli, text, tmp_path):
    ngram = asr_lm.train_ngram(text)
    ngram.save(tmp_path / "ngram")
    latent = asr_lm.train_latent_words(text, instances=1, sweeps=1)
    asr_lm.mix([ngram, latent.with_scoring("viterbi")]).save(tmp_path / "mixed")
    assert "Viterbi" not in cli("lm", "ppl", tmp_path / "ngram", text, "--scoring", "viterbi").err
    assert "Viterbi" in cli("lm", "ppl", tmp_path / "mixed", text).err


def test_a_model_of_characters_shows_a_latent_word_for_each(cli, text, tmp_path):
    model = tmp_path / "m.lm"
    cli("lm", "train", "latent-words", text, "--unit", "character", "--sweeps", 1, "-o", model)
    shown = json.loads(cli("lm", "latent", model, text, "--json").out.splitlines()[0])
    assert shown["words"] == list("thecatsat")
    assert len(shown["latent"]) == len("thecatsat")
    with pytest.raises(TypeError, match="batch of sentences"):
        asr_lm.load(model).latent_words("the cat")
