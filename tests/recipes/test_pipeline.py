import json
import re
import shutil
from pathlib import Path

import pytest

DEMO = Path(__file__).parents[2] / "data/demo"
TESTING = ["recognize", "score"] * 2
EVERYTHING = sorted(["extract", "train-codebook", "train-hmm", "train-hmm", *TESTING])


def commands(done):
    return sorted(re.findall(r"-m hmmasr ([a-z-]+)", done.stdout))


@pytest.fixture
def recordings(tmp_path):
    """A part of the demo corpus, under a name that a shell or make could trip on."""
    folder = tmp_path / "José's  $takes #1"
    for clip in [*DEMO.glob("train/*/m[1-3]_*"), *DEMO.glob("test/*/m7_*")]:
        (folder / clip.parent.relative_to(DEMO)).mkdir(parents=True, exist_ok=True)
        shutil.copy(clip, folder / clip.relative_to(DEMO))
    return folder


def test_the_demo_corpus_is_small_and_its_test_voices_are_new():
    train, test = ({clip.stem.partition("_")[0] for clip in DEMO.glob(f"{name}/*/*")} for name in ("train", "test"))
    assert train and test and not train & test
    assert sum(clip.stat().st_size for clip in DEMO.rglob("*.flac")) < 2_000_000


def test_the_demo_runs_all_five_commands_once(make, tmp_path):
    assert commands(make("demo")) == EVERYTHING
    for model in ("discrete", "gmm"):
        rows = [line.split("\t") for line in (tmp_path / f"build/demo/{model}.tsv").read_text("utf-8").splitlines()[1:]]
        assert sum(clip.startswith(f"{text}/") for clip, text, _ in rows) >= 28
    assert commands(make("demo")) == []
    make("clean")
    assert not (tmp_path / "build").exists()


def test_run_redoes_what_follows_from_a_change(make, recordings):
    train, test = recordings / "train", recordings / "test"
    goal = ("run", f"TRAIN={train}", f"TEST={test}")
    (train / "derecha/broken.wav").write_text("not audio")
    assert "broken.wav" in make(*goal).stderr
    make("--question", *goal)

    shutil.copy(test / "derecha/m7_0.flac", test / "derecha/added.flac")
    assert commands(make(*goal)) == sorted(TESTING)

    assert commands(make("--dry-run", "run", f"TRAIN={test}", f"TEST={test}")) == EVERYTHING
    clip, away = train / "derecha/m1_0.flac", recordings / "away.flac"
    clip.rename(away)
    assert commands(make("--dry-run", *goal)) == EVERYTHING
    away.rename(clip)
    make("--question", *goal)
    shutil.copy2(train / "derecha/m2_0.flac", clip)  # changed, though older than all output
    assert commands(make("--dry-run", *goal)) == EVERYTHING


def test_size_and_states_redo_only_what_they_change(make, run, recordings, tmp_path):
    goal = ("run", f"TRAIN={recordings / 'train'}", f"TEST={recordings / 'test'}")
    make(*goal, "SIZE=8", "STATES=3")
    facts = {n: json.loads(run("inspect", tmp_path / "build/run" / n, "--json").stdout) for n in ("discrete", "gmm")}
    assert facts["discrete"]["codebook"]["sizes"] == [8]
    assert [model["by_word"]["derecha"]["states"] for model in facts.values()] == [3, 3]
    make("--question", *goal, "SIZE=8", "STATES=3")
    for size in (["SIZE=16"], []):
        done = make("--dry-run", *goal, *size, "STATES=3")
        assert commands(done) == ["recognize", "score", "train-codebook", "train-hmm"]
    assert commands(make("--dry-run", *goal, "SIZE=8", "STATES=4")) == sorted(["train-hmm", "train-hmm", *TESTING])


def test_run_says_what_is_missing(make, recordings):
    assert "TRAIN=folder TEST=folder" in make("run", ok=False).stderr
    done = make("run", f"TRAIN={recordings / 'train'}", "TEST=nowhere", ok=False)
    assert "nowhere" in done.stderr and commands(done) == []


def test_compare_shares_stages_between_methods(make, recordings):
    goal = ("compare", f"TRAIN={recordings / 'train'}", f"TEST={recordings / 'test'}")
    done = make(*goal, "METHODS=default discrete forward-score")
    assert [done.stderr.count(f"hmmasr {name} ") for name in ("extract", "train-hmm", "recognize")] == [1, 2, 3]
    assert re.search(r"\| discrete \| `train-codebook` \| [\d.]+ \|", done.stdout)
    fewer = make(*goal, "METHODS=default")
    assert "| default |" in fewer.stdout and "discrete" not in fewer.stdout and not fewer.stderr
