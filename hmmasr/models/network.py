"""Compiles an acceptor of words into a graph of HMM states, for training and for every search alike."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from hmmasr.hmm.graph import NULL, OUTSIDE, Graph, offsets, ranges
from hmmasr.language.acceptor import Acceptor, sequence
from hmmasr.models.inventory import SILENCE, Inventory
from hmmasr.models.links import NO_WORD, Links

FIXED = -1  # in place of a transition, for an arc with no trained probability
Context = tuple[str, ...]


@dataclass(frozen=True)
class Network:
    """A graph whose arcs point at a model's transitions, so that it outlasts changes to their probabilities."""

    states: np.ndarray  # nodes
    place: np.ndarray  # nodes: the acceptor's state that each leads to
    source: np.ndarray  # arcs
    target: np.ndarray
    weight: np.ndarray
    transition: np.ndarray
    word: np.ndarray  # arcs: the word that ends there, or NO_WORD
    words: list[str]

    def graph(self, log_transitions: np.ndarray, states: np.ndarray | None = None) -> Graph:
        """The network with a model's `log_transitions` (transitions + 1,), whose last is a 0 for the FIXED arcs.

        `states` (nodes,) replaces the column of the table that each node reads.
        """
        weight = self.weight + log_transitions[self.transition]
        return Graph(self.states if states is None else states, self.source, self.target, weight)


def compile_network(
    acceptor: Acceptor,
    inventory: Inventory,
    tree: bool = False,
    scale: float = 1.0,
    penalty: float = 0.0,
    for_search: bool = False,
) -> Network:
    """The graph of the acceptor's sentences. Only one `for_search` has fillers, and null nodes where they save arcs."""
    network = _in_context(Links(acceptor, inventory, tree, scale, penalty, for_search), inventory)
    return _bypass_nulls(network, 1.5 if for_search else np.inf)


@lru_cache(maxsize=4096)
def transcript_network(inventory: Inventory, words: tuple[str, ...]) -> tuple[Network, np.ndarray, np.ndarray]:
    """The network of one transcript, the emission states that it uses, and each node's place among those."""
    network = compile_network(sequence(words), inventory)
    used = np.flatnonzero(np.bincount(network.states))
    return network, used, used.searchsorted(network.states)


def _in_context(links: Links, inventory: Inventory) -> Network:
    """Give each link the states that its neighbours call for.

    Where words meet, a node splits into one junction for each pair of phones (left, right) that can meet there. A link
    is then copied once for each distinct set of senones among the junctions on its two sides.
    """

    def heard_as(unit: str, across: bool = inventory.cross_word) -> str:
        return unit if across and unit not in inventory.noises else SILENCE

    lefts, rights = _neighbours(links, {unit: heard_as(unit) for unit in inventory.units})
    junctions: dict[object, int] = defaultdict(lambda: len(junctions))
    models: dict[tuple[str, tuple[int, ...]], int] = defaultdict(lambda: len(models))

    @cache
    def copies(unit: str, before: Context, after: Context) -> list[tuple[int, list[str], Context]]:
        merged: dict[tuple[int, Context], list[str]] = defaultdict(list)
        for left in before:
            by_model: dict[int, list[str]] = defaultdict(list)
            for right in after:
                by_model[models[unit, inventory.senones(unit, left, right)]].append(right)
            for model, same in by_model.items():
                merged[model, tuple(same)].append(left)
        return [(model, these, those) for (model, those), these in merged.items()]

    # Junctions are numbered from 0 here; the instances of units follow them.
    plain = [(OUTSIDE, junctions[links.start, SILENCE, right], 0.0) for right in rights[links.start]]
    for node, weight in links.finals.items():
        plain += [(junctions[node, left, SILENCE], OUTSIDE, weight) for left in lefts[node]]
    instances: list[tuple[int, int, int, int]] = []  # model, word, acceptor state, number of junctions after it
    entries: list[tuple[int, int, float]] = []
    exits: list[int] = []
    for source, target, weight, unit, left, right, word, state in links.links:
        if unit is None:
            pairs = ((one, other) for one in lefts[source] for other in rights[target])
            plain += [(junctions[source, a, b], junctions[target, a, b], weight) for a, b in pairs]
            continue
        heard = heard_as(unit)
        before = lefts[source] if left is None else (heard_as(left, True),)
        after = rights[target] if right is None else (heard_as(right, True),)
        for model, these, those in copies(unit, before, after):
            ways_in = [(source, one, heard) for one in these] if left is None else [source]
            ways_out = [(target, heard, other) for other in those] if right is None else [target]
            entries += [(junctions[way], len(instances), weight) for way in ways_in]
            exits += [junctions[way] for way in ways_out]
            instances.append((model, word, state, len(ways_out)))
    return _expand(inventory, list(models), instances, entries, exits, plain, len(junctions), links.words)


def _neighbours(links: Links, heard: dict[str, str]) -> tuple[dict[int, Context], dict[int, Context]]:
    """The phones that can come last before, and first after, each node between words."""
    lefts, rights = defaultdict(set, {links.start: {SILENCE}}), defaultdict(set, {n: {SILENCE} for n in links.finals})
    for link in links.links:
        if link.unit is not None and link.left is None:
            rights[link.source].add(heard[link.unit])
        if link.unit is not None and link.right is None:
            lefts[link.target].add(heard[link.unit])
    empty = [(link.source, link.target) for link in links.links if link.unit is None]
    growing = True
    while growing:
        growing = False
        for source, target in empty:
            if not (lefts[source] <= lefts[target] and rights[target] <= rights[source]):
                lefts[target] |= lefts[source]
                rights[source] |= rights[target]
                growing = True
    left, right = (defaultdict(tuple, {n: tuple(sorted(s)) for n, s in side.items()}) for side in (lefts, rights))
    return left, right


def _expand(
    inventory: Inventory,
    models: list[tuple[str, tuple[int, ...]]],
    instances: list[tuple[int, int, int, int]],
    entries: list[tuple[int, int, float]],
    exits: list[int],
    plain: list[tuple[int, int, float]],
    junctions: int,
    words: list[str],
) -> Network:
    """Replace each instance of a unit by its topology's nodes and arcs."""
    shapes = [inventory.units[unit].shape for unit, _ in models]
    model, word, place, ways_out = np.array(instances).T
    sizes, arc_counts = np.array([(len(shape.position), len(shape.source)) for shape in shapes]).T
    states = np.array([senones[i] for (_, senones), shape in zip(models, shapes, strict=True) for i in shape.position])
    states = states[ranges(offsets(sizes)[model], sizes[model])]
    first_node = junctions + offsets(sizes[model])

    arcs = ranges(offsets(arc_counts)[model], arc_counts[model])
    owner = np.arange(len(model)).repeat(arc_counts[model])
    transition = ranges(np.array([inventory.first_transition[unit] for unit, _ in models]), arc_counts)[arcs]
    source = np.concatenate([shape.source for shape in shapes])[arcs] + first_node[owner]
    target = np.concatenate([shape.target for shape in shapes])[arcs]
    inner, leaving = target != OUTSIDE, np.flatnonzero(target == OUTSIDE)
    onward = np.array(exits)[ranges(offsets(ways_out)[owner[leaving]], ways_out[owner[leaving]])]
    leaving = leaving.repeat(ways_out[owner[leaving]])

    fixed = np.array(entries + plain)
    fixed_source, fixed_target = fixed[:, :2].T.astype(np.intp)
    fixed_target[: len(entries)] = first_node[fixed_target[: len(entries)]]
    return Network(
        np.concatenate([np.full(junctions, NULL), states]),
        np.concatenate([np.full(junctions, -1), place.repeat(sizes[model])]),
        np.concatenate([fixed_source, source[leaving], source[inner]]),
        np.concatenate([fixed_target, onward, (target + first_node[owner])[inner]]),
        np.concatenate([fixed[:, 2], np.zeros(len(leaving) + inner.sum())]),
        np.concatenate([np.full(len(fixed), FIXED), transition[leaving], transition[inner]]),
        np.concatenate([np.full(len(fixed), NO_WORD), word[owner[leaving]], np.full(inner.sum(), NO_WORD)]),
        words,
    )


def _bypass_nulls(network: Network, growth: float) -> Network:
    """Join the arcs into and out of each null node, unless that multiplies their number by more than `growth`."""
    size = len(network.states) + 1  # the last place stands for OUTSIDE
    null = np.append(network.states == NULL, False)
    gone = np.zeros(size, bool)
    source, target, weight = network.source % size, network.target % size, network.weight
    origin = np.arange(len(source))  # the arc that gives each its transition and word: the first of those joined
    while True:
        ins, outs = np.bincount(target, minlength=size), np.bincount(source, minlength=size)
        chosen = null & ~gone & (ins * outs / np.maximum(ins + outs, 1) <= growth)
        chosen[target[chosen[source] & chosen[target]]] = False  # neighbours wait for another round
        if not chosen.any():
            break
        gone |= chosen
        kept, first = np.flatnonzero(~chosen[source] & ~chosen[target]), np.flatnonzero(chosen[target])
        leaving = np.flatnonzero(chosen[source])
        leaving = leaving[np.argsort(source[leaving], kind="stable")]
        second = leaving[ranges(offsets(outs * chosen)[target[first]], outs[target[first]])]
        first = first.repeat(outs[target[first]])
        weight = np.concatenate([weight[kept], weight[first] + weight[second]])
        target = np.concatenate([target[kept], target[second]])
        source, origin = (np.concatenate([values[kept], values[first]]) for values in (source, origin))
    number = np.cumsum(~gone) - 1
    number[-1] = OUTSIDE
    return replace(
        network,
        states=network.states[~gone[:-1]],
        place=network.place[~gone[:-1]],
        source=number[source],
        target=number[target],
        weight=weight,
        transition=network.transition[origin],
        word=network.word[origin],
    )
