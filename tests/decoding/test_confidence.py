"""The evidence that needs no search: steadiness, and the posterior score of networks."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hmmasr.audio.read import Audio, read_audio
from hmmasr.decoding import confidence
from hmmasr.emissions.evidence import PosteriorMeasures
from hmmasr.features.settings import choose
from hmmasr.models.calibration import Steadiness


@pytest.mark.parametrize("kind", ["mfcc", "fbank", "lpc"])
def test_only_steady_noise_is_doubted(small, kind):
    front_end = choose(kind)
    hiss = np.random.default_rng(0).normal(0, 0.01, 16000)
    sounds = [Audio(noise.astype("f"), 16000) for noise in (hiss, lfilter([1], [1, -0.95], hiss), hiss[:500])]
    clips = [front_end.compute(sound).frames for sound in [*sounds, read_audio(small.clip)]]
    found = confidence.steadiness(clips, front_end, Steadiness()).tolist()
    assert max(found[:2]) < -5 and found[2:] == [0, 0]
    assert found == [confidence.steadiness([frames], front_end, Steadiness())[0] for frames in clips]


def test_a_word_with_states_unheard_loses_their_share():
    states, measures = tuple(range(2, 12)), PosteriorMeasures()
    whole = np.full((len(states), 15), -9.0)
    whole[range(len(states)), states] = 0
    (full,), (partial,) = measures.posterior_score([whole, whole[4:]], [((states,),)], silence=[0], noise=1)
    assert full - partial == pytest.approx(measures.completeness_weight * 9 * 4 / len(states))
