"""The four alignments, each for a batch of templates at once.

A table is (1 + input frames) x (1 + template frames) x templates. Its first row holds the totals so far, and its
first column is infinite. A recursion turns the local distances d in the rest into totals g, in place: in the last
row at least, and in all with `every_row`. It visits only the cells (i, j) with low <= j - i <= high. The diagonal on
either side of those must be infinite, and the rest of the table may hold anything.
"""

from itertools import pairwise

import numpy as np

STEPS = ("symmetric", "asymmetric", "linear", "none")
UNORDERED = "unordered"  # no alignment at all: each input frame takes the nearest frame of the template


def symmetric(table: np.ndarray, low: int, high: int, every_row: bool = False) -> None:
    """g(i, j) = min(g(i-1, j-1) + 2d, g(i-1, j) + d, g(i, j-1) + d), an anti-diagonal at a time.

    Each needs only the two before it. They are copied out, indexed by i: NumPy is far faster on contiguous arrays.
    """
    height, width, count = table.shape
    cells, stride = table.reshape(-1, count), width - 1
    older, old, new, scratch = np.full((4, height, count), np.inf, table.dtype)
    totals = np.arange(height + stride)  # i + j
    tops = np.maximum(np.maximum(totals - stride, 0), (totals - high) // 2)
    bottoms = np.minimum(np.minimum(totals + 1, height), (totals - low + 3) // 2)
    firsts, ends = np.maximum(tops, 1), np.minimum(bottoms, totals)  # without the first row and column
    for total, top, bottom, first, end in np.column_stack([totals, tops, bottoms, firsts, ends])[
        tops < bottoms
    ].tolist():
        diagonal = cells[total + top * stride : total + bottom * stride : stride]
        new[top:bottom] = diagonal
        if first < end:
            local = new[first:end]
            best = np.add(older[first - 1 : end - 1], local, scratch[first:end])
            np.minimum(best, old[first - 1 : end - 1], out=best)
            np.minimum(best, old[first:end], out=best)
            local += best
        if every_row:
            diagonal[:] = new[top:bottom]
        elif bottom == height:
            diagonal[-1] = new[-1]
        older, old, new = old, new, older


def asymmetric(table: np.ndarray, low: int, high: int, every_row: bool = False) -> None:
    """g(i, j) = d + min(g(i-1, j), g(i-1, j-1), g(i-1, j-2)), a row at a time."""
    for i, (above, row) in enumerate(pairwise(table), 1):
        first, end = max(1, i + low), min(len(row), i + high + 1)
        if first < end:
            best = np.minimum(above[first:end], above[first - 1 : end - 1])
            skipping = best[max(first, 3) - first :]  # no skip from the first column: a path starts at (1, 1)
            np.minimum(skipping, above[end - 2 - len(skipping) : end - 2], out=skipping)
            row[first:end] += best


RECURSIONS = {"symmetric": symmetric, "asymmetric": asymmetric}
# Each move as (input frames, template frames, times d is paid)
MOVES = {"symmetric": ((1, 1, 2), (1, 0, 1), (0, 1, 1)), "asymmetric": ((1, 1, 1), (1, 0, 1), (1, 2, 1))}


def trace(local: np.ndarray, totals: np.ndarray, lengths: np.ndarray, step: str) -> list[np.ndarray]:
    """Each template's best path, as rows of (input frame, template frame), found backwards from its last cell.

    `local` and `totals` are the table before and after the recursion. `lengths` has the frames of each template.
    """
    down, across, weight = np.array(MOVES[step]).T[:, :, None]
    each = np.arange(len(lengths))
    i, j = np.full(len(lengths), len(totals) - 1), lengths
    visited = [(i, j)]
    while (moving := (i > 1) | (j > 1)).any():
        move = (totals[i - down, np.maximum(j - across, 0), each] + weight * local[i, j, each]).argmin(axis=0)
        i, j = i - moving * down[move, 0], j - moving * across[move, 0]
        visited.append((i, j))
    paths = np.array(visited[::-1]).transpose(2, 0, 1) - 1
    return [path[(~path.any(axis=1)).sum() - 1 :] for path in paths]  # short paths waited at (0, 0)


def fixed_path(frames: int, lengths: np.ndarray, step: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For "linear" and "none": input frames (steps), template frames (steps x templates), and the steps that count."""
    if step == "linear":
        return np.arange(frames), stretch(lengths, np.full_like(lengths, frames)), np.full_like(lengths, frames)
    steps = np.arange(max(frames, lengths.max()))  # the shorter sequence holds its last frame
    return np.minimum(steps, frames - 1), np.minimum(steps[:, None], lengths - 1), np.maximum(lengths, frames)


def stretch(lengths: np.ndarray, new_lengths: np.ndarray) -> np.ndarray:
    """The nearest frames when each sequence is evenly resampled, end to end: longest new length x sequences."""
    span = np.maximum(new_lengths - 1, 1)
    places = np.arange(new_lengths.max())[:, None]
    return np.asarray(np.minimum((2 * places * (lengths - 1) + span) // (2 * span), lengths - 1))
