"""`correct`, `tune --correct` and `wer` meet the files that people really have, and the mistakes that they make."""

from pathlib import Path

import pytest

import asr_rescore
from asr_lm.shared.errors import InputError
from asr_rescore import Scoring, WordEntry
from asr_rescore.cli.app import main
from asr_rescore.formats.word_entries import read_entries, read_word_entries

SAID = "Good morning to you all. We met Drew Anderson there. It went well."
TURNS = ("Good morning to you all.", "We met Drew Anderson there.", "It went well.")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def status(command):
    with pytest.raises(SystemExit) as stop:
        main(command.split())
    return stop.value.code


@pytest.mark.parametrize(
    ("table", "entries"),
    [
        ("First name,Last name\nDru,Anderson\nCher,\n", [("Dru Anderson", ""), ("Cher", "")]),
        ("Name,Surname\nDru,Anderson\n", [("Dru Anderson", "")]),
        ("Product name,Price\nZagg,40\n", [("Zagg", "")]),
        ("Begriff;Aussprache;Notiz\nZagg;sag;Kunde\n", [("Zagg", "sag")]),
        ("Wrong,Right\nzag,ZAGG\n", [("ZAGG", "zag")]),
        ("Our fixes,\n,\nHeard,Correct\nzag,ZAGG\n", [("ZAGG", "zag")]),
        ("Name,From,To\nDru,2019,2021\n", [("Dru", "")]),
        ("Zagg: a big customer\nMission: Impossible\n", [("Zagg", ""), ("Mission: Impossible", "")]),
        ("right,wrong\n", [("right", ""), ("wrong", "")]),
        ("Phrase\tSoundsLike\tDisplayAs\nF.B.I.\t\tFBI\nZagg\tzag\t\n", [("FBI", ""), ("Zagg", "zag")]),
        ("Term,Sounds like\nZagg,n/a\n#REF!,\nTerm,Sounds like\nDru,-\n", [("Zagg", ""), ("Dru", "")]),
        (
            "Term,Notes\nSiobhan (shiv-AWN),x\nUnion (EU),y\n",
            [("Siobhan", "shiv-AWN"), ("Union", ""), ("EU", "")],
        ),
        ("\u202aDru Anderson\u202c\nZagg\u200b\n", [("Dru Anderson", ""), ("Zagg", "")]),
    ],
)
def test_word_lists_from_spreadsheets(table, entries):
    expected = [WordEntry(text, pronunciation=said) for text, said in entries]
    assert read_word_entries(written("list.csv", table)) == expected


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("People,Products,Places\nDru,Zagg,Oslo\n", "not from 'People', 'Places'"),
        ("cooper netties -> Kubernetes\n", "'cooper netties' is read as the spelling"),
    ],
)
def test_a_list_that_may_be_misread_gets_a_warning(table, warning, caplog):
    read_word_entries(written("list.csv", table))
    assert warning in caplog.text


@pytest.mark.parametrize("table", ["Drug,Dose\nOzempic,20\nEliquis,5\n", "{\\rtf1\\ansi\nZagg}"])
def test_prices_are_no_weights_and_markup_is_no_entry(table):
    with pytest.raises(InputError):
        read_word_entries(written("list.csv", table))


@pytest.mark.parametrize("item", [float("nan"), ("Dru", "drew"), "list.csv", Path("list.csv")])
def test_a_list_in_python_holds_only_entries(item):
    written("list.csv", "Dru\n")
    with pytest.raises(InputError):
        read_entries([item], 4.0)


@pytest.mark.parametrize(
    "entry", ["Kubernetes:", "(Kubernetes)", "Kubernetes?", "Kubernetes.", "Kubernetes®"]
)
def test_the_marks_around_an_entry_stay_out_of_the_transcript(entry):
    heard = {"a": "We moved the service to Cooper Netties last week."}
    result = asr_rescore.correct(heard, words=[entry], language="en")
    assert result.texts["a"] == "We moved the service to Kubernetes last week."


@pytest.mark.parametrize(
    "layout",
    [
        "Speaker,Text\nAnn,{}\nDrew Anderson,{}\nAnn,{}\n",
        "Speaker,Text,Checked by\nAnn,{},Al\nBob,{},Al\nAnn,{},\n",
        "Time;Speaker;Transcription\n0:09;Ann;{}\n;Bob;{}\n0:01;Ann;{}\n",
        "Speaker Name,Start Time,End Time,Text\nAnn,00:00:00:00,00:00:03:10,{}\n"
        "Bob,00:00:03:10,00:00:06:00,{}\nAnn,00:00:06:00,00:00:09:00,{}\n",
        "File name,Transcript\ntalk.mp3,{} {} {}\n",
        "Ann Lee  0:00\n{}\n\nDrew Anderson  0:03\n{}\n\nSpeaker 3  0:06\n{}\n\nTranscribed by https://a.example\n",
        "Ann Lee (00:00):\n{}\n\nBob (00:03):\n{}\n\nAnn Lee (00:06):\n{}\n",
        "[0.00s -> 3.00s]  {}\n[3.00s -> 6.00s]  {}\n[6.00s -> 9.00s]  {}\n",
    ],
)
def test_only_the_spoken_words_are_scored_and_corrected(layout):
    typed = written("talk.txt", layout.format(*TURNS))
    counts = asr_rescore.evaluate(typed, {"talk": SAID}).counts
    assert (counts.errors, counts.reference_length) == (0, 13)
    asr_rescore.correct(typed, words=["Dru Anderson"], language="en").write("better.txt")
    assert Path("better.txt").read_text() == layout.format(*(turn.replace("Drew", "Dru") for turn in TURNS))


def test_prose_with_the_words_of_a_header_is_prose():
    text = "Time, words, and money are short.\nWe want audio, text, and video."
    assert asr_rescore.evaluate(written("a.txt", text), {"a": text}).counts.reference_length == 12


def test_the_segments_of_several_recordings_are_not_mixed():
    table = written(
        "all.csv", "filename,start,end,text\na.wav,0,1,we went\nb.wav,0,1,hello\na.wav,1,2,home\n"
    )
    with pytest.raises(InputError, match="several recordings"):
        asr_rescore.read_transcripts(table)


def test_a_turkish_word_in_capitals_is_written_with_single_dots():
    heard = ["Bugün eve gittik.", "BUGÜN İŞE GİTTİK", "bugün işe gittik"]
    assert asr_rescore.correct([{"a": text} for text in heard]).texts == {"a": "Bugün işe gittik."}


def test_a_table_of_both_sides_needs_no_ids():
    table = written("both.csv", "Reference,Hypothesis\nadd the flour,add flower\nstir,stir\n")
    counts = asr_rescore.evaluate(table, table).counts
    assert (counts.errors, counts.reference_length, counts.utterances) == (2, 4, 2)


def test_dropping_a_speakers_label_keeps_the_spoken_name():
    scoring = Scoring(normalise="english", mapping={"Anna:": ""})
    counts = asr_rescore.evaluate(["Anna: I am Anna."], ["I am Hannah."], scoring).counts
    assert (counts.substitutions, counts.errors, counts.reference_length) == (1, 1, 3)


@pytest.mark.parametrize(
    "command",
    [
        "wer --html kept.txt a.txt b.txt",
        "wer a.txt --csv kept.txt b.txt",
        "wer a.txt b.txt --mapping kept.csv --csv kept.csv",
        "tune a.txt b.txt --correct --ref a.txt --mapping kept.csv -o kept.csv",
        "correct --changes kept.txt a.txt b.txt",
        "correct a.txt --text . -o kept.txt",
    ],
)
def test_a_report_replaces_no_input(command, capsys):
    names = [written(name, "u1\tadd flour\n") for name in ("a.txt", "b.txt", "kept.txt", "kept.csv")]
    assert status(command) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert {Path(name).read_text() for name in names} == {"u1\tadd flour\n"}


@pytest.mark.parametrize(
    "command",
    [
        "wer a.txt b.txt --csv report.txt --html page.txt",
        "correct a.txt b.txt b.txt --changes changes.txt --changes changes.json",
        "correct a.txt a.txt --changes changes.txt --changes changes.json",
        "correct a.json b.txt b.txt --changes changes.json",
        "correct a.json a.json --changes changes.json",
    ],
)
def test_a_report_replaces_an_earlier_one(command):
    written("a.txt", "u1 we met the new chair\n")
    written("a.json", '{"id": "u1", "text": "we met the new chair"}\n')
    written("b.txt", "u1 we meant the new chair\n")
    assert [status(command), status(command)] == [0, 0]


def test_tuning_on_a_few_sentences_gives_no_huge_weight():
    said = {"a": "I thank Dru Anderson for the work on Kubernetes.", "b": "Our adjusted EBITDA rose."}
    heard = {"a": "I thank Drew Anderson for the work on Cooper Netties.", "b": "Our adjusted EBIT da rose."}
    words = ["Dru Anderson", "Kubernetes", "EBITDA"]
    for references in (said, heard):
        weights = asr_rescore.tune_correction(heard, references, words=words, language="en").weights
        assert max(map(abs, weights.columns.values())) < 20


def test_tuning_that_gains_nothing_changes_nothing():
    words = ["Dru Anderson"]
    tuned = asr_rescore.tune_correction({"a": SAID}, {"a": SAID.replace("Drew", "Dru")}, words=words)
    results = [asr_rescore.correct({"a": SAID}, words=words, weights=each) for each in (None, tuned.weights)]
    assert results[0].changes == results[1].changes != []
