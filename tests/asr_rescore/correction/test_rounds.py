"""The frame of `correct`: edits across rounds, the choice among places, tuning, audio and the command line."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

import asr_rescore
from asr_rescore import InputError, Weights
from asr_rescore.correction.drafts import Draft
from asr_rescore.correction.judging import Choice, chosen
from asr_rescore.correction.places import Option, Place
from asr_rescore.formats.editing.contents import Mark, Recording, Replacement, replaced

CLIP = Path(__file__).parents[3] / "egs/demo/clips/clip2.ogg"
NOUNS = ["river", "garden", "window", "letter", "market", "bridge", "candle", "doctor", "forest", "mirror"]


def random_replacements(generator, text):
    cuts = sorted(generator.sample(range(len(text) + 1), min(6, len(text) // 2 * 2)))
    ends = [generator.choice(pair) for pair in zip(cuts[::2], cuts[1::2], strict=True)]
    texts = ["".join(generator.choices("xy", k=generator.randrange(4))) for _ in ends]
    return list(map(Replacement, cuts[::2], ends, texts))


@pytest.mark.parametrize("seed", range(20))
def test_the_edits_of_several_rounds_lead_from_the_original_to_the_last_text(seed):
    generator = random.Random(seed)
    text = original = "abcdefghijklmnopqrstuvw"
    marks = [Mark(place, place + 1, place, None, None) for place in range(len(text))]
    draft = Draft(Recording("a", original, marks), ())
    for _ in range(5):
        replacements = random_replacements(generator, text)
        text = replaced(text, replacements)
        draft = draft.after([Choice(each, 0.9) for each in replacements], "test")
        assert draft.current().text == text
        assert all(text[mark.start : mark.end] == original[mark.start_time] for mark in draft.current().marks)
        edges = [edge for edit in draft.edits for edge in edit.replacement[:2]]
        assert edges == sorted(edges)


def test_of_two_changes_that_overlap_the_surer_is_made():
    options = [Option("old", (), {}), Option("new", (), {})]
    places = [Place(0, 4, options), Place(2, 6, options), Place(6, 8, options), Place(9, 10, options)]
    values = [np.array([[0.0], [gain]]) for gain in (1.0, np.log(9), 0.5, -0.1)]
    choices = chosen(places, values, [1.0], 0.5)
    assert [each.replacement.start for each in choices] == [2, 6]
    assert choices[0].confidence == pytest.approx(0.9)
    assert [each.replacement.start for each in chosen(places, values, [1.0], 0.8)] == [2]


def test_without_anything_to_go_by_the_output_is_the_input(cli, tmp_path):
    content = "\ufeff1\r\n00:00:01,000 --> 00:00:02,000\r\n<i>Hello,</i>  there!\r\n\r\n".encode()
    (tmp_path / "a.srt").write_bytes(content)
    assert cli("correct", tmp_path / "a.srt", "-o", tmp_path / "b.srt").status == 0
    assert (tmp_path / "b.srt").read_bytes() == content
    assert "overwrite" in cli("correct", tmp_path / "a.srt", "-o", tmp_path / "a.srt").err
    assert "from 0 to 1" in cli("correct", tmp_path / "a.srt", "--min-confidence", 90).err


@pytest.fixture
def panel(tmp_path):
    """The first two recognisers share their errors, so the default vote is wrong wherever they are."""
    generator = random.Random(0)
    said = generator.choices(NOUNS, k=600)
    wrong = [generator.choice(NOUNS) if place % 10 == 5 else word for place, word in enumerate(said)]
    paths = []
    for name, words in {"one": wrong, "two": wrong, "three": said, "ref": said}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "call.txt").write_text(f"The {' '.join(words)}.\n")
        paths.append(tmp_path / name)
    return paths


def test_tuning_learns_which_recogniser_to_trust(cli, panel, tmp_path):
    *heard, reference = panel
    weights = tmp_path / "weights.json"
    tuned = json.loads(cli("tune", *heard, "--ref", reference, "-o", weights, "--json").out)
    assert tuned["first_pass"]["errors"] > 40
    assert tuned["oracle"]["errors"] <= tuned["tuned"]["errors"] < 5
    changes = tmp_path / "changes.json"
    assert (
        cli("correct", *heard, "--weights", weights, "-o", tmp_path / "out", "--changes", changes).status == 0
    )
    assert asr_rescore.evaluate(reference, tmp_path / "out").counts.errors == tuned["tuned"]["errors"]
    assert "confidence" in changes.read_text()
    assert not asr_rescore.correct(heard, weights=weights, min_confidence=1).changes

    with pytest.raises(InputError, match="number of transcripts"):
        asr_rescore.correct(heard[:2], weights=weights)
    with pytest.raises(InputError, match="changes by votes, but these inputs give votes and terms"):
        asr_rescore.correct(heard, weights=weights, words=["Zagg"])
    with pytest.raises(InputError, match="for N-best lists"):
        asr_rescore.correct(heard, weights=Weights({"score": 1.0}))


def test_the_audio_settles_what_two_transcripts_disagree_on():
    pytest.importorskip("hama")
    right = asr_rescore.read_transcripts(CLIP.parents[1] / "reference.txt")[CLIP.stem]
    wrong = (*right[:2], "elephants", *right[3:])
    for first, second in ((wrong, right), (right, wrong)):
        heard = [{"clip": " ".join(words)} for words in (first, second)]
        assert asr_rescore.correct(heard, audio=CLIP).texts == {"clip": " ".join(right)}
    other = "the committee will publish its judgement on monday morning"
    with pytest.raises(InputError, match="does not say"):
        asr_rescore.correct([{"clip": other}, {"clip": other + " too"}], audio=CLIP)


def test_a_japanese_name_is_found_by_its_reading(data):
    entries = [asr_rescore.WordEntry("小鳥遊", pronunciation="たかなし")]
    result = asr_rescore.correct({"a": "昨日、高梨さんが3時に来ました。"}, words=entries)
    assert result.texts == {"a": "昨日、小鳥遊さんが3時に来ました。"}
    assert [(each.old, each.new, each.source) for each in result.changes] == [("高梨", "小鳥遊", "readings")]


def test_weights_with_nothing_to_propose_a_change_are_refused():
    with pytest.raises(InputError, match="nothing proposes a change"):
        asr_rescore.correct({"a": "we met the chair"}, weights=Weights({"terms/change": -1.0}))


def test_a_language_is_a_code_or_is_guessed():
    heard = [{"a": f"we think that it rose by {number} in the year"} for number in ("twenty", "20", "20")]
    assert not asr_rescore.correct(heard, language="auto").changes
    with pytest.raises(InputError, match="not a language code"):
        asr_rescore.correct(heard, language="Englisch")
