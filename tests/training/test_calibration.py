import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_expit

from hmmasr.training.heldout.calibration import PRIOR_CLIPS, UNKNOWN_SHARE, Trials, calibrate
from tests.toys import random_model


@pytest.mark.parametrize("shift", [-10, -5, 0, 5, 10])
def test_the_fit_is_the_optimum_however_far_off_the_default_is(shift):
    generator = np.random.default_rng(0)
    right = generator.random(300) < 0.9
    found, impostor = generator.normal(4 * right - 1 + shift, 1), generator.normal(shift - 1, 1, 300)

    def loss(line):
        own, other = (line[0] * evidence.clip(-15, 15) + line[1] for evidence in (found, impostor))
        fit = (1 - UNKNOWN_SHARE) * log_expit(np.where(right, own, -own)) + UNKNOWN_SHARE * log_expit(-other)
        return PRIOR_CLIPS @ (line - [1, 0]) ** 2 / 2 - fit.sum()

    fitted = calibrate(random_model(generator, "word"), [Trials(found, right, impostor)])
    assert [fitted.slope, fitted.offset] == pytest.approx(minimize(loss, [1, 0]).x, abs=0.01)
