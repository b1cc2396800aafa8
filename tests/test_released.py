"""What a release stored must keep opening, and keep its meaning. Never make these fixtures again.

Each folder of fixtures/ holds one artifact of each kind, made from two synthetic clips, and the scores that it gave.
The encoder among them is a miniature with random weights. Its model has features of its own.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from hmmasr.features.folder import FeatureFolder
from tests.commands import copy_clips, texts

WORDS = ["atrás", "derecha"]
FORMATS = sorted(Path(__file__).with_name("fixtures").glob("format-*"))
every_format = pytest.mark.parametrize("old", FORMATS)


@pytest.fixture
def clips(tmp_path):
    return copy_clips(tmp_path / "clips", WORDS, ["m1"])


def recognized(run, model, source):
    return [
        json.loads(line) for line in run("recognize", model, source, "--format", "jsonl", "-j", 1).stdout.splitlines()
    ]


@every_format
def test_models_give_the_scores_that_they_gave(run, old, clips):
    for name, scores in json.loads((old / "scores.json").read_bytes()).items():
        for source in (clips, next(old.glob(f"{name}-features"), old / "features")):
            rows = recognized(run, old / name, source)
            assert [row["text"] for row in rows] == WORDS
            assert [row["score"] for row in rows] == pytest.approx(scores, abs=0.5), name


@pytest.mark.parametrize("old", FORMATS[1:])  # test_released_results.py does this for format 1
def test_models_give_the_confidences_that_they_gave_to_other_takes_voices_and_words(run, old, tmp_path):
    others = copy_clips(tmp_path, [*WORDS, "izquierda"], ["m1", "f1"], take=1)
    for name, confidences in json.loads((old / "confidences.json").read_bytes()).items():
        found = [row["confidence"] for row in recognized(run, old / name, others)]
        assert found == pytest.approx(confidences, abs=3e-3), name


@every_format
def test_stored_settings_give_the_stored_features(run, old, clips, tmp_path):
    for folder in old.glob("*features"):
        run("extract", clips, "--like", folder, "-o", tmp_path / folder.name, "-j", 1)
        then, now = FeatureFolder.open(folder), FeatureFolder.open(tmp_path / folder.name)
        for first, second in zip(then.entries, now.entries, strict=True):
            np.testing.assert_allclose(now.load(second), then.load(first), atol=0.02)
            np.testing.assert_allclose(now.features(second).loudness, then.features(first).loudness, atol=0.02)


@every_format
def test_stored_features_and_a_codebook_train_a_model(run, old, clips, tmp_path):
    run("train-hmm", old / "features", "--codebook", old / "codebook", "-o", tmp_path / "model", "-j", 1)
    assert texts(run("recognize", tmp_path / "model", clips, "-j", 1)) == WORDS
