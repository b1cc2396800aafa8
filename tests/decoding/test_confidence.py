"""The evidence that needs no search: steadiness, and the testimony of networks."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hmmasr.audio.read import Audio, read_audio
from hmmasr.decoding import confidence
from hmmasr.features.settings import choose
from hmmasr.models.repository import load_model


@pytest.mark.parametrize("kind", ["mfcc", "fbank", "lpc"])
def test_only_steady_noise_is_doubted(small, kind):
    front_end = choose(kind)
    hiss = np.random.default_rng(0).normal(0, 0.01, 16000)
    for noise in (hiss, lfilter([1], [1, -0.95], hiss)):
        assert confidence.steadiness(front_end.compute(Audio(noise.astype("f"), 16000)).frames, front_end) < -5
    assert confidence.steadiness(front_end.compute(read_audio(small.clip)).frames, front_end) == 0


def test_a_word_with_states_unheard_loses_their_share(hybrid):
    model = load_model(hybrid)
    states = model.inventory.senones(model.inventory.pronunciations("derecha")[0][0])
    whole = np.full((len(states), model.inventory.states), -9.0)
    whole[range(len(states)), states] = 0
    (full,), (partial,) = confidence.testimony(model, ["derecha"], [whole, whole[4:]])
    assert full - partial == pytest.approx(confidence.COMPLETENESS_WEIGHT * 9 * 4 / len(states))
