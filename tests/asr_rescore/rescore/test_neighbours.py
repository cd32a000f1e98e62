import math
import random

import pytest

from asr_rescore import Hypothesis, NBestList, with_neighbours


@pytest.mark.parametrize("size", [0, 1, 7, 20, 21, 41, 90])
def test_the_column_equals_counting_each_window_anew(size):
    rng = random.Random(size)
    lists = [
        NBestList(
            f"u{index}",
            tuple(
                Hypothesis(
                    tuple(map(str, rng.choices(range(150), k=rng.randrange(5)))), {"score": -rng.random()}
                )
                for _ in range(rng.randint(1, 3))
            ),
        )
        for index in range(size)
    ]

    def expected(nbest, word):
        odds = [math.exp(h.scores["score"]) for h in nbest.hypotheses]
        return sum(o * h.words.count(word) for o, h in zip(odds, nbest.hypotheses, strict=True)) / sum(odds)

    for index, (old, new) in enumerate(zip(lists, with_neighbours(iter(lists)), strict=True)):
        around = lists[max(index - 20, 0) : index] + lists[index + 1 : index + 21]
        assert (new.id, new.weights["score"], new.weights["novel"]) == (old.id, 1, 0)
        for before, after in zip(old.hypotheses, new.hypotheses, strict=True):
            novel = sum(max(1 - sum(expected(n, word) for n in around), 0) for word in before.words)
            assert after.scores == pytest.approx({**before.scores, "novel": novel}, abs=1e-3)


def test_commands_mend_a_name_from_its_other_mentions_in_every_shard(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [
        f"u{i}\t1\t-1\tann\nu{i}\t2\t-9\tx{i}\n" if i % 3 else f"u{i}\t1\t-1\tx{i}\nu{i}\t2\t-1.2\tann\n"
        for i in range(30)
    ]
    (tmp_path / "lists").write_text("".join(rows))
    (tmp_path / "ref").write_text(references := "".join(f"u{i} ann\n" for i in range(30)))
    (tmp_path / "bad").write_bytes(b"\0\xff")
    assert cli("tune", "lists", "--ref", "ref", "--neighbours", "-o", "w").status == 0
    assert cli("rescore", "lists", "--weights", "w").out == references
    shards = [cli("rescore", "lists", "--weights", "w", "--shard", f"{i}/3").out for i in (1, 2, 3)]
    assert sorted("".join(shards).splitlines()) == sorted(references.splitlines())
    mixed = cli("rescore", "bad", "lists", "--weights", "w")
    assert mixed.status != 0 and "bad" in mixed.err and mixed.out == references
