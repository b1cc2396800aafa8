import numpy as np
import pytest
from scipy.spatial.distance import cdist

from hmmasr.dtw import warp
from hmmasr.models.repository import load_model
from tests import commands


def test_the_distortion_is_the_mean_distance_to_the_nearest_codeword(monkeypatch):
    monkeypatch.setattr(warp, "TABLE_CELLS", 100)  # so that the input is taken in strips
    generator = np.random.default_rng(0)
    frames, *books = (generator.normal(size=(length, 5)) for length in (23, 1, 8, 3))
    bank, tables = warp.TemplateBank(books), [cdist(frames, book) for book in books]
    for order in (frames, frames[::-1]):
        assert bank.distances(order, "unordered") == pytest.approx([t.min(axis=1).mean() for t in tables], rel=1e-4)
    for path, table in zip(bank.paths(frames, "unordered"), tables, strict=True):
        assert path[:, 1].tolist() == table.argmin(axis=1).tolist()


def test_each_word_gets_one_codebook_also_when_it_is_added(run, small, tmp_path):
    model, more = tmp_path / "model", commands.copy_clips(tmp_path / "more", words=("atrás", "derecha"))
    run("train-dtw", small.feats, "-o", model, "--step", "unordered", "--codewords", 16, "-j", 1)
    run("add", model, more, "-o", model, "-j", 1)
    assert load_model(model).lengths.tolist() == [16] * 4
    test = commands.copy_clips(tmp_path / "test", words=(*commands.WORDS, "atrás"), take=1)
    assert commands.share_right(run("recognize", model, test, "-j", 1)) > 0.8
    assert "needs --step unordered" in run("train-dtw", small.feats, "-o", model, "--codewords", 8, status=2).stderr
