"""What `train` makes with whisper-tiny from a few takes, judged on real speech that it has not met."""

from itertools import product

import numpy as np
import pytest
import soundfile

import hmmasr
from hmmasr.corpus.clip import UNKNOWN
from hmmasr.corpus.read import read_corpus
from hmmasr.models.repository import load_model
from tests.commands import manifest, table

DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


@pytest.fixture(scope="module")
def clips(tiny, corpora, tmp_path_factory):
    """Makes a manifest of some digits, speakers and takes. `labels` changes the text of some (digit, take)."""

    def make(digits, speakers, takes, labels=lambda digit, take: None):
        rows = [
            (corpora / f"fsdd/recordings/{digit}_{speaker}_{take}.wav", labels(digit, take) or DIGITS[digit], speaker)
            for digit, speaker, take in product(digits, speakers, takes)
        ]
        return manifest(tmp_path_factory.mktemp("clips") / "clips.tsv", rows, ("path", "text", "speaker"))

    return make


@pytest.fixture(scope="module")
def train(run, tmp_path_factory):
    def make(corpus, *options):
        path = tmp_path_factory.mktemp("trained") / "model"
        return path, run("train", corpus, "-o", path, "--encoder", "tiny", "-j", 1, *options).stderr

    return make


@pytest.fixture(scope="module")
def model(train, clips):
    path, said = train(clips(range(10), ["jackson"], range(3)))
    assert "using the pretrained encoder openai/whisper-tiny" in said and "Warning" not in said
    return path


@pytest.fixture(scope="module")
def strangers(run, clips, model, tmp_path_factory):
    corpus, path = clips(range(10), ["theo", "lucas"], range(3)), tmp_path_factory.mktemp("strangers") / "feats"
    run("extract", corpus, "-o", path, "--like", model, "-j", 1)
    return path, np.array([clip.text for clip in read_corpus(corpus)])


def heard(run, model, corpus, *options):
    return np.array([row["text"] for row in table(run("recognize", model, corpus, "-j", 1, *options).stdout)])


def test_three_takes_of_one_voice_serve_others(run, model, strangers):
    feats, said = strangers
    assert (plain := np.mean(heard(run, model, feats) == said)) >= 0.85
    assert np.mean(heard(run, model, feats, "--adapt") == said) >= plain


def test_adapting_to_a_stranger_raises_the_confidence_in_their_other_takes(run, model, clips, tmp_path):
    run("adapt", model, clips(range(10), ["theo"], [9]), "-o", tmp_path / "adapted")
    corpus = clips(range(10), ["theo"], [0])
    before, after = (
        np.mean([float(row["confidence"]) for row in table(run("recognize", each, corpus, "-j", 1).stdout)])
        for each in (model, tmp_path / "adapted")
    )
    assert after > max(before, 0.7)


def test_a_vocabulary_built_by_add_is_like_one_trained_whole(run, train, clips, model, strangers, tmp_path):
    (feats, said), (built, _) = strangers, train(clips(range(6), ["jackson"], range(2)))
    run("add", built, clips(range(6, 10), ["jackson"], range(3)), "-o", built, "-j", 1)
    run("add", built, clips(range(6), ["jackson"], [2]), "-o", built, "-j", 1)
    assert load_model(built).counts == load_model(model).counts
    assert np.mean(heard(run, built, feats) == said) >= np.mean(heard(run, model, feats) == said) - 0.04


def test_a_model_of_one_word_rejects_the_others_of_the_same_voice(run, clips, model, tmp_path):
    run("remove", model, *DIGITS[1:], "-o", tmp_path / "zero")
    assert np.mean(heard(run, tmp_path / "zero", clips([0], ["jackson"], range(5, 15)), "--reject") == "zero") >= 0.9
    others = heard(run, tmp_path / "zero", clips(range(1, 10), ["jackson"], range(5, 7)), "--reject")
    assert np.mean(others == UNKNOWN) >= 0.8


def test_examples_of_what_to_reject_can_be_added(run, train, clips):
    """Here they are other people saying the very same word, which nothing else would reject."""
    path, _ = train(clips([7], ["jackson", "george"], range(3)))
    theirs, own = clips([7], ["lucas"], range(5)), clips([7], ["jackson"], range(5, 10))
    assert np.mean(heard(run, path, theirs, "--reject") == UNKNOWN) <= 0.4
    run("add", path, clips([7], ["lucas"], range(5, 10), lambda *_: "_unknown_"), "-o", path, "-j", 1)
    assert np.mean(heard(run, path, theirs, "--reject") == UNKNOWN) >= 0.8
    assert np.mean(heard(run, path, own, "--reject") == "seven") >= 0.8


def test_train_names_a_mislabelled_clip_and_words_that_sound_the_same(train, clips):
    def labels(digit, take):
        return "too" if digit == 2 and take % 2 else "six" if (digit, take) == (4, 0) else None

    _, said = train(clips([2, 4, 6], ["jackson"], range(6), labels))
    assert "4_jackson_0.wav is labelled 'six', but sounds like 'four'" in said
    assert "'too' and 'two' sound very alike" in said and said.count("sound very alike") == 1


def test_noise_gives_each_clip_a_noisy_copy(clips, tmp_path):
    soundfile.write(tmp_path / "hiss.wav", np.random.default_rng(0).uniform(-0.1, 0.1, 16000), 16000)
    corpus = clips([0, 1], ["jackson"], range(3))
    noisy = hmmasr.train(corpus, encoder="tiny", noise=tmp_path / "hiss.wav", jobs=1)._stored
    assert noisy.counts == {"one": 3, "zero": 3}
    assert noisy.emission.takes.max() > 1.5 * 3
