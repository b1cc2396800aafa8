"""The definitions of the tasks and methods. The long runs themselves are not tests."""

from pathlib import Path

import click
import numpy as np
import soundfile

from hmmasr.cli.main import cli
from recipes.compare.measure import read_methods
from recipes.tasks.definitions import TASKS
from recipes.tasks.prepare import add_noise
from recipes.tasks.table import REJECTION, read_run

ROWS = [(f"/{word}_{who}_{take}.wav", word, who) for word in ("go", "one") for who in "ab" for take in range(7)]


def test_every_method_names_options_that_its_commands_take():
    methods = read_methods(Path(__file__).parents[2] / "recipes/compare/methods.txt")
    assert methods["default"] == {} and methods["mmi"] == {"train-hmm": ["--mmi"]}
    for changes in methods.values():
        for name, options in changes.items():
            inputs = ["model", "clips"] if name == "recognize" else ["clips"]
            cli.get_command(click.Context(cli), name).make_context(name, [*inputs, "-o", "out", *options])


def test_splits():
    (train, test), _ = TASKS["new-speaker"].runs(ROWS[::2], ROWS[1::2])
    assert (train, test) == ([row for row in ROWS if row[2] == "b"], [row for row in ROWS if row[2] == "a"])
    for task, takes in [("one-take", "0"), ("three-takes", "012")]:
        _, (train, test) = TASKS[task].runs(ROWS[::2], ROWS[1::2])
        assert [row[0] for row in train] == [f"/{word}_b_{take}.wav" for word in ("go", "one") for take in takes]
        assert [row[0] for row in test] == [f"/{word}_b_{take}.wav" for word in ("go", "one") for take in "56"]
    ((train, test),) = TASKS["unknown"].runs(ROWS, ROWS)
    assert train == ROWS[14:] and [row[1] for row in test] == ["<unk>"] * 14 + ["one"] * 14


def test_no_task_tests_on_a_clip_that_it_trains_on():
    words = ("one", "go", "数字", "语音")
    rows = [(f"/{word}_{who}_{take}.wav", word, who) for word in words for who in "ab" for take in range(8)]
    for name, task in TASKS.items():
        runs = list(task.runs(*((rows[::2], rows[1::2]) if task.corpus in ("fsdd", "commands") else ([], rows))))
        assert any(train and test for train, test in runs), name
        assert all({row[0] for row in train}.isdisjoint(row[0] for row in test) for train, test in runs), name


def test_noise_is_seeded_and_5_decibels_down(tmp_path):
    clean = 0.9 * np.sin(np.arange(8000) / 5)
    soundfile.write(tmp_path / "clip.wav", clean, 16000)
    soundfile.write(tmp_path / "hiss.flac", np.random.default_rng(1).uniform(-0.1, 0.1, 32000), 16000)
    copies = []
    for folder in (tmp_path / "a", tmp_path / "b"):
        [(name, _, _)] = add_noise([(str(tmp_path / "clip.wav"), "go", "a")], tmp_path, folder)
        copies.append(soundfile.read(folder / name)[0])
    assert (copies[0] == copies[1]).all()
    assert abs(10 * np.log10(np.mean(clean**2) / np.mean((copies[0] - clean) ** 2)) - 5) < 0.01


def test_rejection_shares(tmp_path):
    confidences = [*np.linspace(0.22, 1, 40), 0.1, 0.25, 0.26, 0.9]  # the third known clip, 0.26, is the threshold
    (tmp_path / "test.tsv").write_text("text\n" + "one\n" * 40 + "<unk>\n" * 4)
    (tmp_path / "hypotheses.tsv").write_text("text\tconfidence\n" + "".join(f"one\t{c:.2f}\n" for c in confidences))
    (tmp_path / "model.json").write_text('{"threshold": 0.27}')
    runs = [read_run(tmp_path / "test.tsv", tmp_path)]
    assert [(len(found), found.sum()) for found in (measure(runs) for measure in REJECTION.values())] == [
        (40, 3),
        (4, 3),
        (4, 2),
    ]


def test_tasks_that_share_training_data_share_a_model(make, tmp_path):
    corpora = (f"{name}={tmp_path}" for name in ("FSDD", "COMMANDS", "NOISE"))
    plan = make("--dry-run", "tasks", "TASKS=commands noise new-speaker new-speaker-adapt", *corpora).stdout
    assert plan.count("--encoder base") == plan.count("--encoder none") == 1 + 6
    assert plan.count("--adapt") == 2 * 6 and plan.count("hmmasr recognize ") == 2 * (2 + 2 * 6)
