"""The `sh` and `python` blocks of each page run in order, in a folder with the files that they name."""

import gzip
import io
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import sentencepiece
import soundfile
import typer

import asr_lm
import asr_rescore
from asr_rescore.cli.app import app
from toy_graphs import said
from toy_japanese import TEXT

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
ENGLISH = "add the flour\nadd the milk to the flour\nstir the milk\n" * 5 + "stir the batter\n"
TOKENS = ["<blank>", "|", *"abcdefghijklmnopqrstuvwxyz"]
FILES = {
    "domain.txt": ENGLISH,
    "held-out.txt": "add the milk\n",
    "notes.txt": "Add 2 cups of flour. Stir in the\nmascarpone.\n",
    "names.txt": "Kubernetes\n",
    "call.srt": "1\n00:00:01,000 --> 00:00:04,000\nWe run it on Cooper Netties.\n",
    "call.json": '{"text": "We ran it on Cooper Netties.", "segments": [], "language": "en"}',
    "ref.txt": "talk add the flour\n",
    "hyp.txt": "talk add the flower\n",
    "their-nbest.tsv": "talk\t1\t-1\tadd the flower\ntalk\t2\t-1.2\tadd the flour\n",
    "tokens.txt": "\n".join(TOKENS),
    "lexicon.txt": "".join(f"{word} {' '.join(word)}\n" for word in sorted(set(ENGLISH.split()))),
    "corpus.txt": TEXT,
    "corpus-dev.txt": TEXT[: TEXT.index("\n")],
    "raw.txt": "橋を渡る。\n今日はいい天気ですね。\n",
    "my-words.tsv": "こーひーてん\t珈琲店\n",
    "tagged.txt": "加藤/かとう/FAMILY さん/さん です/です\n" * 2,
    "family.tsv": "さとう\t9\t佐藤\nかとう\t2\t加藤\n",
    "phones.txt": "\n".join(["<blank>", "pau", *"satouNdek"]),
    **{f"data/{name}/wav.scp": "a ../../talk.wav\nb ../../your.wav\n" for name in ("dev", "test")},
    **{f"data/{name}/text": "a add the flour\nb stir\n" for name in ("dev", "test")},
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
    for name in ("recordings", "lang"):
        Path(name).mkdir()
    for name in ("talk.wav", "your.wav", "recordings/talk.wav"):
        soundfile.write(name, *soundfile.read(ROOT / "egs/demo/clips/clip1.ogg"))
    shutil.copy(ROOT / "egs/wfst/spoken-forms.tsv", ".")
    Path("kanjidic2.xml.gz").write_bytes(
        gzip.compress('<literal>橋</literal><reading r_type="ja_kun">はし</reading>'.encode())
    )
    np.savez("scores.npz", u=said("add|the|milk|", TOKENS))
    asr_lm.train_ngram("domain.txt").save("domain.lm")
    sentencepiece.SentencePieceTrainer.train(
        input="domain.txt",
        model_prefix="lang/bpe",
        vocab_size=20,
        user_defined_symbols=["<blk>"],
        minloglevel=2,
    )
    Path("lang/tokens.txt").write_text(
        re.sub("\t.*", "", Path("lang/bpe.vocab").read_text(encoding="utf-8")), encoding="utf-8"
    )


def run_line(line, cli, monkeypatch):
    """Pipes and redirection, without a shell, so that the kernels are loaded once. Millions of words become
    thousands."""
    line, _, target = re.sub(r"(--words \d+)M", r"\1k", line.split("  # ")[0]).partition(" > ")
    text = ""
    for program, *arguments in map(shlex.split, line.split(" | ")):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        if program == "echo":
            text = " ".join(arguments) + "\n"
        elif program == "printf":
            text = arguments[0].replace("\\t", "\t").replace("\\n", "\n")
        else:
            result = cli(*arguments)
            assert (program, result.status) == ("asr-rescore", 0), f"{line}\n{result.err}"
            text = result.out
    if target:
        Path(target.strip()).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, folder, cli, monkeypatch, request):
    names = {}
    for language, block in re.findall(
        r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    ):
        if re.search(r"kana convert  |Converter.load\(\)", block):
            # The default converter is slow to build, so it goes with the tests that need data.
            request.getfixturevalue("data")
        if language == "python":
            exec(block, names)
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
            if line.strip() and not line.startswith("#"):
                run_line(line, cli, monkeypatch)


@pytest.mark.parametrize(
    "page", [*PAGES, *ROOT.glob("egs/*/README.md")], ids=lambda page: str(page.relative_to(ROOT))
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = (
            re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        )
        assert anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ], anchor


def test_the_manual_names_the_whole_api():
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert [name for name in asr_rescore.__all__ if f"`{name}`" not in text] == []


def test_every_commands_help_has_an_example():
    commands = [typer.main.get_command(app)]
    for command in commands:
        commands += getattr(command, "commands", {}).values()
        assert hasattr(command, "commands") or "Example" in command.help, command.name
