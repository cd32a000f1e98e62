"""The small files that come with an acoustic model and describe it."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from asr_lm.shared.errors import InputError
from asr_lm.shared.file_kinds import refuse_pointer
from asr_lm.shared.textio import read_lines

_MOST_JSON_BYTES = 64 << 20  # The largest vocabularies take a few megabytes.
_MOST_YAML_BYTES = 4 << 20  # YAML is slow to parse.
_DOWNLOAD_AGAIN = "Download or export the model again."


def folder_of(model: Path) -> Path:
    """Return the folder with a model's settings. Hugging Face keeps ONNX files in a folder below that one."""
    if model.is_dir():
        return model
    folder = model.absolute().parent
    is_below = folder.name == "onnx" and not (folder / "config.json").exists()
    return folder.parent if is_below and (folder.parent / "config.json").exists() else folder


def _check_size(path: Path, most_bytes: int) -> None:
    """Refuse a file that is too large to describe a model, or that Git LFS left in place of the real one."""
    if path.stat().st_size > most_bytes:
        raise InputError(f"a model's settings or tokens may take at most {most_bytes >> 20} MB", path=path)
    refuse_pointer(path)


def read_settings(path: Path) -> dict[str, Any]:
    """Return the object in a JSON or YAML file, or an empty one if there is no such file."""
    if not path.is_file():
        return {}
    is_yaml = path.suffix == ".yaml"
    _check_size(path, _MOST_YAML_BYTES if is_yaml else _MOST_JSON_BYTES)
    text = "\n".join(line for _, line in read_lines(path, normalise=False))
    try:
        value = _parse_yaml(text) if is_yaml else json.loads(text)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        kind = "YAML" if is_yaml else "JSON"
        raise InputError(f"this is not a whole {kind} object", path=path, remedy=_DOWNLOAD_AGAIN)
    return value


def section(settings: dict[str, Any], name: str) -> dict[str, Any]:
    """Return the object that some settings have under a name, or else an empty one."""
    value = settings.get(name)
    return value if isinstance(value, dict) else {}


def extractor_settings(folder: Path) -> dict[str, Any]:
    """Return the settings of a Hugging Face feature extractor, which transformers 5 keeps with the processor's."""
    nested = section(read_settings(folder / "processor_config.json"), "feature_extractor")
    return nested or read_settings(folder / "preprocessor_config.json")


def architectures(config: dict[str, Any]) -> list[str]:
    """Return the names of the classes that a Hugging Face config.json states."""
    names = config.get("architectures")
    return [str(name) for name in names] if isinstance(names, list) else []


def check_is_for_ctc(config: dict[str, Any], folder: Path) -> None:
    """Refuse a Hugging Face model whose config.json states another head than a CTC one."""
    names = architectures(config)
    if names and not any(name.endswith("ForCTC") for name in names):
        raise InputError(
            f"this is a {names[0]}, not a CTC model",
            path=folder,
            remedy="Use a model that was fine-tuned for speech recognition, such as a Wav2Vec2ForCTC.",
        )


def _parse_yaml(text: str) -> object:
    import yaml

    try:
        return yaml.safe_load(text)
    except yaml.YAMLError:
        return None
