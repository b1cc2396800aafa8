"""What the states of one word emit: their rows of B, or their mixtures over the frames that they own."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.decoding.alignment import align
from hmmasr.emissions.cosine import WHITENED, Cosine
from hmmasr.emissions.discrete import Discrete
from hmmasr.emissions.gmm import Gmm
from hmmasr.errors import HmmasrError, UsageError
from hmmasr.features.folder import FeatureFolder
from hmmasr.language.lexicon import match_words
from hmmasr.models.hmm import HmmModel
from hmmasr.models.words import codeword_table
from hmmasr.reports.plots.figure import BLUE, ORANGE, WIDTH, Axes, Figure, label, shades
from hmmasr.reports.plots.geometry import AXES, Plane
from hmmasr.reports.plots.inputs import load_hmm, spelled

MOST_CLIPS = 200  # that are aligned
MOST_DOTS = 600  # of one sort in one panel
MOST_PANELS = 60
COLUMNS = 5
DEVIATIONS = 2  # the radius of an ellipse
NAMED_CODEWORDS = 6


class Shown(NamedTuple):
    name: str  # its number in the word, and its phone if it has one
    state: int  # of the acoustic model


class Components(NamedTuple):
    """The densities of one state."""

    weights: np.ndarray  # densities
    means: np.ndarray  # densities x dimensions
    variances: np.ndarray | None  # densities x dimensions; for full covariances, x dimensions again


class View(NamedTuple):
    """How the densities of a word's states, and frames, are put on the page."""

    mixtures: dict[int, Components]  # by state of the acoustic model
    plane: Plane
    transform: Callable[[np.ndarray], np.ndarray]  # takes frames x dimensions into the space of the densities
    axes: tuple[str, str]
    key: str


class Owned(NamedTuple):
    """Clips of the word, and the state that their best paths give each frame."""

    clips: list[np.ndarray]  # each frames x dimensions, as the acoustic model sees them
    states: np.ndarray  # the frames of all clips, end to end


def emissions(
    figure: Figure, source: Path, feats: Path | None = None, text: str | None = None, state: int | None = None
) -> None:
    """All states of a word's first pronunciation, or just `state`, counted from 1."""
    model = load_hmm(source, "emissions")
    word, *more = spelled(model, text) if text else (model.heard or model.words)[:1]
    if more:
        raise UsageError("`plot emissions` shows one word at a time. Give a single word to --text.")
    states = _states_of(model, word)
    if state and state > len(states):
        raise UsageError(f"--state {state} is past the last state of {word!r}, which has {len(states)}.")
    shown = [states[state - 1]] if state else states
    owned = _align(model, word, source, feats) if feats else None
    subject = f"{f'State {shown[0].name}' if state else 'The states'} of “{label(word)}” in {label(source)}"
    emission = model.emission
    if table := codeword_table(emission):
        title = "B, the probability of each codeword" if table is emission else "The weight of each codeword's Gaussian"
        _tables(figure, table, title, shown, owned, subject)
    elif isinstance(emission, Cosine):
        _panels(figure, _directions(emission, states), shown, owned, subject)
    else:
        try:
            gmm = emission.mixtures()
        except TypeError as error:
            raise HmmasrError(f"{source}: {emission.tag} emissions cannot be drawn. Plot its `trellis`.") from error
        _panels(figure, _mixtures(gmm, states, shown), shown, owned, subject)


def _states_of(model: HmmModel, word: str) -> list[Shown]:
    inventory = model.inventory
    units = [unit for unit in inventory.pronunciations(word)[0] for _ in inventory.units[unit].states]
    return [
        Shown(f"{number} ({label(unit, 8)})" if inventory.subword else str(number), state)
        for number, (unit, state) in enumerate(zip(units, inventory.word_states(word)[0], strict=True), 1)
    ]


def _align(model: HmmModel, word: str, source: Path, feats: Path) -> Owned:
    folder = FeatureFolder.open(feats)
    model.front_end.require_same(folder.front_end, str(source), str(feats))
    spelling = match_words({one for entry in folder.entries for one in model.split(entry.text)}, model.words)[0]
    usable = []
    for entry in folder.entries:
        words = tuple(spelling.get(one, "") for one in model.split(entry.text))
        if word in words and all(words) and not entry.copy_of:
            usable.append((entry, words))
    if not usable:
        raise HmmasrError(f"{feats} has no clip of {word!r}. Choose another word with --text, or other features.")
    clips, states = [], []
    for entry, words in usable[:: -(-len(usable) // MOST_CLIPS)]:
        frames = folder.load(entry)
        clips.append(model.prepare(frames))
        states.append(align(model, frames, words, entry.id).states)
    return Owned(clips, np.concatenate(states))


def _tables(
    figure: Figure, emission: Discrete, title: str, shown: Sequence[Shown], owned: Owned | None, subject: str
) -> None:
    """For each stream, B as a picture, or one row of it as bars; and the codewords that the states were given."""
    tables, codebook, rows = emission.probabilities, emission.codebook, [one.state for one in shown]
    symbols = np.concatenate([codebook.encode(clip) for clip in owned.clips]) if owned else None
    each = 2 if owned and len(rows) > 1 else 1
    height = 2.2 if len(rows) == 1 else np.clip(0.8 + 0.14 * len(rows), 1.8, 6)
    figure.set_size_inches(np.clip(max(codebook.sizes) / 60 + 2, WIDTH, 36), 0.7 + height * each * len(tables))
    grid = figure.subplots(each * len(tables), squeeze=False).reshape(len(tables), each)
    for stream, (table, panels) in enumerate(zip(tables, grid, strict=True)):
        seen = None
        if owned and symbols is not None:
            counts = np.array([np.bincount(symbols[owned.states == s, stream], minlength=table.shape[1]) for s in rows])
            seen = counts / counts.sum(axis=1, keepdims=True).clip(1)
        prefix = f"Stream {stream + 1}: " if len(tables) > 1 else ""
        panels[0].set_title(prefix + title)
        if len(rows) == 1:
            _row(panels[0], table[rows[0]], None if seen is None else seen[0])
        else:
            _matrix(figure, panels[0], table[rows], shown, "Probability")
            if seen is not None:
                panels[1].set_title(f"{prefix}Codewords of the frames that each state owns")
                _matrix(figure, panels[1], seen, shown, "Share of its frames")
        for axes in panels:
            axes.set(xlabel="Codeword", xlim=(-0.5, table.shape[1] - 0.5))
            axes.locator_params(axis="x", integer=True)
    figure.suptitle(subject)


def _matrix(figure: Figure, axes: Axes, table: np.ndarray, shown: Sequence[Shown], quantity: str) -> None:
    from matplotlib.colors import PowerNorm

    # By the square root, or the few likeliest codewords would hide all others.
    image = axes.imshow(table, cmap=shades("Blues"), norm=PowerNorm(0.5, 0), interpolation="nearest")
    step = -(-len(shown) // 36)
    axes.set_yticks(range(0, len(shown), step), [one.name for one in shown[::step]], fontsize=8)
    axes.set_ylabel("State")
    figure.colorbar(image, ax=axes, label=quantity, pad=0.02)


def _row(axes: Axes, row: np.ndarray, seen: np.ndarray | None) -> None:
    axes.bar(range(len(row)), row, color=BLUE, label="the model")
    tops = row if seen is None else np.maximum(row, seen)
    named: list[int] = []
    for codeword in np.argsort(-row, kind="stable")[:NAMED_CODEWORDS].tolist():
        if all(abs(codeword - other) > len(row) / 30 for other in named):  # or the numbers would collide
            named.append(codeword)
            axes.annotate(str(codeword), (codeword, tops[codeword]), (0, 4), textcoords="offset points", ha="center")
    if seen is not None:
        (used,) = seen.nonzero()
        axes.plot(used, seen[used], "o", color=ORANGE, markersize=3, label="share of the frames that the state owns")
        axes.legend(loc="upper center", ncols=2)
    axes.set(ylabel="Probability", ylim=(0, 1.35 * tops.max()))


def _mixtures(gmm: Gmm, states: Sequence[Shown], shown: Sequence[Shown]) -> View:
    mixtures = {one.state: _components(gmm, one.state) for one in states}
    # The means of fewer than three densities span no plane, so such a state is shown in that of its word.
    spanning = shown if len(mixtures[shown[0].state].weights) >= 3 else states
    plane = _plane_of([mixtures[one.state] for one in spanning])
    key = f"Ellipses: each density at {DEVIATIONS} standard deviations, thicker for more weight"
    return View(mixtures, plane, np.asarray, AXES, key)


def _directions(cosine: Cosine, states: Sequence[Shown]) -> View:
    """A cosine state has no spread of its own. It is drawn at its average frame, which lies in its direction."""

    def whitened(frames: np.ndarray) -> np.ndarray:
        return cosine.background.whiten(cosine.background.centre(frames))

    averages = cosine.averages[:, WHITENED]
    mixtures = {state: Components(np.ones(1), averages[[state]], None) for _, state in states}
    axes = ("First principal axis (cosine)", "Second principal axis (cosine)")
    return View(mixtures, Plane.through(averages[list(mixtures)]), whitened, axes, "Crosses: the mean of each state")


def _panels(figure: Figure, view: View, shown: Sequence[Shown], owned: Owned | None, subject: str) -> None:
    """A panel for each state, all in one plane."""
    if len(shown) > MOST_PANELS:
        subject, shown = f"{subject}: the first {MOST_PANELS}; choose others with --state", shown[:MOST_PANELS]
    points = view.plane.project(view.transform(np.concatenate(owned.clips))) if owned else np.zeros((0, 2))
    owners = owned.states if owned else np.zeros(0)

    columns = min(len(shown), COLUMNS if len(shown) <= 6 * COLUMNS else 2 * COLUMNS)
    rows = -(-len(shown) // columns)
    figure.set_size_inches((6, 5.2) if len(shown) == 1 else (max(WIDTH, 1.5 * columns), 1.4 + 1.5 * rows))
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    area = 18 if len(shown) == 1 else 6  # of a dot
    for axes, one in zip(panels, shown, strict=False):
        own = points[owners == one.state]
        if owned:
            _dots(axes, points[owners != one.state], "#dddddd", area)
            _dots(axes, own, BLUE, area)
        _densities(axes, view.mixtures[one.state], view.plane)
        axes.set_title(f"{one.name}: {len(own):,} frames" if owned else one.name, pad=2)
    for spare in range(len(shown), len(panels)):
        panels[spare].set_axis_off()
        panels[spare - columns].tick_params(labelbottom=True)
    figure.supylabel(view.axes[1], fontsize=9)
    figure.supxlabel(view.axes[0], fontsize=9)
    figure.suptitle(f"{subject}\n{view.key}" + "\nBlue: the frames that the state owns. Grey: the others" * bool(owned))


def _components(mixtures: Gmm, state: int) -> Components:
    (used,) = mixtures.weights[state].nonzero()
    gaussians = mixtures.gaussians.take(state * mixtures.weights.shape[1] + used)
    return Components(mixtures.weights[state, used], gaussians.means, gaussians.variances)


def _plane_of(mixtures: Sequence[Components]) -> Plane:
    """Where these mixtures spread most, with each dimension scaled to deviation 1 so that none decides alone."""
    weights = np.concatenate([mixture.weights for mixture in mixtures]) / len(mixtures)
    means = np.concatenate([mixture.means for mixture in mixtures])
    centre = weights @ means
    within = np.tensordot(weights, np.concatenate([mixture.variances for mixture in mixtures]), 1)
    scatter = (weights * (means - centre).T) @ (means - centre) + _as_matrix(within)
    scale = np.sqrt(scatter.diagonal())
    plane = Plane.of(centre, scatter / np.outer(scale, scale))
    return plane._replace(directions=plane.directions / scale)


def _as_matrix(variance: np.ndarray) -> np.ndarray:
    return np.diag(variance) if variance.ndim == 1 else variance


def _dots(axes: Axes, points: np.ndarray, colour: str, area: float) -> None:
    x, y = points[:: 1 + len(points) // MOST_DOTS].T
    axes.scatter(x, y, area, colour, linewidths=0, antialiased=False)


def _densities(axes: Axes, mixture: Components, plane: Plane) -> None:
    centres = plane.project(mixture.means)
    axes.plot(*centres.T, "+", color=ORANGE, markersize=10 if mixture.variances is None else 5, zorder=3)
    if mixture.variances is None:
        return
    angles = np.linspace(0, 2 * np.pi, 60)
    circle = DEVIATIONS * np.array([np.cos(angles), np.sin(angles)])
    for weight, centre, variance in zip(mixture.weights, centres, mixture.variances, strict=True):
        spreads, directions = np.linalg.eigh(plane.directions @ _as_matrix(variance) @ plane.directions.T)
        outline = centre[:, None] + (directions * np.sqrt(spreads.clip(0))) @ circle
        axes.plot(*outline, color=ORANGE, linewidth=0.3 + 1.2 * weight / mixture.weights.max())
