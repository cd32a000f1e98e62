import math
from functools import cache

import pytest

from asr_rescore import InputError, WordEntry, adapt, english_model
from asr_rescore.formats.word_entries import read_entries
from asr_rescore.recognisers.whisper.candidates import Candidates
from asr_rescore.recognisers.whisper.guessing import guess, quick_encoding
from asr_rescore.recognisers.whisper.listed_words import ListedWords
from asr_rescore.recognisers.whisper.vocabulary import listed_terms, text_terms
from asr_rescore.rescore.hearing import Hearing
from whisper_speech import CLIPS, needs_whisper, samples_of, tiny_network

WEIGHTS = {"whisper": 1.0, "tokens": 0.0, "ctc": 0.5, "listed": 1.0}


@cache
def first_pass():
    """Return Whisper's guesses at "add the turnips to the soup and stir well", and the CTC model's scores."""
    samples = samples_of(CLIPS[1])
    network = tiny_network()
    guesses = guess(network, samples, quick_encoding(network, samples), "en", lambda _: False)
    return guesses, english_model().scores(samples)


def best_hypothesis(entries, *, weight=4.0, is_heard=False):
    guesses, scores = first_pass()
    listed = ListedWords(tiny_network(), read_entries(entries, weight), None, is_heard=is_heard)
    hearing = Hearing(scores, given=listed.said) if is_heard else None
    return listed.hypotheses(Candidates(tiny_network(), guesses, "en", hearing, WEIGHTS, {}))[0]


def best_text(entries, **settings):
    return best_hypothesis(entries, **settings).text


@needs_whisper
def test_a_given_pronunciation_finds_any_spelling_and_other_entries_do_no_harm():
    entries = [WordEntry("Xq-7", pronunciation="turnips"), "Kubernetes", "Sue", "AND"]
    assert best_text(entries, is_heard=True).startswith("Add the Xq-7 to the soup and ")


@needs_whisper
def test_spelling_alone_proposes_and_the_weight_decides():
    assert best_text(["turnipps"], weight=12).startswith("Add the turnipps to")
    assert best_text(["turnipps"], weight=-1).startswith("Add the turnips to")


@needs_whisper
def test_entries_of_one_utterance_support_each_other_unless_one_is_unwanted():
    def earned(*entries):
        return best_hypothesis(entries, is_heard=True).scores["listed"]

    turnips = earned("turnips")
    assert earned("turnips", "soup") == pytest.approx(turnips + earned("soup") + 2 * 4.0)
    assert earned("turnips", WordEntry("soup", weight=-0.1)) == pytest.approx(turnips - 0.1)


@needs_whisper
def test_an_uncommon_word_takes_the_case_of_the_list():
    assert "TurNips" in best_text(["TurNips"])


def test_a_list_in_capitals_is_caseless_unless_it_has_acronyms():
    def terms(text):
        known = {"apple", "river", "stone"}
        found = listed_terms(read_entries(text.split(), 4.0), known.__contains__)
        return [(term.entry.text, term.is_caseless) for term in found]

    assert terms("APPLE RIVER STONE B2B")[2:] == [("stone", True), ("B2B", False)]
    assert terms("NASA APPLE") == [("NASA", False), ("APPLE", False)]


def test_weights_are_bounded_and_must_be_numbers():
    assert [entry.weight for entry in read_entries(["a", WordEntry("b", weight=math.inf)], 2)] == [2, 12]
    with pytest.raises(InputError, match="not a number"):
        read_entries(["a"], math.nan)


def test_a_text_gives_its_uncommon_words_as_it_spells_them(tmp_path):
    (tmp_path / "notes.txt").write_text("We like PyTorch. We like Kara.\n")
    model, _ = adapt(tmp_path / "notes.txt", language="en", time_budget=0, jobs=1)
    terms = text_terms(model, lambda word: word.lower() in {"we", "like"})
    assert {term.entry.text: term.is_caseless for term in terms} == {"PyTorch": False, "Kara": True}
