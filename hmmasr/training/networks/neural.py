"""Trains a hybrid's networks by gradient descent on the states that a GMM aligns each frame with."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.emissions.hybrid import standardise
from hmmasr.emissions.tdnn import STRIDE, Batch, Tdnn, lay_out
from hmmasr.hmm.algorithms import viterbi
from hmmasr.hmm.graph import offsets, ranges
from hmmasr.hmm.logs import exp
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.training.loop.passes import Criterion, score_takes
from hmmasr.training.loop.shards import Shard
from hmmasr.training.networks.optimiser import Optimiser

PIECE_FRAMES = 150  # long utterances are cut into pieces, so that a batch mixes many voices
MOST_FRAMES = 4_000_000  # in memory at once; of more, each epoch draws a new sample


@dataclass(frozen=True)
class Schedule:
    steps: int
    width: int = 160
    delays: tuple[int, ...] = (1, 2, 4)
    rows: int = 640  # in a batch
    rate: float = 6e-3
    decay: float = 0.1  # of the weights, for each unit of learning rate
    dropout: float = 0.1
    label_smoothing: float = 0.05
    input_noise: float = 0.08  # in deviations of the input, for each value...
    channel_noise: float = 0.15  # ...and for a whole clip
    tempo: float = 0.15  # the most by which a clip is stretched or squeezed
    cropped: float = 0.3  # the share of clips that may lose some of their start or end
    joined: float = 0.15  # the share of clips that run on into another, as words do in a sentence
    masked_frames: int = 6  # the most that are blanked in a clip
    negatives: float = 0.12  # the share of clips that also come backwards, as words for the noise model
    held_out_share: float = 0.75  # the share of the steps that leave the held-out fold out


class Labelled(NamedTuple):
    """Clips end to end."""

    inputs: np.ndarray  # frames x inputs, standardised
    states: np.ndarray  # frames
    lengths: np.ndarray  # clips


class Trained(NamedTuple):
    network: Tdnn
    held_out: Tdnn  # as it was before it met its held-out fold
    objectives: list[float]  # the mean log-posterior in each tenth of the training


def label(model: HmmModel, shard: Shard) -> np.ndarray:
    """Align a shard, write the result beside it, and return the frames of each state."""
    clips: list[np.ndarray] = []
    states = []
    for batch in score_takes(model, shard.read(), Criterion()):
        networks = [work.network for work in batch for _ in work.takes.clips]
        clips += [frames for work in batch for frames in work.takes.clips]
        paths = viterbi([work.group for work in batch]).arcs
        states += [network.states[network.target[arcs[:-1]]] for network, arcs in zip(networks, paths, strict=True)]
    inputs = standardise(np.concatenate(clips), model.emission.mixtures(), model.front_end.streams[0])
    with open(f"{shard.path}-labelled", "wb") as file:
        for array in (
            np.ascontiguousarray(inputs),
            np.concatenate(states).astype(np.int32),
            np.array([len(frames) for frames in clips]),
        ):
            np.save(file, array)
    return np.bincount(np.concatenate(states), minlength=model.inventory.states)


def fit(model: HmmModel, shards: Sequence[Shard], schedule: Schedule, seed: int, fold: int) -> Trained:
    """One network. It sees the shards of `fold` only near the end, so that they can first serve as a test."""
    generator = np.random.default_rng([seed, fold])
    network = Tdnn.random(
        model.front_end.streams[0], schedule.width, schedule.delays, model.inventory.states, generator
    )
    optimiser, loader = Optimiser(network.parameters), Loader(model, schedule, generator)
    unseen = [shard for shard in shards if shard.fold != fold]
    switch = round(schedule.held_out_share * schedule.steps) if len(unseen) < len(shards) else 0
    batches, averages = loader.batches(unseen), [each.copy() for each in network.parameters]
    objectives = np.zeros(schedule.steps)
    for step in range(schedule.steps):
        if step == switch > 0:
            batches = loader.batches(shards)
        batch, states = next(batches)
        objectives[step], gradient = objective(network, batch, states, schedule.label_smoothing, loader.dropout(batch))
        done = step / schedule.steps
        optimiser.step(gradient, schedule.rate * min(1, (step + 1) / 50, 1.02 * (1 - done) / 0.7), schedule.decay)
        if switch - 100 <= step < switch:  # an average of the last steps is nearly as good as a finished network
            for average, parameter in zip(averages, network.parameters, strict=True):
                average += (parameter - average) * (0.04 if step > switch - 100 else 1)
    tenths = [float(part.mean()) for part in np.array_split(objectives, min(10, schedule.steps))]
    return Trained(network, _like(network, averages), tenths)


def objective(
    network: Tdnn, batch: Batch, states: np.ndarray, smoothing: float = 0.0, dropout: Sequence[np.ndarray] = ()
) -> tuple[float, list[np.ndarray]]:
    """The mean log-posterior of the right states, and the gradient of the cross-entropy with smoothed labels.

    `states` has the right one for each row of the batch, and `dropout` is as for `Tdnn.forward`.
    """
    scores, trace = network.forward(batch, dropout)
    rows = np.arange(len(states))
    log_posterior = float(scores[states, rows].mean())
    error = exp(scores)
    error -= smoothing / len(error)
    error[states, rows] -= 1 - smoothing
    error *= 1 / len(rows)
    return log_posterior, network.gradient(trace, error)


class Loader:
    """Deals out batches, each time altered anew, with some made-up words among them."""

    def __init__(self, model: HmmModel, schedule: Schedule, generator: Generator) -> None:
        self.schedule, self.generator = schedule, generator
        self.silent = np.isin(np.arange(model.inventory.states), model.inventory.senones(SILENCE))
        self.unknown = model.inventory.senones(UNKNOWN)[0]
        # Drawing random numbers costs more than the network's arithmetic, so they are cut from one stock.
        self.normal = generator.standard_normal(1 << 18, np.float32)
        self.kept = (generator.random(1 << 20, np.float32) >= schedule.dropout) / np.float32(1 - schedule.dropout)

    def dropout(self, batch: Batch) -> list[np.ndarray]:
        layers = range(1 + len(self.schedule.delays))
        return [self._cut(self.kept, self.schedule.width, len(batch.frame)) for _ in layers]

    def batches(self, shards: Sequence[Shard]) -> Iterator[tuple[Batch, np.ndarray]]:
        share = MOST_FRAMES / sum(shard.frames for shard in shards)
        data = None
        while True:
            if data is None or share < 1:
                data = Labelled(*map(np.concatenate, zip(*map(partial(self._read, share), shards), strict=True)))
            edges = offsets(data.lengths)
            pieces = [
                (start + length * i // count, start + length * (i + 1) // count)
                for start, length in zip(edges.tolist(), data.lengths.tolist(), strict=False)
                for count in [-(-length // PIECE_FRAMES)]
                for i in range(count)
            ]
            shuffled = self.generator.permutation(np.array(pieces))
            batches = -(-edges[-1] // (STRIDE * self.schedule.rows))
            # Each piece, and then the first and the last of its frames that are speech; the ends if none is.
            spoken = np.flatnonzero(~self.silent[data.states])
            first, last = spoken.searchsorted(shuffled.T)
            speech = np.append(spoken, 0)[[first, last - 1]].T
            speech = np.where((last > first)[:, None], speech, shuffled - [0, 1])
            for chosen in np.array_split(np.column_stack([shuffled, speech, last - first]), min(batches, len(pieces))):
                yield self._batch(data, chosen)

    def _read(self, share: float, shard: Shard) -> Labelled:
        with open(f"{shard.path}-labelled", "rb") as file:
            inputs, states, lengths = (np.load(file) for _ in Labelled._fields)
        chosen = self.generator.random(len(lengths)) < share
        return Labelled(inputs[chosen.repeat(lengths)], states[chosen.repeat(lengths)], lengths[chosen])

    def _batch(self, data: Labelled, pieces: np.ndarray) -> tuple[Batch, np.ndarray]:
        """Each row of `pieces` has a start, an end, the first and last frames of speech, and the number of those."""
        generator, schedule = self.generator, self.schedule
        start, end, onset, offset, spoken = pieces.T
        # Some pieces are cut short, as a recording that began or ended mid-word is.
        cropped, early, late, tempo = generator.random((4, len(pieces)))
        reach = 0.3 * np.minimum(spoken, 50)
        cropped = (cropped < schedule.cropped) & (spoken > 10)
        start = np.where(cropped, np.maximum(start, onset + reach * (early - 0.4)), start).astype(np.intp)
        end = np.where(cropped, np.minimum(end, offset + 1 - reach * (late - 0.4)), end).astype(np.intp)
        # The first few pairs lose the silence between them, and become one clip each.
        joined = 2 * generator.binomial(len(pieces) // 2, schedule.joined)
        end[:joined:2] = np.minimum(end, offset + 1)[:joined:2]
        start[1:joined:2] = np.maximum(start, onset)[1:joined:2]
        lengths = np.maximum(1, np.rint((end - start) * (1 + schedule.tempo * (2 * tempo - 1)))).astype(np.intp)
        piece = np.arange(len(pieces)).repeat(lengths)
        frames = start[piece] + ranges(0 * lengths, lengths) * (end - start)[piece] // lengths[piece]
        lengths = np.concatenate([lengths[:joined:2] + lengths[1:joined:2], lengths[joined:]])
        # The last few clips come again, backwards.
        backwards = lengths[::-1][: generator.binomial(len(lengths), schedule.negatives)]
        real, lengths = len(frames), np.concatenate([lengths, backwards])
        frames = np.concatenate([frames, frames[::-1][: backwards.sum()]])
        inputs, states, edges = data.inputs.take(frames, axis=0), data.states[frames], offsets(lengths)
        states[real:][~self.silent[states[real:]]] = self.unknown

        inputs += schedule.input_noise * self._cut(self.normal, *inputs.shape)
        channels = schedule.channel_noise * self._cut(self.normal, len(lengths), inputs.shape[1])
        inputs += channels.repeat(lengths, axis=0)
        sizes = generator.integers(0, schedule.masked_frames + 1, len(lengths))
        inputs[np.minimum(ranges(generator.integers(edges[:-1], edges[1:]), sizes), len(inputs) - 1)] = 0
        batch = lay_out(inputs, edges[:-1], edges[1:], generator.integers(np.minimum(STRIDE, lengths)))
        return batch, states[batch.frame]

    def _cut(self, stock: np.ndarray, rows: int, columns: int) -> np.ndarray:
        if rows * columns >= len(stock):  # very wide frames
            stock = np.resize(stock, rows * columns + len(stock))
        start = self.generator.integers(len(stock) - rows * columns)
        return stock[start : start + rows * columns].reshape(rows, columns)


def _like(network: Tdnn, parameters: Sequence[np.ndarray]) -> Tdnn:
    layers = len(network.weights)
    return replace(network, weights=tuple(parameters[:layers]), biases=tuple(parameters[layers:]))
