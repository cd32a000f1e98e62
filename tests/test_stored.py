"""Files that releases have written must open in every later one, with the same content."""

import json

import numpy as np
import pytest

import asr_lm
import asr_rescore
from samples import STORED
from toy_graphs import said

SENTENCES = ["a b c", "cd abab cd", "橋 を 渡る"]
SCORES = json.loads((STORED / "scores.json").read_text())


def test_every_kind_of_model_has_a_stored_file():
    from asr_lm.kinds import CLASSES

    assert {name.rpartition("-v")[0] for name in SCORES} == CLASSES.keys()


@pytest.mark.parametrize("name", SCORES)
def test_models(name):
    np.testing.assert_allclose(asr_lm.load(STORED / name).score(SENTENCES).totals(), SCORES[name], rtol=1e-4)


def test_a_graph_with_classes_that_takes_more_words():
    graph = asr_rescore.add_words(asr_rescore.Graph.load(STORED / "graph-v1-open"), ["dad"])
    best = asr_rescore.Decoder(graph).decode(said("cd|abba|dad|")).nbest().best
    assert (best.words, best.classes) == (("cd", "abba", "dad"), ("", "NAME", ""))


def test_a_converter_of_raw_text():
    assert asr_rescore.Converter.load(STORED / "converter-v1-ssc").convert("にってれです") == "日テレです"


def test_weights_keep_the_model_that_was_removed():
    assert asr_rescore.Weights.load(STORED / "weights-v1.json").removed is None
    assert asr_rescore.Weights.load(STORED / "weights-v2.json").removed == (
        ("first.lm", "add the flour", -12.5),
    )


def test_a_list_with_every_optional_field():
    (nbest,) = asr_rescore.read_nbest(STORED / "nbest-v1-every-field.jsonl")
    assert (nbest.id, nbest.recording, nbest.part, nbest.channel) == ("call-2", "call", 1, 1)
    assert nbest.best == asr_rescore.Hypothesis(
        ("田中", "です"),
        {"score": -1.5},
        ((30.5, 30.9), (30.9, 31.25)),
        readings=("たなか", "です"),
        classes=("NAME", ""),
        confidences=(0.75, 1.0),
        segments=(("田中", "たなか", "NAME"), ("です", "です", "")),
    )


def test_weights_of_correction_still_overrule_the_first_recogniser():
    heard = [{"a": "we met the new chair today"}, {"a": "we meant the new chair today"}]
    assert asr_rescore.correct(heard).texts == heard[0]
    assert asr_rescore.correct(heard, weights=STORED / "weights-v2-correction.json").texts == heard[1]
