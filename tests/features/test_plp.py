"""PLP against Hermansky's formulas, worked one frame at a time by other means."""

import math

import numpy as np
from scipy import linalg

from hmmasr.audio.read import Audio
from hmmasr.features.plp import Plp
from tests.toys import vowel


def bark(hertz):
    return 6 * math.log(hertz / 600 + math.sqrt((hertz / 600) ** 2 + 1))


def masking(distance):
    """The paper's critical-band curve, at the Barks by which a band's centre lies above a frequency."""
    if not -1.3 <= distance <= 2.5:
        return 0
    return 10 ** (2.5 * (distance + 0.5)) if distance < -0.5 else 10 ** -(distance - 0.5) if distance > 0.5 else 1


def equal_loudness(hertz):
    w = 2 * math.pi * hertz
    return (w**2 + 56.8e6) * w**4 / ((w**2 + 6.3e6) ** 2 * (w**2 + 0.38e9))


def cepstrum(frame, bands=20, order=8):
    power = abs(np.fft.rfft(frame * np.hamming(len(frame)), 256)) ** 2
    loudness = []
    for centre in np.linspace(bark(64), bark(3800), bands + 2)[1:-1]:
        heard = sum(masking(centre - bark(n * 8000 / 256)) * value for n, value in enumerate(power))
        loudness.append((equal_loudness(600 * math.sinh(centre / 6)) * heard) ** (1 / 3))
    loudness = [loudness[0], *loudness, loudness[-1]]
    lags = np.fft.ifft(loudness + loudness[-2:0:-1]).real[: order + 1]
    predictor = linalg.solve_toeplitz(lags[:-1], lags[1:])
    log_spectrum = -2 * np.log(abs(np.fft.fft([1, *-predictor], 4096)))
    n = np.arange(1, order + 1)
    return np.fft.ifft(log_spectrum).real[n] * (1 + 11 * np.sin(np.pi * n / 22))


def test_plp_follows_the_paper():
    samples = vowel(8000, 0.1) + np.random.default_rng(0).normal(0, 0.01, 800).astype(np.float32)
    plain = {"pre_emphasis": 0, "differences": 0, "normalise": "none", "endpoints": False, "floor_db": 120}
    found = Plp(rate=8000, bands=20, coefficients=9, **plain).compute(Audio(samples, 8000)).frames
    expected = [cepstrum((samples - samples.mean())[start : start + 200]) for start in range(0, 601, 80)]
    assert abs(np.array(expected)).max() > 1
    np.testing.assert_allclose(found[:, 1:], expected, atol=0.01)  # the paper rounds its constants
