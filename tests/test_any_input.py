"""Every reader, on damaged files and on files as people save them. FUZZ_ROUNDS and FUZZ_SEED make a longer run."""

import bz2
import contextlib
import gzip
import lzma
import os
import random
import unicodedata

import pytest

import asr_lm
import asr_rescore
from asr_lm import InputError
from asr_lm.shared import textio
from samples import TEXTS, mutated, write_samples

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "40"))
SEED = int(os.environ.get("FUZZ_SEED", "0"))
LFS = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n"
SAVED = [
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    lambda text: text.replace("\n", "\r").encode(),
    lambda text: unicodedata.normalize("NFD", text + "\n\n").encode(),
    *(lambda text, pack=pack: pack(text.encode()) for pack in (gzip.compress, bz2.compress, lzma.compress)),
]


@pytest.fixture
def samples(tmp_path):
    return write_samples(tmp_path)


def test_damaged_files_give_a_result_or_our_own_error(samples):
    import numba

    assert numba.config.BOUNDSCHECK
    faults = {}
    for name, (path, use) in samples.items():
        use(path)
        original = path.read_bytes()
        for seed in range(SEED, SEED + ROUNDS):
            path.unlink()  # it may be mapped
            path.write_bytes(mutated(original, random.Random(f"{name} {seed}")))
            try:
                with contextlib.suppress(InputError):
                    use(path)
            except Exception as error:
                faults.setdefault(f"{name}: {type(error).__name__}: {str(error)[:90]}", seed)
        path.unlink()
        path.write_bytes(original)
    assert not faults, "\n".join(f"{fault} (seed {seed})" for fault, seed in faults.items())


def test_text_reads_the_same_however_it_was_saved(samples):
    for name in [*TEXTS, "model.arpa"]:
        path, use = samples[name]
        text = path.read_text(encoding="utf-8")
        expected = repr(use(path))
        for save in SAVED:
            path.write_bytes(save(text))
            assert repr(use(path)) == expected, name


def test_a_git_lfs_pointer_is_called_that_by_every_reader(samples):
    for path, use in samples.values():
        original = path.read_bytes()
        path.write_text(LFS)
        with pytest.raises(InputError, match="Git LFS pointer"):
            use(path)
        path.write_bytes(original)


@pytest.mark.parametrize(
    ("name", "use", "message"),
    [
        ("model.arpa", asr_lm.train_ngram, "an ARPA model"),
        ("model.arpa", asr_rescore.read_transcripts, "an ARPA model"),
        ("corpus", asr_lm.load, "it is text"),
        ("a.wav", asr_rescore.read_transcripts, "audio, not text"),
        ("ngram-v1.lm", lambda path: list(asr_rescore.read_nbest(path)), "a model file"),
    ],
)
def test_a_file_of_the_wrong_kind_is_called_what_it_is(name, use, message, samples):
    with pytest.raises(InputError, match=message):
        use(samples[name][0])


@pytest.mark.parametrize(
    ("text", "use"),
    [
        ("x" * 3000, asr_rescore.read_transcripts),
        ("\\data\\\nngram 1=99999999999\n\\1-grams:\n", asr_lm.load),
        ("\\data\\\n" + "".join(f"ngram {n}=1\n" for n in range(1, 70)) + "\\1-grams:\n", asr_lm.load),
        ("VERSION=1.0\nN=2 L=99999999999\n", lambda path: list(asr_rescore.read_lattices(path))),
    ],
    ids=["line", "n-grams", "order", "lattice"],
)
def test_limits_are_stated(text, use, tmp_path, monkeypatch):
    monkeypatch.setattr(textio, "MAX_LINE", 2000)
    (tmp_path / "f").write_text(text)
    with pytest.raises(InputError, match="at most"):
        use(tmp_path / "f")
