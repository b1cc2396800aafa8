"""Teaching a model from Python: takes in memory, and adding and removing words."""

import os
import tempfile

import numpy as np
import pytest
import soundfile

import hmmasr
from tests.commands import DEMO, SPEAKERS, WORDS, brief_recipe, copy_clips, failure
from tests.toys import files

NEW = "atrás"


def takes_of(word, dtype="float32"):
    """Pairs of samples and rate, of the clips that `copy_clips` copies."""
    return [soundfile.read(DEMO / word / f"{speaker}_0.flac", dtype=dtype) for speaker in SPEAKERS]


def test_arrays_give_the_model_that_their_files_give(hybrid, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    rate = takes_of(WORDS[0])[0][1]
    takes = {word: [samples for samples, _ in takes_of(word, "int16")] for word in WORDS}
    with brief_recipe():
        model = hmmasr.train(takes, rate=rate, jobs=1)
    assert os.listdir(tmp_path) == []
    model.save(tmp_path / "model")
    assert files(tmp_path / "model") == files(hybrid)


def test_add_gives_the_commands_model_and_leaves_the_old_one_as_it_was(run, small, tmp_path):
    run("add", small.gmm, copy_clips(tmp_path / "new", [NEW]), "-o", tmp_path / "by-command", "-j", 1)
    old = hmmasr.load(small.gmm)
    grown = old.add({NEW: takes_of(NEW)}, tmp_path / "by-call", jobs=1)
    assert files(tmp_path / "by-call") == files(tmp_path / "by-command")
    unseen = soundfile.read(DEMO / NEW / "m1_1.flac")
    assert grown.recognize(*unseen).text == NEW
    assert old.words == list(WORDS) and old.recognize(*unseen).text != NEW


def test_an_unusable_take_is_named_and_the_others_are_used(small):
    takes = [*takes_of(NEW), (np.zeros(8000), 16000), (np.array([0.1, -0.1]), 16000)]
    grown = hmmasr.load(small.templates).add({NEW: takes}, jobs=1)
    silent, short = grown.training.unusable
    assert silent.startswith(f"takes['{NEW}'][4]: ") and short.startswith(f"takes['{NEW}'][5]: ")
    assert NEW in grown.words


def test_keys_are_read_as_the_names_of_folders_are(small):
    takes = {" atra\u0301s ": takes_of(NEW)[:2], "_unknown_": takes_of(NEW)[2:]}
    assert set(hmmasr.load(small.templates).add(takes, jobs=1).words) == {*WORDS, NEW}


@pytest.mark.parametrize("kind", ["gmm", "templates", "hybrid"])
def test_remove_agrees_with_the_command_which_may_replace_its_model(run, small, hybrid, tmp_path, kind):
    old, path = hmmasr.load(getattr(small, kind, hybrid)), tmp_path / "model"
    old.save(path)
    run("remove", path, "Derecha", "-o", path)
    smaller = old.remove("derecha")
    smaller.save(tmp_path / "by-call")
    assert files(path) == files(tmp_path / "by-call") and sorted(os.listdir(tmp_path)) == ["by-call", "model"]
    assert smaller.words == ["adelante", "izquierda"] and old.words == list(WORDS)
    assert smaller.recognize(*soundfile.read(small.clip)).text != "derecha"
    assert old.remove(["adelante", "derecha"]).words == old.remove("adelante", "derecha").words == ["izquierda"]


def test_remove_refuses_an_unknown_word_and_the_last_one_and_writes_nothing(run, small, tmp_path):
    assert "'stop'" in failure(run("remove", small.gmm, "derecha", "stop", "-o", tmp_path / "model", status=1))
    assert "no word" in failure(run("remove", small.gmm, *WORDS, "-o", tmp_path / "model", status=1))
    assert os.listdir(tmp_path) == []


TONE = np.sin(np.arange(8000))


@pytest.mark.parametrize(
    ("takes", "rate", "cause"),
    [
        ({}, 16000, "list of takes"),
        ([TONE], 16000, "list of takes"),
        ({"a": TONE}, 16000, "list of one or more arrays"),
        ({"a": (TONE, 16000)}, None, "list of one or more arrays"),
        ({"a": []}, 16000, "list of one or more arrays"),
        ({"a": [TONE]}, None, "no sample rate"),
        ({7: [TONE]}, 16000, "each key"),
        ({"a": [0 * TONE]}, 16000, r"takes\['a'\]\[0\].*silence"),
    ],
)
def test_takes_in_the_wrong_form_are_refused(takes, rate, cause):
    with pytest.raises(hmmasr.HmmasrError, match=cause):
        hmmasr.train(takes, rate=rate, jobs=1)
