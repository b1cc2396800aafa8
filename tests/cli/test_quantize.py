import numpy as np
from scipy.spatial.distance import cdist

from hmmasr.features.folder import FeatureFolder
from hmmasr.models.codebook import load_codebook
from tests.commands import failure, table, write


def test_symbols_are_the_nearest_codewords_from_audio_features_or_a_model(run, small):
    printed = run("quantize", small.codebook, small.train, "-j", 1).stdout
    assert printed.startswith("id\tsymbols\n")
    codebook, folder = load_codebook(small.codebook)[0], FeatureFolder.open(small.feats)
    for row, entry in zip(table(printed), folder.entries, strict=True):
        nearest = cdist((folder.load(entry) - codebook.mean) / codebook.scale, codebook.codewords[0]).argmin(axis=1)
        assert row == {"id": entry.id, "symbols": " ".join(map(str, nearest))}
    assert run("quantize", small.discrete, small.feats, "-j", 1).stdout == printed


def test_streams_are_joined_by_commas(run, small, tmp_path):
    run("train-codebook", small.feats, "-o", tmp_path / "codebook", "--size", 4, "--streams", "-j", 1)
    (row,) = table(run("quantize", tmp_path / "codebook", "-", input=small.clip.read_bytes()).stdout)
    symbols = np.array([frame.split(",") for frame in row["symbols"].split()], int)
    assert symbols.shape[1] == 3 and symbols.max() == 3


def test_what_cannot_be_quantized(run, small, tmp_path):
    prose = write(tmp_path / "prose.wav", "not audio")
    assert "prose.wav" in run("quantize", small.codebook, prose, small.clip, "-o", tmp_path / "out", status=3).stderr
    assert [bool(row["symbols"]) for row in table((tmp_path / "out").read_text())] == [False, True]
    assert "no codebook" in failure(run("quantize", small.gmm, small.clip, status=1))
    assert "overwritten" in failure(run("quantize", small.codebook, prose, "-o", prose, status=2))
