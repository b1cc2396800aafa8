"""Estimate an encoder's background statistics from the features of the clips that `prepare.py` lists."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from hmmasr.emissions.cosine_measures import MEASURES
from hmmasr.features.folder import FeatureFolder
from recipes.background.trials import SETTINGS, Trial, trials
from recipes.background.whitening import Moments
from recipes.support import markdown, run

WHITENING_CORPORA = ("commands", "mandarin", "wake", "many")  # not fsdd, whose test set has the same six speakers
# What the trials of known and of unknown words count for in a setting. The user's own voice is seldom lost at any
# threshold, and its other words are the hard ones to reject. For other voices it is the other way round.
SHARES = {"own": (0.5, 1.5), "lent": (0.8, 0.2), "mixed": (0.8, 0.2)}
RIDGE = 2e-4  # on the weights of standardised measures


def measures(found: Sequence[Trial]) -> np.ndarray:
    """trials x measures"""
    return np.array([[measure(trial.match) for measure in MEASURES.values()] for trial in found])


def fit(found: Sequence[Trial], values: np.ndarray) -> np.ndarray:
    """Logistic regression of being right on `values`, trials x measures."""
    right = np.array([trial.right for trial in found])
    _, group, sizes = np.unique(
        [2 * SETTINGS.index(trial.setting) + trial.known for trial in found], return_inverse=True, return_counts=True
    )
    shares = np.array([SHARES[trial.setting.voices][not trial.known] for trial in found]) / sizes[group]
    shares /= shares.sum()
    varies = values.std(axis=0) > 0
    mean, scale = values.mean(axis=0) * varies, np.where(varies, values.std(axis=0), 1)
    inputs = (values - mean) / scale

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds, pull = inputs @ weights, RIDGE * weights * varies
        value = shares @ (np.logaddexp(0, odds) - right * odds) + pull @ weights / 2
        return value, inputs.T @ (shares * (expit(odds) - right)) + pull

    weights = minimize(loss, np.zeros(len(mean)), jac=True, method="L-BFGS-B").x / scale
    return weights - (mean @ weights) * ~varies  # the constant takes up the means


def summary(found: Sequence[Trial], evidence: np.ndarray) -> str:
    right, known = np.array([(trial.right, trial.known) for trial in found]).T
    rows = []
    for setting in SETTINGS:
        here = np.array([trial.setting == setting for trial in found])
        shares = (right[here & known], evidence[here & known] < 0, evidence[here & ~known] < 0)
        rows.append([setting.corpus, setting.voices, *(f"{100 * share.mean():.1f}" for share in shares)])
    return markdown(["corpus", "voices", "right %", "known lost %", "unknown rejected %"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("features", type=Path)
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    folder = FeatureFolder.open(arguments.features).for_workers()
    moments = Moments(folder, WHITENING_CORPORA)
    # Users' words have no part in the whitening, so the weights must come from trials whose words had none.
    found = [trial for setting in SETTINGS for trial in trials(folder, moments.background(setting.corpus), setting)]
    values = measures(found)
    weights = fit(found, values)
    replace(moments.background(), weights=dict(zip(MEASURES, weights.tolist(), strict=True))).save(arguments.output)
    print(summary(found, values @ weights))


if __name__ == "__main__":
    run(main)
