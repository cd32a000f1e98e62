import json
import random
import unicodedata

import jiwer
import kaldialign
import pytest
from whisper_normalizer.english import EnglishTextNormalizer

from asr_rescore import InputError, Scoring, evaluate
from asr_rescore.scoring.alignment import count_edits
from asr_rescore.scoring.normalising import Tokeniser

BASIC = Scoring(normalise="basic")
MIXED = Scoring(unit="mixed")


def counted(reference, hypothesis, scoring):
    counts = evaluate({"u": reference}, {"u": hypothesis}, scoring).counts
    return counts.errors, counts.reference_length


@pytest.mark.parametrize(
    ("scoring", "reference", "hypothesis", "expected"),
    [
        (Scoring(), "il\u00a0y\u202fa\u2009deux\u3000ans", "il y a deux ans", (0, 5)),
        (Scoring(sclite=True), "il\u00a0y a", "il y a", (2, 2)),
        (Scoring(), "ខ្ញុំ\u200bទៅ\u200bផ្ទះ", "ខ្ញុំ ទៅ ផ្ទះ", (0, 3)),
        (Scoring(), unicodedata.normalize("NFD", "été 한국"), "été 한국", (0, 2)),
        (Scoring(), "İstanbul It", "istanbul it", (0, 2)),
        (Scoring(language="tr-TR"), "IRMAK İÇİN", "ırmak için", (0, 2)),
        (Scoring(language="tr"), "SIK", "sik", (1, 1)),
        (Scoring(language="tur", normalise="basic"), "Iğdır, İzmit!", "ığdır izmit", (0, 2)),
        (BASIC, "می\u200cروم \u200fخانه", "میروم خانه", (0, 2)),
        (Scoring(ignore_punctuation=True), "അവള്\u200d Sil\u00adbe", "അവൾ silbe", (0, 2)),
        (BASIC, "അവള്\u200d", "അവള്", (1, 1)),
        (BASIC, "दिन", "दान", (1, 1)),
        (BASIC, "«Schön» [Lachen] (leise) geht´s", "schon geht s", (1, 3)),
        (Scoring(normalise="basic", unit="character"), "น้ำ", "น\u0e4d\u0e49\u0e32", (0, 1)),
        (MIXED, "ไปดู Netflix", "ไปดี netflix", (1, 4)),
        (MIXED, "ດີ ok", "ດີໆ ok", (1, 2)),
        (MIXED, "ទៅណា ok", "ទៅ ok", (1, 3)),
        (MIXED, "မမ ok", "မ ok", (1, 3)),
        (
            Scoring(normalise="english"),
            "Dr. Ng won't pay $35.",
            "doctor ng will not pay thirty five dollars",
            (0, 6),
        ),
        (
            Scoring(normalise="english", ignore_punctuation=True),
            "It’s 2.5%",
            "it is two point five percent",
            (0, 3),
        ),
        (Scoring(normalise="english", mapping={"OK": "okay"}), "OK.", "okay", (0, 1)),
        (Scoring(merge_compounds=True), "the tv set", "the t v sat", (1, 3)),
        (Scoring(merge_compounds=True), "the t v set", "the tv set", (0, 4)),
    ],
)
def test_what_is_compared(scoring, reference, hypothesis, expected):
    assert counted(reference, hypothesis, scoring) == expected


@pytest.mark.parametrize(
    "word", ["हिन्दी", "தமிழ்", "മലയാളം", "น้ำแข็ง", "ນ້ຳ", "ខ្មែរ", "မြန်မာ", "كَتَبَ", "שָׁלוֹם", "việt"]
)
def test_the_basic_normaliser_keeps_marks(word):
    assert Tokeniser(BASIC).tokens(f"“{word}”, {word}!") == [unicodedata.normalize("NFC", word)] * 2


def test_the_english_normaliser_is_whispers():
    pieces = [
        "Mr.",
        "don’t",
        "can't",
        "twenty",
        "one",
        "$3.50",
        "1,000",
        "(so)",
        "[x]",
        "<y>",
        "colour",
        "Café",
        "İ",
        "um",
        "10%",
        "a\xa0b",
        "c\u200bd",
        "½",
    ]
    rng = random.Random(0)
    theirs = EnglishTextNormalizer()
    ours = Tokeniser(Scoring(normalise="english"))
    for _ in range(200):
        text = " ".join(rng.choices(pieces, k=8))
        assert ours.tokens(text) == theirs(text).split()


def test_a_number_too_long_for_the_english_normaliser_is_a_clear_error():
    with pytest.raises(InputError, match="cannot read a number"):
        counted("7" * 5000, "seven", Scoring(normalise="english"))


def test_spaces_are_counted_as_jiwer_counts_them():
    rng = random.Random(0)
    for _ in range(50):
        pair = [" ".join(rng.choices(["a", "an", "ice", "nice", "é"], k=rng.randint(1, 6))) for _ in "rh"]
        errors, length = counted(*pair, Scoring(unit="character", count_spaces=True))
        assert errors / length == pytest.approx(jiwer.cer(*pair))


@pytest.mark.parametrize("length", [12, 600])
def test_compounds_are_counted_as_kaldialign_counts_them(length):
    rng = random.Random(0)
    tokeniser = Tokeniser(Scoring(merge_compounds=True))
    for _ in range(10):
        words = [f"w{rng.randrange(300)}." for _ in range(length)]
        reference, hypothesis = (
            "".join(word + rng.choices([" ", "", " x "], [18, 1, 1])[0] for word in words).split()
            for _ in "rh"
        )
        ours = count_edits(*tokeniser.pair(reference, hypothesis))
        theirs = kaldialign.edit_distance(reference, hypothesis, merge_compounds=True)
        assert (ours.errors, ours.reference_length) == (theirs["total"], theirs["ref_len"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"normalise": "french"}, "english or basic"),
        ({"normalise": "english", "language": "hi"}, "--normalise basic"),
        ({"normalise": "basic", "ignore_case": False}, "--case-sensitive"),
        ({"normalise": "english", "sclite": True}, "--sclite"),
        ({"count_spaces": True}, "--unit character"),
        ({"merge_compounds": True, "unit": "character"}, "joins words"),
        ({"language": "Turkish"}, "such as en, tr"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scoring(**settings)


@pytest.mark.parametrize("option", ["--normalise", "--normalize"])
def test_the_command_takes_both_spellings(option, tmp_path, cli):
    (tmp_path / "ref").write_text("u-1 We've 12 TVs.\n")
    (tmp_path / "hyp").write_text("u-1 we have twelve t vs\n")
    run = cli("wer", tmp_path / "ref", tmp_path / "hyp", option, "english", "--merge-compounds", "--json")
    record = json.loads(run.out)
    assert (record["errors"], record["reference_length"]) == (0, 4)


def test_the_earnings_calls_give_the_rates_of_whispers_normaliser(data, cli):
    # These come with the data, and tools/bench_wer.py gets the same from jiwer.
    rates = {
        "google": 14.78,
        "amazon": 15.88,
        "microsoft": 13.35,
        "speechmatics": 13.85,
        "rev-kaldi": 11.98,
        "rev-espnet": 12.88,
    }
    calls = data / "earnings/test"
    run = cli("wer", calls / "ref", *(calls / name for name in rates), "--normalise", "english", "--json")
    found = {record["system"]: 100 * record["error_rate"] for record in map(json.loads, run.out.splitlines())}
    assert found == pytest.approx(rates, abs=0.02)


def test_nfkc_applies_beside_the_english_normaliser():
    scoring = Scoring(normalise="english", nfkc=True)
    assert (
        evaluate({"a": "ｄｏｎ＇ｔ ｐａｙ ＄２０"}, {"a": "do not pay twenty dollars"}, scoring).counts.errors
        == 0
    )
