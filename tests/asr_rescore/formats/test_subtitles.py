import pytest

from asr_rescore import InputError, read_transcripts
from asr_rescore.formats.transcripts import subtitles
from asr_rescore.formats.transcripts.subtitles import decoded_text, is_subtitles, read_cues

SRT = """1
00:00:01,000 --> 00:00:02,500 X1:10 X2:20 Y1:5 Y2:9
{\\an8}- <i>Café</i> <unk>
- <font color="red">at</font>

2
01:00:03,000 --> 01:00:04,000
42
"""
WEBVTT = """WEBVTT - a title
Kind: captions

STYLE
::cue { color: red }

NOTE not spoken

opening
00:01.000 --> 00:02.500 align:start
<v.loud Ann Lee>Caf&eacute; &lt;unk&gt;</v>
<ruby>at<rt>gloss</rt></ruby>

NOTE
nor is this

closing
01:00:03.000 --> 01:00:04.000
<c.yellow>42</c>
"""
LAYOUTS = {
    "srt": SRT,
    "srt without blank lines": SRT.replace("\n\n", "\n"),
    "srt without numbers": SRT.replace("\n2\n", "\n").removeprefix("1\n"),
    "webvtt": WEBVTT,
    "sbv": "0:00:01.000,0:00:02.500\nCafé <unk>\nat\n\n1:00:03.000,1:00:04.000\n42\n",
    "whisper": "[00:01.000 --> 00:02.500]  Café <unk> at\n[01:00:03.000 --> 01:00:04.000]  42\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_only_spoken_words_are_read(layout, encoding, newline, tmp_path):
    path = tmp_path / "talk.txt"
    path.write_text(LAYOUTS[layout], encoding=encoding, newline=newline)
    assert is_subtitles(path)
    cues = [(cue.start, cue.end, cue.text) for cue in read_cues(path)]
    assert cues == [(1, 2.5, "Café <unk> at"), (3603, 3604, "42")]
    assert read_transcripts(path) == {"talk": ("Café", "<unk>", "at", "42")}


def test_a_span_holds_the_written_text_of_its_cue(tmp_path):
    path = tmp_path / "talk.vtt"
    path.write_text(WEBVTT, encoding="utf-8", newline="\r\n")
    text = decoded_text(path)
    first, second = read_cues(path)
    assert text.encode() == path.read_bytes()
    assert text[slice(*second.span)] == "<c.yellow>42</c>"
    assert (first.speaker, second.speaker) == ("Ann Lee", None)


def test_rolling_captions_give_each_line_once(tmp_path):
    (tmp_path / "talk.vtt").write_text(
        "WEBVTT\n\n00:00.000 --> 00:02.000\n \nstir<00:00:01.000><c> well</c>\n\n"
        "00:02.000 --> 00:02.010\nstir well\n \n\n"
        "00:02.010 --> 00:04.000\nstir well\nstir<00:00:03.000><c> well</c>\n"
    )
    assert read_transcripts(tmp_path / "talk.vtt") == {"talk": ("stir", "well", "stir", "well")}


def test_damaged_times_are_not_words(tmp_path):
    (tmp_path / "talk.srt").write_text(SRT.replace("03,000 -->", "03,000 ->"), encoding="utf-8")
    with pytest.raises(InputError, match=":7: the cue's times"):
        read_transcripts(tmp_path / "talk.srt")


def test_a_huge_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(subtitles, "LONGEST_FILE", 20)
    (tmp_path / "talk.srt").write_text(SRT, encoding="utf-8")
    with pytest.raises(InputError, match="at most 20"):
        read_cues(tmp_path / "talk.srt")


@pytest.mark.parametrize("header", ["", "WEBVTT\n\n"])
@pytest.mark.parametrize("line_end", ["\n", "\r\r\n"])
@pytest.mark.parametrize("stub", ["", "\n3\n"])
def test_cue_numbers_are_no_words_in_double_spaced_or_truncated_files(header, line_end, stub, tmp_path):
    text = header + "1\n00:01.000 --> 00:02.000\nroom\n2\n\n2\n00:02.000 --> 00:03.000\n42\n" + stub
    (tmp_path / "f").write_bytes(text.replace("\n", line_end).encode())
    assert read_transcripts(tmp_path / "f") == {"f": ("room", "2", "42")}
