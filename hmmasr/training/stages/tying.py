"""Ties the states of triphones into senones with decision trees.

Each state of each phone starts as one cluster of all its contexts. The question that most raises the likelihood under
one Gaussian a cluster splits it, and so on. A tree answers for any context, so unseen triphones get states too.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, count
from typing import Literal

import numpy as np

from hmmasr.decoding.alignment import read_path
from hmmasr.hmm.algorithms import viterbi
from hmmasr.jobs import Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE, Inventory, Question
from hmmasr.training.loop.passes import Criterion, score_takes
from hmmasr.training.loop.shards import Data, Shard

LEAST_SHARE = 0.16  # of the frames that a senone should have on average, not counting augmented copies
SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")

Seen = dict[tuple[str, int, str, str], np.ndarray]  # (phone, position, left, right) -> [count, sums, sums of squares]


@dataclass
class _Cluster:
    contexts: np.ndarray  # 2 x contexts: the numbers of the left and right phones
    moments: np.ndarray  # contexts x (1 + 2 dimensions)
    split: "tuple[int, int, _Cluster, _Cluster] | None" = None  # side, question, yes, no


def tie(
    model: HmmModel, data: Data, senones: int, classes: dict[str, frozenset[str]], cross_word: bool, workers: Workers
) -> tuple[Inventory, np.ndarray]:
    """A triphone inventory with at most `senones` states, and the monophone state that each comes from."""
    seen = workers.sum(partial(_count_contexts, model, cross_word), data.originals, _add_contexts, "aligning")
    inventory, floor = model.inventory, 0.01 * data.variance
    phones = [SILENCE, *sorted(inventory.units.keys() - inventory.noises)]
    asked = _questions(phones, classes, seen, floor)
    members = np.array([[phone in question for phone in phones] for question in asked])
    by_state = defaultdict(list)
    for (phone, position, left, right), moments in sorted(seen.items()):
        if phone != SILENCE:
            by_state[phone, position].append(((phones.index(left), phones.index(right)), moments))
    roots = {
        key: _Cluster(np.array([c for c, _ in rows]).T, np.array([m for _, m in rows]))
        for key, rows in by_state.items()
    }

    queue: list[tuple[float, int, _Cluster, int, int]] = []
    ticket, least = count(), round(LEAST_SHARE * model.emission.frames_a_senone)

    def offer(cluster: _Cluster) -> None:
        whole = cluster.moments.sum(axis=0)
        yes = np.stack([members[:, side] @ cluster.moments for side in cluster.contexts])  # sides x questions x moments
        gain = _fit(yes, floor) + _fit(whole - yes, floor) - _fit(whole, floor)
        gain[np.minimum(yes[..., 0], whole[0] - yes[..., 0]) < least] = 0
        if gain.max() > 0:
            side, question = divmod(int(gain.argmax()), len(asked))
            heapq.heappush(queue, (-gain.max(), next(ticket), cluster, side, question))

    for root in roots.values():
        offer(root)
    for _ in range(senones - inventory.states):
        if queue:
            *_, cluster, side, question = heapq.heappop(queue)
            answer = members[question, cluster.contexts[side]]
            yes, no = (_Cluster(cluster.contexts[:, chosen], cluster.moments[chosen]) for chosen in (answer, ~answer))
            cluster.split = side, question, yes, no
            offer(yes)
            offer(no)

    parents: list[int] = []
    questions: dict[int, Question] = {}
    numbers = count()

    def number(cluster: _Cluster | None, parent: int) -> int:
        if cluster is None or cluster.split is None:
            parents.append(parent)
            return len(parents) - 1
        side, question, yes, no = cluster.split
        node = next(numbers)
        questions[node] = Question(SIDES[side], asked[question], number(yes, parent), number(no, parent))
        return ~node

    units = {
        name: replace(unit, states=tuple(number(roots.get((name, i)), state) for i, state in enumerate(unit.states)))
        for name, unit in inventory.units.items()
    }
    tree = tuple(questions[node] for node in range(len(questions)))
    return replace(inventory, units=units, questions=tree, cross_word=cross_word), np.array(parents)


def _add_contexts(first: Seen, second: Seen) -> Seen:
    return first | {context: first.get(context, 0) + moments for context, moments in second.items()}


def _count_contexts(model: HmmModel, cross_word: bool, shard: Shard) -> Seen:
    seen: Seen = defaultdict(lambda: np.zeros(1 + 2 * model.front_end.dimensions))
    noises = model.inventory.noises
    for batch in score_takes(model, shard.read(), Criterion()):
        clips = [(work.network, frames) for work in batch for frames in work.takes.clips]
        for (network, frames), arcs in zip(clips, viterbi([work.group for work in batch]).arcs, strict=True):
            path = read_path(model.inventory, network, arcs)
            edges = set() if cross_word else {word.end for word in path.words}
            heard = [SILENCE, *(SILENCE if span.name in noises else span.name for span in path.units), SILENCE]
            moments = np.column_stack([np.ones(len(frames)), frames, frames.astype(float) ** 2])
            for (_, start, end), left, phone, right in zip(path.units, heard, heard[1:], heard[2:], strict=False):
                context = SILENCE if start in edges else left, SILENCE if end in edges else right
                positions = path.positions[start:end]
                for position in set(positions.tolist()):
                    seen[(phone, position, *context)] += moments[start:end][positions == position].sum(axis=0)
    return dict(seen)


def _fit(moments: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The log-likelihood of frames under their own diagonal Gaussian, less a constant a frame."""
    frames = moments[..., :1]
    mean, squares = np.split(moments[..., 1:] / np.maximum(frames, 1e-6), 2, axis=-1)
    return -0.5 * frames[..., 0] * np.log(np.maximum(squares - mean**2, floor)).sum(axis=-1)


def _questions(
    phones: list[str], classes: dict[str, frozenset[str]], seen: Seen, floor: np.ndarray
) -> list[tuple[str, ...]]:
    """Single phones, and the user's classes or else every group that forms as similar phones are merged."""
    groups = [frozenset([phone]) for phone in phones] + [members & set(phones) for members in classes.values()]
    for position in () if classes else sorted({key[1] for key in seen}):
        clusters: dict[frozenset[str], np.ndarray] = {}
        for (phone, at, _, _), moments in sorted(seen.items()):
            if at == position:
                clusters[frozenset([phone])] = clusters.get(frozenset([phone]), 0) + moments
        # Every phone weighs the same, or rare ones would merge with anything.
        clusters = {members: moments / moments[0] for members, moments in clusters.items()}
        while len(clusters) > 2:
            pairs = list(combinations(clusters, 2))
            first, second = (np.array([clusters[pair[side]] for pair in pairs]) for side in (0, 1))
            one, other = pairs[(_fit(first + second, floor) - _fit(first, floor) - _fit(second, floor)).argmax()]
            clusters[one | other] = clusters.pop(one) + clusters.pop(other)
            groups.append(one | other)
    return list(dict.fromkeys(tuple(sorted(group)) for group in groups if group))
