"""Hugging Face CTC folders, against transformers' own processor and decoding, on tiny random models."""

import json
import shutil

import numpy as np
import pytest
import soundfile

import asr_rescore
from asr_lm import InputError
from asr_rescore.acoustic.opening import open_model
from asr_rescore.acoustic.own_tokens import own_tokens
from ctc_exports import waveform_export

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

VOCABULARY = {token: index for index, token in enumerate([*"abcäö", "/", "[UNK]", "[PAD]"])}
SIZES = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 16}
CONVOLUTIONS = {"conv_dim": (8, 8), "conv_stride": (20, 16), "conv_kernel": (20, 16), "conv_bias": True}
NOISE = np.random.default_rng(0).normal(0.02, 0.05, 24000).astype(np.float32)


def save(folder, family, extractor, **settings):
    folder.mkdir(exist_ok=True)
    (folder / "vocab.json").write_text(json.dumps(VOCABULARY))
    tokenizer = transformers.Wav2Vec2CTCTokenizer(
        str(folder / "vocab.json"), unk_token="[UNK]", pad_token="[PAD]", word_delimiter_token="/"
    )
    config = getattr(transformers, f"{family}Config")(
        vocab_size=len(tokenizer), pad_token_id=7, **SIZES, **settings
    )
    torch.manual_seed(0)
    model = transformers.AutoModelForCTC.from_config(config).eval()
    with torch.no_grad():
        model.lm_head.weight *= 200
        model.lm_head.bias[[6, 8, 9]] = -1000  # These are [UNK], <s> and </s>.
    for part in (model, tokenizer, extractor):
        part.save_pretrained(folder)
    with torch.no_grad():
        logits = model(**extractor(NOISE, sampling_rate=16000, return_tensors="pt")).logits[0]
    return logits.log_softmax(dim=1).numpy(), tokenizer.decode(logits.argmax(dim=1))


@pytest.fixture(scope="module")
def sound_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    save(folder, "Wav2Vec2", transformers.Wav2Vec2FeatureExtractor(), **CONVOLUTIONS)
    return folder


@pytest.mark.parametrize(
    ("family", "extractor", "extractor_settings", "settings"),
    [
        ("Wav2Vec2", "Wav2Vec2", {}, CONVOLUTIONS),
        ("Hubert", "Wav2Vec2", {"do_normalize": False}, {**CONVOLUTIONS, "feat_extract_norm": "layer"}),
        ("Wav2Vec2Bert", "SeamlessM4T", {}, {}),
    ],
)
def test_scores_and_text_equal_those_of_transformers(
    family, extractor, extractor_settings, settings, tmp_path, cli
):
    extractor = getattr(transformers, f"{extractor}FeatureExtractor")(**extractor_settings)
    log_probs, text = save(tmp_path / "base", family, extractor, **settings)
    assert np.allclose(open_model(tmp_path / "base").scores(NOISE).log_probs, log_probs, atol=1e-3)
    soundfile.write(tmp_path / "a.wav", NOISE, 16000, subtype="FLOAT")
    result = cli("transcribe", tmp_path / "a.wav", "--model", tmp_path / "base")
    assert len(text) > 10
    assert result.out.split() == ["a", *text.split()]
    assert "without a language model, because its tokens are not those of English" in result.err


@pytest.mark.parametrize(("normalise", "features"), [(True, "normalised-waveform"), (False, "waveform")])
def test_an_optimum_export_follows_the_files_above_it(normalise, features, sound_folder, tmp_path):
    shutil.copytree(
        sound_folder, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.safetensors")
    )
    transformers.Wav2Vec2FeatureExtractor(do_normalize=normalise, sampling_rate=8000).save_pretrained(
        tmp_path
    )
    waveform_export(tmp_path / "onnx", range(10), {}, signal="input_values")
    model = open_model(tmp_path)
    stated = asr_rescore.OnnxModel(tmp_path / "onnx/model.onnx", features=features)
    assert model.sample_rate == 8000
    assert np.array_equal(model.scores(NOISE).log_probs, stated.scores(NOISE).log_probs)
    assert own_tokens(tmp_path, model)[:3] == ((*VOCABULARY, "<s>", "</s>"), "[PAD]", "/")


def test_the_language_picks_an_adapter_and_its_vocabulary(tmp_path):
    from safetensors.torch import save_file

    settings = {**CONVOLUTIONS, "adapter_attn_dim": 4, "do_stable_layer_norm": True}
    save(tmp_path, "Wav2Vec2", transformers.Wav2Vec2FeatureExtractor(), **settings)
    (tmp_path / "vocab.json").write_text(json.dumps({"deu": VOCABULARY, "fra": {"[PAD]": 0, "é": 1, "/": 2}}))
    adapter = dict(transformers.AutoModelForCTC.from_pretrained(tmp_path)._get_adapters())
    adapter |= {"lm_head.weight": torch.zeros(3, 16), "lm_head.bias": torch.tensor([0.0, 9.0, 0.0])}
    save_file(adapter, tmp_path / "adapter.fra.safetensors")
    soundfile.write(tmp_path / "a.wav", NOISE, 16000)
    assert next(asr_rescore.decode(tmp_path / "a.wav", model=tmp_path, language="fra")).best.text == "é"
    graph = asr_rescore.build_graph(["[PAD]", "é", "/"], word_boundary="/")
    (with_graph,) = asr_rescore.decode(tmp_path / "a.wav", model=tmp_path, graph=graph, language="fra")
    assert with_graph.best.text == "é"
    with pytest.raises(InputError, match=r"'deu', 'fra'.*--language"):
        next(asr_rescore.decode(tmp_path / "a.wav", model=tmp_path))


def change_config(folder, **changes):
    config = json.loads((folder / "config.json").read_text())
    (folder / "config.json").write_text(json.dumps(config | changes))


def ask_for_own_code(folder):
    (folder / "own.py").write_text("raise SystemExit('the code ran')")
    change_config(
        folder, model_type="own", auto_map={"AutoConfig": "own.Config", "AutoModelForCTC": "own.Model"}
    )


def drop_head(folder):
    transformers.AutoModel.from_pretrained(folder).save_pretrained(folder)
    change_config(folder, architectures=["Wav2Vec2ForCTC"])


def grow(folder):
    with open(folder / "vocab.json", "wb") as stream:
        stream.truncate(65 << 20)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "model.safetensors").unlink(), "neither model.safetensors"),
        (lambda folder: (folder / "model.safetensors").write_bytes(b"\xff" * 72), "cannot load"),
        (lambda folder: (folder / "config.json").write_text('{"a": '), "not a whole JSON"),
        (lambda folder: (folder / "vocab.json").unlink(), "neither vocab.json"),
        (lambda folder: (folder / "vocab.json").write_text('{"a": 0, "b": 0}'), "a number of its own"),
        (lambda folder: (folder / "vocab.json").write_text('{"a": 0, "b": 40}'), "has 10 tokens"),
        (lambda folder: change_config(folder, architectures=["Wav2Vec2ForPreTraining"]), "not a CTC model"),
        (drop_head, "lacks the weights 'lm_head"),
        (ask_for_own_code, "never run"),
        (grow, "at most 64 MB"),
    ],
)
def test_a_damaged_folder_is_refused(damage, message, sound_folder, tmp_path):
    folder = shutil.copytree(sound_folder, tmp_path / "model")
    damage(folder)
    with pytest.raises(InputError, match=message):
        own_tokens(folder, open_model(folder))
