"""The commands that look at a model or compare models, on an encoder with random weights."""

import json

import pytest

from hmmasr.features.encoder import Encoder
from tests.commands import failure


@pytest.fixture(scope="module")
def model(run, small, random_weights, tmp_path_factory):
    path = tmp_path_factory.mktemp("encoded") / "model"
    run("train", small.train, "-o", path, "--encoder", random_weights, "-j", 1)
    return path


def test_inspect_names_the_encoder_and_keeps_its_checksum_for_json(run, model):
    shown = run("inspect", model).stdout
    assert "encoder=miniature" in shown and "checksum" not in shown and "Background codewords  " in shown
    assert "transformer" in json.loads(run("inspect", model, "--json").stdout)["front_end"]


def test_plots_draw_or_refuse_plainly(run, small, model, tmp_path):
    pytest.importorskip("matplotlib")
    picture = tmp_path / "a.svg"
    for kind in ("mfcc", "spectrum", "trellis", "scores"):
        run("plot", kind, model, small.clip, "-o", picture)
        assert small.clip.name in picture.read_text(encoding="utf-8")
    assert "no filter bank" in failure(run("plot", "mel-bank", model, "-o", picture, status=1))


def test_a_sweep_loads_the_encoder_once_and_equals_the_commands(run, small, random_weights, tmp_path, monkeypatch):
    feats, codebook, by_hand, hyp = (tmp_path / name for name in ("feats", "codebook", "model", "hyp.tsv"))
    run("extract", small.train, "-o", feats, "--encoder", random_weights, "-j", 1)
    run("train-codebook", feats, "-o", codebook, "--size", 8, "-j", 1)
    run("train-hmm", feats, "-o", by_hand, "--codebook", codebook, "--states", 2, "-j", 1)
    run("recognize", by_hand, small.test, "-o", hyp, "-j", 1)
    expected = json.loads(run("score", small.test, hyp, "--json").stdout)

    loads, load = [], Encoder.load
    monkeypatch.setattr(Encoder, "load", lambda *arguments: loads.append(arguments) or load(*arguments))
    grid = "--vary", f"encoder={random_weights},none", "--vary", "states=2,3", "--size", 8
    runs = json.loads(run("sweep", small.train, "--test", small.test, *grid, "--json", "-j", 1).stdout)
    assert len(runs) == 4 and len(loads) == 1
    assert runs[0] == {"options": {"encoder": str(random_weights), "states": 2}, **expected}
