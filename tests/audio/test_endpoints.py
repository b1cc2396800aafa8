import numpy as np
import pytest
from scipy.ndimage import minimum_filter1d
from scipy.signal import lfilter

from hmmasr.audio.endpoints import running_minimum, speech_span, speech_spans
from tests.toys import vowel

RATE = 8000


def room(seconds, level=1e-3, seed=0):
    return np.random.default_rng(seed).normal(0, level, int(seconds * RATE))


def with_word(background, *starts):
    for start in starts:
        background[int(start * RATE) :][: int(0.4 * RATE)] += vowel(RATE, 0.4)
    return background


def span(samples, margin=0.0):
    return pytest.approx(np.array(speech_span(samples.astype(np.float32), RATE, margin)) / RATE, abs=0.04)


@pytest.mark.parametrize("level", [1e-5, 1e-3, 1e-2])
@pytest.mark.parametrize("gain", [1e-3, 1])
def test_a_word_is_found_in_room_noise(level, gain):
    assert span(gain * with_word(room(4, level), 2.5) + 0.01 * gain) == [2.5, 2.9]


def test_the_margin_widens_the_span_within_the_clip():
    assert span(with_word(room(2), 0.1), margin=0.3) == [0, 0.8]


@pytest.mark.parametrize("direction", [1, -1], ids=["rising", "falling"])
def test_the_floor_may_drift_by_26_db(direction):
    background = room(10, 1.0) * np.geomspace(1e-3, 2e-2, 10 * RATE)[::direction]
    assert span(with_word(background, 5)) == [5, 5.4]


def test_a_step_in_the_floor_costs_at_most_about_a_second():
    first, last = speech_span(with_word(np.r_[room(3, 5e-4), room(6, 5e-3)], 6).astype(np.float32), RATE)
    assert 2.9 < first / RATE < 6.04
    assert last / RATE == pytest.approx(6.4, abs=0.04)


def test_clicks_louder_than_the_word_are_left_out():
    samples = with_word(room(3), 1.2)
    samples[2000:2040] = samples[20_070:20_110] = 0.95 * (-1) ** np.arange(40)
    assert span(samples) == [1.2, 1.6]


def test_digital_silence_is_not_the_noise_floor():
    assert span(np.pad(with_word(room(2, 5e-3), 0.8), RATE)) == [1.8, 2.2]
    assert span(np.pad(vowel(RATE, 0.4), (RATE, 2 * RATE)), margin=0.2) == [1, 1.4]


def test_a_pause_between_words_is_kept():
    assert span(with_word(room(5), 1, 3.5)) == [1, 3.9]


def test_a_weak_fricative_is_kept_for_its_zero_crossings():
    hum = 2e-3 * np.sin(2 * np.pi * 100 * np.arange(2 * RATE) / RATE)
    hum[6400:8000] += lfilter([1, -1], [1], room(0.2, 1.3e-3))
    assert span(with_word(hum, 1)) == [0.8, 1.4]


@pytest.mark.parametrize("samples", [room(1), np.zeros(RATE), room(0.02), np.ones(1)])
def test_a_clip_with_nothing_to_find_is_kept_whole(samples):
    assert speech_span(samples.astype(np.float32), RATE) == (0, len(samples))


@pytest.mark.parametrize("length", [1, 6, 7, 40])
def test_the_running_minimum_equals_scipy(length):
    np.testing.assert_array_equal(
        running_minimum(room(1)[:length], 5), minimum_filter1d(room(1)[:length], 11, mode="nearest")
    )


@pytest.mark.parametrize("margin", [0.0, 0.15])
def test_a_clip_has_the_same_endpoints_alone_and_among_others(margin):
    sounds = [with_word(room(3, 5e-3), 1), room(0.02), room(2, 1e-5), with_word(room(5, 1e-4), 3), np.zeros(0)]
    clips = [samples.astype(np.float32) for samples in sounds]
    spans = speech_spans(clips, RATE, margin)
    assert spans == [speech_span(samples, RATE, margin) for samples in clips]
    assert [first > 0 for first, _ in spans] == [True, False, False, True, False]
