"""Plots of vector quantizers: their cells, and what more codewords buy."""

from collections import defaultdict
from itertools import cycle
from pathlib import Path

import numpy as np

from hmmasr.errors import HmmasrError
from hmmasr.features.folder import FeatureFolder
from hmmasr.features.settings import FrontEnd
from hmmasr.models.codebook import load_codebook
from hmmasr.models.repository import load_model
from hmmasr.reports.inspect_artifacts import codebook_in
from hmmasr.reports.plots.figure import BLUE, GREY, ORANGE, WIDTH, Axes, Figure, label
from hmmasr.store.artifact import describe, kind_of
from hmmasr.vq.codebook import Codebook
from hmmasr.vq.distances import Distance, unit

MOST_FRAMES = 50_000  # that are coded
MOST_DOTS = 1500
GRID = 240


def cells(figure: Figure, source: Path, feats: Path | None = None) -> None:
    """A row for each stream, seen in the plane in which its codewords spread most."""
    codebook, front_end = _load(source)
    distance = Distance(codebook.distance, codebook.power)
    streams = _vectors(codebook, front_end, source, feats) if feats else None
    count = len(codebook.streams)
    figure.set_size_inches(WIDTH, 1.2 + 2.8 * count)
    grid = figure.add_gridspec(2 * count, 2 if streams else 1)
    for stream, codewords in enumerate(codebook.codewords):
        view = unit if distance.name == "cosine" else np.asarray  # cosine sees only directions
        centre, plane = _principal_plane(view(codewords))
        points = (view(codewords) - centre) @ plane.T
        axes = figure.add_subplot(grid[2 * stream : 2 * stream + 2, 0])
        axes.set(xlabel="First principal axis", ylabel="Second principal axis")
        name, area = f"Stream {stream + 1}: codewords" if count > 1 else "Codewords", min(30, 2500 / len(points))
        if streams:
            vectors = streams[stream]
            nearest = distance.nearest(vectors, codewords)[0]
            shown = slice(None, None, -(-len(vectors) // MOST_DOTS))
            x, y = plane @ (view(vectors[shown]) - centre).T
            axes.scatter(x, y, 7, _colours(nearest[shown]), marker="s", linewidths=0, antialiased=False)
            axes.scatter(points[:, 0], points[:, 1], area, "black", linewidths=0)
            axes.set_title(f"{name}, and frames coloured by cell")
            panels = (figure.add_subplot(grid[2 * stream + row, 1]) for row in (0, 1))
            _loads(nearest, distance.between(vectors, codewords[nearest]), len(codewords), *panels)
        else:
            low, high = points.min(axis=0), points.max(axis=0)
            margin = 0.1 * (high - low).max() or 1
            x, y = np.linspace(low - margin, high + margin, GRID).T
            owners = [distance.nearest(centre + np.outer(x, plane[0]) + at * plane[1], codewords)[0] for at in y]
            cut = np.unique(owners)
            tints = _colours(np.searchsorted(cut, owners))
            axes.imshow(tints, alpha=0.5, extent=(x[0], x[-1], y[0], y[-1]), interpolation="nearest")
            axes.scatter(points[:, 0], points[:, 1], area / 2, GREY, marker="+", linewidths=0.8)
            axes.scatter(points[cut, 0], points[cut, 1], max(30, area), _colours(np.arange(len(cut))), edgecolors="k")
            axes.set_title(f"{name}: circles for the {len(cut)} whose cells this plane cuts, crosses for the others")
    sizes = " + ".join(map(str, codebook.sizes))
    figure.suptitle(f"{label(source)}: {sizes} codewords, distortion {codebook.distortion:.4g} ({codebook.distance})")


def distortion(figure: Figure, *sources: Path) -> None:
    """A line for each way of making a codebook."""
    lines = defaultdict(list)
    for source in sources:
        codebook, settings = _load(source)[0], describe(source)["made"].get("settings")
        algorithm = settings.get("algorithm", "") if kind_of(source) == "codebook" and type(settings) is dict else ""
        streams, frames = len(codebook.streams), codebook.frames
        parts = (
            str(algorithm),
            codebook.distance,
            f"{streams} streams" * (streams > 1),
            f"{frames} frames" * (frames > 1),
        )
        lines[", ".join(map(label, filter(None, parts)))].append((max(codebook.sizes), codebook.distortion))
    axes = figure.subplots()
    for marker, (name, points) in zip(cycle("osD^v"), lines.items()):
        axes.plot(*zip(*sorted(points), strict=True), marker=marker, fillstyle="none", label=name)
    sizes = sorted({size for points in lines.values() for size, _ in points})
    axes.set_xscale("log", base=2)
    axes.set_xticks(sizes, map(str, sizes))
    axes.set_xticks([], minor=True)
    axes.set(xlabel="Codewords", ylabel="Mean distance from a frame\nto its codeword", ylim=(0, None))
    axes.legend()
    figure.suptitle("Distortion against the size of the codebook")


def _load(path: Path) -> tuple[Codebook, FrontEnd]:
    if kind_of(path) == "codebook":
        return load_codebook(path)
    model = load_model(path)
    if not (codebook := codebook_in(model)):
        raise HmmasrError(f"{path} has no codebook. Give a codebook, or a discrete or semicontinuous model.")
    return codebook, model.front_end


def _vectors(codebook: Codebook, front_end: FrontEnd, source: Path, feats: Path) -> list[np.ndarray]:
    folder = FeatureFolder.open(feats)
    front_end.require_same(folder.front_end, str(source), str(feats))
    stride = 1 + sum(entry.frames for entry in folder.entries) // MOST_FRAMES
    clips = [codebook.vectors(folder.load(entry)) for entry in folder.entries[::stride]]
    return [np.concatenate(stream) for stream in zip(*clips, strict=True)]


def _colours(cells: np.ndarray) -> np.ndarray:
    from matplotlib import colormaps

    return np.asarray(colormaps["tab20"](cells % 20))


def _principal_plane(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre, and 2 x dimensions directions; the second is zero where there is only one dimension."""
    centre = points.mean(axis=0)
    directions = np.linalg.eigh((points - centre).T @ (points - centre))[1].T[::-1]
    return centre, np.vstack([directions, np.zeros_like(centre)])[:2]


def _loads(nearest: np.ndarray, errors: np.ndarray, size: int, top: Axes, bottom: Axes) -> None:
    counts = np.bincount(nearest, minlength=size)
    order = np.argsort(-counts, kind="stable")
    top.stairs(100 * counts[order] / len(nearest), fill=True, color=BLUE)
    top.set(ylabel="Frames (%)", xlim=(0, size), xticklabels=[], title=f"Cells of {len(nearest):,} frames")
    bottom.stairs((np.bincount(nearest, errors, size) / np.maximum(counts, 1))[order], fill=True, color=ORANGE)
    bottom.set(ylabel="Distortion", xlim=(0, size), xlabel="Cell, fullest first")
