"""What every command has in common."""

import re

import typer

from asr_rescore.cli.app import app


def command_names(group, before=()):
    for name, command in group.commands.items():
        is_group = hasattr(command, "commands")
        yield from command_names(command, (*before, name)) if is_group else [(*before, name)]


def test_no_help_shows_a_python_type(cli):
    for names in command_names(typer.main.get_command(app)):
        text = cli(*names, "--help").out
        assert "--quiet" in text
        assert not re.findall(r"<(?:int|float|str|path|Path|list\[)\S*|x>=\S*|\{[A-Z]+\S*", text), names


def test_the_programs_options_work_after_the_command(cli, tmp_path):
    (tmp_path / "ref.txt").write_bytes("u1 привет мир\n".encode("koi8-r"))
    (tmp_path / "hyp.txt").write_text("u1 привет мир\n", encoding="utf-8")
    files = (tmp_path / "ref.txt", tmp_path / "hyp.txt")
    assert "WER 0.00%" in cli("wer", *files, "--encoding", "koi8-r").out
    assert "WER 0.00%" not in cli("wer", *files).out
    (tmp_path / "words.txt").write_text("Воронеж\n", encoding="utf-8")
    command = ("correct", files[1], "--words", tmp_path / "words.txt", "--language", "ru")
    assert "Made 0 changes" in cli(*command).err
    assert cli(*command, "-q").err == ""


def test_a_gain_on_one_document_is_not_claimed_for_others(cli, tmp_path):
    for name, sentence in {
        "ref": "Add the flour. ",
        "old": "Add a flower. ",
        "new": "Add the flour. ",
    }.items():
        (tmp_path / name).write_text(sentence * 300)
    result = cli("wer", *(tmp_path / name for name in ("ref", "old", "new")), "--documents")
    assert ": significant for these recordings" in result.out
