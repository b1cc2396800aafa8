import numpy as np

from hmmasr.audio.read import Audio
from hmmasr.audio.takes import Takes

RATE = 8000


def takes_of(*spans):
    time = np.arange(30 * RATE) / RATE
    sounding = sum((time >= start) & (time < start + length) for start, length in spans)
    samples = 0.3 * sounding * np.sin(4000 * time) + np.random.default_rng(0).normal(0, 0.001, len(time))
    return Takes(Audio(block, RATE) for block in samples.reshape(-1, 400))


def test_pops_are_takes_but_the_starting_key_and_a_click_before_a_word_are_not():
    takes = takes_of((0.1, 0.01), (1, 0.02), (2, 0.01), (4, 0.01), (4.6, 0.5))
    np.testing.assert_allclose([takes.next().start for _ in range(3)], [1, 2, 4.6], atol=0.03)
    assert takes.next() is None


def test_a_knock_is_passed_over_where_a_word_is_expected():
    assert abs(takes_of((1, 0.02), (3, 0.5)).next(allow_brief=False).start - 3) < 0.03
