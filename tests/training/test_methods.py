"""Every method, alone and combined, on toy words that a correct model tells apart."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest

from hmmasr.emissions.base import Smoothing
from hmmasr.emissions.gmm import Gmm
from hmmasr.errors import HmmasrError, HmmasrWarning
from hmmasr.jobs import Workers
from hmmasr.training.loop import passes as loop
from hmmasr.training.loop.shards import Takes
from tests.toys import TOPOLOGIES, Bench, BruteForce, random_model, say, takes

WORDS = ["ab", "ac", "db"]
EMISSIONS = ["--emission gmm --mixtures 2", "--emission discrete", "--emission semicontinuous"]
FULL = ["--emission gmm --mixtures 2 --covariance full", "--emission semicontinuous --covariance full"]


@pytest.fixture(scope="module")
def bench(run, tmp_path_factory):
    return Bench(run, tmp_path_factory.mktemp("words"), takes(0, WORDS, 6))


def stages(model):
    return {stage: [one.objective for one in passes] for stage, passes in groupby(model.log, lambda one: one.stage)}


def assert_never_falls(bench, model):
    assert "fell" not in bench.stderr  # the loop would hide a fall by going back
    for stage, objectives in stages(model).items():
        assert stage == "networks" or np.diff(objectives).min(initial=0) > -1e-4


@pytest.mark.parametrize(
    ("emission", "topology", "algorithm", "start"),
    [
        choice
        for choice in product(
            EMISSIONS, TOPOLOGIES, ["baum-welch", "viterbi"], ["uniform", "random-frames", "discrete"]
        )
        if choice[::3] != ("--emission discrete", "discrete")
    ],
)
def test_likelihood_never_falls(bench, emission, topology, algorithm, start):
    model = bench.train(
        f"{emission} --topology {topology} --algorithm {algorithm} --start {start} --states 3 --iterations 9"
    )
    assert_never_falls(bench, model)
    assert 2 <= len(model.log) <= 9
    assert bench.accuracy(takes(1, WORDS, 4)) > 0.9


@pytest.mark.parametrize("emission", EMISSIONS + FULL)
@pytest.mark.parametrize(
    "options",
    [
        "--duration --topology linear",
        "--variants 2 --topology left-right",
        "--mmi --topology bakis",
        "--mmi --duration --variants 2 --topology ergodic --algorithm viterbi",
    ],
)
def test_methods_combine(bench, emission, options):
    model = bench.train(f"{emission} {options} --states 3 --iterations 14")
    assert_never_falls(bench, model)
    assert len(model.inventory.lexicon["ab"]) == (2 if "--variants" in options else 1)
    assert (model.inventory.units["ab"].duration > 1) == ("--duration" in options)
    assert ("mmi" in stages(model)) == ("--mmi" in options)
    assert bench.accuracy(takes(1, WORDS, 4)) > 0.9


def test_a_hybrid_combines_too(bench):
    model = bench.train("--emission hybrid --epochs 30 --states 3 --mixtures 1 --topology bakis --duration --mmi")
    assert_never_falls(bench, model)
    assert stages(model)["networks"][-1] > stages(model)["networks"][0]
    assert bench.accuracy(takes(1, WORDS, 4)) > 0.9


@pytest.mark.parametrize("emission", EMISSIONS + FULL)
@pytest.mark.parametrize("texts", [WORDS, ["ab ac", "db ab", "ac"]], ids=["words", "sentences"])
def test_mmi_raises_the_posterior_of_the_right_words(run, tmp_path, emission, texts):
    model = Bench(run, tmp_path, takes(0, texts, 8, noise=3)).train(f"{emission} --units word --states 3 --mmi")
    objectives = stages(model)["mmi"]
    assert len(objectives) > 1
    assert (np.diff(objectives) > 0).all()
    assert objectives[-1] < 0  # the logarithm of a probability


def test_durations_tell_a_long_sound_from_a_short_one(run, tmp_path):
    """Both words have the same mean length, so a geometric duration cannot tell them apart."""

    def clips(seed):
        generator = np.random.default_rng(seed)
        parts = [("even", 4), ("uneven", 2), ("even", 4), ("uneven", 6)] * 8
        return [
            (text, np.vstack([say(generator, "-"), say(generator, "a", 1, (n, n + 1)), say(generator, "-")]))
            for text, n in parts
        ]

    bench = Bench(run, tmp_path, clips(0))
    bench.train("--emission gmm --states 1 --mixtures 1 --duration")
    assert bench.accuracy(clips(1)) > 0.95


@pytest.mark.parametrize("iterations", [1, 2, 3, 7])
def test_iterations_bound_the_passes_of_all_stages(bench, iterations):
    model = bench.train(f"--emission gmm --states 2 --mixtures 4 --duration --iterations {iterations}")
    assert 1 <= len(model.log) <= iterations
    assert model.emission.weights.shape[1] > 1


@pytest.mark.parametrize(
    "options",
    [
        "--emission discrete",
        "--emission semicontinuous",
        "--emission gmm --start uniform --codebook c",
        "--emission discrete --codebook c --mixtures 2",
        "--emission discrete --codebook c --covariance full",
        "--emission discrete --codebook c --start discrete",
        "--emission gmm --epochs 3",
        "--units phone",
        "--units phone --lexicon l --variants 2",
        "--units label --fillers f",
        "--units word --senones 9",
        "--units phone --lexicon l --context cross-word",
        "--mmi --iterations 1",
        "--states 0",
    ],
)
def test_senseless_options_are_refused_before_any_file_is_read(run, tmp_path, options):
    stderr = run("train-hmm", tmp_path / "missing", "-o", tmp_path / "model", *options.split(), status=2).stderr
    assert any(option in stderr for option in options.split() if option.startswith("--"))
    assert not list(tmp_path.iterdir())


def test_a_pass_counts_what_brute_force_counts():
    generator = np.random.default_rng(0)
    model, texts = random_model(generator, "cross-word"), ["x y", "z"]
    clips = [
        Takes(text, [generator.normal(size=(n, 4)).astype(np.float32) for n in (6, 7)], ["p", "q"]) for text in texts
    ]
    totals = loop.accumulate(model, loop.Criterion(), clips)
    for text, frames, *_ in clips:
        expected = sum(BruteForce(model, model.emission.evaluate([one])[0]).total(text.split()) for one in frames)
        assert totals.by_text[text] == pytest.approx(expected, abs=1e-3)
    assert totals.statistics["transitions"].sum() == pytest.approx(totals.frames, abs=1e-3) == 26
    np.testing.assert_allclose(totals.statistics["occupancy"], totals.statistics["sums"][:, 0, -1], atol=1e-4)


class Clips:
    """A shard in memory."""

    def __init__(self, *takes):
        self.read = lambda: takes


def test_a_fall_is_named_and_never_called_convergence(monkeypatch):
    model = random_model(np.random.default_rng(0), "word")
    monkeypatch.setattr(
        Gmm, "update", lambda self, *_: replace(self, gaussians=replace(self.gaussians, means=self.gaussians.means + 9))
    )
    shards = [Clips(Takes("x", [np.zeros((9, 4), np.float32)], ["take"]))]
    with pytest.warns(HmmasrWarning, match="likelihood fell.*'x'"):
        kept = loop.reestimate(model, "test", 5, shards, loop.Criterion(), Smoothing(), Workers())
    assert kept.emission is model.emission


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("value", [np.nan, 1e30])
def test_a_likelihood_that_is_not_finite_names_the_word_and_the_clip(value):
    model, good = random_model(np.random.default_rng(0), "word"), np.zeros((9, 4), np.float32)
    clips = [Takes("x", [good], ["fine"]), Takes("y", [good, good + np.float32(value)], ["good", "broken"])]
    with pytest.raises(HmmasrError, match=r"'y'.*broken"):
        loop.accumulate(model, loop.Criterion(), clips)
