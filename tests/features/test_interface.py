"""A new kind of front end, with weights, another frame step and no energy column, works through the whole pipeline."""

import pickle
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

from hmmasr.audio.read import Audio
from hmmasr.corpus.read import read_corpus
from hmmasr.decoding.inputs import from_clips, list_utterances, load
from hmmasr.errors import ClipError, HmmasrError
from hmmasr.features import folder
from hmmasr.features.extract import Augmentation, extract
from hmmasr.features.frontend import BaseFrontEnd, Features
from hmmasr.features.migration import upgrade_front_end
from hmmasr.features.settings import choose
from hmmasr.features.spectral import Fbank, KaldiMfcc, Lpc, Mfcc
from hmmasr.jobs import Workers
from hmmasr.store import codec
from hmmasr.training.hmm import train_hmm
from hmmasr.training.settings import Settings
from hmmasr.training.stages.units import word_states
from tests.toys import vowel

BATCHES = []


@dataclass(frozen=True, eq=False, repr=False)
class Projected(BaseFrontEnd):
    tag: ClassVar[str] = "projected"
    step_ms = 20.0

    weights: np.ndarray  # 26 bands in, 8 values out

    @property
    def streams(self):
        return (self.weights.shape[1],)

    def analyse(self, excerpts):
        BATCHES.append(len(excerpts))
        bands = Fbank(step_ms=20, differences=0).analyse(excerpts)
        return [Features(clip.frames @ self.weights, clip.offset, clip.loudness) for clip in bands]


@dataclass(frozen=True)
class Contents(folder.Contents):
    front_end: Projected


PROJECTED = Projected(np.random.default_rng(0).normal(size=(26, 8)).astype(np.float32))


@pytest.fixture
def extracted(small, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "Contents", Contents)  # stands for its registration
    BATCHES.clear()
    clips = read_corpus(small.train)
    extract(clips, tmp_path / "feats", PROJECTED, Augmentation(), Workers())
    return clips, folder.FeatureFolder.open(tmp_path / "feats")


def test_clips_are_analysed_in_batches_and_their_loudness_is_stored(extracted):
    clips, feats = extracted
    computed = load(from_clips(clips), PROJECTED)
    assert sum(BATCHES) == 2 * len(clips) and len(BATCHES) <= 4
    assert extract(clips, feats.path, PROJECTED, Augmentation(), Workers()).unchanged == len(clips)
    stored = load(list_utterances([feats.path], PROJECTED), PROJECTED)
    for found, expected in zip(stored, computed, strict=True):
        np.testing.assert_equal(tuple(found), tuple(expected))
    assert not all(clip.loud.all() for clip in stored)


def test_weights_are_compared_by_value_and_never_shown_or_sent(extracted):
    feats = extracted[1]
    other = replace(PROJECTED, weights=PROJECTED.weights + np.eye(26, 8, -13, np.float32))
    assert feats.front_end == PROJECTED != other and len(repr(other)) < 80
    with pytest.raises(HmmasrError, match=r"weights is checksum \w+, not checksum"):
        PROJECTED.require_same(other, "one", "another")
    assert PROJECTED.weights.tobytes() in pickle.dumps(feats)
    assert PROJECTED.weights.tobytes() not in pickle.dumps(feats.for_workers())


def test_a_model_trains_on_them_and_keeps_the_front_end(extracted, tmp_path):
    model = train_hmm(extracted[1], Settings(iterations=2), tmp_path, Workers()).model
    assert model.front_end == PROJECTED and model.log[1].objective > model.log[0].objective


def test_a_long_phrase_gets_the_same_states_at_any_frame_step():
    assert word_states(240, 10) == word_states(120, 20) == word_states(480, 5) == 30


@pytest.mark.parametrize("kind", ["mfcc", "fbank", "cepstrum", "lpc", "lpcc", "plp"])
@pytest.mark.parametrize("step_ms", [10, 20])
def test_loudness_and_times_find_the_word(kind, step_ms):
    hiss = np.random.default_rng(0).normal(0, 1e-4, 12000).astype(np.float32)
    audio, front_end = Audio(np.pad(vowel(8000), (6400, 2400)) + hiss, 8000), choose(kind, rate=8000, step_ms=step_ms)
    features = front_end.compute(audio)
    times, loud = front_end.times(features), np.flatnonzero(features.loud)
    assert (times[loud[0]], times[loud[-1] + 1]) == pytest.approx((0.8, 1.2), abs=0.03)
    error, many = ClipError("passed on"), front_end.excerpt(Audio(vowel(8000, 0.9), 8000))
    first, second, third = front_end.compute_many([many, error, front_end.excerpt(audio)])
    assert second is error and len(first.frames) > len(third.frames)
    np.testing.assert_equal(tuple(third), tuple(features))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"kind": "lpc", "preset": None, "bands": 26, "coefficients": 9}, Lpc(coefficients=9)),
        ({"kind": "fbank", "preset": None, "bands": 40, "coefficients": 13}, Fbank(bands=40)),
        ({"kind": "mfcc", "preset": "kaldi", "bands": 23, "differences": 2}, KaldiMfcc(differences=2)),
    ],
)
def test_format_1_keeps_the_fields_that_its_kind_uses(old, new):
    stored = upgrade_front_end({"front_end": old})["front_end"]
    assert codec.decode(stored, Lpc | Fbank | Mfcc | KaldiMfcc, None) == new
