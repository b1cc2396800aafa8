"""How long a model expects its commands to last."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from hmmasr.hmm.graph import OUTSIDE
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import Model


def expected_seconds(model: Model, texts: Iterable[str]) -> dict[str, float]:
    """The mean duration of each text, by the transition probabilities of its first pronunciation."""
    if not isinstance(model, HmmModel):
        return {t: model.lengths[np.array(model.texts) == t].mean() * model.front_end.frame_step for t in texts}
    inventory = model.inventory

    @cache
    def unit_frames(unit: str) -> float:
        """The expected steps before a Markov chain is absorbed: t = 1 + Q t."""
        shape, first = inventory.units[unit].shape, inventory.first_transition[unit]
        probabilities, inner = model.transitions[first : first + len(shape.source)], shape.target != OUTSIDE
        system = np.eye(len(shape.position))
        np.subtract.at(system, (shape.source[inner], shape.target[inner]), probabilities[inner])
        return float(np.linalg.solve(system, np.ones(len(system)))[0])

    def frames(text: str) -> float:
        return sum(unit_frames(unit) for word in inventory.words(text) for unit in inventory.pronunciations(word)[0])

    return {text: frames(text) * model.front_end.frame_step for text in texts}
