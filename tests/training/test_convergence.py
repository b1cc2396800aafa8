"""--tolerance, and the local maxima that random starts lead to."""

import numpy as np
import pytest

from tests.toys import Bench, takes

WORDS = ["ab", "ac", "db"]
PLAIN = "--emission gmm --states 4 --mixtures 1"


@pytest.fixture(scope="module")
def bench(run, tmp_path_factory):
    return Bench(run, tmp_path_factory.mktemp("words"), takes(0, WORDS, 10))


def gains(model):
    return np.diff([one.objective for one in model.log])


def test_training_stops_at_the_first_gain_below_the_tolerance(bench):
    passes = []
    for tolerance in (1e-2, 1e-5):
        found = gains(bench.train(f"{PLAIN} --tolerance {tolerance}"))
        assert found[-1] < tolerance <= found[:-1].min()
        assert f"converged after {len(found) + 1} passes" in bench.stderr and "not converge" not in bench.stderr
        passes.append(len(found))
    assert passes[0] < passes[1] > len(bench.train(PLAIN).log)


@pytest.mark.parametrize("iterations", [1, 3])
def test_too_few_iterations_are_not_called_convergence(bench, iterations):
    assert len(bench.train(f"{PLAIN} --tolerance 1e-9 --iterations {iterations} --quiet").log) == iterations
    assert "did not converge" in bench.stderr and "--iterations" in bench.stderr


def test_the_last_stage_gets_the_passes_that_earlier_ones_left(bench):
    model = bench.train("--emission gmm --states 2 --mixtures 2 --tolerance 0.0002 --iterations 24")
    assert sum(one.stage == "first passes" for one in model.log) < 12 < sum(o.stage == "2 Gaussians" for o in model.log)
    assert len(model.log) <= 24


@pytest.mark.parametrize("emission", ["gmm --mixtures 1", "discrete", "semicontinuous", "laplacian --mixtures 1"])
def test_random_parameters_lead_to_different_local_maxima(bench, emission):
    def train(start, seed):
        model = bench.train(f"--emission {emission} --states 4 --start {start} --seed {seed} --tolerance 0.001")
        assert gains(model).min() > -1e-4 and "fell" not in bench.stderr
        return model.log[-1].objective

    ends = [train("random", seed) for seed in range(4)]
    assert np.ptp(ends) > 0.01  # ten times the tolerance
    assert train("random", 3) == ends[3]
