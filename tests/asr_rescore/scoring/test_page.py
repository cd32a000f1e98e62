import json
import shutil

import pytest

import browser
from asr_rescore import Hypothesis, NBestList, evaluate, write_html, write_nbest

MARKUP = "</script><script>document.title='run'</script><img/src=x>"


@pytest.mark.skipif(not browser.available(), reason="chromium and chromedriver are not installed")
def test_the_page_in_a_browser(tmp_path, cli, monkeypatch, stored):
    monkeypatch.chdir(tmp_path)
    shutil.copy(stored.parent.parent / "egs/demo/clips/clip1.ogg", "b.ogg")
    (tmp_path / "ref").write_text(f"a one two\nb three four\nc {MARKUP}\n")
    (tmp_path / "<i>new").write_text(f"a one two\nb three for\nc {MARKUP}\n")
    rows = {"a": ["one too", "one two"], "b": ["three four", "three"], "c": [MARKUP]}
    weights = {"acoustic": 1.0, "graph": 0.5}
    write_nbest(
        [
            NBestList(
                k,
                tuple(Hypothesis(tuple(t.split()), {"acoustic": -i, "graph": i}) for i, t in enumerate(v)),
                weights,
            )
            for k, v in rows.items()
        ],
        "first",
    )
    assert cli("wer", "ref", "first", "<i>new", "--html", "page.html", "--audio", "b.ogg").status == 0
    with browser.opened(tmp_path / "page.html") as page:

        def texts(selector):
            return [each.text for each in page.find_elements("css selector", selector)]

        assert page.title == "Error rates" and MARKUP in texts("tbody")[-1] and not texts("img, i")
        assert texts("#summary td:nth-child(2)") == ["20.00%", "20.00%"] and len(texts("svg")) == 2
        assert (texts("tbody .fixed"), texts("tbody .broken ins")) == (["two"], ["for"])
        page.find_element("id", "sort-change").click()
        assert texts("#utterances td:first-child") == ["a", "c", "b"]
        page.find_element("css selector", "option[value=broken]").click()
        assert texts("#utterances td:first-child") == ["b"]
        load = (
            "const a = document.querySelector('audio'); a.onloadedmetadata = () => arguments[0](a.duration);"
        )
        load += "a.preload = 'auto'; a.load()"
        assert page.execute_async_script(load) == pytest.approx(2.5, abs=0.2)
        page.find_element("id", "search").send_keys("one")
        assert texts("#count") == ["0 of 3"]


@pytest.mark.skipif(not browser.available(), reason="chromium and chromedriver are not installed")
def test_a_document_is_shown_in_passages_and_hebrew_from_the_right(tmp_path):
    call = " ".join(f"w{number}" for number in range(1, 601))
    references = {"call": call, "hebrew": "אבג דהו זחט"}
    old = {"call": call.replace(" w100 ", " "), "hebrew": "אבג יכל מנס"}
    new = {"call": call.replace(" w400 ", " <b>x "), "hebrew": "אבג יכל מנס"}
    write_html({"old": evaluate(references, old), "new": evaluate(references, new)}, tmp_path / "page.html")
    with browser.opened(tmp_path / "page.html") as page:

        def found(selector):
            return page.find_elements("css selector", selector)

        def places():
            # An opened document is drawn by an event.
            page.execute_async_script("setTimeout(arguments[0], 50)")
            return [each.text for each in found(".passage > .note")]

        first, second, *_ = found("[dir=rtl] del")
        assert first.rect["x"] > second.rect["x"]
        assert not places()
        found("summary")[0].click()
        assert len(places()) == 20
        found("option[value=broken]")[0].click()
        assert places() == ["at 391"]
        assert [each.text for each in found(".passage ins")] == ["<b>x"]
        found("option[value=all]")[0].click()
        page.find_element("id", "search").send_keys("w60 w61")
        assert places() == ["at 31"]


def system_data(path):
    text = path.read_text()
    return json.JSONDecoder().raw_decode(text, text.index('{"rate":'))[0]["systems"]


def test_one_long_document_has_the_interval_and_verdict_that_the_terminal_gives(tmp_path):
    reference = ["add the flour " * 300]
    old = evaluate(reference, ["add a flower " * 150 + "add the flour " * 150])
    write_html({"old": old, "new": evaluate(reference, reference)}, tmp_path / "page.html")
    first, second = system_data(tmp_path / "page.html")
    assert first["cells"][1] == "{:.2%} to {:.2%}".format(*old.interval())
    assert second["cells"][2].endswith("for these recordings")


def test_the_weight_curve_scales_only_the_language_models(tmp_path):
    heard = Hypothesis(("flour",), {"score": -1.0, "ctc": -1.0, "my.lm": -9.0})
    likely = Hypothesis(("flower",), {"score": -0.5, "ctc": -9.0, "my.lm": -1.0})
    write_nbest([NBestList("u", (heard, likely), {"score": 1, "ctc": 0.3, "my.lm": 0.2})], tmp_path / "lists")
    write_html({"lists": evaluate({"u": "flour"}, tmp_path / "lists")}, tmp_path / "page.html")
    (system,) = system_data(tmp_path / "page.html")
    # The first hypothesis leads by 1.9 without the model, and loses 8 for each unit of the model's weight.
    assert all(rate == (100 if weight > 1.9 / 8 else 0) for weight, rate in system["weights"])
    assert system["weights"][-1][0] == pytest.approx(2.5 * 0.2)
