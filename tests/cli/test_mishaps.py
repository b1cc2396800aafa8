"""Kills, Ctrl-C, full disks, rival runs and damaged artifacts, through the commands."""

import json
import os
import random
import shutil
import signal
import sys

import pytest

from tests.commands import QUICK, brief_recipe, copy_clips, failure, finish, start
from tests.toys import files

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

# Each writes `out`, and writes something else there when the second string is added.
WRITERS = {
    "extract {train} -j 1": "--kind fbank",
    "train-codebook {feats} --size 4 -j 1": "--size 8",
    "train-hmm {feats} --iterations 2 -j 1": "--states 4",
    "train-dtw {feats} -j 1": "--step linear",
    "adapt {gmm} {test}": "--method map",
    "add {gmm} {new} -j 1": "--seed 1",
    "recognize {gmm} {test} -j 1": "--nbest 2",
    "train-lm {train}": "--order 1",
}

# Sends a signal just before the process's n-th file operation in the current folder; with n = -1, counts them.
SIGNAL_AT = """
import atexit
here, seen = os.getcwd(), []
def hook(event, arguments):
    if event.startswith(("open", "os.", "shutil.")) and arguments and str(arguments[0]).startswith(here):
        seen.append(event)
        if len(seen) == {step}:
            os.kill(os.getpid(), {signal})
sys.addaudithook(hook)
if {step} < 0:
    atexit.register(lambda: print(len(seen)))
"""


@pytest.fixture
def place(tmp_path, monkeypatch):
    (tmp_path / "place").mkdir()
    monkeypatch.chdir(tmp_path / "place")
    return tmp_path / "place"


def visible(folder):
    return {name: data for name, data in files(folder).items() if not name.startswith(".hmmasr-")}


@posix
@pytest.mark.parametrize("line", WRITERS)
def test_a_kill_or_a_full_disk_leaves_the_old_output_and_the_next_run_clears_up(run, small, place, tmp_path, line):
    paths = vars(small) | {"new": copy_clips(tmp_path / "new", ["atrás"], ["m1"])}
    first = [*(word.format(**paths) for word in line.split()), "-o", "out", "-q"]
    second = [*first, *WRITERS[line].split()]
    run(*first)
    old = files(place)
    steps = int(finish(start(*second, first=SIGNAL_AT.format(step=-1, signal=0))).stdout.split()[-1])
    new = files(place)
    assert new != old
    run(*first)

    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    result = finish(start(*second, first=full))
    assert result.returncode == 1 and failure(result).startswith("out: ") and visible(place) == old

    step = random.Random(line).randint(steps // 2, steps * 4 // 5)  # what the last run left may spare a few
    result = finish(start(*second, first=SIGNAL_AT.format(step=step, signal=9)))
    assert result.returncode == -signal.SIGKILL and visible(place) in (old, new)
    run(*second)
    assert files(place) == new and os.listdir(place) == ["out"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_standard_output_on_a_full_disk_is_a_failure(small):
    with open("/dev/full", "w") as full:
        result = finish(start("recognize", small.gmm, small.clip, stdout=full))
    assert result.returncode == 1 and "Free some space" in failure(result)


# Saves every stage, however quick, and sends a signal once the first is safe.
AFTER_A_STAGE = """
from hmmasr.training.loop import checkpoint
checkpoint.LEAST_SECONDS, save = 0, checkpoint.Checkpoints.save
def save_and_signal(*arguments):
    save(*arguments)
    checkpoint.Checkpoints.save = save
    os.kill(os.getpid(), {signal})
checkpoint.Checkpoints.save = save_and_signal
"""


@posix
@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (9, -9)])
def test_training_resumes_to_the_same_model_unless_the_options_changed(run, small, tmp_path, ending, status):
    arguments = ("train-hmm", small.feats, "--mixtures", 2, "-j", 1, "-o")
    whole = run(*arguments, tmp_path / "whole").stderr
    result = finish(start(*arguments, tmp_path / "model", "-q", first=AFTER_A_STAGE.format(signal=int(ending))))
    assert (result.returncode, result.stderr) == (status, "") and not (tmp_path / "model").exists()
    shutil.copytree(tmp_path / ".hmmasr-work-model", tmp_path / ".hmmasr-work-other")
    assert "resuming" not in run(*arguments, tmp_path / "other", "--states", 4).stderr
    resumed = run(*arguments, tmp_path / "model").stderr
    assert "resuming" in resumed and resumed.count("pass ") < whole.count("pass ")
    assert files(tmp_path / "model") == files(tmp_path / "whole")
    assert sorted(os.listdir(tmp_path)) == ["model", "other", "whole"]


@posix
def test_train_resumes_too(run, small, hybrid, tmp_path):
    arguments = ("train", small.train, "-o", tmp_path / "model", "-j", 1)
    first = "from hmmasr.training import recipe; recipe.COPIES = (1, 2)" + AFTER_A_STAGE.format(signal=9)
    assert finish(start(*arguments, first=first)).returncode == -9
    with brief_recipe():
        assert "resuming" in run(*arguments).stderr
    assert files(tmp_path / "model") == files(hybrid) and os.listdir(tmp_path) == ["model"]


@posix
def test_a_second_run_to_the_same_place_is_turned_away(run, small, tmp_path):
    model = tmp_path / "model"
    first = start("train-hmm", small.feats, "-o", model, *QUICK, first=AFTER_A_STAGE.format(signal=int(signal.SIGSTOP)))
    try:
        assert os.WIFSTOPPED(os.waitpid(first.pid, os.WUNTRACED)[1])
        for rival in (("train-dtw", small.feats), ("extract", small.train), ("recognize", small.gmm, small.clip)):
            assert "another hmmasr run" in failure(run(*rival, "-o", model, status=1))
    finally:
        first.send_signal(signal.SIGCONT)
    assert finish(first).returncode == 0 and files(model) == files(small.gmm)


def edited(change):
    def damage(folder):
        document = json.loads((folder / "hmmasr.json").read_bytes())
        change(document)
        (folder / "hmmasr.json").write_text(json.dumps(document))

    return damage


def flip(folder):
    path = max(folder.rglob("*.npy"), key=lambda path: path.stat().st_size)
    path.write_bytes(path.read_bytes()[:-3] + b"\x55\x55\x35")


DAMAGE = {
    "cut JSON": (lambda folder: os.truncate(folder / "hmmasr.json", 200), "damaged"),
    "edited": (edited(lambda document: document["value"]["front_end"].update(rate=8001)), "damaged"),
    "newer": (edited(lambda document: document.update(version=99)), "Upgrade"),
    "cut array": (lambda folder: os.truncate(max(folder.rglob("*.npy")), 130), "damaged"),
    "lost array": (lambda folder: min(folder.rglob("*.npy")).unlink(), "damaged"),
    "changed array": (flip, "damaged"),
}
READERS = {
    "gmm": ["recognize {} {clip}", "listen {} {clip}", "inspect {}", "extract {test} --like {} -o out"],
    "templates": ["recognize {} {clip}", "add {} {test} -o out"],
    "phones": ["align {} {test} -o out", "adapt {} {test} -o out"],
    "codebook": ["train-hmm {feats} --codebook {} -o out", "inspect {}"],
    "feats": [
        "train-hmm {} -o out -j 1",
        "train-dtw {} -o out -j 1",
        "train-codebook {} -o out -j 1",
        "recognize {gmm} {} -o out -j 1",
        "adapt {gmm} {} -o out",
        "align {gmm} {} -o out -j 1",
    ],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("kind", READERS)
def test_a_damaged_artifact_is_named_and_nothing_is_made_of_it(run, small, place, kind, damage):
    spoil, verdict = DAMAGE[damage]
    spoil(shutil.copytree(getattr(small, kind), place / "hurt"))
    for line in READERS[kind]:
        message = failure(run(*(word.format("hurt", **vars(small)) for word in line.split()), status=1))
        assert "hurt" in message and verdict in message
        assert os.listdir(place) == ["hurt"]
