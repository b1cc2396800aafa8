"""From features to hypotheses: long clips, the work done for a clip, and what a lexicon adds."""

import json
import pickle
from math import log

import numpy as np
import pytest
import soundfile

from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, define
from hmmasr.emissions.hybrid import Hybrid
from hmmasr.features.folder import FeatureFolder
from hmmasr.models.repository import load_model
from tests.commands import manifest, table, write
from tests.released import MODELS, rows
from tests.toys import FRONT_END, random_model

FOLDER = FeatureFolder.open(MODELS / "features")
CLIPS = [FOLDER.features(entry) for entry in FOLDER.entries]  # atrás, derecha


def test_300_digits_in_one_clip_of_five_minutes(run, corpora, tmp_path):
    train, test = (table((corpora / "fsdd" / f"{part}.tsv").read_text()) for part in ("train", "test"))
    listed = manifest(tmp_path / "train.tsv", [(corpora / "fsdd" / row["path"], row["text"]) for row in train[::3]])
    run("extract", listed, "-o", tmp_path / "feats", "-j", 1)
    run("train-hmm", tmp_path / "feats", "-o", tmp_path / "model", "--iterations", 8, "-j", 1)
    generator = np.random.default_rng(0)
    generator.shuffle(test)
    seconds = np.zeros((len(test), 8000))
    for second, row in zip(seconds, test, strict=True):
        samples = soundfile.read(corpora / "fsdd" / row["path"])[0][:7200]  # the speakers' levels differ widely
        second[: len(samples)] = samples
    soundfile.write(tmp_path / "long.wav", seconds.ravel(), 8000)
    printed = run("recognize", tmp_path / "model", tmp_path / "long.wav", "--grammar", "loop", "--format", "jsonl")
    heard = [[] for _ in test]
    for word in json.loads(printed.stdout)["words"]:
        heard[int((word["start"] + word["end"]) / 2)].append(word["word"])
    errors = sum(max(len(words), 1) - (row["text"] in words) for words, row in zip(heard, test, strict=True))
    assert errors < 0.03 * len(test)


@pytest.mark.parametrize("grammar", [None, "loop"])
def test_the_networks_run_once_a_clip(monkeypatch, grammar):
    calls, original = [], Hybrid.log_posteriors
    monkeypatch.setattr(Hybrid, "log_posteriors", lambda *given: calls.append(1) or original(*given))
    Recognizer(*define(load_model(MODELS / "hybrid"), Search(times=True, nbest=2), grammar=grammar))("ab", CLIPS)
    assert len(calls) == len(CLIPS)


def test_a_recognizer_takes_its_graphs_to_a_worker(monkeypatch):
    recognizer = Recognizer(*define(load_model(MODELS / "gmm"), Search(), grammar="loop"))
    expected = recognizer("ab", CLIPS)
    monkeypatch.delattr("hmmasr.models.network.Links")
    assert pickle.loads(pickle.dumps(recognizer))("ab", CLIPS) == expected


def with_lexicon(path, lines, grammar):
    generator = np.random.default_rng(0)
    model, clip = random_model(generator, "phone"), FRONT_END.features(generator.normal(size=(3, 4)).astype("f"))
    search = Search(nbest=2, language_weight=5.0, times=True)
    return Recognizer(*define(model, search, lexicon=write(path, lines), grammar=grammar))("a", [clip])[0]


@pytest.mark.parametrize("grammar", [None, "loop"])
def test_of_two_words_that_sound_alike_the_likelier_pronunciation_wins(tmp_path, grammar):
    found = with_lexicon(tmp_path / "lexicon", "to 0.1 a b\ntwo 1 a b\n", grammar)
    assert (found.text, found.alternatives[0].text) == ("two", "to")
    assert found.score - found.alternatives[0].score == pytest.approx(-5 * log(0.1), abs=1e-3)


@pytest.mark.parametrize("grammar", [None, "loop"])
def test_a_word_is_printed_as_its_output_symbol(tmp_path, grammar):
    found = with_lexicon(tmp_path / "lexicon", "two [2] a b\n", grammar)
    assert (found.text, [word.word for word in found.words]) == ("2", ["2"])


def test_align_doubts_a_wrong_transcript_and_noise_but_not_punctuation(run, small, tmp_path):
    soundfile.write(tmp_path / "hiss.wav", np.random.default_rng(0).normal(0, 0.01, 12000), 16000)
    rows = [("right", small.clip, "¡Derecha!"), ("wrong", small.clip, "adelante"), ("hiss", "hiss.wav", "derecha")]
    listed = manifest(tmp_path / "list.tsv", rows, ("id", "path", "text"))
    warning = run("align", small.gmm, listed, "-o", tmp_path / "out", "-j", 1).stderr
    lines = [line.split() for line in (tmp_path / "out" / "words.ctm").read_text().splitlines()]
    found = {cells[0]: (cells[4], float(cells[5])) for cells in lines}
    assert found["right"][0] == "derecha" and found["right"][1] > 0.9
    assert max(found["wrong"][1], found["hiss"][1]) < 0.1
    assert "2 of 3 clips" in warning and "wrong (" in warning and "hiss (" in warning and "right" not in warning


def test_a_clip_gets_the_same_digits_alone_and_among_many():
    recognizer = Recognizer(*define(load_model(MODELS / "gmm"), Search(nbest=2)))
    clips = [clip._replace(frames=clip.frames[cut:]) for cut in range(0, 45, 4) for clip in CLIPS]
    assert recognizer("a" * len(clips), clips) == [recognizer("a", [clip])[0] for clip in clips]


def test_a_shortlist_lowers_the_scores_a_little_and_keeps_the_words(run, corpora, tmp_path):
    for part, step in (("train", 9), ("test", 10)):
        listed = table((corpora / "fsdd" / f"{part}.tsv").read_text())[::step]
        manifest(tmp_path / f"{part}.tsv", [(corpora / "fsdd" / row["path"], row["text"]) for row in listed])
    run("extract", tmp_path / "train.tsv", "-o", tmp_path / "feats", "-j", 1)
    run("train-hmm", tmp_path / "feats", "-o", tmp_path / "m", "--mixtures", 8, "--iterations", 6, "-j", 1)
    for grammar in ((), ("--grammar", "loop")):
        command = ("recognize", tmp_path / "m", tmp_path / "test.tsv", "--format", "jsonl", "-j", 1, *grammar)
        exact, quick = (rows(run(*command, *more).stdout) for more in ((), ("--shortlist", 2)))
        assert [row["text"] for row in quick] == [row["text"] for row in exact]
        assert 1 < sum(row["score"] for row in quick) / sum(row["score"] for row in exact) < 1.01


def test_a_shortlist_is_ignored_with_a_warning_where_there_are_no_gaussians(run, small):
    plain, result = (run("recognize", small.discrete, small.clip, *more) for more in ((), ("--shortlist", 2)))
    assert result.stdout == plain.stdout and "--shortlist has no effect" in result.stderr
