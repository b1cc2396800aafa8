"""Training from audio, judged on recordings of spoken digits that it has not met."""

import re
import shutil
from itertools import product

import numpy as np
import pytest

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.corpus.read import read_corpus
from hmmasr.models.repository import load_model
from tests.commands import share_right, table, texts

KNOWN, OTHERS = range(6), range(6, 10)
SPEAKERS = ("george", "jackson", "nicolas")


@pytest.fixture(scope="module")
def digits(corpora, tmp_path_factory):
    """Makes a corpus folder of some digits and takes. `into` adds to one, and `label` replaces their names."""
    clips = read_corpus(corpora / "fsdd" / "all.tsv")
    found = {re.search(r"\d_[a-z]+_\d+(?=\.wav)", clip.path)[0]: clip for clip in clips}

    def make(numbers, takes, into=None, label=None):
        folder = into or tmp_path_factory.mktemp("digits")
        for number, speaker, take in product(numbers, SPEAKERS, takes):
            clip = found[f"{number}_{speaker}_{take}"]
            (folder / (label or clip.text)).mkdir(exist_ok=True)
            shutil.copy(clip.path, folder / (label or clip.text))
        return folder

    return make


@pytest.fixture(scope="module")
def trained(run, digits, tmp_path_factory):
    """The whole recipe without an encoder, on two takes of six digits by each of three speakers."""
    path = tmp_path_factory.mktemp("trained") / "model"
    run("train", digits(KNOWN, (5, 6)), "-o", path, "-j", 1)
    return path


def train_hmm(run, corpus, folder, *options):
    run("extract", corpus, "-o", folder / "feats", "-j", 1)
    run("train-hmm", folder / "feats", "-o", folder / "model", "-j", 1, *options)
    return folder / "model"


def share_rejected(run, model, corpus):
    return np.mean([text == UNKNOWN for text in texts(run("recognize", model, corpus, "--reject", "-j", 1))])


def confidences(run, model, corpus):
    return np.array([float(row["confidence"]) for row in table(run("recognize", model, corpus, "-j", 1).stdout)])


def test_train_recognizes_other_takes(run, digits, trained):
    assert share_right(run("recognize", trained, digits(KNOWN, range(5)), "-j", 1)) >= 0.96


def test_train_rejects_words_that_it_never_heard(run, digits, trained):
    known, others = digits(KNOWN, range(5)), digits(OTHERS, range(5))
    ranked_right = confidences(run, trained, known)[:, None] > confidences(run, trained, others)
    assert ranked_right.mean() >= 0.88  # the area under the ROC curve
    # These are too few clips to hold any out, so the threshold is the default, which is lenient.
    assert share_rejected(run, trained, others) >= 0.35
    assert share_rejected(run, trained, known) <= 0.2


def test_examples_in_the_unknown_folder_teach_a_model_to_reject_their_like(run, digits, tmp_path):
    corpus, known, nines = digits(KNOWN, range(5, 9)), digits(KNOWN, range(3)), digits([9], range(5))
    model = train_hmm(run, corpus, tmp_path)
    confidence, right = confidences(run, model, nines).mean(), share_right(run("recognize", model, known, "-j", 1))
    model = train_hmm(run, digits([9], range(5, 15), corpus, "_unknown_"), tmp_path)
    assert len(load_model(model).words) == len(KNOWN)
    assert confidences(run, model, nines).mean() < confidence / 2
    assert share_right(run("recognize", model, known, "-j", 1)) >= right - 0.02 > 0.9


def test_mmi_raises_its_objective_and_lowers_the_errors_of_a_small_model(run, digits, tmp_path):
    corpus, test, small = digits(range(10), range(5, 13)), digits(range(10), range(5)), ("--states", 1, "--mixtures", 1)
    before = 1 - share_right(run("recognize", train_hmm(run, corpus, tmp_path, *small), test, "-j", 1))
    model = train_hmm(run, corpus, tmp_path, *small, "--mmi")
    objectives = [one.objective for one in load_model(model).log if one.stage == "mmi"]
    assert len(objectives) > 1 and (np.diff(objectives) > 0).all()
    assert 1 - share_right(run("recognize", model, test, "-j", 1)) < 0.8 * before
