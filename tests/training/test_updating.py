"""Taking words out of trained models, putting them in, and adapting to a speaker."""

import numpy as np
import pytest

from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, define
from hmmasr.errors import HmmasrError
from hmmasr.features.external import External
from hmmasr.features.folder import Entry, FeatureFolder, write_features
from hmmasr.models.repository import load_model, save_model
from hmmasr.training.updating.adaptation import self_adapt
from hmmasr.training.updating.removing import remove_words
from tests.commands import failure, texts
from tests.released import HMMS, MODELS


@pytest.fixture(scope="module")
def clips():
    folder = FeatureFolder.open(MODELS / "features")
    return [folder.features(entry) for entry in folder.entries]


@pytest.mark.parametrize("name", [*HMMS, "templates"])
@pytest.mark.parametrize("word", ["ATRÁS", "derecha"])
def test_removing_a_word_leaves_the_scores_of_the_others(name, word, clips, tmp_path):
    model = load_model(MODELS / name)
    save_model(tmp_path / "smaller", remove_words(model, [word]), {})
    smaller = load_model(tmp_path / "smaller")
    (kept,) = smaller.words
    assert kept != word.lower()
    before, after = (Recognizer(*define(each, Search())).scores(clips).words for each in (model, smaller))
    assert after[:, 0] == pytest.approx(before[:, model.words.index(kept)], abs=0.1)
    if name in ("gmm", "discrete", "semicontinuous"):
        assert smaller.emission.states < model.emission.states


@pytest.mark.parametrize(("words", "message"), [(["atrás", "up"], "not know 'up'"), (["atrás", "derecha"], "no word")])
def test_what_cannot_be_removed_is_refused(words, message):
    with pytest.raises(HmmasrError, match=message):
        remove_words(load_model(MODELS / "gmm"), words)


@pytest.mark.parametrize("name", ["gmm", "hybrid"])
def test_a_removed_word_can_be_added_again(run, name, tmp_path):
    save_model(tmp_path / "model", remove_words(load_model(MODELS / name), ["atrás"]), {})
    run("add", tmp_path / "model", MODELS / "features", "-o", tmp_path / "model", "--drop-networks", "-j", 1)
    assert texts(run("recognize", tmp_path / "model", MODELS / "features", "-j", 1)) == ["atrás", "derecha"]


@pytest.mark.parametrize("name", ["gmm", "templates"])
def test_adding_features_with_no_labels_is_refused(run, name, clips, tmp_path):
    front_end = load_model(MODELS / name).front_end
    write_features(tmp_path / "bare", front_end, [(Entry("clip"), clips[0].frames)], {})
    result = run("add", MODELS / name, tmp_path / "bare", "-o", tmp_path / "model", "-j", 1, status=1)
    assert "text of every clip" in failure(result)


def test_an_adapted_hybrid_searches_with_its_own_language_weight(clips):
    recognizer = Recognizer(*define(load_model(MODELS / "hybrid"), Search(), grammar="loop"))
    adapted = self_adapt(recognizer, clips)
    assert adapted.model.emission.acoustic_scale < recognizer.model.emission.acoustic_scale
    assert adapted("ab", clips) == Recognizer(adapted.model, recognizer.task)("ab", clips)


def test_a_hybrid_trains_and_adapts_on_frames_of_768_values(run, tmp_path):
    generator = np.random.default_rng(0)
    sounds = {word: generator.normal(size=768) for word in ("yes", "no")}
    entries = [
        (Entry(f"{word}{take}", text=word), (sound + generator.normal(size=(150, 768))).astype(np.float32))
        for take in range(6)
        for word, sound in sounds.items()
    ]
    feats = tmp_path / "feats"
    write_features(feats, External(768, 20.0), entries, {})
    options = ("--emission", "hybrid", "--epochs", 2, "--states", 3, "--mixtures", 1, "--iterations", 2, "-j", 1)
    run("train-hmm", feats, "-o", tmp_path / "model", *options)
    assert texts(run("recognize", tmp_path / "model", feats, "--adapt", "-j", 1)) == ["yes", "no"] * 6
