"""Listening with a model on the pretrained encoder, on real speech."""

import numpy as np
import pytest
import soundfile

import hmmasr
from hmmasr.corpus.read import read_corpus
from hmmasr.decoding.task import Search, define
from hmmasr.encoder.hub import Unavailable
from hmmasr.features.encoder import Encoder
from hmmasr.listening.cosine_judge import judge_for
from hmmasr.listening.events import Heard
from hmmasr.listening.gate import Gate
from hmmasr.models.repository import load_model
from recipes.spotting import streams
from recipes.spotting.hear import guesses
from recipes.spotting.replay import Replay
from recipes.spotting.scoring import is_in
from recipes.spotting.vocabularies import by_word, pick
from tests import commands
from tests.listening.test_kinds import short_sounds_are_heard

WORDS = ("zero", "seven", "six")


@pytest.fixture(scope="module", autouse=True)
def downloaded():
    try:
        Encoder.load("base")
    except Unavailable as error:
        pytest.skip(f"needs the base encoder: {error}")


@pytest.fixture(scope="module")
def digits(corpora):
    return by_word(clip for clip in read_corpus(corpora / "fsdd" / "train.tsv") if clip.speaker == "jackson")


@pytest.fixture(scope="module")
def talk(corpora):
    clips = read_corpus(corpora / "an4" / "train.tsv")
    return [clip for clip in clips[::20] if not any(word in clip.text.lower() for word in WORDS)]


def train(clips, output=None):
    takes = {word: [tuple(clip.audio()) for clip in own] for word, own in by_word(clips).items()}
    return hmmasr.train(takes, output, encoder="base", jobs=1)


@pytest.fixture(scope="module")
def folder(digits, tmp_path_factory):
    train(pick(digits, WORDS, 0, 3), path := tmp_path_factory.mktemp("encoder") / "model")
    return path


@pytest.fixture(scope="module")
def model(folder):
    return hmmasr.load(folder)


def hear(model, stream, **options):
    listener = model.listen(streams.RATE, **options)
    return listener.feed(stream.samples) + listener.finish()


def right(rows, stream):
    assert all(any(row.text == one.text and is_in(row, one) for one in stream.said) for row in rows)
    return len(rows)


def test_three_takes_find_33_of_35_commands(model, digits):
    stream = streams.commands(pick(digits, WORDS, 3, 12)[:35], "alone", gap=0.5)
    assert right(hear(model, stream), stream) >= 33


def test_commands_a_tenth_of_a_second_apart(model, digits):
    stream = streams.commands(pick(digits, WORDS, 3, 3), "quick")
    assert right(hear(model, stream), stream) >= 8


def test_commands_amid_talk_need_spot_and_the_recipe_hears_the_same(folder, model, digits, talk):
    stream = streams.commands(pick(digits, WORDS, 3, 2), "amid", talk, gap=1.0)
    rows, stored = hear(model, stream, spot=True), load_model(folder)
    assert right(rows, stream) >= 5
    (replayed,) = guesses([judge_for(*define(stored, Search()))], Replay(stream, stored.front_end))
    for spot, expected in ((True, rows), (False, [])):
        assert [row for row in map(Gate(model.threshold, spot), replayed) if isinstance(row, Heard)] == expected


def test_a_model_of_one_digit_rejects_the_others_in_the_same_voice(digits):
    model, others = train(digits["five"][:5]), [word for word in digits if word != "five"]
    assert len(hear(model, streams.commands(pick(digits, others, 5, 2), "alone", gap=0.5))) <= 1
    assert len(hear(model, streams.commands(digits["five"][5:10], "alone", gap=0.5))) >= 4


def test_what_set_it_off_is_fed_back(run, folder, digits, tmp_path):
    """No talk in the corpora sets it off, so one of its own words stands in for that."""
    soundfile.write(
        room := tmp_path / "room.wav", streams.commands(digits["six"][3:6], "alone", gap=2.5).samples, streams.RATE
    )
    tuned = run("tune", folder, room, "--save-alarms", tmp_path / "alarms", "-o", tmp_path / "tuned")
    before = commands.table(tuned.stdout)
    run("add", folder, tmp_path / "alarms", "-o", tmp_path / "taught", "-j", 1)
    after = commands.table(run("listen", tmp_path / "taught", room, "--threshold", 0).stdout)
    assert all(float(new["confidence"]) < float(old["confidence"]) for old, new in zip(before, after, strict=True))
    stream = streams.commands(digits["zero"][3:6], "alone", gap=0.5)
    assert right(hear(hmmasr.load(tmp_path / "taught"), stream), stream) == 3


def test_a_quiet_room_never_runs_the_encoder(model, monkeypatch):
    monkeypatch.setattr("hmmasr.encoder.transformer.Transformer.convolved", None)
    noise = np.random.default_rng(0).normal(0, 0.01, 10 * streams.RATE)
    assert hear(model, streams.Stream(noise, []), spot=True, threshold=0) == []


def test_short_sounds():
    assert short_sounds_are_heard(encoder="base")
