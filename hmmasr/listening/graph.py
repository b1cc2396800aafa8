"""The graph for spotting: a loop of the commands, with the background in the place of silence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.search import BeamSearch
from hmmasr.emissions.gaussians import Gaussians
from hmmasr.emissions.gmm import Gmm
from hmmasr.language.acceptor import Acceptor, Arc
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE, Inventory, Pronunciations, Unit
from hmmasr.models.network import compile_network
from hmmasr.models.templates import TemplateModel

TEMPLATES_A_WORD = 3
FRAMES_A_STATE = 3
MOST_STATES = 100  # of one template


def command_loop(model: HmmModel, texts: Sequence[str], penalty: float, beam: float) -> BeamSearch:
    """Any number of the texts, or none. Each costs `penalty`, and is one word of the result even if it has several."""
    inventory = model.inventory

    def pronunciations(text: str) -> tuple[tuple[str, ...], ...]:
        words = inventory.words(text)
        if len(words) == 1:
            return inventory.pronunciations(words[0])
        return (tuple(unit for word in words for unit in inventory.pronunciations(word)[0]),)

    inventory = replace(inventory, lexicon=inventory.lexicon | {text: pronunciations(text) for text in texts})
    loop = Acceptor(1, 0, [Arc(0, 0, text, 0.0) for text in texts], {0: 0.0})
    network = compile_network(loop, inventory, tree=True, penalty=penalty, for_search=True)
    return BeamSearch(network, model.log_transitions, beam)


def templates_as_hmms(model: TemplateModel) -> HmmModel:
    """HMMs that are good enough to find where a word may be: a few of its templates, each a chain of Gaussians."""
    templates, units = model.templates, {SILENCE: Unit((0,)), UNKNOWN: Unit((0,))}
    means: list[np.ndarray] = []
    lexicon: Pronunciations = {}
    for word in model.words:
        own = [number for number, text in enumerate(model.texts) if text == word]
        chosen = own[:: -(-len(own) // TEMPLATES_A_WORD)]
        for number in chosen:
            states = int(np.clip(len(templates[number]) // FRAMES_A_STATE, 1, MOST_STATES))
            units[str(number)] = Unit(tuple(range(1 + len(means), 1 + len(means) + states)))
            means += [part.mean(axis=0) for part in np.array_split(templates[number], states)]
        lexicon[word] = tuple((str(number),) for number in chosen)
    centre, variance = model.frames.mean(axis=0) * model.scale, np.square(model.scale, dtype=np.float64)
    all_means = np.vstack([centre, np.array(means) * model.scale])  # state 0 stands for everything else
    gaussians = Gaussians(all_means, np.tile(variance / 2, (len(all_means), 1)), centre, variance)
    inventory = Inventory("label", units, lexicon, {})
    emission = Gmm(np.ones((len(all_means), 1)), gaussians)
    return HmmModel(model.front_end, inventory, inventory.initial_transitions, emission, np.ones(len(all_means)))
