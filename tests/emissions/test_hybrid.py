from dataclasses import replace

import numpy as np
import pytest
from scipy.special import log_softmax

from hmmasr.emissions.hybrid import Hybrid
from hmmasr.emissions.tdnn import STRIDE, WINDOW, Tdnn, lay_out
from hmmasr.training.networks.neural import objective
from tests.toys import log_densities, random_gmm


def random_network(generator, inputs=2, outputs=3):
    network = Tdnn.random(inputs, 4, (1, 2), outputs, generator)
    weights, biases = (tuple(generator.normal(0, 0.5, p.shape) for p in ps) for ps in (network.weights, network.biases))
    return replace(network, weights=weights, biases=biases)


def frame_by_frame(network, frames):
    def hidden(layer, time):
        if not 0 <= time < len(frames):
            return np.zeros(len(network.biases[0]))
        if layer == 0:
            window = np.clip(time + np.arange(WINDOW) - WINDOW // 2, 0, len(frames) - 1)
            return np.maximum(frames[window].ravel() @ network.weights[0] + network.biases[0], 0)
        reach, taps = STRIDE * network.delays[layer - 1], np.split(network.weights[layer], 3, axis=1)
        new = sum(hidden(layer - 1, time + side * reach) @ tap for side, tap in zip((-1, 0, 1), taps, strict=True))
        return hidden(layer - 1, time) + np.maximum(new + network.biases[layer], 0)

    top = np.array([hidden(len(network.delays), time) for time in range(len(frames))])
    return log_softmax(top @ network.weights[-1] + network.biases[-1], axis=1)


@pytest.mark.parametrize("length", [1, 2, 4, 23])
def test_the_forward_pass_equals_a_loop_over_frames(length):
    generator = np.random.default_rng(length)
    network, frames = random_network(generator), generator.normal(size=(length, 2))
    np.testing.assert_allclose(network.log_posteriors(frames), frame_by_frame(network, frames), atol=1e-5)


@pytest.mark.parametrize(("smoothing", "dropped"), [(0.0, 0.0), (0.2, 0.3)])
def test_the_gradient_equals_finite_differences(smoothing, dropped):
    generator = np.random.default_rng(0)
    network = random_network(generator)
    batch = lay_out(generator.normal(size=(40, 2)), np.array([0, 17]), np.array([17, 40]), np.array([0, 2]))
    states = generator.integers(3, size=len(batch.frame))
    dropout = [(generator.random((4, len(states))) >= dropped) / (1 - dropped) for _ in range(3)] if dropped else ()
    targets = (1 - smoothing) * np.eye(3)[states] + smoothing / 3

    def loss():
        return -(targets * network.forward(batch, dropout)[0].T).sum(axis=1).mean()

    value, gradients = objective(network, batch, states, smoothing, dropout)
    assert smoothing or value == pytest.approx(-loss())
    for parameter, gradient in zip(network.parameters, gradients, strict=True):
        slopes = np.zeros_like(parameter)
        for place in np.ndindex(parameter.shape):
            for step in (1e-6, -1e-6):
                parameter[place] += step
                slopes[place] += loss() / (2 * step)
                parameter[place] -= step
        np.testing.assert_allclose(gradient, slopes, atol=1e-7)


def test_the_hybrid_divides_posteriors_by_priors():
    generator = np.random.default_rng(0)
    gmm, networks = random_gmm(generator, 3, 1, 4), (random_network(generator), random_network(generator))
    gmm = replace(gmm, gaussians=replace(gmm.gaussians, spread=np.full(4, 4.0)))
    hybrid, chosen = Hybrid(gmm, networks, np.log([0.2, 0.3, 0.5]), 0.25), np.array([2, 0])
    clips = [generator.normal(size=(length, 4)).astype(np.float32) for length in (9, 5)]
    expected = np.concatenate(
        [
            np.mean([frame_by_frame(n, (clip - gmm.gaussians.centre)[:, :2] / 2) for n in networks], axis=0)
            - np.log([0.2, 0.3, 0.5])
            + 0.25 * log_densities(gmm.gaussians, clip)
            for clip in clips
        ]
    )
    np.testing.assert_allclose(hybrid.evaluate(clips)[0], expected, atol=1e-4)
    np.testing.assert_allclose(hybrid.evaluate(clips, chosen)[0], expected[:, chosen], atol=1e-4)


def test_the_clips_of_a_batch_do_not_see_each_other():
    generator = np.random.default_rng(0)
    network, edges = random_network(generator), np.array([0, 14, 16, 40])
    frames = generator.normal(size=(40, 2))
    batch = lay_out(frames, edges[:-1], edges[1:], np.array([2, 0, 1]))
    expected = np.concatenate([frame_by_frame(network, clip) for clip in np.split(frames, edges[1:-1])])
    np.testing.assert_allclose(network.forward(batch)[0].T, expected[batch.frame], atol=1e-5)
