"""Whisper models on the Hugging Face Hub: their names, their cached copies, and downloading them."""

from __future__ import annotations

import difflib
import logging
import queue
import re
import threading
from pathlib import Path
from typing import Any, NamedTuple

from asr_lm.shared.errors import InputError, import_extra
from asr_rescore.recognisers.model_names import is_whisper_folder
from asr_rescore.recognisers.whisper.folders import CONVERTED_FILES, read_json

_ANSWER_SECONDS = 8.0
_REPOSITORY = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)
_ORIGINAL_FILES = [
    *("config.json", "generation_config.json"),
    *("tokenizer.json", "vocab.json", "merges.txt", "added_tokens.json"),
    *("model.safetensors", "model-*.safetensors", "model.safetensors.index.json"),
]
_logger = logging.getLogger(__name__)


class Source(NamedTuple):
    """A Source has the repository that publishes a model, and the one from which faster-whisper takes it."""

    repository: str
    faster_whisper: str | None = None


_SIZES = (
    "tiny",
    "tiny.en",
    "base",
    "base.en",
    "small",
    "small.en",
    "medium",
    "medium.en",
    "large-v2",
    "large-v3",
)
_DISTILLED = ("small.en", "medium.en", "large-v2", "large-v3")
_NAMES = {size: Source(f"openai/whisper-{size}", f"Systran/faster-whisper-{size}") for size in _SIZES}
_NAMES["large"] = _NAMES["large-v3"]
_NAMES["large-v1"] = Source("openai/whisper-large", "Systran/faster-whisper-large-v1")
_NAMES["turbo"] = Source("openai/whisper-large-v3-turbo", "mobiuslabsgmbh/faster-whisper-large-v3-turbo")
_NAMES["large-v3-turbo"] = _NAMES["turbo"]
_NAMES |= {
    f"distil-{size}": Source(f"distil-whisper/distil-{size}", f"Systran/faster-distil-whisper-{size}")
    for size in _DISTILLED
}
_NAMES["distil-large-v3.5"] = Source(
    "distil-whisper/distil-large-v3.5", "distil-whisper/distil-large-v3.5-ct2"
)


def source_of(name: str) -> Source:
    """Return where the model of ``whisper:NAME`` comes from."""
    if name.lower() in _NAMES:
        return _NAMES[name.lower()]
    if _REPOSITORY.fullmatch(name):
        return next((source for source in _NAMES.values() if source.repository == name), Source(name))
    close = difflib.get_close_matches(name.lower(), _NAMES, n=1)
    guess = f"Did you mean whisper:{close[0]}? " if close else ""
    raise InputError(
        f"there is no Whisper model named {name!r}",
        remedy=f"{guess}Choose one of {', '.join(_NAMES)}, or OWNER/REPOSITORY. Give a folder without 'whisper:'.",
    )


def knows_only_english(name: str) -> bool:
    """Tell whether a name is that of a published model which was trained on English alone."""
    repository = source_of(name).repository
    return repository.endswith(".en") or repository.startswith("distil-whisper/")


def cached_snapshot(repository: str) -> Path | None:
    """Return the folder of a repository in the Hugging Face cache, which may be incomplete. It uses no network."""
    config = _client().try_to_load_from_cache(repository, "config.json")
    return Path(config).parent if isinstance(config, str) else None


def download(repository: str) -> Path:
    """Download the files of a model, in whichever of the two formats it has, and return their folder."""
    client = _client()
    try:
        _ask_briefly(client, repository)
        folder = Path(client.hf_hub_download(repository, "config.json")).parent
        if not is_whisper_folder(folder):
            raise InputError(f"the repository {repository} does not hold a Whisper model")
        is_original = "model_type" in read_json(folder / "config.json")
        _logger.info("Downloading %s, which is done once", repository)
        patterns = _ORIGINAL_FILES if is_original else list(CONVERTED_FILES)
        return Path(client.snapshot_download(repository, allow_patterns=patterns))
    except InputError:
        raise
    except Exception as error:  # The classes depend on the client's version and on its HTTP library.
        raise _download_error(repository, error) from error


def _client() -> Any:
    return import_extra("huggingface_hub", "whisper")


def _ask_briefly(client: Any, repository: str) -> None:
    """Ask whether the model exists. Without a network, the client's own downloads would wait and retry for long."""
    outcome: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()

    def ask() -> None:
        try:
            client.get_hf_file_metadata(client.hf_hub_url(repository, "config.json"), timeout=_ANSWER_SECONDS)
        except Exception as error:
            outcome.put(error)
        else:
            outcome.put(None)

    # A timeout of the request does not cover the name lookup.
    threading.Thread(target=ask, daemon=True).start()
    try:
        failure = outcome.get(timeout=_ANSWER_SECONDS)
    except queue.Empty:
        failure = TimeoutError(f"no answer in {_ANSWER_SECONDS:g} s")
    if failure:
        raise failure


def _download_error(repository: str, error: Exception) -> InputError:
    errors = import_extra("huggingface_hub.utils", "whisper")
    if isinstance(error, errors.RepositoryNotFoundError):
        return InputError(
            f"the Hugging Face Hub has no repository {repository} that is open to you",
            remedy="Check the spelling. For a private or gated model, log in with `hf auth login`.",
        )
    if isinstance(error, errors.EntryNotFoundError) and not isinstance(error, errors.LocalEntryNotFoundError):
        return InputError(
            f"the repository {repository} has no config.json, so it is not a whole Whisper model"
        )
    reason = "HF_HUB_OFFLINE is set" if isinstance(error, errors.OfflineModeIsEnabled) else str(error)
    first_line = reason.strip().partition("\n")[0] or type(error).__name__
    return InputError(
        f"{repository} cannot be downloaded from the Hugging Face Hub ({first_line})",
        remedy="Check the network and the free disk space. Without a network, give --model the folder of a model, "
        "or use --model whisper, which needs no download.",
    )
