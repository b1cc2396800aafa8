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


def plain_table(model, frames, states, others, shrink):
    """The scores of `others`, from the frames and states that the model was trained on."""
    background = model.background
    means = [shrink @ sum(whitened(background, frame) for frame in frames[states == state]) for state in range(4)]
    for frame in others:
        vector = shrink @ whitened(background, frame)
        pause = max(cosine(vector, each) for each in [means[SILENCE], *background.silence @ shrink])
        noise = max(cosine(vector, each) for each in background.speech @ shrink) - model.noise_handicap
        yield [*(cosine(vector, mean) for mean in means[:3]), pause, noise]


def test_scores_are_those_of_a_plain_loop(blank):
    (frames, states), (others, _) = clip(1), clip(2)
    model = blank.update(statistics_of(blank, frames, states), Smoothing())
    model = replace(model, spread=replace(model.spread, prior=3.0))
    vectors = np.array([whitened(blank.background, frame) for frame in frames])
    within = sum(np.cov(vectors[states == state].T) for state in range(3))
    shrink = np.linalg.inv(np.eye(SIZE) + 9 / (9 + 3) * within / within.diagonal().mean())
    for table, mapping in ((model.score(others).table, shrink), (model.evaluate([others])[0], np.eye(SIZE))):
        expected = list(plain_table(model, frames, states, others, mapping))
        np.testing.assert_allclose(table / model.concentration, expected, atol=1e-5)


def test_merging_takes_gives_the_states_of_training_on_all(blank):
    first, second = clip(1), clip(2)
    model = blank.update(statistics_of(blank, *first), Smoothing())
    merged = model.merge(statistics_of(model, *second))
    whole = blank.update(statistics_of(blank, *map(np.concatenate, zip(first, second, strict=True))), Smoothing())
    np.testing.assert_allclose(merged.directions.means[:3], whole.directions.means[:3], atol=1e-5)
    np.testing.assert_allclose(merged.spread.scatter, whole.spread.scatter, atol=1e-2)
    assert merged.spread.frames == whole.spread.frames == 18
    assert merged.takes[:3].tolist() == [2, 2, 2]


def test_shapes_and_measures_are_checked(blank):
    with pytest.raises(ValueError, match="do not match"):
        replace(blank, frames=np.zeros(2))
    with pytest.raises(ValueError, match="no confidence measure 'luck'"):
        replace(blank.measures, weights={"luck": 1.0})
