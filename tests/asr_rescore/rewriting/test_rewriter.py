import random
import re

import pytest

import asr_lm
from asr_rescore import Decoder, InputError, Rewriter, build_graph
from brute_force import total, unpruned
from toy_graphs import LEXICON, TOKENS, WORDS, bigram, said


def both_ways(rewriter, text, **options):
    graph = build_graph(TOKENS, LEXICON, bigram())
    scores = said(text, **options)
    return Decoder(rewriter.compose(graph)).decode(scores, frame_shift=1), rewriter.apply(
        Decoder(graph).decode(scores, frame_shift=1)
    )


@pytest.mark.parametrize("seed", range(20))
def test_rules_replace_the_leftmost_longest_phrase(seed):
    rng = random.Random(seed)
    rules = {
        " ".join(rng.choices(WORDS, k=rng.randint(1, 3))): " ".join(rng.choices("XYZ", k=rng.randint(0, 2)))
        for _ in range(4)
    }
    words = rng.choices(WORDS, k=8)
    pattern = r"\b(" + "|".join(sorted(rules, key=len, reverse=True)) + r")\b"
    expected = tuple(re.sub(pattern, lambda match: rules[match[0]], " ".join(words)).split())
    for lattice in both_ways(Rewriter(rules), "|".join(words) + "|"):
        assert [h.words for h in lattice.nbest(5).hypotheses] == [expected]


def test_a_written_form_has_the_time_of_its_phrase(tmp_path):
    (tmp_path / "rules").write_text("dab\nAB cd\t$12\n")
    best = both_ways(Rewriter(tmp_path / "rules"), "dab|ab|cd|ab|")[1].nbest().best
    assert (best.words, best.times) == (("$12", "ab"), ((8, 17), (20, 23)))


def test_an_output_model_chooses_between_rewritings(tmp_path):
    (tmp_path / "r").write_text("0 0 <other> <other>\n0 0 ab one 0.1\n0 1 ab won\n1 0 <eps> it\n0\n")
    model = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["cd won it", "one cd"] * 9), order=2)
    static, lazy = (lattice.nbest() for lattice in both_ways(Rewriter(tmp_path / "r", model), "ab|cd|ab|"))
    assert static.best.text == lazy.best.text == "one cd won it"
    assert total(static, static.best) == pytest.approx(total(lazy, lazy.best), abs=1e-3)


def test_spelled_words_are_rewritten_whole():
    lattice = Decoder(build_graph(TOKENS), unpruned()).decode(said("bad|ba|"))
    assert Rewriter({"ba": "sheep"}).apply(lattice.pruned(5)).nbest().best.text == "bad sheep"


def test_a_cycle_that_reads_nothing_is_refused(tmp_path):
    (tmp_path / "r").write_text("0 0 <eps> x\n0\n")
    with pytest.raises(InputError, match="cycle"):
        Rewriter(tmp_path / "r")


def test_a_word_that_is_written_at_the_end_is_timed_there(tmp_path):
    (tmp_path / "r").write_text("0 0 <other> <other>\n0 1 <eps> stop\n1\n")
    best = both_ways(Rewriter(tmp_path / "r"), "ab|cd|")[1].nbest().best
    assert (best.words, best.times) == (("ab", "cd", "stop"), ((0, 3), (6, 9), (9, 9)))
