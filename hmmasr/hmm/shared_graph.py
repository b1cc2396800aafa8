"""The forward algorithm for many sequences that share one graph, as the clips of an isolated-word task do.

Only the last frame's variables are kept, as a nodes x sequences array. Following an arc is then the copy of a row,
whatever the shape of the graph. `reference.py` has the plain version.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hmmasr.hmm.graph import LOG_ZERO, OUTSIDE, Graph, offsets
from hmmasr.hmm.logs import merge_layers, sum_at
from hmmasr.hmm.trellis import SINGLE_PRECISION_FRAMES


class SharedGraph:
    """A graph's arcs in layers. Layer k holds the k-th arc into each node that has so many.

    The nodes are numbered anew, those with the most arcs first. So a layer's targets are the first few nodes, in order.
    """

    def __init__(self, graph: Graph) -> None:
        size, weight = len(graph.states), np.maximum(graph.weight, LOG_ZERO)
        entering, leaving = graph.source == OUTSIDE, graph.target == OUTSIDE
        inner = ~entering & ~leaving
        unreached = np.flatnonzero(np.bincount(graph.target[inner], minlength=size) == 0)
        # A node that no arc leads to gets an impossible loop, so that the first layer is full.
        source, target = (np.append(nodes[inner], unreached) for nodes in (graph.source, graph.target))
        weights = np.append(weight[inner], np.full(len(unreached), LOG_ZERO))

        degree = np.bincount(target)
        old_numbers = np.argsort(-degree, kind="stable")
        number = np.argsort(old_numbers)
        by_target = np.argsort(number[target], kind="stable")
        layer = np.arange(len(target)) - offsets(degree[old_numbers])[number[target[by_target]]]
        arcs = by_target[np.argsort(layer, kind="stable")]

        self.states = graph.states[old_numbers]
        self._source, self._weight = number[source[arcs]], weights[arcs, None]
        self._layers = [slice(*edges) for edges in pairwise(offsets(np.bincount(layer)).tolist())]
        starts, exits = entering & ~leaving, leaving & ~entering
        self._start = (number[graph.target[starts]], weight[starts])
        self._exit_source, self._exit_weight = number[graph.source[exits]], weight[exits]

    def forward(self, table: np.ndarray, lengths: Sequence[int], viterbi: bool = False) -> np.ndarray:
        """sequences x exits: log P(O) over the paths that leave by each arc, in the graph's order; or of the best.

        `table` is frames x states, the sequences end to end. Path scores lose digits as they grow, so a float32 table
        should have had each frame's best score taken out. No sequence changes the rounding of another.
        """
        counts = np.asarray(lengths)
        if not table.min() >= LOG_ZERO:
            table = np.maximum(table, LOG_ZERO)
        scores, first_frames = np.empty((len(counts), len(self._exit_source))), offsets(counts)
        order = np.argsort(-counts, kind="stable")
        long, short = np.split(order, [np.count_nonzero(counts > SINGLE_PRECISION_FRAMES)])
        for members, dtype in ((long, np.dtype(np.float64)), (short, table.dtype)):
            if len(members):
                last = self._last_alpha(table, first_frames[members], counts[members], dtype, viterbi)
                scores[members] = last[self._exit_source].T + self._exit_weight
        return scores

    def _last_alpha(
        self, table: np.ndarray, first_frames: np.ndarray, lengths: np.ndarray, dtype: np.dtype, viterbi: bool
    ) -> np.ndarray:
        """nodes x sequences: log alpha at the last frame of each. They come longest first, and drop out as they end."""
        size, weight = len(self.states), self._weight.astype(dtype)
        running = np.searchsorted(-lengths, -np.arange(lengths[0] + 1)).tolist()  # sequences at each frame
        last = np.empty((size, len(lengths)), dtype)
        alpha = sum_at(size, *self._start, viterbi).astype(dtype)[:, None].repeat(len(lengths), axis=1)
        for frame, (now, going_on) in enumerate(pairwise(running)):
            if frame:
                terms = alpha.take(self._source, axis=0)
                terms += weight
                alpha = merge_layers([terms[layer] for layer in self._layers], viterbi)
            alpha += table.take(first_frames[:now] + frame, axis=0).T.take(self.states, axis=0)
            if going_on < now:
                last[:, going_on:now] = alpha[:, going_on:]
                alpha = alpha[:, :going_on]
        return last
