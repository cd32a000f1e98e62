import random

import pytest

from asr_rescore import Annotator
from asr_rescore.languages.japanese.numbers import before_counter, number_reading
from asr_rescore.languages.japanese.romaji import from_romaji
from asr_rescore.scoring.lcs import lcs_of


@pytest.mark.parametrize(
    ("romaji", "kana"),
    [
        ("konnichiha", "こんにちは"),
        ("kin'youbi kinnnyuu", "きんようびきんにゅう"),
        ("shimbun sinbun", "しんぶんしんぶん"),
        ("matcha gakkou", "まっちゃがっこう"),
        ("ko-hi- 2hai", "こーひー 2はい"),
        ("tsutu jazya fa thi", "つつじゃじゃふぁてぃ"),
        ("hello Tokyo x-ray", "hello Tokyo x-ray"),
    ],
)
def test_romaji(romaji, kana):
    assert from_romaji(romaji) == kana


def test_numbers():
    readings = list(map(number_reading, ["10", "1420", "3608", "120000005", "007"]))
    assert readings == [
        "じゅう",
        "せんよんひゃくにじゅう",
        "さんぜんろっぴゃくはち",
        "いちおくにせんまんご",
        "ぜろぜろなな",
    ]
    pairs = [("いち", "ほん"), ("ろく", "さつ"), ("さんびゃく", "かい"), ("じゅうよん", "ねん")]
    assert ["".join(before_counter(*pair)) for pair in pairs] == [
        "いっぽん",
        "ろくさつ",
        "さんびゃっかい",
        "じゅうよねん",
    ]


def test_annotation_keeps_the_text_and_follows_a_corpus(tmp_path, cli):
    text = "図書館で本を３冊借りた。"
    plain = Annotator().annotate(text)
    assert "".join(surface for surface, _ in plain) == text.replace("３", "3")
    assert "".join(reading for _, reading in plain) == "としょかんでほんをさんさつかりた。"
    assert ("借りた", "かりた") in plain

    (tmp_path / "like").write_text("図書館/としょかん で/で 借り/かり た/た 。/。\n" * 2, encoding="utf-8")
    (tmp_path / "raw").write_text(f"{text}\n\n1/2\n", encoding="utf-8")
    lines = cli("kana", "annotate", tmp_path / "raw", "--like", tmp_path / "like").out.split("\n")
    assert lines[0] == "図書館/としょかん で/で 本/ほん を/を 3/さん 冊/さつ 借り/かり た/た 。/。"
    assert lines[1:] == ["", "1/いち \\//\\/ 2/に", ""]
    assert ("借り", "かり") in Annotator(str(tmp_path / "like")).annotate(text)


@pytest.mark.parametrize("seed", range(30))
def test_lcs_equals_the_table(seed):
    rng = random.Random(seed)
    a, b = (rng.choices("abcd", k=rng.randint(0, 80)) for _ in range(2))
    row = [0] * (len(b) + 1)
    for x in a:
        above = row
        row = [0]
        for j, y in enumerate(b):
            row.append(above[j] + 1 if x == y else max(above[j + 1], row[j]))
    assert lcs_of(a, b).common == row[-1]
