import itertools
import json
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

import asr_lm
import toy_text
from asr_rescore import Hypothesis, NBestList, Recogniser, adapt, transcribe
from asr_rescore.cli.options import gather_text
from asr_rescore.rescore import adaptation
from asr_rescore.text.prose import read_prose
from asr_rescore.text.sentences import sentences_of


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ASR_RESCORE_CACHE", str(tmp_path / "cache"))


def write(name, text):
    with open(name, "w", encoding="utf-8") as stream:
        stream.write(text)
    return name


@pytest.mark.parametrize(
    "sentences",
    [
        ["Dr. J. Smith left the U.S. Army at 5 p.m.", "Then he slept.", '"Why?" she asked.'],
        ["See Fig. 3 and e.g. Table 2.", "It costs 3.5 dollars!", "Really?"],
        ["Это дом, т. е. жильё.", "Он стоит."],
    ],
)
def test_sentences_end_at_stops_but_not_at_abbreviations(sentences):
    assert list(sentences_of(" ".join(sentences))) == sentences


def test_addresses_tags_and_code_are_not_prose():
    text = (
        "Mail a.b@example.org or see https://example.com/x?y=1, www.example.com and example.com/a today [12]. "
        "Run `rm -r` or get_name() in /usr/local/bin <b>and/or</b> _rest_. If (a == b) { go(a, b); }"
    )
    assert list(sentences_of(text)) == ["Mail or see, and today.", "Run or in and/or _rest_."]


@pytest.mark.parametrize(
    ("like", "expected"),
    [
        ("a b", ["mister o'brien and the fbi paid twenty dollars", "it was that late"]),
        ("A B", ["MISTER O'BRIEN AND THE FBI PAID TWENTY DOLLARS", "IT WAS THAT LATE"]),
        ("Paris is", ["Mister O'Brien and the FBI paid twenty dollars", "It was that late"]),
        ("Well, yes.", ["Mr. O'Brien and the FBI paid twenty dollars.", "It was that late!"]),
        ("He said, 3", ["Mr. O'Brien and the FBI paid $20.", "It was that late!"]),
    ],
)
def test_prose_takes_the_recognisers_conventions(like, expected):
    write("note", "Mr. O’Brien and the FBI paid\n$20. It was that late!")
    assert list(read_prose("note", like.split())) == expected


def test_each_document_keeps_its_own_language():
    write("en", "It is the end of the year, and we have 5 items.")
    write("ru", "Мы купили 5 домов & 2 сада.")
    write("de", "Wir haben 20 Bücher für 3 € gekauft und sind nicht froh.")
    write("short", "Year end, 5 items")
    assert list(read_prose(["en", "ru", "de", "short"])) == [
        "it is the end of the year and we have five items",
        "мы купили 5 домов 2 сада",
        "wir haben 20 bücher für 3 gekauft und sind nicht froh",
        "year end five items",
    ]


def test_a_terse_note_is_english_if_an_english_recogniser_knows_its_words():
    def learnt(text, like):
        ngram, _ = adapt(write("note", text), like.split(), time_budget=0)
        return " ".join(asr_lm.load(ngram).vocabulary.words[3:])

    english = "would which their were been server rack cable budget"
    note = "Server rack 7, cable budget"
    assert learnt(note, english) == "server rack seven cable budget"
    assert learnt(note, "der die das server rack cable budget") == "server rack 7 cable budget"
    assert learnt("Server rusak 7, kabel baru", english) == "server rusak 7 kabel baru"


def test_text_helps_a_recogniser_that_has_no_model_or_words_of_its_own():
    class Guessing(Recogniser):
        def recognise(self, utterance):
            guesses = {"Sift the flower.": -1.0, "Sift the flour.": -1.1}
            hypotheses = [
                Hypothesis(tuple(text.split()), {"score": score}) for text, score in guesses.items()
            ]
            return NBestList(utterance.id, tuple(hypotheses))

    soundfile.write("talk.wav", np.zeros(1600), 16000)
    write("recipe.md", "Sift the **flour**. Add the flour. Keep a flower on the table. " * 5)
    (result,) = transcribe("talk.wav", recogniser=Guessing(), text="recipe.md", time_budget=0)
    assert result.best.text == "Sift the flour."


def test_new_words_are_spelled_as_in_the_middle_of_sentences():
    text = """ZAGG SHARES AND O'BRIEN RISE

Zagg Buys More Gizmos

Gizmos sell well. Gizmos are cheap. We think that ZAGG and O'Brien sell gizmos to Zagg fans and ZAGG staff for $5.
"""
    ngram, _ = adapt(write("note", text), time_budget=0)
    known = "shares and rise buys more sell well are cheap we think that to fans staff for"
    words = adaptation.text_words(ngram, known.upper().split())
    assert words == [("ZAGG", "zagg", 5), ("gizmos", "gizmos", 4), ("O'Brien", "o'brien", 2)]


def test_the_models_depend_on_neither_clock_nor_cores_and_bring_no_warnings(monkeypatch, caplog):
    write("note", "\n".join(" ".join(words) for words in toy_text.sentences(0, 30)))
    first = [path.read_bytes() for path in adapt("note", jobs=1)]
    monkeypatch.setenv("ASR_RESCORE_CACHE", "other")
    monkeypatch.setattr(time, "monotonic", itertools.count(step=1000).__next__)
    assert [path.read_bytes() for path in adapt("note", jobs=3)] == first
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("tokens", [5, 10**5, 10**6, 5 * 10**6, 10**9])
def test_the_work_keeps_to_the_budget(tokens):
    plan = adaptation._plan(tokens, 180)
    work = plan.chains * (1 + plan.passes) * tokens / plan.stride
    allowed = 180 * adaptation._WORK_PER_SECOND
    assert plan == (8, 6, 1) or allowed / 2 < work <= allowed


def test_a_text_too_long_for_the_budget_is_thinned_for_the_latent_model_only(monkeypatch):
    monkeypatch.setattr(adaptation, "_LEAST_WORK", 12)
    ngram, latent = map(asr_lm.load, adapt(write("note", "ab cd\nef gh\nij kl\nmn op"), time_budget=0))
    assert latent.vocabulary.words[3:] == ["ab", "cd", "ij", "kl"]
    assert len(ngram.vocabulary.words[3:]) == 8


def test_the_files_of_a_pattern_after_text_are_all_texts():
    first, second = (Path(write(name, "Some notes.")) for name in ("a.txt", "b.txt"))
    recordings = [Path("talk.wav"), Path(write("scores.txt", "u1  [\n -0.1 -2.3 ]\n"))]
    assert gather_text([*recordings, second], [first]) == (recordings, [first, second])
    assert gather_text([second], [first]) == ([second], [first])


def test_lm_train_takes_documents_as_prose_and_plain_text_as_it_is(cli):
    def words(*arguments):
        assert cli("lm", "train", "ngram", *arguments, "-o", "m.lm").status == 0
        return asr_lm.load("m.lm").vocabulary.words[3:]

    write("a.html", "<p>Buy <b>2</b> figs.</p>")
    write("a.txt", "Buy 2 figs.")
    assert words("a.html", "--language", "en") == ["buy", "two", "figs"]
    assert words("a.txt", "--prose", "--language", "fr") == ["buy", "2", "figs"]
    assert words("a.txt") == ["Buy", "2", "figs."]
    assert words("a.html", "--no-prose")[0] == "<p>Buy"
    assert "no words in 'b.html'" in cli("lm", "train", "ngram", write("b.html", "<br>"), "-o", "m.lm").err


def test_unit_character_equals_text_that_was_cut_beforehand(cli):
    write("raw", "山上有雪\n我用 ok<unk>\n\n雪山\n")
    write("cut", "山 上 有 雪\n我 用 o k <unk>\n雪 山\n")
    cli("lm", "train", "ngram", "raw", "--unit", "character", "-o", "raw.lm")
    cli("lm", "train", "ngram", "cut", "-o", "cut.lm")
    results = [json.loads(cli("lm", "ppl", f"{name}.lm", name, "--json").out) for name in ("raw", "cut")]
    assert results[0] == results[1]
    assert results[0]["tokens"] == 14


def test_numbers_stay_in_digits_in_a_foreign_paragraph_of_an_english_document():
    english = "We think that the price of the 2 books is too high, and we would not pay it."
    french = "Il a payé 3 livres pour nous et pour les enfants."
    *_, own, quoted = read_prose(write("note.txt", "\n\n".join([english] * 9 + [french])))
    assert "the two books" in own
    assert quoted == "il a payé 3 livres pour nous et pour les enfants"


def test_a_language_with_a_region_has_the_rules_of_the_language(tmp_path):
    (tmp_path / "note.txt").write_text("Am 3. Mai kommt er.", encoding="utf-8")
    assert list(read_prose(tmp_path / "note.txt", language="de-DE")) == ["am 3 mai kommt er"]
