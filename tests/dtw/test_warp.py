import tracemalloc
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from dtaidistance import dtw_ndim

from hmmasr.dtw import warp
from hmmasr.dtw.shortlist import Shortlist
from hmmasr.dtw.steps import STEPS
from hmmasr.dtw.warp import TemplateBank, distances, path

MOVES = {"symmetric": {(1, 1): 2, (1, 0): 1, (0, 1): 1}, "asymmetric": {(1, 0): 1, (1, 1): 1, (1, 2): 1}}


def sequences(lengths, seed=0, dimensions=3):
    random = np.random.default_rng(seed)
    return [random.normal(size=(length, dimensions)) for length in lengths]


def resampled(y, length):
    return y[[int(Fraction(i * (len(y) - 1), max(length - 1, 1)) + Fraction(1, 2)) for i in range(length)]]


def plain(x, y, step, band=None, moves=None):
    """The textbook recursion."""
    if step == "linear":
        return np.linalg.norm(x - resampled(y, len(x)), axis=1).mean()
    if step == "none":
        x, y = (np.pad(s, ((0, max(len(x), len(y)) - len(s)), (0, 0)), "edge") for s in (x, y))
        return np.linalg.norm(x - y, axis=1).mean()
    if step == "asymmetric":
        y = resampled(y, min(len(y), 2 * len(x) - 1))
    moves = moves or MOVES[step]

    @cache
    def g(i, j):
        if min(i, j) < 0 or (band is not None and abs(i - j) > max(band, abs(len(x) - len(y)))):
            return np.inf
        d = np.linalg.norm(x[i] - y[j])
        return moves[1, 1] * d if i == j == 0 else min(g(i - a, j - b) + w * d for (a, b), w in moves.items())

    return g(len(x) - 1, len(y) - 1) / (len(x) + len(y) * (step == "symmetric"))


@pytest.mark.parametrize("band", [None, 0, 2, 10**30])
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("small_blocks", [False, True])
def test_distances_match_the_plain_recursion(step, band, small_blocks, monkeypatch):
    if small_blocks:
        monkeypatch.setattr(warp, "BATCH_FRAMES", 30)
        monkeypatch.setattr(warp, "TABLE_CELLS", 100)
        monkeypatch.setattr(warp, "BAND_FRAMES", 1)
    monkeypatch.setattr(np, "empty", lambda shape, dtype=float, **_: np.full(shape, np.nan, dtype))  # unset cells show
    inputs, templates = sequences([1, 2, 7, 16]), sequences([9, 1, 25, 2, 14, 16, 3, 13], seed=1)
    expected = [[plain(x, y, step, band) for y in templates] for x in inputs]
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(distances(inputs, templates, step, band), expected, rtol=1e-4)


def test_dtaidistance_agrees():
    """It pays d, not 2d, for a diagonal step. So it checks the plain recursion, and bounds our totals both ways."""
    inputs, templates = sequences([12, 20]), sequences([9, 20, 31], seed=1)
    for x, row in zip(inputs, distances(inputs, templates), strict=True):
        for y, ours in zip(templates, row, strict=True):
            theirs = dtw_ndim.distance(x, y, inner_dist="euclidean") / (len(x) + len(y))
            assert plain(x, y, "symmetric", moves=dict.fromkeys(MOVES["symmetric"], 1)) == pytest.approx(theirs)
            assert theirs < ours <= 2 * theirs


def test_dtaidistance_finds_the_same_path_through_a_warped_copy():
    (template,) = sequences([15])
    input = np.repeat(template, np.random.default_rng(1).integers(1, 4, 15), axis=0)
    assert path(input, template).tolist() == [list(cell) for cell in dtw_ndim.warping_path(input, template)]


@pytest.mark.parametrize("band", [None, 1])
@pytest.mark.parametrize("step", STEPS)
def test_a_path_is_legal_and_costs_the_distance(step, band):
    templates = sequences([11, 1, 20, 6, 40], seed=2)
    bank = TemplateBank(templates)
    (x,) = sequences([11])
    for y, cells, distance in zip(templates, bank.paths(x, step, band), bank.distances(x, step, band), strict=True):
        assert cells[0].tolist() == [0, 0] and cells[-1].tolist() == [len(x) - 1, len(y) - 1]
        weights = np.ones(len(cells))
        if step in MOVES and (step == "symmetric" or len(y) < 2 * len(x)):
            weights = [MOVES[step][tuple(move)] for move in np.diff(cells, axis=0, prepend=-1)]
        local = np.linalg.norm(x[cells[:, 0]] - y[cells[:, 1]], axis=1)
        assert np.average(local, weights=weights) == pytest.approx(distance, rel=1e-4)


def test_a_shortlist_keeps_the_nearest_templates_of_each_word_and_only_those_are_warped():
    (x,), noises = sequences([24]), sequences([48] * 7, seed=1)
    sizes, words = [0.9, 0.1, 2.0, 0.3, 3.0, 5.0, 4.0], np.array([1, 1, 0, 1, 0, 0, 2])
    templates = [x.repeat(2, axis=0) + size * noise for size, noise in zip(sizes, noises, strict=True)]
    chosen = Shortlist(templates, words, keep=2)(x)
    assert sorted(chosen) == [1, 2, 3, 4, 6]
    expected = [plain(x, y, "symmetric", 3) if n in chosen else np.inf for n, y in enumerate(templates)]
    np.testing.assert_allclose(TemplateBank(templates).distances(x, band=3, chosen=chosen), expected, rtol=1e-4)


def test_a_band_spares_the_distances_far_from_the_diagonal(monkeypatch):
    sizes, fill = [], warp._fill
    monkeypatch.setattr(warp, "_fill", lambda cells, *rest: sizes.append(cells.size) or fill(cells, *rest))
    distances(sequences([100]), sequences([100] * 100, seed=1), band=5)
    assert sum(sizes) < 0.25 * 100**3


def test_a_large_offset_costs_no_precision():
    inputs, templates = sequences([10]), sequences([8, 12], seed=1)
    shifted = distances([x + 1e4 for x in inputs], [y + 1e4 for y in templates])
    np.testing.assert_allclose(shifted, distances(inputs, templates), rtol=1e-4)


def test_memory_does_not_grow_with_the_product_of_the_lengths():
    (x,), bank = sequences([6000]), TemplateBank(sequences([4000], seed=1))
    tracemalloc.start()
    bank.distances(x, "asymmetric")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000 * 4000 * 4 / 4


@pytest.mark.parametrize(
    ("input", "step", "band"), [((0, 3), "none", None), ((4, 2), "none", None), ((4, 3), "x", 1), ((4, 3), "none", -1)]
)
def test_bad_arguments_are_refused(input, step, band):
    with pytest.raises(ValueError, match="must be"):
        TemplateBank(sequences([5])).distances(np.zeros(input), step, band)
