from dataclasses import replace

import numpy as np
import pytest

from hmmasr.emissions.base import Smoothing
from hmmasr.emissions.cosine import Cosine
from hmmasr.emissions.protocol import FlatStart
from hmmasr.encoder.background import Background

SIZE, SILENCE, NOISE = 6, 3, 4


@pytest.fixture
def blank():
    random = np.random.default_rng(0)
    directions = np.linalg.qr(random.normal(size=(SIZE, 2)))[0]
    speech, pauses = random.integers(-127, 127, (5, SIZE), np.int8), random.integers(-127, 127, (2, SIZE), np.int8)
    background = Background(
        random.normal(size=SIZE), np.full(SIZE, 2.0), directions, np.r_[0.2, 0.5], speech, pauses, {}
    )
    return Cosine.blank(5, FlatStart(np.zeros(SIZE), np.ones(SIZE), False, None, background, (SILENCE,), (NOISE,)))


def whitened(background, frame):
    vector = (frame - background.mean) / background.scale
    for direction, gain in zip(background.directions.T, background.gains, strict=True):
        vector = vector + (gain - 1) * (vector @ direction) * direction
    return vector / np.linalg.norm(vector)


def cosine(one, other):
    return one @ other / np.linalg.norm(one) / np.linalg.norm(other)


def statistics_of(emission, frames, states):
    statistics = emission.statistics()
    emission.evaluate([frames])[1](np.eye(emission.states)[states], statistics)
    return statistics


def clip(seed):
    return np.random.default_rng(seed).normal(size=(12, SIZE)).astype(np.float32), np.arange(12) // 3


def test_scores_are_those_of_a_plain_loop(blank):
    (frames, states), (others, _), background = clip(1), clip(2), blank.background
    model = blank.update(statistics_of(blank, frames, states), Smoothing())
    means = [sum(whitened(background, frame) for frame in frames[states == state]) for state in range(4)]
    for frame, row in zip(others, model.score(others).table / model.concentration, strict=True):
        vector = whitened(background, frame)
        pause = max(cosine(vector, each) for each in [means[SILENCE], *background.silence.astype(float)])
        noise = max(cosine(vector, each) for each in background.speech.astype(float)) - model.noise_handicap
        np.testing.assert_allclose(row, [*(cosine(vector, mean) for mean in means[:3]), pause, noise], atol=1e-5)
    np.testing.assert_allclose(model.evaluate([others])[0], model.score(others).table, atol=1e-4)


def test_merging_takes_gives_the_states_of_training_on_all(blank):
    first, second = clip(1), clip(2)
    model = blank.update(statistics_of(blank, *first), Smoothing())
    merged = model.merge(statistics_of(model, *second))
    whole = blank.update(statistics_of(blank, *map(np.concatenate, zip(first, second, strict=True))), Smoothing())
    np.testing.assert_allclose(merged.means[:3], whole.means[:3], atol=1e-5)
    assert merged.takes[:3].tolist() == [2, 2, 2]


def test_shapes_and_measures_are_checked(blank):
    with pytest.raises(ValueError, match="do not match"):
        replace(blank, frames=np.zeros(2))
    with pytest.raises(ValueError, match="no confidence measure 'luck'"):
        replace(blank.measures, weights={"luck": 1.0})
