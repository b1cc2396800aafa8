"""The transitions of a model's units: a diagram of states and arcs, or the matrix A where arcs would tangle."""

from pathlib import Path
from typing import Any

import numpy as np

from hmmasr.models.words import state_transitions
from hmmasr.reports.plots.figure import BLUE, GREY, ORANGE, Axes, Figure, label, shades
from hmmasr.reports.plots.inputs import load_hmm, spelled

DEFAULT_UNITS = 6
MOST_UNITS = 24
FAINTEST = 0.01  # a less likely jump is not drawn
RADIUS = 0.2  # of a state; states stand 1 apart
STATE_INCHES = 0.6
LONGEST_DIAGRAM = 24  # states
LONGEST_JUMP = 3  # states that an arc may span in a diagram; the figures of longer ones would collide
CELL_INCHES = 0.27  # the least that holds a probability


def transitions(figure: Figure, source: Path, text: str | None = None) -> None:
    """A panel for each unit: a word, one of its variants, or a phone."""
    model = load_hmm(source, "transitions")
    words = spelled(model, text) if text else model.words
    units = list(dict.fromkeys(unit for word in words for way in model.inventory.pronunciations(word) for unit in way))
    shown = units[: MOST_UNITS if text else DEFAULT_UNITS]
    matrices = [state_transitions(model, unit) for unit in shown]
    tangled = any(abs(target - source) > LONGEST_JUMP for matrix in matrices for source, target in _arcs(matrix))
    draw = _tables if tangled or max(map(len, matrices)) > LONGEST_DIAGRAM else _diagrams
    for axes, unit in zip(draw(figure, matrices), shown, strict=True):
        axes.set_title(label(unit.replace("\t", ", variant ")), loc="left", fontweight="bold", pad=2)
    rest = f"\nThe first {len(shown)} of {len(units)} units; choose with --text" * (len(units) > len(shown))
    figure.suptitle(f"Transition probabilities of {label(source)}{rest}")


def _tables(figure: Figure, matrices: list[np.ndarray]) -> list[Axes]:
    """Each matrix as a picture, with its figures where the cells have room."""
    from matplotlib.colors import PowerNorm

    longest = max(map(len, matrices))
    written = longest <= LONGEST_DIAGRAM
    side = max(3.2, CELL_INCHES * (longest + 1) + 0.8) if written else 4.5
    columns = min(len(matrices), max(1, int(14 // side)))
    rows = -(-len(matrices) // columns)
    figure.set_size_inches(max(5.5, side * columns + 1), side * rows + 0.6)
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(len(matrices))]
    for axes, matrix in zip(panels, matrices, strict=True):
        size = len(matrix)
        image = axes.imshow(matrix, origin="upper", aspect="equal", cmap=shades("Blues"), norm=PowerNorm(0.5, 0, 1))
        image.set_interpolation("nearest")
        ticks = list(range(size)) if written else [0, *range(9, size - size // 10, 10 * -(-size // 80))]
        axes.set_yticks(ticks, [str(tick + 1) for tick in ticks], fontsize=8)
        axes.set_xticks([*ticks, size], [*(str(tick + 1) for tick in ticks), "out"], fontsize=8)
        axes.set(xlabel="To state", ylabel="From state")
        for row, column in np.argwhere(matrix >= FAINTEST) if written else ():
            style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "in_layout": False}
            chance = matrix[row, column]
            axes.text(column, row, _figure(chance), color="white" if chance > 0.35 else "black", **style)
    figure.colorbar(image, ax=panels, label="Probability", pad=0.02, aspect=20 * rows)
    return panels


def _diagrams(figure: Figure, matrices: list[np.ndarray]) -> list[Axes]:
    longest = max(map(len, matrices))
    heights = [_height(target - source) for matrix in matrices for source, target in _arcs(matrix)]
    low, high = min(heights) - 0.15, max(heights) + 0.15
    width = STATE_INCHES * (longest + 1.2) + 0.3
    columns = min(len(matrices), max(1, int(9 // width)))  # phones are short, and stand side by side
    rows = -(-len(matrices) // columns)
    figure.set_size_inches(max(width * columns, 6), 0.7 + rows * (STATE_INCHES * (high - low) + 0.3))
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(len(matrices))]
    for axes, matrix in zip(panels, matrices, strict=True):
        axes.set(xlim=(-0.8, longest + 0.4), ylim=(low, high), aspect="equal")
        axes.set_axis_off()
        _diagram(axes, matrix)
    return panels


def _figure(chance: float) -> str:
    return f"{chance:.2f}".removeprefix("0")


def _arcs(matrix: np.ndarray) -> list[tuple[int, int]]:
    possible = np.argwhere(matrix > 0).tolist()
    return [(a, b) for a, b in possible if b - a in (0, 1) or matrix[a, b] >= FAINTEST]


def _height(gap: int) -> float:
    """Where the figure stands for an arc that goes `gap` states on: skips over the row, steps back under it."""
    return {0: 0.62, 1: -0.17}.get(gap, np.sign(gap) * (0.75 + 0.12 * abs(gap)))


def _diagram(axes: Axes, matrix: np.ndarray) -> None:
    from matplotlib.patches import Circle, FancyArrowPatch

    def arrow(start: float, end: float, level: float, bend: float, chance: float, colour: str) -> None:
        patch = FancyArrowPatch((start, level), (end, level), arrowstyle="-|>", mutation_scale=7, shrinkA=0, shrinkB=0)
        patch.set(connectionstyle=f"arc3,rad={bend}", color=colour, linewidth=0.4 + 1.4 * chance, in_layout=False)
        axes.add_artist(patch)

    arrow(-0.7, -RADIUS, 0, 0, 0.3, GREY)
    for state in range(len(matrix)):
        axes.add_artist(Circle((state, 0), RADIUS, facecolor="#dbeaf5", edgecolor=BLUE))
        axes.text(state, -0.01, str(state + 1), ha="center", va="center", fontsize=8)
    for source, target in _arcs(matrix):
        chance, gap = matrix[source, target], target - source
        colour, height = {0: BLUE, 1: "black"}.get(gap, ORANGE), _height(gap)
        if gap == 0:
            arrow(source - 0.11, source + 0.11, 0.17, -3, chance, colour)
        elif gap == 1:
            arrow(source + RADIUS, target - RADIUS, 0, 0, chance, colour)
        else:
            # An arc3 curve rises by half its bend times its length.
            side, bend = np.sign(gap), -2 * (abs(height) - 0.2) / (abs(gap) - 0.34)
            arrow(source + 0.17 * side, target - 0.17 * side, 0.11 * side, bend, chance, colour)
        axes.text((source + target) / 2, height, _figure(chance), ha="center", va="center", fontsize=7, color=colour)
