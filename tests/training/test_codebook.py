import tracemalloc

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from hmmasr.errors import HmmasrWarning
from hmmasr.features.external import External
from hmmasr.features.folder import Entry, FeatureFolder, write_features
from hmmasr.features.spectral import Mfcc
from hmmasr.models.codebook import load_codebook
from hmmasr.training import codebook as module
from hmmasr.training.codebook import CodebookSettings, train_codebook

FRONT_END = Mfcc(coefficients=2)


def clips(count=30, frames=20):
    random = np.random.default_rng(0)
    return [random.normal(5, [1, 2, 3, 4, 50, 600], (frames + n % 7, 6)).astype(np.float32) for n in range(count)]


def folder(path, arrays):
    write_features(path, FRONT_END, [(Entry(f"clip{n}"), array) for n, array in enumerate(arrays)], {})
    return path


def test_the_command_stores_a_codebook_with_its_true_distortion(run, tmp_path):
    options = ["--size", 10, "--streams", "--tuple", 2, "--distance", "minkowski", "--power", 1.5]
    run("train-codebook", folder(tmp_path / "feats", clips()), "-o", tmp_path / "codebook", *options)
    codebook, front_end = load_codebook(tmp_path / "codebook")
    assert (front_end, codebook.sizes) == (FRONT_END, (10, 10, 10))
    np.testing.assert_allclose(codebook.scale, np.vstack(clips()).std(axis=0), rtol=1e-4)
    streams = map(np.vstack, zip(*map(codebook.vectors, clips()), strict=True))
    tables = [cdist(*pair, "minkowski", p=1.5) for pair in zip(streams, codebook.codewords, strict=True)]
    assert codebook.distortion == pytest.approx(sum(table.min(axis=1).mean() for table in tables), rel=1e-4)


def test_only_the_seed_changes_the_result(run, tmp_path):
    def trained(arrays, *options):
        feats = folder(tmp_path / "feats", arrays)
        run("train-codebook", feats, "-o", tmp_path / "codebook", "--size", 8, "--streams", *options)
        return np.array(load_codebook(tmp_path / "codebook")[0].codewords).tolist()

    in_memory = train_codebook(clips(), CodebookSettings(8, streams=True), blocks=FRONT_END.streams)
    assert trained(clips(), "-j", 1) == trained(clips()[::-1], "-j", 2) == np.array(in_memory.codewords).tolist()
    assert trained(clips(), "-j", 1) != trained(clips(), "-j", 1, "--seed", 1)


def test_identical_frames_give_one_codeword_and_a_warning():
    with pytest.warns(HmmasrWarning, match="too few distinct frames for 256 codewords, so the codebook has 1"):
        codebook = train_codebook([np.full((400, 3), 0.1, np.float32)])
    assert (codebook.sizes, codebook.distortion) == ((1,), 0)


def test_a_large_corpus_is_sampled_in_little_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "SAMPLE_FRAMES", 1000)
    features = FeatureFolder.open(folder(tmp_path / "feats", clips(100, 2000)))
    tracemalloc.start()
    codebook = train_codebook(features, CodebookSettings(4))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * 2000 * 6 * 4 / 4
    np.testing.assert_allclose(codebook.scale, [1, 2, 3, 4, 50, 600], rtol=0.1)


def test_options_that_make_no_sense_are_refused(run, tmp_path):
    write_features(tmp_path / "feats", External(6), [(Entry("a"), clips()[0])], {})
    command = ("train-codebook", tmp_path / "feats", "-o", tmp_path / "codebook")
    assert "minkowski" in run(*command, "--power", 4, status=2).stderr
    assert "differences" in run(*command, "--streams", status=2).stderr


def test_lbg_u_ends_below_lbg_on_speech(run, corpora, tmp_path):
    run("extract", corpora / "fsdd/test.tsv", "-o", tmp_path / "feats", "-j", 1)
    features = FeatureFolder.open(tmp_path / "feats")
    lbg, lbg_u = (train_codebook(features, CodebookSettings(128, name)).distortion for name in ("lbg", "lbg-u"))
    assert lbg_u < lbg
