import json
import logging
import math

import pytest

from asr_rescore import (
    Hypothesis,
    InputError,
    NBestList,
    format_results,
    join_parts,
    read_nbest,
    tune,
    write_nbest,
)

EXPECTED = {"u": [("a b", -1.0), ("a", -2.5)], "v": [("", -3.0), ("c, d", -4.0)]}
ROWS = [
    (name, rank, score, text) for name, each in EXPECTED.items() for rank, (text, score) in enumerate(each, 1)
]
TEXTS = {
    "shuffled": "".join(f"{n}\t{r}\t{s}\t{t}\n" for n, r, s, t in ROWS[1::2] + ROWS[::2]),
    "csv": "Text,ID,score,speaker\n" + "".join(f'"{t}",{n},{s},x\n' for n, _, s, t in ROWS),
    "semicolons": "utt;rank;cost;hyp\n"
    + "".join(f"{n};{r};{-s};{t}\n".replace(".", ",") for n, r, s, t in ROWS),
    "jsonl": "".join(json.dumps({"id": n, "text": t, "score": s}) + "\n" for n, _, s, t in ROWS),
    "mlm-scoring": json.dumps(
        {
            n: {
                "ref": "x",
                **{f"hyp_{r}": {"score": s, "text": f" {t}"} for m, r, s, t in ROWS[::-1] if m == n},
            }
            for n in EXPECTED
        },
        indent=2,
    ),
    "nemo": "".join(f"{t}\t{s}\n" for _, _, s, t in ROWS).replace("-3.0", "-0.5"),
    "vosk": "".join(
        json.dumps({"partial": ""}, indent=2)
        + json.dumps({"alternatives": [{"confidence": s, "text": f" {t}"} for t, s in each]}, indent=2)
        for each in EXPECTED.values()
    ),
}


def summary(path, column="score"):
    return {n.id: [(h.text, h.scores[column]) for h in n.hypotheses] for n in read_nbest(path)}


@pytest.mark.parametrize("kind", TEXTS)
def test_files_are_told_apart_by_content(kind, tmp_path):
    (tmp_path / "f").write_text(TEXTS[kind])
    expected = {
        "nemo": {"1": EXPECTED["u"], "2": [("", -0.5), ("c, d", -4.0)]},
        "vosk": {"f-1": EXPECTED["u"], "f-2": EXPECTED["v"]},
    }
    assert summary(tmp_path / "f") == expected.get(kind, EXPECTED)


def test_kaldi_lists_and_their_lm_weight(tmp_path):
    files = {
        "text": "u-a-2 2\nu-a-1 1 2\n",
        "ac_cost": "u-a-1 150\nu-a-2 143\n",
        "lm_cost": "u-a-1 5\nu-a-2 6\n",
        "words.txt": "<eps> 0\na 1\nb 2\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for path in (tmp_path, tmp_path / "text"):
        assert summary(path, "acoustic") == {"u-a": [("a b", -150), ("b", -143)]}
        assert next(read_nbest(path)).weights["graph"] >= 7


def test_srilm_lists(tmp_path):
    (tmp_path / "one").write_text("NBestList1.0\n(-10) <s> a -pau- b </s>\n(-20) a\n")
    (tmp_path / "two").write_text(
        "NBestList2.0\n(-10) a ( st: 0.1 et: 0.5 g: -1 a: -9 ) ah ( st: 0.1 et: 0.5 g: 0 a: -9 )\n"
    )
    (tmp_path / "scores").mkdir()
    (tmp_path / "scores/three.score").write_text("-100 -2 2 a b\n-101 -3 0\n")
    assert summary(tmp_path / "one")["one"][0] == ("a b", pytest.approx(-10 * 1024 / 10000.5))
    assert (lambda h: (h.words, h.times))(next(read_nbest(tmp_path / "two")).best) == (("a",), ((0.1, 0.5),))
    assert summary(tmp_path / "scores", "graph") == {
        "three": [("a b", -2 * math.log(10)), ("", -3 * math.log(10))]
    }


def test_espnet_folders_equal_the_table_made_of_them(data):
    found = summary(data / "formats/espnet_nbest")
    table = summary(data / "nbest/dev_clean.nbest.tsv.gz")
    assert found and all(each == table[name][:3] for name, each in found.items())


def test_costs_given_as_scores_are_reported(tmp_path, caplog):
    (tmp_path / "f").write_text("".join(f"{n}\t{r}\t{-s}\t{t}\n" for n, r, s, t in ROWS))
    with caplog.at_level(logging.WARNING):
        assert summary(tmp_path / "f") == EXPECTED
    assert "taken for costs" in caplog.text


def test_timed_formats():
    words = Hypothesis(
        ("a", "<b>", "c"), {}, ((0.5, 0.8), (0.9, 1.25), (3661, 3662)), confidences=(1, 0.5, 0.25)
    )
    lists = [NBestList("u", (words,), recording="talk")]
    assert list(format_results(lists, "ctm"))[1] == "talk 1 0.90 0.35 <b> 0.500"
    assert list(format_results(lists, "srt")) == [
        "1",
        "00:00:00,500 --> 00:00:01,550",
        "a ‹b›",
        "",
        "2",
        "01:01:01,000 --> 01:01:02,300",
        "c",
        "",
    ]
    assert list(format_results(lists, "vtt"))[:5] == [
        "WEBVTT",
        "",
        "1",
        "00:00:00.500 --> 00:00:01.550",
        "a &lt;b&gt;",
    ]
    with pytest.raises(InputError, match="no word times"):
        list(format_results([NBestList("u", (Hypothesis(("a",), {}),))], "ctm"))


def test_espnet1_json_gives_what_was_recognised_and_not_the_reference(tmp_path):
    outputs = [
        {"rec_text": "▁add▁flower<eos>", "score": -1.0, "text": "add flour"},
        {"rec_text": "add four<eos>", "score": -2.0, "text": "add flour"},
    ]
    (tmp_path / "f").write_text(json.dumps({"utts": {"u": {"output": outputs}}}, indent=4))
    assert summary(tmp_path / "f") == {"u": [("add flower", -1.0), ("add four", -2.0)]}
    (tmp_path / "f").write_text(json.dumps({"utts": {"u": {"output": [{"text": "add flour"}]}}}))
    with pytest.raises(InputError, match="rec_text"):
        summary(tmp_path / "f")


def test_mean_log_probabilities_keep_their_order(tmp_path):
    (tmp_path / "f").write_text("id,text,avg_logprob\nu,a b c,-0.25\nu,a,-0.5\n")
    assert summary(tmp_path / "f") == {"u": [("a b c", -1.0), ("a", -2.0)]}


@pytest.mark.parametrize(("starts", "recording"), [((1, 5), "f"), ((1, 1), None)])
def test_vosk_results_whose_times_run_on_are_one_recording(starts, recording, tmp_path):
    guesses = [{"confidence": 9, "text": "a", "result": [{"start": start, "end": 6}]} for start in starts]
    (tmp_path / "f").write_text(json.dumps([{"alternatives": [guess]} for guess in guesses]))
    assert [nbest.recording for nbest in read_nbest(tmp_path / "f")] == [recording, recording]


@pytest.mark.parametrize("scores", [(-1, -2, -3, -4, -5, -6), (-2, -1, -3, -2, -1, -4)])
def test_nemo_texts_show_the_beam_where_scores_do_not(scores, tmp_path):
    texts = ["peel the pears", "peel the pairs", "feel the pears", "now boil it", "now oil it", "no boil it"]
    (tmp_path / "f").write_text(
        "".join(f"{text}\t{score}\n" for text, score in zip(texts, scores, strict=True))
    )
    assert [nbest.best.text for nbest in read_nbest(tmp_path / "f")] == ["peel the pears", "now boil it"]


def test_kaldi_numbers_without_their_words_are_refused(tmp_path):
    for name, text in {"text": "u-1 12 7\n", "ac_cost": "u-1 1\n", "lm_cost": "u-1 2\n"}.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="numbers for words"):
        summary(tmp_path)


def test_kaldi_lists_take_a_table_and_a_weight(tmp_path, caplog):
    (tmp_path / "lists").mkdir()
    files = {"text": "u-1 1\nu-2 2\n", "ac_cost": "u-1 50\nu-2 60\n", "lm_cost": "u-1 3\nu-2 1\n"}
    for name, text in files.items():
        (tmp_path / "lists" / name).write_text(text)
    table = tmp_path / "table"
    table.write_text("<eps> 0\nsea 1\n1 2\n")
    assert next(read_nbest(tmp_path / "lists", symbols=table, lm_weight=12)).best.text == "1"
    assert not caplog.text
    assert next(read_nbest(tmp_path / "lists", symbols=table)).best.text == "sea"
    assert "--lm-weight" in caplog.text
    (tmp_path / "lists/text").write_text("u-1 1\nu-2 sea 1\n")
    assert next(read_nbest(tmp_path / "lists", symbols=table)).best.text == "1"
    (tmp_path / "lists/text").write_text("u-1 1\nu-2 7\n")
    with pytest.raises(InputError, match="no number 7"):
        next(read_nbest(tmp_path / "lists", symbols=table))


def test_nemo_beam_width_can_be_given(tmp_path, cli):
    (tmp_path / "f").write_text("go on\t-2\ngo in\t-1\ngo off\t-4\ngo of\t-3\n")
    lists = list(read_nbest(tmp_path / "f", beam_width=2))
    assert [(nbest.best.text, nbest.best.scores["score"]) for nbest in lists] == [
        ("go on", -2),
        ("go off", -4),
    ]
    assert cli("convert", tmp_path / "f", "--beam-width", 1, "--to", "text").out.count("\n") == 4
    with pytest.raises(InputError, match="--beam-width"):
        list(read_nbest(tmp_path / "f", beam_width=3))


def test_an_lm_weight_is_not_added_to_lists_without_that_score(tmp_path, caplog):
    (tmp_path / "f").write_text(TEXTS["shuffled"])
    assert next(read_nbest(tmp_path / "f", lm_weight=9)).weights == {"score": 1}
    assert "changes nothing" in caplog.text


@pytest.mark.parametrize("start", ["", '{"text": ""}', '{"partial": ""}'])
def test_a_vosk_stream_without_alternatives(start, tmp_path):
    words = [{"conf": 1, "start": 1, "end": 2, "word": "go"}, {"conf": 1, "start": 4, "end": 5, "word": "on"}]
    results = [json.dumps({"result": [word], "text": word["word"]}) for word in words]
    (tmp_path / "f").write_text("\n".join([start, *results, '{"text": ""}']))
    assert list(format_results(read_nbest(tmp_path / "f"), "ctm")) == ["f 1 1.00 1.00 go", "f 1 4.00 1.00 on"]


def test_a_vosk_stream_is_tuned_against_the_whole_recording(tmp_path):
    def result(start, *texts):
        times = [{"start": str(start), "end": start + 1}]
        return {
            "alternatives": [
                {"confidence": -at, "text": text, "result": times} for at, text in enumerate(texts)
            ]
        }

    (tmp_path / "talk").write_text(json.dumps([result(1, "go", "so"), result(4, "in", "on")]))
    found = tune(read_nbest(tmp_path / "talk"), {"talk": "go on"}, [])
    assert (found.first_pass.errors, found.oracle.errors) == (1, 0)


def test_what_a_spreadsheet_adds_is_not_read_as_speech(tmp_path, caplog):
    (tmp_path / "f").write_text("id,text,score\nu,go\xa0on,-1\nu,go,-2\nTotal,,-3\n")
    assert [nbest.best.words for nbest in read_nbest(tmp_path / "f")] == [("go", "on")]
    assert "'Total'" in caplog.text
    (tmp_path / "f").write_text("id,text,score\nu,,-1\nu,,-2\n")
    assert not next(read_nbest(tmp_path / "f")).best.words
    assert "has any words" in caplog.text


def test_srilm_scores_keep_their_signs_in_any_order(tmp_path):
    (tmp_path / "u.score").write_text("-10 -2 1 a\n-9 -2 1 b\n")
    for path in (tmp_path, tmp_path / "u.score"):
        assert summary(path, "acoustic") == {"u": [("a", -10 * math.log(10)), ("b", -9 * math.log(10))]}


def test_a_folder_of_our_files_keeps_their_weights_parts_and_channels(tmp_path):
    guesses = (Hypothesis(("a", "b"), {"acoustic": -3.0}), Hypothesis(("c",), {"acoustic": -2.0}))
    weights = {"acoustic": 1.0, "words": 2.0}
    first = [NBestList("u", guesses, weights, part=part, channel=1) for part in range(2)]
    second = [NBestList("v", guesses, weights)]
    write_nbest(first, tmp_path / "1.jsonl")
    write_nbest(second, tmp_path / "2.jsonl")
    assert list(read_nbest(tmp_path)) == first + second
    write_nbest(second, tmp_path / "3.jsonl")
    with pytest.raises(InputError, match="'v' is also in"):
        list(read_nbest(tmp_path))


@pytest.mark.parametrize(
    "files",
    [
        {"text": "u-1 a\n", "ac_cost": "u-1 1\nv-1 1\n", "lm_cost": "u-1 1\nv-1 1\n"},
        {"1best_recog/text": "u a\n", "1best_recog/score": "u -1\nv -1\n"},
    ],
    ids=["kaldi", "espnet"],
)
def test_a_text_that_was_cut_short_is_reported(files, tmp_path, caplog):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert [nbest.id for nbest in read_nbest(tmp_path)] == ["u"]
    assert "scores but no words for" in caplog.text


def test_parts_of_which_only_some_have_times_make_a_whole_without_times():
    timed = NBestList("u", (Hypothesis(("a",), {}, ((0, 1),)),), part=0)
    silent = NBestList("u", (Hypothesis((), {}),), part=1)
    untimed = NBestList("u", (Hypothesis(("b",), {}),), part=2)
    assert next(join_parts([timed, silent])).best.times == ((0, 1),)
    assert next(join_parts([timed, silent, untimed])).best.times is None
