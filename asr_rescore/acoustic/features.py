"""What a model is fed: the waveform, or log mel filterbanks as a toolkit computes them in training."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

WAVEFORM_KINDS = ("waveform", "normalised-waveform")
FILTERBANK_KINDS = ("fbank", "kaldi-fbank", "wenet-fbank", "nemo-fbank", "raw-nemo-fbank")
_FEED_SAMPLES = 1 << 16  # kaldi-native-fbank takes Python lists


def sherpa_features(metadata: Mapping[str, str]) -> str:
    """The kind that sherpa-onnx feeds an export with this metadata."""
    model_type = metadata.get("model_type", "")
    if metadata.get("normalize_type") == "per_feature":
        return "nemo-fbank"
    return (
        "raw-nemo-fbank"
        if model_type.startswith("EncDec")
        else "wenet-fbank"
        if "wenet" in model_type
        else "fbank"
    )


def standardise(values: np.ndarray) -> np.ndarray:
    """Zero mean and unit variance along the first axis."""
    return (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-5)


def filterbank(waveform: np.ndarray, sample_rate: int, *, bins: int, kind: str) -> np.ndarray:
    """float32 [frames, bins] from 25 ms windows every 10 ms, without dither."""
    import kaldi_native_fbank as knf

    options = knf.FbankOptions()
    options.frame_opts.samp_freq = sample_rate
    options.frame_opts.dither = 0
    options.frame_opts.snip_edges = kind == "kaldi-fbank"
    options.mel_opts.num_bins = bins
    if kind in ("fbank", "wenet-fbank"):
        options.mel_opts.high_freq = -400
    if kind in ("kaldi-fbank", "wenet-fbank"):
        waveform = waveform * 32768
    if "nemo" in kind:
        options.frame_opts.remove_dc_offset = False
        options.frame_opts.window_type = "hann"
        options.mel_opts.low_freq = 0
        options.mel_opts.is_librosa = True
    computer = knf.OnlineFbank(options)
    for start in range(0, len(waveform), _FEED_SAMPLES):
        computer.accept_waveform(sample_rate, waveform[start : start + _FEED_SAMPLES].tolist())
    computer.input_finished()
    frames = np.array([computer.get_frame(i) for i in range(computer.num_frames_ready)], np.float32)
    return standardise(frames) if kind == "nemo-fbank" else frames
