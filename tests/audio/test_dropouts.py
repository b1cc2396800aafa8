import numpy as np

from hmmasr.audio.dropouts import Concealer
from hmmasr.audio.read import Audio
from hmmasr.audio.segments import Endpointing, segments

RATE = 8000
SPANS = [(start, start + 0.4) for start in np.arange(1, 10, 1.3)]


def scene(noise):
    time = np.arange(11 * RATE) / RATE
    sounding = sum((time >= start) & (time < end) for start, end in SPANS)
    return 0.2 * sounding * np.sin(4000 * time) + np.random.default_rng(0).normal(0, noise, len(time))


def concealed(samples):
    concealer = Concealer(RATE)
    return np.concatenate([concealer(block) for block in samples.reshape(-1, 400)])


def spans(samples):
    return [segment[:2] for segment in segments([Audio(samples, RATE)], Endpointing())]


def test_dropouts_in_noise_do_not_change_where_words_are():
    samples = scene(0.01)
    for _, end in SPANS:
        samples[round((end + 0.4) * RATE) :][:1000] = 0
    assert len(spans(samples)) < len(SPANS)
    np.testing.assert_allclose(spans(concealed(samples)), SPANS, atol=0.03)


def test_sound_without_dropouts_and_real_silence_are_left_alone():
    for samples in (scene(0.01), scene(0), np.round(scene(1e-5) * 32768) / 32768):
        assert np.array_equal(concealed(samples), samples)
