"""Puts whole words into a trained model, and takes them out."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import Unit


def join_models(model: HmmModel, fresh: HmmModel) -> HmmModel:
    """The model with the words that only `fresh` has. Both have whole words, and the same kind of emission."""
    model = without_unused_units(model)
    old = model.inventory
    lexicon = {word: ways for word, ways in fresh.inventory.lexicon.items() if word not in old.lexicon}
    names = [name for ways in lexicon.values() for way in ways for name in way]
    units, states, transitions = _copy_units(fresh, names, old.states)
    return replace(
        model,
        inventory=replace(old, units=old.units | units, lexicon=old.lexicon | lexicon),
        transitions=np.concatenate([model.transitions, transitions]),
        emission=model.emission.append(fresh.emission.select(states)),
        occupancy=np.concatenate([model.occupancy, fresh.occupancy[states]]),
        counts=fresh.counts | model.counts,
        calibration=replace(model.calibration, held_out=0, held_out_accuracy=None),
    )


def without_words(model: HmmModel, words: Collection[str]) -> HmmModel:
    """The model without these words. Their states go too, unless they are phones or outputs of a network."""
    inventory = model.inventory
    lexicon = {word: ways for word, ways in inventory.lexicon.items() if word not in words}
    counts = {word: count for word, count in model.counts.items() if word not in words}
    model = replace(model, inventory=replace(inventory, lexicon=lexicon), counts=counts)
    return without_unused_units(model) if "drop" in model.abilities and not inventory.subword else model


def without_unused_units(model: HmmModel) -> HmmModel:
    """A model of whole words, without the units and states that no word is made of."""
    inventory = model.inventory
    used = inventory.noises | {name for ways in inventory.lexicon.values() for way in ways for name in way}
    if used == inventory.units.keys():
        return model
    units, states, transitions = _copy_units(model, [name for name in inventory.units if name in used], 0)
    return replace(
        model,
        inventory=replace(inventory, units=units),
        transitions=transitions,
        emission=model.emission.select(states),
        occupancy=model.occupancy[states],
    )


def _copy_units(model: HmmModel, names: Iterable[str], first: int) -> tuple[dict[str, Unit], np.ndarray, np.ndarray]:
    """These units with their states numbered from `first` on, the old numbers of those, and the units' transitions."""
    inventory, units, transitions = model.inventory, {}, []
    states: list[int] = []
    for name in names:
        unit, start = inventory.units[name], first + len(states)
        units[name] = replace(unit, states=tuple(range(start, start + len(unit.states))))
        states += unit.states
        transitions.append(model.transitions[inventory.first_transition[name] :][: len(unit.shape.source)])
    return units, np.array(states), np.concatenate(transitions)
