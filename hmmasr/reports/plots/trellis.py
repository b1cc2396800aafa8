"""The trellis of one clip through one text: alpha, beta or gamma for each state and frame, and the Viterbi path."""

from itertools import groupby
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from hmmasr.errors import HmmasrError
from hmmasr.hmm.algorithms import variables, viterbi
from hmmasr.hmm.graph import OUTSIDE
from hmmasr.hmm.trellis import Group
from hmmasr.models.inventory import Inventory
from hmmasr.models.network import Network, transcript_network
from hmmasr.reports.plots.figure import GREY, ORANGE, Axes, Figure, label, shades
from hmmasr.reports.plots.inputs import features_of, for_audio, load_hmm, words_in
from hmmasr.reports.plots.signal import TIME, spectrogram_above, width_for

Quantity = Literal["alpha", "beta", "gamma"]

MOST_CELLS = 5_000_000
ROW_INCHES = 0.13
TALLEST = 14.0  # inches
RANGE = 12.0  # of the colours of alpha and beta, as log-odds: a difference of scores times the acoustic scale
MEANINGS = {
    "alpha": "Forward: log alpha, less the frame's largest (nats)",
    "beta": "Backward: log beta, less the frame's largest (nats)",
    "gamma": "Gamma: probability of the state, given the clip",
}


class Row(NamedTuple):
    """One state of the graph. With an explicit duration, it is a chain of nodes."""

    first_node: int
    copy: int  # the same for the states of one unit in one place of the text
    unit: str
    position: int  # in its unit, from 0


def trellis(figure: Figure, source: Path, audio: Path, text: str | None = None, show: Quantity = "gamma") -> None:
    model = load_hmm(source, "states")
    front_end = for_audio(model.front_end, source)
    features = features_of(audio, front_end)
    words = words_in(model, audio, features, text)
    network = transcript_network(model.inventory, words)[0]
    if len(features.frames) * len(network.states) > MOST_CELLS:
        raise HmmasrError(f"{audio} is too long to draw state by frame. Cut it to a few words.")
    table = model.score(features.frames, model.inventory.shortest(words)).table.astype(np.float64)
    group = Group(network.graph(model.log_transitions), table, [len(table)])
    alpha, beta = variables(group)
    total = np.logaddexp.reduce(alpha[-1] + beta[-1])
    (best,), (arcs,) = viterbi([group])

    rows = _rows(model.inventory, network)
    firsts = np.array([row.first_node for row in rows])
    if show == "beta":  # of a chain: on entering it
        values = beta[:, firsts]
    else:
        values = np.logaddexp.reduceat(alpha if show == "alpha" else alpha + beta - total, firsts, axis=1)
    if show == "gamma":
        limits, shown = (0.0, 1.0), np.exp(values)
    else:  # both fall steadily along the clip, which would hide how the states of one frame differ
        limits, shown = (-RANGE / model.emission.acoustic_scale, 0.0), values - values.max(axis=1, keepdims=True)
    order = np.argsort(network.place[firsts], kind="stable")
    path = order.argsort()[firsts.searchsorted(network.target[arcs[:-1]], "right") - 1]

    first, *_, last = front_end.times(features)
    edges = np.linspace(first, last, len(table) + 1)  # a clip that was too short has been slowed down
    height = float(np.clip(ROW_INCHES * len(rows), 2.6, TALLEST))
    figure.set_size_inches(width_for(last - first) + 1, height + 2.6)
    top, axes = figure.subplots(2, sharex=True, height_ratios=[1.3, height])
    spectrogram_above(top, audio, front_end)
    colours = shades("Blues").with_extremes(bad="#d9d9d9")
    image = axes.imshow(
        np.ma.masked_where(np.isneginf(values), shown)[:, order].T,
        extent=(first, last, -0.5, len(rows) - 0.5),
        cmap=colours,
        clim=limits,
        interpolation="nearest",
    )
    axes.plot((edges[:-1] + edges[1:]) / 2, path, color=ORANGE, linewidth=1.2, label=f"Viterbi path: log P {best:.1f}")
    axes.fill([], [], color=colours.get_bad(), label="no path passes")
    _name_rows(axes, [rows[number] for number in order], height)
    axes.set(xlabel=TIME, ylabel="State", xlim=(first, last), ylim=(-0.5, len(rows) - 0.5))
    figure.colorbar(image, ax=axes, label=MEANINGS[show].replace(", ", ",\n", 1), pad=0.01, aspect=8 * height)
    figure.legend(loc="outside lower center", ncols=2)
    figure.suptitle(f"{label(audio)} as “{label(' '.join(words), 50)}”: log P {total:.1f} over all paths")


def _rows(inventory: Inventory, network: Network) -> list[Row]:
    """In the order of the nodes, in which those of one copy of a unit stand together."""
    leaving = network.source != OUTSIDE
    transition = np.empty(len(network.states), np.intp)  # for each node, any of its own
    transition[network.source[leaving]] = network.transition[leaving]
    node_in_unit = np.concatenate([unit.shape.source for unit in inventory.units.values()])[transition]
    units, positions, _ = inventory.transition_owners[:, transition].tolist()
    copies, names = np.cumsum(node_in_unit == 0).tolist(), list(inventory.units)
    firsts = [next(nodes) for _, nodes in groupby(range(len(copies)), lambda node: (copies[node], positions[node]))]
    return [Row(node, copies[node], names[units[node]], positions[node]) for node in firsts]


def _name_rows(axes: Axes, rows: list[Row], inches: float) -> None:
    """Each unit's name at the middle of its rows, with the numbers of its states where there is room."""
    step = int(np.ceil(0.12 * len(rows) / inches))  # rows that a line of text needs
    numbered = [number for number, row in enumerate(rows) if step == 1 or (row.position + 1) % (5 * step) == 0]
    axes.set_yticks(numbered, [str(rows[number].position + 1) for number in numbered], fontsize=7)
    middles, names = [-np.inf], []
    for _, grouped in groupby(range(len(rows)), lambda number: rows[number].copy):
        numbers = list(grouped)
        first, last = numbers[0], numbers[-1]
        axes.axhline(first - 0.5, color=GREY, linewidth=0.4)
        if (first + last) / 2 - middles[-1] >= step:
            middles.append((first + last) / 2)
            names.append(label(rows[first].unit.replace("\t", ", variant "), 20))
    axes.set_yticks(middles[1:], names, minor=True, fontsize=8)
    axes.yaxis.remove_overlapping_locs = False
    axes.tick_params(axis="y", which="minor", length=0, pad=22)
