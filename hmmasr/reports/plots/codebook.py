"""Plots of vector quantizers: their cells, and what more codewords buy."""

from collections import defaultdict
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from hmmasr.features.folder import FeatureFolder
from hmmasr.features.settings import FrontEnd
from hmmasr.reports.plots.figure import BLUE, GREY, ORANGE, PALETTE, WIDTH, Axes, Figure, label
from hmmasr.reports.plots.geometry import AXES, Plane
from hmmasr.reports.symbols import codebook_at
from hmmasr.store.artifact import describe, kind_of
from hmmasr.vq.codebook import Codebook
from hmmasr.vq.distances import Distance, unit

MOST_FRAMES = 50_000  # that are coded
MOST_DOTS = 1500
GRID = 240


def cells(figure: Figure, source: Path, feats: Path | None = None) -> None:
    """A row for each stream, seen in the plane in which its codewords spread most."""
    codebook, front_end = codebook_at(source)
    distance = Distance(codebook.distance, codebook.power)
    streams = _vectors(codebook, front_end, source, feats) if feats else None
    count = len(codebook.streams)
    figure.set_size_inches(WIDTH, 1.2 + 3 * count)
    grid = figure.add_gridspec(2 * count, 2 if streams else 1)
    for stream, codewords in enumerate(codebook.codewords):
        view = unit if distance.name == "cosine" else np.asarray  # cosine sees only directions
        plane = Plane.through(view(codewords))
        points = plane.project(view(codewords))
        axes = figure.add_subplot(grid[2 * stream : 2 * stream + 2, 0])
        axes.set(xlabel=AXES[0], ylabel=AXES[1])
        name, area = f"Stream {stream + 1}: codewords" if count > 1 else "Codewords", min(30, 2500 / len(points))
        if streams:
            vectors = streams[stream]
            nearest = distance.nearest(vectors, codewords)[0]
            _some_cells(axes, plane.project(view(vectors)), nearest, points)
            axes.set_title(f"{name}, and the frames of a few cells")
            panels = (figure.add_subplot(grid[2 * stream + row, 1]) for row in (0, 1))
            _loads(nearest, distance.between(vectors, codewords[nearest]), len(codewords), *panels)
        else:
            low, high = points.min(axis=0), points.max(axis=0)
            margin = 0.1 * (high - low).max() or 1
            x, y = np.linspace(low - margin, high + margin, GRID).T
            line = plane.centre + np.outer(x, plane.directions[0])
            owners = [distance.nearest(line + at * plane.directions[1], codewords)[0] for at in y]
            cut = np.unique(owners)
            tints = _colours(np.searchsorted(cut, owners))
            axes.imshow(tints, alpha=0.5, extent=(x[0], x[-1], y[0], y[-1]), interpolation="nearest")
            axes.scatter(points[:, 0], points[:, 1], area / 2, GREY, marker="+", linewidths=0.8)
            axes.scatter(points[cut, 0], points[cut, 1], max(30, area), _colours(np.arange(len(cut))), edgecolors="k")
            axes.set_title(f"{name}: circles for the {len(cut)} whose cells this plane cuts, crosses for the others")
    sizes = " + ".join(map(str, codebook.sizes))
    figure.suptitle(f"{label(source)}: {sizes} codewords, distortion {codebook.distortion:.4g} ({codebook.distance})")


def distortion(figure: Figure, *sources: Path) -> None:
    """A line for each way of making a codebook, and each front end."""
    lines, loaded = defaultdict(list), [codebook_at(source) for source in sources]
    front_ends = list(dict.fromkeys(front_end for _, front_end in loaded))
    for source, (codebook, front_end) in zip(sources, loaded, strict=True):
        settings = describe(source)["made"].get("settings")
        algorithm = settings.get("algorithm", "") if kind_of(source) == "codebook" and type(settings) is dict else ""
        streams, frames = len(codebook.streams), codebook.frames
        parts = (
            str(algorithm),
            codebook.distance,
            f"{streams} streams" * (streams > 1),
            f"{frames} frames" * (frames > 1),
            f"front end {front_ends.index(front_end) + 1} ({front_end.kind})" * (len(front_ends) > 1),
        )
        lines[", ".join(map(label, filter(None, parts)))].append((max(codebook.sizes), codebook.distortion))
    axes = figure.subplots()
    for marker, (name, points) in zip(cycle("osD^v"), lines.items()):
        axes.plot(*zip(*sorted(points), strict=True), marker=marker, fillstyle="none", label=name)
    sizes = sorted({size for points in lines.values() for size, _ in points})
    axes.set_xscale("log", base=2)
    axes.set_xticks(sizes, map(str, sizes))
    axes.set_xticks([], minor=True)
    axes.set(
        xlabel="Codewords", ylabel="Distortion: mean distance from\na scaled frame to its codeword", ylim=(0, None)
    )
    axes.legend()
    figure.suptitle("Distortion against the size of the codebook")


def _vectors(codebook: Codebook, front_end: FrontEnd, source: Path, feats: Path) -> list[np.ndarray]:
    folder = FeatureFolder.open(feats)
    front_end.require_same(folder.front_end, str(source), str(feats))
    stride = 1 + sum(entry.frames for entry in folder.entries) // MOST_FRAMES
    clips = [codebook.vectors(folder.load(entry)) for entry in folder.entries[::stride]]
    return [np.concatenate(stream) for stream in zip(*clips, strict=True)]


def _colours(cells: np.ndarray) -> np.ndarray:
    from matplotlib import colormaps

    return np.asarray(colormaps["tab20"](cells % 20))


def _some_cells(axes: Axes, frames: np.ndarray, nearest: np.ndarray, codewords: np.ndarray) -> None:
    """Frames and codewords in the plane. Cells overlap there, so only a few that lie far apart get colours."""
    counts = np.bincount(nearest, minlength=len(codewords))
    candidates = np.flatnonzero(counts >= np.median(counts) / 2)
    chosen = [candidates[np.hypot(*codewords[candidates].T).argmax()]]
    while len(chosen) < min(len(PALETTE), len(candidates)):
        gaps = np.linalg.norm(codewords[candidates, None] - codewords[chosen], axis=2).min(axis=1)
        chosen.append(candidates[gaps.argmax()])
    dots = {"s": 5, "marker": "s", "linewidths": 0, "antialiased": False}
    _scatter(axes, frames[:: 1 + len(frames) // MOST_DOTS], c="#dddddd", **dots)
    for cell, colour in zip(chosen, PALETTE, strict=False):
        own = frames[nearest == cell]
        _scatter(axes, own[:: 1 + 10 * len(own) // MOST_DOTS], c=colour, **dots)
        box = {"facecolor": "white", "edgecolor": colour, "pad": 1.5}
        axes.annotate(str(cell), codewords[cell], (6, 6), textcoords="offset points", bbox=box)
    _scatter(axes, codewords, s=np.clip(500 / len(codewords), 2, 20), c="black", linewidths=0)
    _scatter(axes, codewords[chosen], s=36, c=PALETTE[: len(chosen)], edgecolors="black")


def _scatter(axes: Axes, points: np.ndarray, **style: Any) -> None:
    axes.scatter(points[:, 0], points[:, 1], **style)


def _loads(nearest: np.ndarray, errors: np.ndarray, size: int, top: Axes, bottom: Axes) -> None:
    counts = np.bincount(nearest, minlength=size)
    order = np.argsort(-counts, kind="stable")
    top.stairs(100 * counts[order] / len(nearest), fill=True, color=BLUE)
    top.set(ylabel="Frames (%)", xlim=(0, size), xticklabels=[], title=f"Cells of {len(nearest):,} frames")
    if counts.max() > 30 * np.median(counts):  # digital silence fills one cell, which would flatten all the others
        top.set_yscale("log")
        top.yaxis.set_major_formatter("{x:g}")
    bottom.stairs((np.bincount(nearest, errors, size) / np.maximum(counts, 1))[order], fill=True, color=ORANGE)
    bottom.set(ylabel="Mean distance", xlim=(0, size), xlabel="Cell, fullest first")
