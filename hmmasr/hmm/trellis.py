"""Lays many sequences, each with its graph, side by side, so that one loop over time serves them all.

Every sequence gets its own copy of its graph's nodes. The copies lie end to end, longest sequence first, so those
still running at frame t are the first `width[t]`. A *cell* is one node at one frame; cells are stored frame by frame.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmasr.hmm.graph import LOG_ZERO, OUTSIDE, Graph, offsets, ranges

SINGLE_PRECISION_FRAMES = 1000  # beyond this, float32 path scores lose too many digits
MAX_CELLS = 30_000_000  # the most that one sequence may need: under a gigabyte
BAND_SHARE = 0.15  # skips get a band of their own when this share of the nodes have one


class Group(NamedTuple):
    """Sequences that share a graph."""

    graph: Graph
    table: np.ndarray  # frames x states log-likelihoods, the sequences one after another
    lengths: Sequence[int]


class Arcs(NamedTuple):
    """Copies of arcs, in the order of their sequences."""

    source: np.ndarray  # trellis nodes
    target: np.ndarray
    weight: np.ndarray
    original: np.ndarray  # positions among the arcs of all the graphs
    sequence: np.ndarray  # ranks by length


class Bands(NamedTuple):
    """Row d holds each node's arc over d nodes, so that following them all is one add of shifted rows."""

    weight: np.ndarray  # distances x nodes; LOG_ZERO where there is no arc
    original: np.ndarray  # distances x nodes; the number of arcs where there is none


class Trellis:
    def __init__(self, groups: Sequence[Group]) -> None:
        self.groups = groups
        lengths = np.concatenate([group.lengths for group in groups]).astype(np.intp)
        counts = [len(group.lengths) for group in groups]
        self.first_sequence = offsets(counts)
        self.first_frame = offsets(lengths)
        self.order = np.argsort(-lengths, kind="stable")
        self.lengths = lengths[self.order]
        self.group = np.repeat(np.arange(len(groups)), counts)[self.order]
        single = groups[0].table.dtype == np.float32 and self.lengths[0] <= SINGLE_PRECISION_FRAMES
        self.dtype = np.float32 if single else np.float64

        sizes = np.array([len(group.graph.states) for group in groups])
        self._graph_node = offsets(sizes)
        self._first_node = offsets(sizes[self.group])
        self._original_node = ranges(self._graph_node[self.group], sizes[self.group])
        self.sequence = np.repeat(np.arange(len(lengths)), sizes[self.group])  # of each node
        self.running = np.searchsorted(-self.lengths, -np.arange(self.lengths[0]))  # sequences at each frame
        self.width = self._first_node[self.running]
        self.first_cell = offsets(self.width)
        self._sort_arcs()
        self._read_tables()

    def row(self, cells: np.ndarray, frame: int) -> np.ndarray:
        """Of a vector with a value for each cell, a view of those at `frame`."""
        return cells[self.first_cell[frame] : self.first_cell[frame + 1]]

    def unsorted(self, values: np.ndarray) -> np.ndarray:
        """One value a sequence, from length order back to the order given."""
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored

    def to_tables(self, cells: np.ndarray) -> list[np.ndarray]:
        """Sum a value of each cell into a frames x states table for each group."""
        flat = np.zeros(self._first_entry[-1], cells.dtype)
        np.add.at(flat, self._entries, cells)
        pieces = np.split(flat, self._first_entry[1:-1])
        return [piece.reshape(group.table.T.shape).T for piece, group in zip(pieces, self.groups, strict=True)]

    def emissions(self, frame: int) -> np.ndarray:
        """The log-likelihood of `frame` at each running node, less the frame's best."""
        return self._flat[frame:].take(self._entry[: self.width[frame]])

    @cached_property
    def _entries(self) -> np.ndarray:
        return np.concatenate([self._entry[:width] + frame for frame, width in enumerate(self.width)])

    def _read_tables(self) -> None:
        self._first_entry = offsets([group.table.size for group in self.groups])
        self._flat = np.empty(self._first_entry[-1], self.dtype)
        peaks, rows = [], []
        for group, first, sequence in zip(self.groups, self._first_entry, self.first_sequence, strict=False):
            table = group.table.T
            # Taking out each frame's best score keeps path scores small, where floats are exact.
            peaks.append(np.maximum(table.max(axis=0), LOG_ZERO))
            np.subtract(table, peaks[-1], out=self._flat[first : first + table.size].reshape(table.shape))
            rows.append(first + group.graph.states * table.shape[1] - self.first_frame[sequence])
        np.maximum(self._flat, LOG_ZERO, out=self._flat)
        self.shift = np.add.reduceat(np.concatenate(peaks).astype(np.float64), self.first_frame[:-1])[self.order]
        self._entry = np.concatenate(rows)[self._original_node] + self.first_frame[self.order][self.sequence]

    def _sort_arcs(self) -> None:
        graphs = [group.graph for group in self.groups]
        self.first_arc = offsets([len(graph.source) for graph in graphs])
        owner = np.repeat(np.arange(len(graphs)), np.diff(self.first_arc))
        source = np.concatenate([graph.source for graph in graphs])
        target = np.concatenate([graph.target for graph in graphs])
        weight = np.maximum(np.concatenate([*(graph.weight for graph in graphs), [LOG_ZERO]]), LOG_ZERO)
        weight = weight.astype(self.dtype)
        loose = (source != OUTSIDE) & (target != OUTSIDE)

        def band(distance: int) -> np.ndarray:
            arcs = np.flatnonzero(loose & (target - source == distance))
            into = np.full(self._graph_node[-1], len(source))
            into[self._graph_node[owner[arcs]] + target[arcs]] = arcs
            loose[into[into < len(source)]] = False
            return into[self._original_node]

        def copies(chosen: np.ndarray) -> Arcs:
            counts = np.bincount(owner[chosen], minlength=len(graphs))
            arcs = np.flatnonzero(chosen)[ranges(offsets(counts)[self.group], counts[self.group])]
            sequence = np.repeat(np.arange(len(self.group)), counts[self.group])
            base = self._first_node[sequence]
            return Arcs(base + source[arcs], base + target[arcs], weight[arcs], arcs, sequence)

        self.reach = 2 if (loose & (target - source == 2)).sum() > BAND_SHARE * self._graph_node[-1] else 1
        into = np.array([band(distance) for distance in range(self.reach + 1)])
        out_of = np.array([np.roll(row, -distance) for distance, row in enumerate(into)])
        self.arriving, self.leaving = Bands(weight[into], into), Bands(weight[out_of], out_of)
        self.jumps = copies(loose)
        self.starts = copies((source == OUTSIDE) & (target != OUTSIDE))
        self.ends = copies((source != OUTSIDE) & (target == OUTSIDE))
        self.running_jumps = np.searchsorted(self.jumps.sequence, self.running)
