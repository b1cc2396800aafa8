"""sweep, and the options of every stage in evaluate."""

import json
import os
import re
from collections import Counter

import click
import pytest

from hmmasr.cli.grid import VARIABLE
from hmmasr.cli.main import cli
from hmmasr.errors import HmmasrError
from hmmasr.jobs import Workers
from hmmasr.training.heldout import evaluation
from tests.commands import copy_clips, failure, table, write

BRIEF = ("--iterations", 2, "-j", 1)


def figures(result):
    return json.loads(result.stdout)


@pytest.fixture
def calls(monkeypatch):
    """How often each stage runs."""
    counted = Counter()

    def counting(name, function):
        return lambda *arguments: counted.update([name]) or function(*arguments)

    for name in ("extract", "train_codebook", "train_hmm"):
        monkeypatch.setattr(evaluation, name, counting(name, getattr(evaluation, name)))
    return counted


def test_each_run_equals_the_commands_typed_by_hand(run, small, tmp_path, calls):
    grid = ("--vary", "size=2,3", "--vary", "states=1,3", "--kind", "lpcc", "--algorithm", "kmeans")
    runs = figures(run("sweep", small.train, "--test", small.test, *grid, *BRIEF, "--json"))
    assert calls == {"extract": 2, "train_codebook": 2, "train_hmm": 4}  # the training clips and the test clips
    assert [one["options"] for one in runs] == [{"size": size, "states": n} for size in (2, 3) for n in (1, 3)]
    feats, codebook, model, hyp = (tmp_path / name for name in ("feats", "codebook", "model", "hyp.tsv"))
    run("extract", small.train, "-o", feats, "--kind", "lpcc", "-j", 1)
    for one in runs:
        size, states = one.pop("options").values()
        run("train-codebook", feats, "-o", codebook, "--size", size, "--algorithm", "kmeans", "-j", 1)
        run("train-hmm", feats, "-o", model, "--codebook", codebook, "--states", states, *BRIEF)
        run("recognize", model, small.test, "-o", hyp, "-j", 1)
        assert one == figures(run("score", small.test, hyp, "--json"))
    assert len({one["accuracy"] for one in runs}) > 1


def test_a_fold_learns_nothing_from_the_clips_that_it_tests(run, small, tmp_path):
    """Neither its codebook nor its model sees them, or their augmented copies."""
    front_end, hyp = ("--differences", 1, "--augment", 1), tmp_path / "hyp.tsv"
    speakers = ("--pattern", "{speaker}_{take}", "--by", "speaker")
    run("evaluate", small.train, *speakers, *front_end, "--size", 8, *BRIEF, "-o", hyp)
    rest = copy_clips(tmp_path / "rest", speakers=["m1", "m2", "m4"])
    run("extract", rest, "-o", tmp_path / "feats", *speakers[:2], *front_end, "-j", 1)
    run("train-codebook", tmp_path / "feats", "-o", tmp_path / "codebook", "--size", 8, "-j", 1)
    run("train-hmm", tmp_path / "feats", "-o", tmp_path / "model", "--codebook", tmp_path / "codebook", *BRIEF)
    by_hand = table(run("recognize", tmp_path / "model", copy_clips(tmp_path / "m3", speakers=["m3"])).stdout)
    assert by_hand == [row for row in table(hyp.read_text()) if "m3_" in row["id"]]


def test_without_a_test_set_it_cross_validates_as_evaluate_does(run, small, calls, monkeypatch):
    common = (small.train, "--folds", 2, "--size", 2, "--iterations", 2, "--json")
    runs = figures(run("sweep", *common, "--vary", "states=1,2", "-j", 1))
    assert calls == {"extract": 1, "train_codebook": 2, "train_hmm": 4}
    assert runs[1] == {"options": {"states": 2}, **figures(run("evaluate", *common, "--states", 2, "-j", 1))}
    assert figures(run("sweep", *common, "--vary", "states=1,2", "-j", 2)) == runs

    def unshared(*_):
        raise HmmasrError("the workers have disks of their own")

    monkeypatch.setattr(Workers, "require_shared", unshared)
    apart = run("sweep", *common, "--vary", "states=1,2", "-j", 1)
    assert figures(apart) == runs and "TMPDIR" in apart.stderr


def test_the_table_and_the_plot(run, small, tmp_path, calls):
    grid = ("--vary", "emission=gmm,discrete", "--vary", "size=2,4", "--states", 1, *BRIEF)
    lines = run("sweep", small.train, "--test", small.test, *grid, "--plot", tmp_path / "a.svg").stdout.splitlines()
    assert calls["train_hmm"] == 3  # the GMM has no codebook, so its size does not matter
    runs = figures(run("sweep", small.train, "--test", small.test, *grid, "--json"))
    assert lines[0].split()[:3] == ["emission", "size", "Accuracy"] and "12 clips" in lines[-1]
    for line, one in zip(lines[1:5], runs, strict=True):
        shown = [float(number) for number in re.findall(r"\d+\.\d+", line)]
        assert shown == pytest.approx([one["accuracy"], *one["interval"], one["wer"]], abs=0.005)
        assert line.endswith("best") == (one["accuracy"] == max(other["accuracy"] for other in runs))
    assert all(text in (tmp_path / "a.svg").read_text() for text in ("--size", "emission=gmm", "emission=discrete"))


def test_flags_defaults_seeds_and_combinations_that_make_no_sense(run, small, calls):
    grid = ("--vary", "emission=gmm,discrete", "--vary", "mixtures=default,2", "--vary", "seed=0,1")
    fixed = (small.train, "--test", small.test, "--states", 2, *BRIEF, "--json")
    result = run("sweep", *fixed, *grid, "--vary", "endpoints=no")
    assert "emission=discrete mixtures=2 seed=0 endpoints=no is left out" in result.stderr
    assert figures(result)[0]["options"] == {"emission": "gmm", "mixtures": None, "seed": 0, "endpoints": False}
    assert calls == {"extract": 2, "train_codebook": 2, "train_hmm": 6}
    assert len(figures(run("sweep", *fixed, "--vary", f"codebook={small.codebook}"))) == 1
    assert calls["train_codebook"] == 2


def test_an_unusable_training_clip_is_named_once(run, small, tmp_path):
    write(copy_clips(tmp_path / "train") / "derecha" / "prose.wav", "not audio")
    result = run("sweep", tmp_path / "train", "--test", small.test, "--vary", "states=1,2", *BRIEF, status=3)
    assert result.stderr.count("prose.wav") == 1 and "Accuracy" in result.stdout


@pytest.mark.parametrize("stage", ["extract", "train-codebook", "train-hmm"])
def test_every_option_of_a_stage_can_vary_and_be_evaluated(stage):
    def flags(name):
        parameters = cli.get_command(click.Context(cli), name).params
        return {one.opts[-1].removeprefix("--") for one in parameters if isinstance(one, click.Option)}

    assert flags(stage) <= flags("evaluate")
    assert flags(stage) - {"output", "pattern", "jobs", "scheduler", "skip-bad", "quiet"} <= VARIABLE.keys()


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("sweep none", "--vary"),
        ("sweep none --vary state=3", "Did you mean states?"),
        ("sweep none --vary states", "no values"),
        ("sweep none --vary states=3,0", "states: 0"),
        ("sweep none --vary frame-ms=20,99", "frame-ms=99"),
        ("sweep none --vary states=3 --vary states=4", "twice"),
        ("sweep none --vary states=3 --states 4", "both given and varied"),
        ("sweep none --vary size=4,8 --emission gmm", "--size"),
        ("sweep none --vary size=4,8 --mixtures 2", "--mixtures"),
        ("sweep none --vary states=3 --test none --folds 2", "--test"),
        ("sweep none --vary states=3 --plot sweep.txt", ".png"),
        (f"sweep none --vary seed={','.join(map(str, range(501)))} --vary mmi=no,yes", "limit"),
        ("evaluate none --emission gmm --size 8", "--size"),
        ("sweep none --vary encoder=auto,none", "--encoder auto"),
        ("evaluate none --kind encoder --encoder none", "needs an encoder"),
        ("evaluate none --power 3", "minkowski"),
        ("evaluate none --algorithm lbg --codebook-algorithm kmeans", "disagree"),
        ("evaluate none --codebook none --size 8", "--size"),
    ],
    ids=lambda text: text[:50],
)
def test_mistakes_are_refused_before_any_work(run, tmp_path, monkeypatch, line, named):
    monkeypatch.chdir(tmp_path)
    assert named in failure(run(*line.split(), status=2))
    assert os.listdir() == []
