"""Transcripts are written back with their corrections, and with every other byte as it was."""

import gzip
import io
import json
import random
import re
import sys
import unicodedata

import pytest

import asr_lm
import asr_rescore
from asr_lm.shared.errors import InputError
from asr_rescore.formats.editing.contents import Mark, Replacement, replaced
from asr_rescore.formats.editing.files import open_editable
from asr_rescore.hypothesis import Segment
from samples import TEXTS
from service_samples import SAMPLES

SRT = "1\n00:00:01,000 --> 00:00:02,000\n<i>Our EBIT</i>\n\n2\n00:00:02,000 --> 00:00:04,000\n- da rose\nat SAG.\n"
ROLLING = (
    "WEBVTT\n\n00:01.000 --> 00:02.000\n \nour<00:00:01.500><c> sales</c>\n\n00:02.000 --> 00:02.010\nour sales\n \n\n"
    "00:02.010 --> 00:04.000\nour sales\nrose<00:00:03.000><c> again</c>\n"
)
CTM = ";; made by hand\nf A 0.10 0.20 our 0.9\nf A 0.50 0.40 EBIT 0.5\nf A 0.90 0.20 da 0.4\nf A 1.50 0.5 rose 1\n"
BEST = asr_rescore.Hypothesis(("a", "bé", "c"), {"am": -1}, ((0, 1), (1, 2), (3, 4)), confidences=(1, 0.5, 1))
OURS = asr_rescore.NBestList("u1", (BEST, asr_rescore.Hypothesis(("a",), {"am": -2})))
LAYOUTS = {
    **{
        name: TEXTS[name][0]
        for name in ("prose", "kaldi-text", "trn", "stm", "recogs", "manifest", "mlm", "vosk", "csv")
    },
    "ranked": "u\t1\t-1.5\tab cd\nu\t2\t-2\t\nv\t1\t-3\tdab\n",
    "timed document": "[00:01] We met  the chair.\n\n[00:05] She came from the café.\n",
    "japanese": "今日は橋を渡る。\n明日は箸を使う。\n",
    "srt": SRT,
    "vtt": "WEBVTT\n\nNOTE x\n\nc\n00:01.000 --> 00:02.000 align:start\n<v Al>R&amp;D <b>rose</b> a\nlot\n",
    "sbv": "0:00:01.000,0:00:02.000\nour sales\n\n0:00:02.000,0:00:03.000\nrose again\n",
    "rolling": ROLLING,
    "ctm": CTM + "f B 0.3 0.4 yes\nf B 0.5 0.4 no",
    "table": 'Title\n\nid;ref;hyp\nu1;x;a b c\nu2;y;"say ""d"";\ne"\nu3;z;\n',
    "tsv": "start\tend\ttext\n2000\t3000\tc d\n0\t1000\ta b\n",
    "pairs": "u1,a b\nu2,c d\n",
    "seglst": json.dumps(
        [{"session_id": "s", "words": each, "start_time": -len(each)} for each in ("a b", "c d é")]
    ),
    "nemo": '{"audio_filepath": "a.wav", "text": "x", "pred_text": "a b\\u00e9 c"}\n',
    "ours": next(asr_rescore.format_results([OURS], "json")) + "\n",
    **{name: json.dumps(value, indent=len(name) % 2 or None) for name, value in SAMPLES.items()},
}
FORMATS = {"mlm": "nbest", "vosk": "nbest", "csv": "nbest", "kaldi-text": "kaldi"}
FORMATS |= {"prose": "document", "japanese": "document"}
SAVED = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16, decomposed": lambda text: unicodedata.normalize("NFD", text).encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def random_replacements(text, rng):
    words = [word.span() for word in re.finditer(r"\S+", text)]
    if not words:
        return [Replacement(0, 0, "new words")]
    replacements = []
    at = rng.randrange(min(2, len(words)))
    while at < len(words):
        last = min(at + rng.randrange(3), len(words) - 1)
        start = words[at][0]
        end = words[last][1]
        new = " ".join(rng.choices(["ZAGG", "naïve,", 'x"y', "R&D", "it's", "a\\b"], k=rng.randint(1, 3)))
        choices = [(start, end, new), (start, start, f"{new} "), (end, end, f" {new}"), (start + 1, end, new)]
        replacements.append(Replacement(*rng.choice([*choices, (start, end, "")])))
        at = last + rng.randint(1, 3)
    return replacements


def corrected(tmp_path, content, *changes, format=None):
    """Return a file's text after each (old, new) is put in its first recording."""
    (tmp_path / "in").write_bytes(content.encode())
    editable = open_editable(tmp_path / "in", format)
    name, text, _ = editable.recordings[0]
    edits = [Replacement(text.index(old), text.index(old) + len(old), new) for old, new in changes]
    editable.write(tmp_path / "out", {name: edits})
    return (tmp_path / "out").read_bytes().decode()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_keeps_its_bytes_and_takes_any_replacements(tmp_path, layout):
    rng = random.Random(layout)
    for saved, encode in SAVED.items():
        source = tmp_path / ("a.gz" if saved == "gzip" else "a.txt")
        output = tmp_path / "out" / source.name
        source.write_bytes(encode(LAYOUTS[layout]))
        editable = open_editable(source, FORMATS.get(layout))
        editable.write(output, {})
        assert output.read_bytes() == source.read_bytes()
        for _ in range(3):
            edits = {name: random_replacements(text, rng) for name, text, _ in editable.recordings}
            editable.write(output, edits)
            intended = [
                word for name, text, _ in editable.recordings for word in replaced(text, edits[name]).split()
            ]
            read = asr_rescore.read_transcripts(output, format=FORMATS.get(layout), side="hyp")
            found = [word for words in read.values() for word in words]
            arranged = sorted if "channels" in layout or layout == "seglst" else list
            assert arranged(found) == arranged(intended)


@pytest.mark.parametrize("service", SAMPLES)
def test_every_copy_in_a_service_is_corrected_and_nothing_else(tmp_path, service):
    content = json.dumps(SAMPLES[service], indent=1)
    written = corrected(tmp_path, content, ("flour", "yeast"), ("much", "many"))
    if service == "google stream":  # Interim results stay.
        assert written.count("yeast") == written.count("flour") == 2
    elif service.startswith("whisper.cpp"):  # The tokens of a corrected word become one.
        assert '"text": " yeast."' in written
        assert not re.search('" fl|"our|" mu|"ch', written)
    else:
        assert written == content.replace("flour", "yeast").replace("much", "many")


def test_words_in_json_are_split_merged_and_removed_with_their_times(tmp_path):
    changes = [("Add flour.", "Cornflour."), ("much", "ma ny"), ("Two ", "")]
    written = json.loads(corrected(tmp_path, json.dumps(SAMPLES["deepgram speakers"]), *changes))
    (best,) = written["results"]["channels"][0]["alternatives"]
    assert best["transcript"] == best["paragraphs"]["transcript"] == "Cornflour. How ma ny? cups."
    assert [
        (word["word"], word["punctuated_word"], word["start"], word["end"]) for word in best["words"]
    ] == [
        ("cornflour", "Cornflour.", 1, 2),
        ("how", "How", 3, 3.5),
        ("ma", "ma", 3.5, 3.7),
        ("ny", "ny?", 3.7, 4),
        ("cups", "cups.", 5.5, 6),
    ]


def test_a_lexical_form_keeps_its_spoken_numbers(tmp_path):
    best = {"Lexical": "sag made twenty five percent more", "Display": "SAG made 25% more."}
    written = corrected(tmp_path, json.dumps({"NBest": [best]}), ("SAG", "ZAGG"), ("more", "less"))
    assert json.loads(written)["NBest"] == [
        {"Lexical": "zagg made twenty five percent less", "Display": "ZAGG made 25% less."}
    ]


def test_ctm_rows_are_merged_split_added_and_removed(tmp_path):
    assert corrected(tmp_path, CTM, ("our ", ""), ("EBIT da", "EBITDA"), ("rose", "ro se")) == (
        ";; made by hand\nf A 0.50 0.60 EBITDA 0.5\nf A 1.50 0.25 ro 1\nf A 1.75 0.25 se 1\n"
    )
    assert corrected(tmp_path, CTM, ("our", "our own")) == CTM.replace(
        "0.9\n", "0.9\nf A 0.30 0.10 own 0.9\n"
    )
    assert open_editable(tmp_path / "in").recordings[0].marks[1] == Mark(4, 8, 0.5, 0.9, 0.5)


def test_cues_keep_their_times_and_markup(tmp_path):
    expected = SRT.replace("EBIT", "EBITDA").replace("da ", "").replace("SAG", "ZAGG")
    assert corrected(tmp_path, SRT, ("EBIT\nda", "EBITDA"), ("SAG", "ZAGG")) == expected
    assert corrected(tmp_path, SRT, (" at SAG.", "")) == SRT.replace("at SAG.\n", "")
    assert corrected(tmp_path, ROLLING, ("sales", "R&D")) == ROLLING.replace("sales", "R&amp;D")


def test_a_cell_gets_quotes_and_never_a_formula(tmp_path):
    assert corrected(tmp_path, "id,text\nu1,a b\n", ("a", "x,")) == 'id,text\nu1,"x, b"\n'
    with pytest.raises(InputError, match="formula"):
        corrected(tmp_path, "id,text\nu1,a b\n", ("a", "=SUM(A1)"))


def test_words_that_would_not_read_back_are_not_written(tmp_path):
    with pytest.raises(InputError, match="cannot be written in this file's layout"):
        corrected(tmp_path, SRT, ("SAG", "<b>"))
    assert not (tmp_path / "out").exists()


def test_a_legacy_encoding_keeps_its_codes_and_refuses_what_it_lacks(tmp_path):
    twin = b"\x87\x90"  # This sign has two codes, and Python would write the other.
    (tmp_path / "in").write_bytes(twin + "これは橋です。".encode("cp932"))
    with asr_lm.legacy_encoding("cp932"):
        editable = open_editable(tmp_path / "in", "document")
    editable.write(tmp_path / "out", {"in": [Replacement(4, 5, "箸")]})
    assert (tmp_path / "out").read_bytes() == twin + "これは箸です。".encode("cp932")
    with pytest.raises(InputError, match="cp932 cannot hold"):
        editable.write(tmp_path / "out", {"in": [Replacement(4, 5, "é")]})


def test_a_folder_goes_to_a_folder_with_every_file_of_a_recording(tmp_path):
    folder = tmp_path / "in"
    (folder / "day").mkdir(parents=True)
    (folder / "day/call.srt").write_text(SRT)
    (folder / "day/call.txt").write_text("Our EBIT da rose at SAG.\n")
    editable = open_editable(folder)
    assert [recording.id for recording in editable.recordings] == ["day/call"]
    editable.write(tmp_path / "out", {"day/call": [Replacement(20, 23, "ZAGG")]})
    assert (tmp_path / "out/day/call.srt").read_text() == SRT.replace("SAG", "ZAGG")
    assert (tmp_path / "out/day/call.txt").read_text() == "Our EBIT da rose at ZAGG.\n"
    with pytest.raises(InputError, match="its own input"):
        editable.write(folder, {})


def test_standard_input_goes_to_standard_output(monkeypatch, capsysbinary):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"u1  a b\r\nu2 c\r\n")))
    open_editable("-").write("-", {"u2": [Replacement(0, 1, "d")]})
    assert capsysbinary.readouterr().out == b"u1  a b\r\nu2 d\r\n"


@pytest.mark.parametrize(
    ("content", "best_row"),
    [
        ("1\t1\t-1\tc\n1\t2\t-2\tab d\n2\t1\t-1\tab d\n", "2\t1\t-1\tab d"),
        ("id,score,hyp,ref\n2,-1,ab d,ab d\n2,-2,c,ab d\n", "2,-1,ab d"),
        ("id,score,text\n2,-1,ab\td\n2,-2,c\n", "2,-1,ab"),
        ("2\t1\t-1\t<s> ab d </s>\n2\t2\t-2\tc\n", "<s> ab"),
    ],
    ids=["ids like ranks", "a reference after it", "a tab in it", "sentence marks"],
)
def test_the_best_hypothesis_is_found_by_its_columns(content, best_row, tmp_path):
    (tmp_path / "in").write_text(content)
    open_editable(tmp_path / "in").write(tmp_path / "out", {"2": [Replacement(0, 2, "x")]})
    assert (tmp_path / "out").read_text() == content.replace(best_row, best_row.replace("ab", "x"))


def test_the_japanese_words_of_our_lists_are_corrected_with_their_text(tmp_path):
    words = tuple(Segment(word, "", "") for word in ("橋", "を", "渡る"))
    nbest = asr_rescore.NBestList("u", (asr_rescore.Hypothesis(("橋を渡る",), {}, segments=words),))
    content = next(asr_rescore.format_results([nbest], "json"))
    assert corrected(tmp_path, content, ("橋", "箸")) == content.replace("橋", "箸")


@pytest.mark.parametrize(
    "record",
    [{"id": "u"}, {"session_id": "s"}, {"start": 0, "end": 1, "note": ""}, {"id": "u", "score": 0}],
    ids=["manifest", "seglst", "segments", "nbest"],
)
def test_escaped_text_in_json_reads_as_unescaped_text_does(record, tmp_path):
    format = "nbest" if "score" in record else None
    content = json.dumps({**record, "words": "\ufeffcafe\u0301 \ud83d flour"})
    assert corrected(tmp_path, content, ("flour", "yeast"), format=format) == content.replace(
        "flour", "yeast"
    )
    (words,) = asr_rescore.read_transcripts(tmp_path / "in", format=format).values()
    assert words == ("café", "\ufffd", "flour")
