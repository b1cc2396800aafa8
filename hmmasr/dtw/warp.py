"""Dynamic time warping of one input against many templates, in batches of similar length."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmasr.dtw.steps import RECURSIONS, STEPS, UNORDERED, fixed_path, stretch, trace

BATCH_FRAMES = 1 << 14  # template frames in a batch, padding included
TABLE_CELLS = 1 << 21  # a longer input is taken in strips of rows, so that memory stays bounded
PADDING = 2000  # padded frames that cost about as much as one more batch
BAND_COLUMNS = 4  # a band is filled at least this many columns at a time...
BAND_FRAMES = 1000  # ...and at least this many frames of all the templates together


class _Batch(NamedTuple):
    members: np.ndarray  # the templates' places in the bank
    lengths: np.ndarray
    frames: np.ndarray  # (1 + longest) x templates x (dimensions + 2), each [-2y, |y|^2, 1]; row 0 is unused


class TemplateBank:
    """Templates (frames x dimensions each), laid out once for any number of inputs."""

    def __init__(self, templates: Sequence[np.ndarray]) -> None:
        if not len(templates) or any(t.ndim != 2 or not len(t) for t in templates):
            raise ValueError("warping needs at least one template, and at least one frame in each")
        self.size, self._lengths = len(templates), np.array([len(template) for template in templates])
        self._starts = self._lengths.cumsum() - self._lengths
        joined = np.concatenate(templates)
        # Distances come from |x|^2 - 2xy + |y|^2, which loses least to rounding about the mean.
        self._centre = joined.mean(axis=0, dtype=np.float64)
        self._frames = np.ones((len(joined), len(self._centre) + 2), np.float32)
        np.subtract(joined, self._centre, out=self._frames[:, :-2])
        self._frames[:, -2] = np.einsum("td,td->t", self._frames[:, :-2], self._frames[:, :-2])
        self._frames[:, :-2] *= -2

    @cached_property
    def _batches(self) -> list[_Batch]:
        return list(self._lay_out(np.arange(self.size)))

    def _lay_out(self, chosen: np.ndarray) -> Iterator[_Batch]:
        for places in _similar(self._lengths[chosen]):
            members = chosen[places]
            lengths = self._lengths[members]
            frame = (np.arange(-1, lengths[0])[:, None]).clip(0, lengths - 1)  # the last one serves as padding
            yield _Batch(members, lengths, self._frames.take(self._starts[members] + frame, axis=0))

    def distances(
        self, input: np.ndarray, step: str = STEPS[0], band: int | None = None, chosen: np.ndarray | None = None
    ) -> np.ndarray:
        """The length-normalised distance of frames x dimensions from each template; infinite if not `chosen`.

        The band |i - j| <= `band` is widened to the difference in length where it is narrower. Asymmetric steps cannot
        cross more than 2 Tx - 1 template frames, so a longer template is first thinned evenly to that many.
        """
        rows = self._rows(input, step, band)
        result = np.full(self.size, np.inf)
        for batch in self._batches if chosen is None else self._lay_out(chosen):
            if step == UNORDERED:
                result[batch.members] = _nearest(rows, batch)[1].mean(axis=0)
                continue
            if step not in RECURSIONS:
                result[batch.members] = _along_fixed_path(rows, batch, step)
                continue
            batch, _ = _reachable(batch, len(rows), step)
            height = max(1, TABLE_CELLS // batch.frames[..., 0].size)
            above, radii = None, _radii(batch, len(rows), band)
            for start in range(0, len(rows), height):
                table, low, high = _table(rows[start : start + height], start, batch, radii, above)
                RECURSIONS[step](table, low, high)
                above = table[-1]
            totals = table[-1, batch.lengths, np.arange(len(batch.lengths))]
            result[batch.members] = totals / (len(rows) + batch.lengths * (step == "symmetric"))
        return result

    def paths(self, input: np.ndarray, step: str = STEPS[0], band: int | None = None) -> list[np.ndarray]:
        """The alignment of frames x dimensions with each template, as rows of (input frame, template frame)."""
        rows = self._rows(input, step, band)
        found: dict[int, np.ndarray] = {}
        for whole in self._batches:
            count = max(1, TABLE_CELLS // (len(rows) * len(whole.frames)))  # tracing needs the table in one piece
            for start in range(0, len(whole.members), count):
                part = slice(start, start + count)
                batch = _Batch(whole.members[part], whole.lengths[part], whole.frames[:, part])
                found.update(zip(batch.members.tolist(), _paths(rows, batch, step, band), strict=True))
        return [found[member] for member in range(self.size)]

    def _rows(self, input: np.ndarray, step: str, band: int | None) -> np.ndarray:
        """Each input frame as [x, 1, |x|^2], whose product with a template's frame is their squared distance."""
        if step not in (*STEPS, UNORDERED) or (band is not None and band < 0):
            raise ValueError(f"the step must be one of {', '.join(STEPS)}, and the band not negative")
        if input.shape[1:] != self._centre.shape or not len(input):
            raise ValueError(f"the input must be one or more frames of {len(self._centre)} values, not {input.shape}")
        centred = (input - self._centre).astype(np.float32)
        return np.column_stack([centred, np.ones(len(input), np.float32), np.square(centred).sum(axis=1)])


def distances(
    inputs: Sequence[np.ndarray], templates: Sequence[np.ndarray], step: str = STEPS[0], band: int | None = None
) -> np.ndarray:
    """The distance of every input from every template: inputs x templates."""
    bank = TemplateBank(templates)
    return np.array([bank.distances(input, step, band) for input in inputs]).reshape(len(inputs), len(templates))


def path(input: np.ndarray, template: np.ndarray, step: str = STEPS[0], band: int | None = None) -> np.ndarray:
    """The alignment of two sequences, frames x dimensions each, as rows of (input frame, template frame)."""
    return TemplateBank([template]).paths(input, step, band)[0]


def _similar(lengths: np.ndarray) -> Iterator[np.ndarray]:
    """Batches of indices, longest first, that are neither too large nor too much padded."""
    order = np.argsort(-lengths, kind="stable")
    while len(order):
        longest = lengths[order[0]]
        padding = np.cumsum(longest - lengths[order[: max(1, BATCH_FRAMES // longest)]])
        members, order = np.split(order, [np.searchsorted(padding, PADDING, side="right")])
        yield members


def _reachable(batch: _Batch, frames: int, step: str) -> tuple[_Batch, np.ndarray]:
    """The batch with templates thinned where the steps could not reach their end, and the frames that were kept."""
    lengths = np.minimum(batch.lengths, 2 * frames - 1) if step == "asymmetric" else batch.lengths
    if lengths[0] == batch.lengths[0]:
        return batch, np.broadcast_to(np.arange(lengths[0])[:, None], (lengths[0], len(lengths)))
    kept = stretch(batch.lengths, lengths)
    places = np.vstack([np.zeros_like(lengths), 1 + kept])
    return _Batch(batch.members, lengths, batch.frames[places, np.arange(len(lengths))]), kept


def _radii(batch: _Batch, frames: int, band: int | None) -> np.ndarray | None:
    """How far from the diagonal each template's path may stray; None if the band rules nothing out."""
    if band is None or band >= max(frames, batch.lengths[0]):
        return None
    return np.maximum(band, np.abs(batch.lengths - frames))


def _table(
    rows: np.ndarray, start: int, batch: _Batch, radii: np.ndarray | None, above: np.ndarray | None
) -> tuple[np.ndarray, int, int]:
    """The local distances of a strip of input frames from `start` on, under the totals of the strip `above`.

    Also the least and greatest j - i of the cells that a path may use. Most others are left unset.
    """
    (width, count, _), height = batch.frames.shape, len(rows)
    table = np.empty((1 + height, width, count), np.float32)
    if radii is None:
        low, high = -height, width
        _fill(table[1:, 1:], rows, batch.frames[1:])
    else:
        low, high = start - int(radii.max()), start + int(radii.max())
        columns = max(BAND_COLUMNS, BAND_FRAMES // count) if high - low < width else width
        for left in range(max(1, low + 1), min(width, height + high + 1), columns):
            right, top = left + columns, max(1, left - high)
            bottom = min(height + 1, right - low)
            _fill(table[top:bottom, left:right], rows[top - 1 : bottom - 1], batch.frames[left:right])
        _fence(table, start, radii)
    table[1:, 0] = np.inf
    if above is None:
        table[0], table[0, 0] = np.inf, 0
    else:
        table[0] = above
    return table, low, high


def _fill(cells: np.ndarray, rows: np.ndarray, frames: np.ndarray) -> None:
    """Write the distances between input rows and template frames into rows x frames x templates."""
    local = cells.reshape(len(rows), -1)
    np.matmul(rows, frames.reshape(-1, rows.shape[1]).T, out=local)
    np.sqrt(np.abs(local, out=local), out=local)  # rounding can leave a square just below 0


def _fence(table: np.ndarray, start: int, radii: np.ndarray) -> None:
    """Make infinite the diagonal on either side of each template's band, and of the widest. No step can cross one."""
    height, width, count = table.shape
    rows = np.arange(height)[:, None]
    for side in (-1, 1):
        columns = rows + (start + side * (radii + 1))  # height x templates
        columns *= (columns > 0) & (columns < width)  # any outside the table go to the first column
        table.reshape(-1)[(rows * width + columns) * count + np.arange(count)] = np.inf
        table[rows[:, 0], columns[:, radii.argmax()]] = np.inf


def _along_fixed_path(rows: np.ndarray, batch: _Batch, step: str) -> np.ndarray:
    inputs, places, steps = fixed_path(len(rows), batch.lengths, step)
    height = max(1, BATCH_FRAMES // len(steps))
    totals = np.zeros(len(steps))
    for start in range(0, len(inputs), height):
        strip = slice(start, start + height)
        squares = batch.frames[1 + places[strip], np.arange(len(steps))] @ rows[inputs[strip], :, None]
        totals += np.sqrt(np.abs(squares[..., 0])).sum(axis=0, where=np.arange(len(inputs))[strip, None] < steps)
    return np.asarray(totals / steps)


def _nearest(rows: np.ndarray, batch: _Batch) -> tuple[np.ndarray, np.ndarray]:
    """The nearest frame of each template to each input frame, and its distance; both input frames x templates."""
    height = max(1, TABLE_CELLS // batch.frames[..., 0].size)
    padding = np.arange(len(batch.frames) - 1)[:, None] >= batch.lengths
    places, least = [], []
    for start in range(0, len(rows), height):
        local = _table(rows[start : start + height], start, batch, None, None)[0][1:, 1:]
        local[:, padding] = np.inf
        places.append(local.argmin(axis=1))
        least.append(local.min(axis=1))
    return np.concatenate(places), np.concatenate(least)


def _paths(rows: np.ndarray, batch: _Batch, step: str, band: int | None) -> list[np.ndarray]:
    if step == UNORDERED:
        return [np.column_stack([np.arange(len(rows)), column]) for column in _nearest(rows, batch)[0].T]
    if step not in RECURSIONS:
        inputs, places, steps = fixed_path(len(rows), batch.lengths, step)
        return [np.column_stack([inputs, column])[:count] for column, count in zip(places.T, steps, strict=True)]
    batch, kept = _reachable(batch, len(rows), step)
    local, low, high = _table(rows, 0, batch, _radii(batch, len(rows), band), None)
    totals = local.copy()
    RECURSIONS[step](totals, low, high, every_row=True)
    paths = trace(local, totals, batch.lengths, step)
    return [np.column_stack([path[:, 0], column[path[:, 1]]]) for path, column in zip(paths, kept.T, strict=True)]
