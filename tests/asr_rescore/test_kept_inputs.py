"""No output of the second pass or of scoring takes the place of an input, or of another output."""

import pytest

LATTICE = "VERSION=1.0\nUTTERANCE=u\nN=2 L=1\nI=0 t=0\nI=1 t=1\nJ=0 S=0 E=1 W=hello a=-1 l=-1 p=0.5\n"
FILES = {
    "heard/a.txt": "We thank Drew Anderson for the results.\n",
    "said/a.txt": "We thank Dru Anderson for the results.\n",
    "lattices/u.slf": LATTICE,
    "ref": "u hello\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("wer said heard --csv said/a.txt", "a file of an input folder"),
        ("wer said heard --csv report --html said/../report", "one place"),
        ("correct heard -o out --changes heard/a.txt", "a file of an input folder"),
        ("correct heard -o out --changes out/a.txt", "a corrected transcript goes here"),
        ("correct ref --text said -o said/a.txt", "a file of an input folder"),
        ("rescore lattices --mbr -o lattices/u.slf", "a file of an input folder"),
        ("rescore lattices --mbr -o out --nbest-output said/../out", "one place"),
        ("tune lattices --ref ref -o lattices/u.slf", "a file of an input folder"),
        ("convert lattices --to text -o lattices/u.slf", "a file of an input folder"),
        ("convert lattices --to slf -o lattices", "overwrite this input"),
    ],
)
def test_an_output_in_the_wrong_place_is_refused(cli, folder, command, reason):
    result = cli(*command.split())
    assert result.status == 2 and reason in result.err
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert {path.relative_to(folder).as_posix(): path.read_text() for path in files} == FILES


@pytest.mark.parametrize(
    "command",
    [
        "convert lattices --to text -o lattices/best.txt",
        "convert lattices/u.slf --to kaldi -o lattices",
        "correct heard -o out --changes out/changes.html",
    ],
)
def test_an_output_of_another_kind_may_be_written_again_beside_the_others(cli, command):
    assert [cli(*command.split()).status for _ in range(2)] == [0, 0]


def test_subtitles_go_to_a_file_whose_ending_is_in_capitals(cli, folder):
    cli("convert", "lattices", "--to", "srt", "-o", "TALK.SRT")
    assert "hello" in (folder / "TALK.SRT").read_text().lower()
