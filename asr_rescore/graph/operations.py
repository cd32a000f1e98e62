"""Composition, determinisation and minimisation, done by kaldifst.

kaldifst has no array interface, so transducers cross over as temporary OpenFst files.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import kaldifst

from asr_lm.errors import InputError
from asr_rescore.formats.openfst import Fst, read_fst, write_fst

# Weights are rounded to this. The default, 1/1024, adds up to visible errors along a sentence.
_DELTA = 2.0**-16


def compose_and_optimise(left: Fst, right: Fst) -> Fst:
    """min(det(left ∘ right)). The composition must be functional."""
    with tempfile.TemporaryDirectory(prefix="asr-rescore-") as folder:
        path = Path(folder) / "exchange.fst"
        composed = kaldifst.compose(_sorted(left, "olabel", path), _sorted(right, "ilabel", path))
        if composed.start < 0:
            raise InputError("no sentence of the language model can be spelled with this lexicon")
        # Plain determinize ends the process on input that it cannot handle; this one raises.
        kaldifst.determinize_star(composed, delta=_DELTA)
        # Minimising with encoded labels pushes no word label out of its word.
        kaldifst.minimize_encoded(composed, delta=_DELTA)
        composed.write(str(path))
        del composed
        return read_fst(path)


def _sorted(fst: Fst, side: str, path: Path) -> kaldifst.StdVectorFst:
    write_fst(fst, path)
    converted = kaldifst.StdVectorFst.read(str(path))
    kaldifst.arcsort(converted, sort_type=side)
    return converted
