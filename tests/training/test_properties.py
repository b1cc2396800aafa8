"""What must hold for any data."""

import dataclasses

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hmmasr.decoding import batch
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, define
from hmmasr.features.folder import Entry, FeatureFolder, write_features
from hmmasr.jobs import Workers
from hmmasr.models.repository import load_model, save_model
from hmmasr.training.loop import shards
from tests.toys import FRONT_END, TOPOLOGIES, Bench, random_model, takes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WORDS = ["ab", "ac", "db"]
EMISSIONS = [
    "--emission gmm --mixtures 4",
    "--emission gmm --mixtures 2 --covariance full",
    "--emission gmm --mixtures 1 --start discrete",
    "--emission discrete",
    "--emission semicontinuous",
    "--emission semicontinuous --covariance full",
]
HYBRID = "--emission hybrid --mixtures 1 --epochs 3"


def arrays(value):
    """Every array in a model."""
    if isinstance(value, np.ndarray):
        return [value]
    if dataclasses.is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    return [array for part in value for array in arrays(part)] if isinstance(value, tuple) else []


def assert_same(one, other):
    for mine, theirs in zip(arrays(one), arrays(other), strict=True):
        np.testing.assert_array_equal(mine, theirs)
    assert (one.inventory, one.calibration, one.log) == (other.inventory, other.calibration, other.log)


def assert_sound(bench, model, clips):
    assert all(np.isfinite(array).all() for array in arrays(model))
    assert np.isfinite([one.objective for one in model.log]).all()
    assert "fell" not in bench.stderr
    assert "RuntimeWarning" not in bench.stderr
    weights = getattr(model.emission, "gmm", model.emission)
    weights = getattr(weights, "weights", weights)
    for rows in getattr(weights, "probabilities", [weights]):
        np.testing.assert_allclose(rows.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(np.bincount(model.inventory.transition_rows, model.transitions), 1, atol=1e-6)
    for row in bench.recognize([*clips, ("", np.full((1, 4), 50.0)), *takes(1, WORDS, 1)]):
        assert row["text"] in model.words
        assert 0 <= row["confidence"] <= 1
        assert np.isfinite(row["score"])


@st.composite
def corpora(draw):
    generator, clips = np.random.default_rng(draw(st.integers(0, 99))), []
    scale = np.array(draw(st.lists(st.sampled_from([0, 1e-4, 1, 300]), min_size=4, max_size=4)))
    offset = draw(st.sampled_from([0, -40, 5000]))
    for text in WORDS[: draw(st.integers(1, 3))]:
        for length in draw(st.lists(st.sampled_from([1, 2, 7, 25]), min_size=1, max_size=3)):
            rows = generator.normal(size=(draw(st.sampled_from([1, length])), 4))
            clips.append((text, offset + scale * np.resize(rows, (length, 4))))
    return clips


@pytest.mark.parametrize("emission", EMISSIONS)
@settings(max_examples=5)
@given(
    clips=corpora(),
    topology=st.sampled_from(TOPOLOGIES),
    options=st.sets(st.sampled_from(["--mmi", "--duration", "--variants 2", "--states 5", "--algorithm viterbi"])),
)
@example(clips=[("ab", np.zeros((1, 4)))], topology="linear", options={"--mmi", "--states 5"})
@example(clips=[("ab", np.ones((9, 4))), ("ac", np.ones((9, 4)))], topology="left-right", options={"--mmi"})
def test_any_data_gives_a_finite_normalised_model(run, tmp_path_factory, emission, clips, topology, options):
    bench = Bench(run, tmp_path_factory.mktemp("any"), clips, codewords=16)
    assert_sound(
        bench, bench.train(f"{emission} --topology {topology} --iterations 8 {' '.join(sorted(options))}"), clips
    )


@pytest.mark.parametrize("clips", [[("ab", np.zeros((1, 4)))], takes(0, WORDS, 1)], ids=["one frame", "one take"])
@pytest.mark.parametrize("options", [HYBRID, "--units triphone --emission gmm"])
def test_hybrids_and_triphones_survive_scant_data(run, tmp_path, clips, options):
    bench = Bench(run, tmp_path, clips)
    assert_sound(bench, bench.train(options, "--lexicon", bench.write("lexicon", "ab a b\nac a c\ndb d b\n")), clips)


def test_more_gaussians_than_frames_bring_a_warning(run, tmp_path):
    bench = Bench(run, tmp_path, takes(0, WORDS, 1, noise=0.3))
    model = bench.train("--emission gmm --states 2 --mixtures 64")
    assert "too few frames" in bench.stderr
    assert model.emission.weights.shape[1] < 64
    assert bench.accuracy(takes(1, WORDS, 2, noise=0.3)) == 1


@pytest.mark.parametrize("options", [*EMISSIONS[1:5], HYBRID])
def test_the_order_of_clips_and_the_number_of_workers_change_no_model(run, tmp_path, monkeypatch, options):
    monkeypatch.setattr(shards, "SHARD_FRAMES", 800)
    clips, models = takes(0, WORDS, 36), []  # enough for some to be held out
    for jobs, ordered in ((1, clips), (2, [clips[n] for n in np.random.default_rng(0).permutation(len(clips))])):
        (tmp_path / str(jobs)).mkdir()
        models.append(
            Bench(run, tmp_path / str(jobs), ordered).train(f"{options} --states 2 --iterations 4 --jobs {jobs}")
        )
    assert_same(*models)


@pytest.mark.parametrize("options", [*EMISSIONS[:2], *EMISSIONS[3:5], HYBRID])
def test_a_result_depends_on_neither_its_batch_nor_the_workers(run, tmp_path, monkeypatch, options):
    bench = Bench(run, tmp_path, takes(0, WORDS, 4))
    bench.train(f"{options} --states 3 --iterations 4")
    clips = [*takes(1, [*WORDS, "abacdb"], 2, noise=2), ("", np.ones((1, 4)))]
    for search in (["--nbest", 3], ["--grammar", "loop"]):
        together = bench.recognize(clips, *search)
        with monkeypatch.context() as patch:
            patch.setattr(batch, "chunks", lambda items, size: [[item] for item in items])
            assert bench.recognize(clips, *search, "--jobs", 2) == together


def test_a_very_long_clip_changes_no_result_beside_it(run, tmp_path):
    bench, clips = Bench(run, tmp_path, takes(0, WORDS, 4)), takes(1, WORDS, 1)
    bench.train("--emission gmm --states 3 --mixtures 1 --iterations 3")
    assert bench.recognize([*clips, ("", np.tile(clips[0][1], (300, 1)))])[:3] == bench.recognize(clips)


@settings(max_examples=12)
@given(
    st.integers(0, 999),
    st.sampled_from(["word", "phone", "word-internal", "cross-word"]),
    st.sampled_from([None, "loop"]),
)
def test_save_and_load_change_no_result(tmp_path_factory, seed, kind, grammar):
    generator, path = np.random.default_rng(seed), tmp_path_factory.mktemp("saved") / "model"
    model = dataclasses.replace(random_model(generator, kind, fillers=True), transform=generator.normal(size=(4, 5)))
    save_model(path, model, {})
    clips = [FRONT_END.features(generator.normal(size=(length, 4)).astype(np.float32)) for length in (1, 12)]
    before, after = (
        Recognizer(*define(m, Search(nbest=3), grammar=grammar))("pq", clips) for m in (model, load_model(path))
    )
    assert before == after
    assert_same(model, load_model(path))


@pytest.mark.parametrize("options", [*EMISSIONS[1:], HYBRID])
def test_every_emission_scores_the_same_after_loading(run, tmp_path, monkeypatch, options):
    saved = []
    monkeypatch.setattr(
        "hmmasr.models.repository.save_model", lambda *given: saved.append(given[1]) or save_model(*given)
    )
    loaded, frames = (
        Bench(run, tmp_path, takes(0, WORDS, 2)).train(f"{options} --iterations 2"),
        takes(1, WORDS, 1)[0][1],
    )
    assert_same(saved[0], loaded)
    np.testing.assert_array_equal(saved[0].emission.evaluate([frames])[0], loaded.emission.evaluate([frames])[0])


def test_a_negative_count_of_a_word_is_refused():
    with pytest.raises(ValueError, match="count of a word is negative"):
        dataclasses.replace(random_model(np.random.default_rng(0), "word"), counts={"x": -1})


def test_augmented_copies_stay_in_the_fold_of_their_clip(tmp_path):
    clips = [(Entry(f"c{n}", text=text), frames) for n, (text, frames) in enumerate(takes(0, WORDS, 40))]
    clips += [(e._replace(id=f"{e.id}#{n}", copy_of=e.id), frames + n) for e, frames in clips for n in (1, 2)]
    write_features(tmp_path / "feats", FRONT_END, clips, {})
    folds = {}
    for shard in shards.pack(FeatureFolder.open(tmp_path / "feats"), tmp_path, Workers()).shards:
        for id in (id for group in shard.read() for id in group.ids):
            folds.setdefault(id.partition("#")[0], []).append(shard.fold)
    assert all(each == each[:1] * 3 for each in folds.values())
    assert len(folds) == 120
    assert len({each[0] for each in folds.values()}) > 1
