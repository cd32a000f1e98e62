"""Kaldi and ESPnet spread their N-best lists over several files in a folder."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from asr_lm.shared.errors import InputError, PathLike, first_few
from asr_lm.shared.textio import read_fields
from asr_rescore.formats.file_names import file_id
from asr_rescore.formats.kaldi_words import word_of, word_table
from asr_rescore.formats.nbest.rows import SCORE, Row, hypothesis, lists_of, reweighted, score_of
from asr_rescore.formats.nbest.sources import Folder
from asr_rescore.hypothesis import NBestList

# Kaldi's recipes give each file one of several names.
_KALDI_TEXT_NAMES = ("text", "words_text", "words")
_KALDI_COST_NAMES = {"acoustic": ("ac_cost", "acwt"), "graph": ("lm_cost", "lmwt.withlm", "lmwt")}
# The folders of the decoding jobs come first, because ESPnet joins only the best hypotheses of its jobs.
_ESPNET_PLACES = ("logdir/output.*/", "output.*/", "")
_logger = logging.getLogger(__name__)


def is_kaldi(folder: Folder) -> bool:
    """Tell whether a folder, or the folder of a file, has the text and the two costs of Kaldi's lists."""
    return _has_kaldi_files(folder.path)


def is_kaldi_text(path: PathLike) -> bool:
    """Tell whether a file is the text of Kaldi's lists, in which case it stands for its whole folder."""
    return file_id(path) in _KALDI_TEXT_NAMES and _has_kaldi_files(path)


def read_kaldi(folder: Folder) -> Iterator[NBestList]:
    """Read what nbest-to-linear writes: keys ``id-rank`` with two costs and words, or their numbers in words.txt.

    The costs are not scaled. An LM weight that is given puts the lists in its own order.
    """
    path, options = folder
    for nbest in lists_of(_kaldi_rows(_folder_of(path), options.symbols), path, may_be_costs=False):
        if options.lm_weight is None:
            guess = f"Kaldi's lists do not state their LM weight, so {nbest.weights['graph']:g} is assumed"
            options.warn_once(path, f"{guess}, which fits their ranks best. Give --lm-weight.")
            yield nbest
        else:
            yield reweighted(nbest, {**nbest.weights, "graph": options.lm_weight})


def kaldi_files(folder: Folder) -> list[Path]:
    """Return the files that hold Kaldi's lists, with any table of words beside them."""
    kinds = (_KALDI_TEXT_NAMES, *_KALDI_COST_NAMES.values(), ("words.txt",))
    return [file for names in kinds if (file := _find(_folder_of(folder.path), names))]


def _has_kaldi_files(path: PathLike) -> bool:
    folder = _folder_of(path)
    return all(_find(folder, names) for names in (_KALDI_TEXT_NAMES, *_KALDI_COST_NAMES.values()))


def _folder_of(path: PathLike) -> Path:
    return Path(path) if os.path.isdir(path) else Path(path).parent


def _find(folder: Path, names: tuple[str, ...]) -> Path | None:
    """Return the first of the named files that is in a folder, plain or compressed."""
    for name in names:
        for candidate in (folder / name, folder / f"{name}.gz"):
            if candidate.is_file():
                return candidate
    return None


def _kaldi_rows(folder: Path, symbols: PathLike | None) -> Iterator[Row]:
    path = _find(folder, _KALDI_TEXT_NAMES) or folder
    costs = {
        column: _read_scores(_find(folder, names) or folder) for column, names in _KALDI_COST_NAMES.items()
    }
    table = word_table((label for _, (_, *labels) in read_fields(path) for label in labels), path, symbols)
    keys = set()
    for line, (key, *labels) in read_fields(path):
        keys.add(key)
        match = re.fullmatch(r"(?P<id>.+)-(?P<rank>[0-9]{1,9})", key)
        if not match or not all(key in by_key for by_key in costs.values()):
            raise InputError(
                f"{key!r} must be an id, a hyphen and a rank, and be in both cost files", path=path, line=line
            )
        words = [word_of(label, table, path, line) for label in labels]
        scores = {column: -by_key[key] for column, by_key in costs.items()}
        yield Row(match["id"], int(match["rank"]), hypothesis(" ".join(words), scores), line)
    _warn_of_missing_lines(costs["acoustic"], keys, path)


def is_espnet(folder: Folder) -> bool:
    """Tell whether a folder holds ESPnet's folders ``1best_recog``, ``2best_recog`` and so on."""
    return bool(_rank_folders(Path(folder.path)))


def read_espnet(folder: Folder) -> Iterator[NBestList]:
    """Read ESPnet's lists, which have a folder for each rank with the files ``text`` and ``score``."""
    return lists_of(_espnet_rows(_rank_folders(Path(folder.path))), folder.path, may_be_costs=False)


def espnet_files(folder: Folder) -> list[Path]:
    """Return the files that hold ESPnet's lists."""
    files = [rank / name for rank in _rank_folders(Path(folder.path)) for name in ("text", "score")]
    return list(filter(Path.is_file, files))


def _rank_folders(folder: Path) -> list[Path]:
    for place in _ESPNET_PLACES:
        if found := sorted(folder.glob(f"{place}[0-9]*best_recog")):
            return found
    return []


def _espnet_rows(folders: list[Path]) -> Iterator[Row]:
    for folder in folders:
        scores = _read_scores(folder / "score")
        rank = score_of(folder.name.removesuffix("best_recog"), folder, None)
        names = set()
        for line, (name, *words) in read_fields(folder / "text"):
            names.add(name)
            if name not in scores:
                raise InputError(f"{name!r} has no line in the file score", path=folder / "text", line=line)
            yield Row(name, rank, hypothesis(" ".join(words), {SCORE: scores[name]}), line)
        _warn_of_missing_lines(scores, names, folder / "text")


def _warn_of_missing_lines(scored: Iterable[str], found: set[str], path: Path) -> None:
    """Warn if a file of texts lacks some of the keys that have scores, as it does if it was cut short."""
    if missing := [key for key in scored if key not in found]:
        _logger.warning(
            "%s: there are scores but no words for %s, so they are left out", path, first_few(missing)
        )


def _read_scores(path: Path) -> dict[str, float]:
    """Read lines of a key and a number. ESPnet prints the number as a tensor, perhaps with its device."""
    scores = {}
    for line, (key, *rest) in read_fields(path):
        value = re.sub(r"^tensor\(([^,)]*).*", r"\1", " ".join(rest))
        if key in scores:
            raise InputError(f"the key {key[:60]!r} is repeated", path=path, line=line)
        scores[key] = score_of(value, path, line)
    return scores
