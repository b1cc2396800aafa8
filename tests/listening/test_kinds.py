"""Every kind of model listens. The speech is synthetic; the models know all its words but "atrás"."""

import numpy as np
import pytest

import hmmasr
from tests import commands

RATE = 16000
OTHER = "atrás"


def hear(model, samples, **options):
    listener = model.listen(RATE, **options)
    return listener.feed(samples) + listener.finish()


def texts(rows):
    return [row.text for row in rows]


@pytest.fixture(scope="module")
def gmm(small):
    return hmmasr.load(small.gmm)


@pytest.mark.parametrize("kind", ["gmm", "discrete", "templates", "phones", "hybrid"])
def test_commands_need_no_pause_between_them(request, small, speak, kind):
    model = hmmasr.load(request.getfixturevalue(kind) if kind == "hybrid" else getattr(small, kind))
    script = [0.5, "derecha", 0.1, "adelante", 0.2, "izquierda", 0.1, "derecha", 1, "adelante", 0.1, "derecha", 1]
    samples, spans = speak(*script)
    rows = hear(model, samples)
    assert texts(rows) == script[1::2]
    assert all(start < (row.start + row.end) / 2 < end for row, (start, end) in zip(rows, spans, strict=True))


@pytest.mark.parametrize("kind", ["discrete", "templates", "phones"])
def test_a_word_inside_talk_counts_only_with_spot(small, speak, kind):
    model, dropped = hmmasr.load(getattr(small, kind)), []
    samples, spans = speak(0.5, OTHER, "derecha", OTHER, OTHER, 1)
    assert hear(model, samples, explain=dropped.append) == []
    assert any("only with --spot" in sound.reason for sound in dropped)
    row = max(hear(model, samples, spot=True), key=lambda row: row.confidence)
    assert row.text == "derecha"
    np.testing.assert_allclose(row[:2], spans[1], atol=0.15)


def test_the_wake_word_is_found_inside_talk_and_needs_no_pause_after_it(small, speak):
    samples, _ = speak(0.5, "derecha", 1, OTHER, OTHER, "adelante", "izquierda", 1, "derecha", 6, "izquierda", 1)
    assert texts(hear(hmmasr.load(small.phones), samples, wake="adelante")) == ["adelante", "izquierda", "derecha"]


def test_a_sentence_of_a_grammar_after_the_wake_word_and_inside_talk(small, speak, tmp_path):
    model = hmmasr.load(small.phones)
    grammar = commands.write(tmp_path / "g.jsgf", "#JSGF V1.0;\ngrammar g;\npublic <go> = derecha izquierda;\n")
    sentence = ("derecha", 0.05, "izquierda")
    samples, _ = speak(0.5, *sentence, 1, "adelante", *sentence, 1)
    assert texts(hear(model, samples, wake="adelante", grammar=grammar)) == ["adelante", "derecha izquierda"]
    samples, _ = speak(0.5, *[OTHER] * 4, *sentence, *[OTHER] * 4, 1)
    assert texts(hear(model, samples, spot=True, grammar=grammar)) == ["derecha izquierda"]


def test_dropouts_in_noise_give_the_same_words(gmm, speak):
    script = [2, "derecha", 1, "adelante", 1, "izquierda", 1, "derecha", 1]
    samples, spans = speak(*script)
    samples += np.random.default_rng(1).normal(0, 0.01, len(samples))
    for _, end in spans:
        samples[round((end + 0.4) * RATE) :][: RATE // 8] = 0
    assert texts(hear(gmm, samples, threshold=0)) == script[1::2]


def short_sound(name, random):
    """30 ms of a low pop, 5 ms of a click, or 120 ms of hiss, with 0.4 s of faint noise on either side."""
    time = np.arange(round(RATE * {"pop": 0.03, "click": 0.005, "hiss": 0.12}[name] * random.uniform(0.9, 1.1))) / RATE
    noise = random.standard_normal(len(time))
    sound = {
        "pop": np.sin(2 * np.pi * random.uniform(280, 320) * time) * np.exp(-time / 0.01),
        "click": noise * np.exp(-time / 0.002),
        "hiss": 0.1 * np.diff(noise, 2, prepend=[0, 0]) * np.hanning(len(time)),
    }[name]
    padded = np.pad(0.4 * sound, round(0.4 * RATE))
    return padded + random.normal(0, 0.0005, len(padded))


def short_sounds_are_heard(threshold=None, **training):
    random, names = np.random.default_rng(0), ["pop", "click", "hiss"]
    takes = {name: [short_sound(name, random) for _ in range(5)] for name in names}
    model = hmmasr.train(takes, rate=RATE, jobs=1, **training)
    stream = np.concatenate([short_sound(name, random) for name in 2 * names])
    return texts(hear(model, stream, threshold=threshold)) == 2 * names


def test_a_model_of_short_sounds_hears_them():
    with commands.brief_recipe():
        assert short_sounds_are_heard(threshold=0.1)  # so brief a training leaves it unsure


def test_sound_that_was_skipped_gives_no_row_and_keeps_the_times(gmm, speak):
    samples, spans = speak(0.5, "derecha", 1, "adelante", 1)
    listener = gmm.listen(RATE)
    (row,) = listener.skip(samples[: 3 * RATE // 2]) + listener.feed(samples[3 * RATE // 2 :])
    assert row.text == "adelante"
    np.testing.assert_allclose(row[:2], spans[1], atol=0.1)
