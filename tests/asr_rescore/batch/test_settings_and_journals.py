"""Settings in the forms that users give them, and files that a journal must not be taken for."""

import os

import numpy as np
import pytest

import asr_rescore
from asr_rescore import Execution, Hypothesis, InputError, NBestList
from asr_rescore.batch.keywords import first_pass_of
from toy_graphs import LEXICON, TOKENS, bigram, said


class Service(asr_rescore.Recogniser):
    def recognise(self, utterance):
        raise ConnectionError("the service is down")


@pytest.fixture(scope="module")
def graph():
    return asr_rescore.build_graph(TOKENS, LEXICON, bigram())


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("talk.npy", said("ab|bad|"))


@pytest.mark.parametrize("content", ["my notes\n", "\nmy notes\n", '{"id": "u", "hypotheses": []}\n'])
def test_another_file_is_not_emptied_for_a_journal(content, graph, tmp_path):
    (tmp_path / "mine").write_text(content)
    with pytest.raises(InputError, match="not the journal"):
        list(asr_rescore.decode("talk.npy", graph=graph, execution=Execution(journal="mine")))
    assert (tmp_path / "mine").read_text() == content


def test_a_recognisers_own_error_is_not_blamed_on_the_journal():
    with pytest.raises(ConnectionError, match="service is down"):
        list(asr_rescore.decode("talk.npy", recogniser=Service(), execution=Execution(journal="journal")))
    assert not os.path.exists("journal")


@pytest.mark.parametrize("size", [0, -1])
def test_a_list_has_room_for_a_hypothesis(size):
    asr_rescore.write_nbest([NBestList("u", (Hypothesis(("ab",), {"score": 0.0}),))], "lists.jsonl")
    with pytest.raises(InputError, match="at least 1"):
        asr_rescore.decode("talk.npy", recogniser=Service(), nbest=size)
    with pytest.raises(InputError, match="at least 1"):
        asr_rescore.rescore_files("lists.jsonl", lms=[bigram()], nbest=size)


@pytest.mark.parametrize("kind", [np.array, iter])
def test_words_may_be_any_iterable(kind, graph):
    (result,) = asr_rescore.decode("talk.npy", graph=graph, words=kind(["bad", "cab"]))
    assert result.best.text == "ab bad"


def test_words_from_a_pipe_are_kept_for_every_reader():
    reading, writing = os.pipe()
    os.write(writing, b"bad\ncab\n")
    os.close(writing)
    settings = first_pass_of({"words": f"/dev/fd/{reading}"})
    os.close(reading)
    assert [entry.text for entry in settings.words] == ["bad", "cab"]
