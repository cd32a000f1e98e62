"""Whole commands as separate processes: killed, out of disk space, and on a Dask cluster on loopback."""

import json
import os
import random
import resource
import subprocess
import sys
import time
from pathlib import Path

import distributed
import numpy as np
import pytest

import asr_lm
import asr_rescore
from asr_rescore import Execution
from brute_force import random_scores
from toy_graphs import LEXICON, TOKENS, bigram
from toy_text import corpus

DECODE = ("decode", "scores.npz", "--graph", "g", "--nbest", "50")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the output of an undisturbed run in `whole`."""
    folder = tmp_path_factory.mktemp("runs")
    asr_rescore.build_graph(TOKENS, LEXICON, bigram()).save(folder / "g")
    bigram().save(folder / "m.lm")
    np.savez(folder / "scores", **{f"u{i}": random_scores(i, 150, len(TOKENS)) for i in range(150)})
    assert start(folder, *DECODE, "--jobs", "1", "-o", "whole").wait() == 0
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def start(folder, *arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "asr_rescore", "-q", *arguments],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def content(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def wait_for_size(path, size, process):
    while process.poll() is None and not (os.path.exists(path) and os.path.getsize(path) > size):
        time.sleep(0.002)


def test_a_killed_run_resumes_and_refuses_other_settings(folder, cli):
    rng = random.Random(0)
    size = Path("whole/nbest.jsonl").stat().st_size
    for share in sorted(rng.uniform(0, 0.6) for _ in range(2)):
        process = start(folder, *DECODE, "--jobs", "2", "-o", "killed")
        wait_for_size("killed/unfinished.journal", share * size, process)
        process.kill()
        assert process.wait() < 0 and not Path("killed/text").exists()
    assert "unfinished run with other options" in cli(*DECODE, "--beam", 9, "-o", "killed").err
    assert "Resuming" in cli(*DECODE, "-o", "killed").err
    assert content("killed") == content("whole")


def test_a_full_disk_loses_nothing(folder, cli):
    process = start(
        folder,
        *DECODE,
        "-o",
        "full",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000)),
    )
    assert "cannot be written" in process.communicate()[1] and process.returncode == 2
    assert list(content("full")) == ["unfinished.journal"]
    assert cli(*DECODE, "-o", "full").status == 0 and content("full") == content("whole")


def test_rescoring_resumes_from_any_byte(tmp_path):
    def rescored():
        return list(
            asr_rescore.rescore_files(
                "whole", lms=["m.lm"], nbest=2, execution=Execution(journal=tmp_path / "j")
            )
        )

    expected = rescored()
    journal = (tmp_path / "j").read_bytes()
    for size in [0, 5, *random.Random(0).sample(range(len(journal)), 3), len(journal)]:
        (tmp_path / "j").write_bytes(journal[:size])
        assert rescored() == expected and (tmp_path / "j").read_bytes() == journal


def test_bad_files_are_reported_and_the_rest_finish(tmp_path, cli):
    np.save(tmp_path / "good", random_scores(0, 150, len(TOKENS)))
    np.save(tmp_path / "wide", np.zeros((5, 99)))
    (tmp_path / "list.scp").write_text("a gone.npy\nu0 good.npy\nb wide.npy\n")
    result = cli("transcribe", tmp_path / "list.scp", "--graph", "g")
    assert (result.status, result.out) == (2, Path("whole/text").read_text().splitlines(True)[0])
    assert "gone.npy" in result.err and "99 columns" in result.err and "2 of the inputs" in result.err
    result = cli("rescore", tmp_path / "list.scp", "whole", "--lm", "m.lm")
    assert (result.status, len(result.out.splitlines())) == (2, 150)


def test_shards_share_the_work(cli):
    parts = [cli("transcribe", *DECODE[1:], "--shard", f"{k}/3").out.splitlines() for k in (1, 2, 3)]
    assert [line for lines in zip(*parts, strict=True) for line in lines] == Path(
        "whole/text"
    ).read_text().splitlines()


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_dask_gives_the_same_output_although_a_worker_is_lost(client, folder):
    victim = next(iter(client.run(os.getpid).values()))
    process = start(folder, *DECODE, "--scheduler", client.scheduler.address, "-o", "dask")
    wait_for_size("dask/unfinished.journal", 100_000, process)
    os.kill(victim, 9)
    assert process.wait() == 0 and content("dask") == content("whole")


def test_dask_rescores_counts_and_samples_like_threads(client, tmp_path):
    lists = [
        list(asr_rescore.rescore_files("whole", lms=[bigram()], execution=Execution(client=each)))
        for each in (None, client)
    ]
    assert lists[0] == lists[1]
    for train, options in (
        (asr_lm.train_ngram, {}),
        (asr_lm.train_latent_words, {"instances": 2, "sweeps": 3}),
    ):
        for name, each in (("threads", None), ("dask", client)):
            train(corpus(0, 200), client=each, **options).save(tmp_path / name)
        assert (tmp_path / "threads").read_bytes() == (tmp_path / "dask").read_bytes()


def test_each_worker_opens_a_job_once(client):
    from asr_lm.shared.cluster import shared_map

    def make():
        mark = os.urandom(8)
        return lambda item: (os.getpid(), mark)

    seen = set(shared_map(make, range(60), None, client))
    assert len(seen) == len(dict(seen))


def test_two_first_runs_share_the_cache(folder, tmp_path):
    (tmp_path / "prose").write_text("Ab cd. Dab ab. " * 50)
    environment = {**os.environ, "ASR_RESCORE_CACHE": str(tmp_path / "cache")}
    runs = [
        start(
            folder,
            "rescore",
            "whole",
            "--text",
            tmp_path / "prose",
            "--shard",
            "1/9",
            env=environment,
            stdout=subprocess.PIPE,
        )
        for _ in "ab"
    ]
    first, second = (run.communicate()[0] for run in runs)
    assert first == second != "" and len(list((tmp_path / "cache").glob("*/*"))) == 1


def test_long_scores_are_cut_at_pauses_and_joined_again(tmp_path, cli):
    from toy_graphs import said

    sentence = np.vstack([said("ab|cd|dab|"), np.repeat(said(["<blank>"]), 15, axis=0)])
    np.save(tmp_path / "long", np.tile(sentence, (100, 1)))
    (tmp_path / "ref").write_text("long " + "ab cd dab " * 100)
    assert cli("decode", tmp_path / "long.npy", "--graph", "g", "-o", tmp_path / "out").status == 0
    parts = list(asr_rescore.read_nbest(tmp_path / "out"))
    (whole,) = asr_rescore.join_parts(parts)
    assert len(parts) > 4 and [start for start, _ in whole.best.times[::3]] == list(range(100))
    assert (
        cli("rescore", tmp_path / "out", "--lm", "m.lm").out.split() == (tmp_path / "ref").read_text().split()
    )
    tuned = cli("tune", tmp_path / "out", "--ref", tmp_path / "ref", "--json", "-o", tmp_path / "w").out
    assert (json.loads(tuned)["tuned"]["errors"], json.loads(tuned)["tuned"]["reference_length"]) == (0, 300)


def test_a_run_that_fails_at_once_leaves_nothing_to_resume(tmp_path, cli):
    assert cli(*DECODE, "--words", "gone.txt", "-o", tmp_path).status == 2
    assert content(tmp_path) == {}
