"""What the language side adds to the acoustic scores: priors of isolated words, and the graph of connected ones."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hmmasr.decoding.task import Search
from hmmasr.language.acceptor import Acceptor
from hmmasr.models.hmm import HmmModel
from hmmasr.models.network import Network, compile_network

INSERTION_PENALTY = 1.0  # in units of the default language weight
TIE_BREAK = 1e-5


def language_weight(search: Search, acoustic_scale: float) -> float:
    """What multiplies the log-probabilities of words."""
    return 1 / acoustic_scale if search.language_weight is None else search.language_weight


def insertion_penalty(search: Search, acoustic_scale: float) -> float:
    """What is taken from a path's score for each word."""
    return INSERTION_PENALTY / acoustic_scale if search.insertion_penalty is None else search.insertion_penalty


def log_priors(vocabulary: Mapping[str, float], counts: Mapping[str, int]) -> np.ndarray:
    """For each text of a weighted vocabulary, its log-probability less that of the likeliest."""
    priors = np.array([math.log(weight) + _tie_break(counts, text) for text, weight in vocabulary.items()])
    return priors - priors.max()


def weighted_network(model: HmmModel, acceptor: Acceptor, search: Search) -> Network:
    """The graph of the acceptor's sentences, with the language weight and insertion penalty in its arcs."""
    scale = model.emission.acoustic_scale
    arcs = [arc._replace(weight=arc.weight + _tie_break(model.counts, arc.word)) for arc in acceptor.arcs]
    weight, penalty = language_weight(search, scale), insertion_penalty(search, scale)
    return compile_network(replace(acceptor, arcs=arcs), model.inventory, search.tree, weight, penalty, for_search=True)


def _tie_break(counts: Mapping[str, int], word: str | None) -> float:
    """Too small to matter, except between words that sound the same: there the one heard more often wins."""
    return TIE_BREAK * math.log1p(counts.get(word, 0)) if word else 0.0
