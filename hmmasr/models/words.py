"""One word of a trained model, in the terms of the textbooks: a matrix A, and for a discrete model, a whole `HMM`."""

import numpy as np

from hmmasr.emissions.discrete import Discrete
from hmmasr.emissions.protocol import Emission
from hmmasr.emissions.semicontinuous import SemiContinuous
from hmmasr.errors import UsageError
from hmmasr.hmm.graph import OUTSIDE
from hmmasr.hmm.textbook import HMM
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.models.repository import Model, require_hmm

NEEDS_TABLES = "only a discrete model has a table B. Train one with `hmmasr train-hmm --codebook`."


def state_transitions(model: HmmModel, name: str) -> np.ndarray:
    """A unit's probabilities as states x (states + 1); the last column leaves it.

    A state with an explicit duration is a chain of nodes. They are weighed by their expected visits, which gives the
    loop that has the same mean duration.
    """
    shape, first = model.inventory.units[name].shape, model.inventory.first_transition[name]
    states, chances = shape.position[-1] + 1, model.transitions[first : first + len(shape.source)]
    goal = np.where(shape.target == OUTSIDE, states, shape.position[shape.target])
    visits = np.ones(len(shape.position))
    for source, target, chance, reached in zip(shape.source, shape.target, chances, goal, strict=True):
        if reached == shape.position[source]:
            visits[target] = visits[source] * (1 / max(1 - chance, 1e-9) if source == target else chance)
    flow = np.zeros((states, states + 1))
    np.add.at(flow, (shape.position[shape.source], goal), visits[shape.source] * chances)
    return flow / flow.sum(axis=1, keepdims=True)


def codeword_table(emission: Emission) -> Discrete | None:
    """Each state's probability of each codeword: B itself, or the weights of a semicontinuous model's Gaussians."""
    table = emission.weights if isinstance(emission, SemiContinuous) else emission
    return table if isinstance(table, Discrete) else None


def word_hmm(model: Model, word: str, stream: int = 0, variant: int = 0, silence: bool = False) -> HMM:
    """A word of a discrete model, spelled as the model spells it. Its units' states follow one another.

    A textbook model has no way out, so the last state keeps what would leave it, and is the final state. With
    `silence`, the states of silence stand before and after the word, and a path may take or skip them.
    """
    model = require_hmm(model, NEEDS_TABLES)
    if (discrete := codeword_table(model.emission)) is None or discrete is not model.emission:
        raise UsageError(NEEDS_TABLES)
    tables, ways = discrete.probabilities, model.inventory.pronunciations(word)
    for name, number, count in ("stream", stream, len(tables)), ("variant", variant, len(ways)):
        if number not in range(count):
            raise UsageError(f"there is no {name} {number!r}: for this word they are numbered from 0 to {count - 1}.")
    pause = [SILENCE] if silence else []
    blocks = [state_transitions(model, unit) for unit in (*pause, *ways[variant], *pause)]
    quiet = model.inventory.senones(SILENCE) if silence else ()
    states = [*quiet, *model.inventory.word_states(word)[variant], *quiet]

    size, first = len(states), 0
    transitions = np.zeros((size, size + 1))
    for block in blocks:  # a unit's way out is the next one's first state
        transitions[first : first + len(block), first : first + len(block) + 1] = block
        first += len(block)
    transitions[-1, -2] += transitions[-1, -1]
    start = np.bincount([0, len(quiet)], minlength=size) / 2
    return HMM(start, transitions[:, :-1], tables[stream][states], final=[size - 1 - len(quiet), size - 1])
