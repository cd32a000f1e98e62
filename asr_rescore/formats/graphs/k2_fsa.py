"""These functions read an FSA that k2 or icefall saved with ``torch.save(fsa.as_dict())``.

The file is a zip archive with a pickle in it. It is read without torch, and none of the code that it names is run.
"""

from __future__ import annotations

import pickle
import zipfile
from typing import IO, Any

import numpy as np

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.file_kinds import refuse_pointer
from asr_lm.shared.model_file import is_offsets, within
from asr_rescore.formats.graphs.openfst import EPSILON, Fst, make_arcs

_STORAGE_TYPES = {
    "IntStorage": "<i4",
    "LongStorage": "<i8",
    "FloatStorage": "<f4",
    "DoubleStorage": "<f8",
    "BoolStorage": "?",
}
_ARC_FIELDS = 4  # source, target, label, and the bits of a 32-bit score
_FINAL_LABEL = -1  # k2's label for the arcs into its one final state


class _Ragged:
    """A _Ragged stands in for k2's RaggedTensor. Row i is ``values[offsets[i] : offsets[i + 1]]``."""

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.offsets, _, self.values = state


def _tensor(
    storage: np.ndarray, offset: int, shape: tuple[int, ...], strides: tuple[int, ...], *_: object
) -> np.ndarray:
    """Stand in for torch's function that rebuilds a tensor, whose offset and strides count elements."""
    byte_strides = [stride * storage.itemsize for stride in strides]
    if 0 in byte_strides and np.prod(shape, dtype=float) > len(storage):
        raise ValueError  # a small file could otherwise ask for any amount of memory
    # Unlike as_strided, this checks that the view lies within the storage.
    view = np.ndarray(shape, storage.dtype, storage, offset * storage.itemsize, byte_strides)
    return np.array(view)


class _Unpickler(pickle.Unpickler):
    """An _Unpickler replaces every name in the file with a harmless stand-in, or refuses it."""

    def __init__(self, stream: IO[bytes], archive: zipfile.ZipFile, folder: str) -> None:
        super().__init__(stream)
        self._archive = archive
        self._folder = folder

    def find_class(self, module: str, name: str) -> Any:
        """Return the stand-in for a name. Our own are made afresh, because a pickle can alter what it is given."""
        if module == "torch" and name in _STORAGE_TYPES:
            return _STORAGE_TYPES[name]
        if name == "RaggedTensor" and module.split(".")[0] in ("k2", "_k2"):
            return type("Ragged", (_Ragged,), {})
        if (module, name) == ("torch._utils", "_rebuild_tensor_v2"):
            return lambda *arguments: _tensor(*arguments)
        if (module, name) == ("collections", "OrderedDict"):
            return dict
        raise InputError(f"the file asks to run {module}.{name}, which is no part of an FSA")

    def persistent_load(self, key: Any) -> np.ndarray:
        """Return the elements of a tensor, which torch keeps in a member of their own in the archive."""
        _, dtype, member, *_ = key
        return np.frombuffer(self._archive.read(f"{self._folder}data/{member}"), dtype)


def read_k2_fsa(path: PathLike) -> Fst:
    """Read an FSA as a transducer with our labels, in which the input of an arc is its token + 1.

    An arc of k2's can have several words. All but the first are put on epsilon arcs that follow it.
    """
    refuse_pointer(path)
    try:
        with zipfile.ZipFile(path) as archive:
            name = next(name for name in archive.namelist() if name.endswith("data.pkl"))
            with archive.open(name) as stream:
                saved = _Unpickler(stream, archive, name.removesuffix("data.pkl")).load()
            return _to_fst(saved)
    except InputError as error:
        raise InputError(error.cause, path=path) from None
    except Exception:  # a damaged archive or pickle can raise nearly anything
        cause = "this is not an FSA that k2 saved with as_dict(), or it is damaged"
        raise InputError(cause, path=path) from None


def _to_fst(saved: dict[str, Any]) -> Fst:
    sources, targets, labels, score_bits = saved["arcs"].reshape(-1, _ARC_FIELDS).T
    scores = score_bits.copy().view(np.float32)
    final_state = int(targets.max())
    states_are_valid = within(sources, 0, final_state) and within(targets, 0, len(sources) + 1)
    if not (states_are_valid and labels.min() >= _FINAL_LABEL and scores.max() < np.inf):
        raise ValueError
    words, owners = _words_and_their_arcs(saved["aux_labels"], len(labels))

    # These have an element for each word. A later word is any but the first of its arc.
    is_later = np.append(False, owners[1:] == owners[:-1])[: len(owners)]
    has_next = np.append(is_later[1:], False)[: len(is_later)]
    state_before = final_state + np.cumsum(is_later)  # each later word has a new state before it
    state_after = state_before + 1  # if it has a next word

    arcs = make_arcs(labels + 1, EPSILON, scores, targets)
    arcs["output"][owners[~is_later]] = words[~is_later]
    arcs["target"][owners[has_next & ~is_later]] = state_after[has_next & ~is_later]
    later_arcs = make_arcs(EPSILON, words[is_later], 0.0, targets[owners[is_later]])
    later_arcs["target"][has_next[is_later]] = state_after[has_next & is_later]

    final = np.full(final_state + 1 + len(later_arcs), -np.inf)
    final[final_state] = 0
    all_sources = np.append(sources, state_before[is_later])
    return Fst.from_arcs(0, all_sources, np.concatenate([arcs, later_arcs]), final)


def _words_and_their_arcs(aux_labels: Any, arc_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the label of every word in the FSA, in order, and the index of the arc that has it."""
    if isinstance(aux_labels, _Ragged):
        offsets = aux_labels.offsets
        labels = aux_labels.values
    else:
        offsets = np.arange(len(aux_labels) + 1)
        labels = aux_labels
    if not is_offsets(offsets, arc_count, len(labels)):
        raise ValueError
    owners = np.repeat(np.arange(arc_count), np.diff(offsets))
    is_word = labels > 0
    return labels[is_word], owners[is_word]
