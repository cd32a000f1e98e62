"""Against real torchaudio: `make test-torchaudio`."""

import dataclasses

import numpy as np
import pytest
import soundfile

from asr_rescore import InputError, TorchModel

torchaudio, torch = (
    pytest.importorskip(name, reason="torchaudio has its own environment: make test-torchaudio")
    for name in ("torchaudio", "torch")
)
WAVEFORM = np.random.default_rng(0).normal(0, 0.1, 24000).astype(np.float32)


@pytest.fixture
def bundle(monkeypatch):
    """A real bundle, shrunk, with random weights in place of its download."""
    real = torchaudio.pipelines.WAV2VEC2_ASR_BASE_960H
    small = {"extractor_conv_layer_config": [(8, 10, 5), (8, 8, 8), (8, 8, 8)], "encoder_embed_dim": 16}
    parameters = {
        **real._params,
        **small,
        "encoder_num_layers": 1,
        "encoder_num_heads": 2,
        "encoder_ff_interm_features": 8,
    }
    torch.manual_seed(0)
    weights = torchaudio.models.wav2vec2_model(**parameters).state_dict()
    monkeypatch.setattr(type(real), "_get_state_dict", lambda *_: weights)
    monkeypatch.setattr(
        torchaudio.pipelines, "SMALL", dataclasses.replace(real, _params=parameters), raising=False
    )
    return torchaudio.pipelines.SMALL


def test_bundles_modules_and_scripts_give_the_networks_scores(bundle, tmp_path):
    module = bundle.get_model()
    expected = module(torch.from_numpy(WAVEFORM)[None])[0][0].log_softmax(-1).detach().numpy()
    torch.jit.script(module).save(tmp_path / "model.pt")
    for source in (bundle, "torchaudio:SMALL", module, tmp_path / "model.pt"):
        scores = TorchModel(source).scores(WAVEFORM)
        np.testing.assert_allclose(scores.log_probs, expected, atol=1e-4)
        assert scores.frame_shift == 0.02


def test_transcribing_without_a_lexicon_is_greedy_decoding(bundle, tmp_path, cli):
    soundfile.write(tmp_path / "u.wav", WAVEFORM, 16000, "FLOAT")
    best = bundle.get_model()(torch.from_numpy(WAVEFORM)[None])[0][0].argmax(-1).unique_consecutive()
    expected = "".join(bundle.get_labels()[token] for token in best if token).replace("|", " ").split()
    assert cli("graph", "--tokens", "torchaudio:SMALL", "-o", tmp_path / "g").status == 0
    assert cli(
        "transcribe", tmp_path / "u.wav", "--model", "torchaudio:SMALL", "--graph", tmp_path / "g"
    ).out.split() == ["u", *expected]


def test_a_bundle_that_recognises_nothing_is_refused():
    with pytest.raises(InputError, match="not a speech recognition bundle"):
        TorchModel("torchaudio:WAV2VEC2_BASE")
