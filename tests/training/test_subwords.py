"""Phones, tied triphones and connected words, from toy transcripts with no time marks."""

from itertools import product

import numpy as np
import pytest

from hmmasr.models.inventory import SILENCE
from hmmasr.training.settings import Settings
from hmmasr.training.stages.units import Language, design
from tests.toys import Bench, say, takes

PHONES = "--emission gmm --mixtures 1 --states 1 --topology linear"


def spelled(words):
    return "".join(f"{word} {' '.join(word)}\n" for word in words)


def coloured(seed, texts, count):
    """After b, and only there, the phone a sounds different: its last column rises."""
    generator, clips = np.random.default_rng(seed), []
    for text in texts * count:
        sounds = f"-{text.replace(' ', '')}-"
        parts = [say(generator, sound, 0.5, (6, 10)) for sound in sounds]
        for before, sound, part in zip(sounds, sounds[1:], parts[1:], strict=False):
            part[:, 3] += 3 * (before + sound == "ba")
        clips.append((text, np.vstack(parts)))
    return clips


@pytest.mark.parametrize("classes", [None, "front b d\nback a c\n"])
def test_tying_finds_a_planted_context_effect(run, tmp_path, classes):
    words = ["bac", "cad", "dab", "bad", "cab"]
    bench = Bench(run, tmp_path, coloured(0, words, 20))
    files = ["--lexicon", bench.write("lexicon", spelled([*words, "dac", "aba"]))]
    files += ["--questions", bench.write("questions", classes)] if classes else []
    monophones = bench.train(f"{PHONES} --units phone", *files[:2]).inventory.states
    model = bench.train(f"{PHONES} --units triphone --senones {monophones + 1}", *files)
    inventory = model.inventory
    (after_b,), (plain,) = inventory.senones("a", "b", "c"), inventory.senones("a", "c", "d")
    assert model.emission.gaussians.means[[after_b, plain], 3] == pytest.approx([3, 0], abs=0.2)
    for left, right in product("bcd", ["a", "b", "c", "d", SILENCE]):  # most of these were never heard
        assert inventory.senones("a", left, right) == (after_b if left == "b" else plain,)
    assert bench.accuracy(coloured(1, ["dac", "aba", "bad"], 2)) == 1


@pytest.mark.parametrize("context", ["cross-word", "word-internal"])
def test_only_cross_word_triphones_see_the_word_before(run, tmp_path, context):
    texts = ["cb ad", "bc ad", "ad cb", "bd ac"]
    bench = Bench(run, tmp_path, coloured(0, texts, 25))
    lexicon = bench.write("lexicon", spelled(["cb", "bc", "ad", "bd", "ac"]))
    model = bench.train(f"{PHONES} --units triphone --context {context} --senones 30 --mmi", "--lexicon", lexicon)
    assert "fell" not in bench.stderr
    assert (model.inventory.senones("a", "b", "d") != model.inventory.senones("a", "c", "d")) == (
        context == "cross-word"
    )
    assert bench.accuracy(coloured(1, ["bc ad", "ad cb", "bd ac cb"], 1)) == 1


@pytest.mark.parametrize(
    "emission", ["--emission gmm --mixtures 2", "--emission discrete", "--emission semicontinuous"]
)
@pytest.mark.parametrize("units", ["word --states 4", "phone --states 2", "triphone --states 2 --duration"])
def test_sentences_are_learnt_without_time_marks(run, tmp_path, emission, units):
    bench = Bench(run, tmp_path, takes(0, ["ab cd", "cd ab", "ab ab cd", "cd cd", "ab"], 6, noise=0.6))
    bench.train(
        f"{emission} --units {units} --topology linear", "--lexicon", bench.write("lexicon", spelled(["ab", "cd"]))
    )
    assert "fell" not in bench.stderr
    clips = takes(1, ["cd ab ab cd", "cd", "ab cd cd"], 2, noise=0.6)
    assert bench.accuracy(clips, "--grammar", "loop", "--language-weight", 1, "--insertion-penalty", 3) == 1


def test_training_picks_among_pronunciations_and_learns_fillers(run, tmp_path):
    spoken = {"ab": "one", "cb": "one", "ac": "two", "abdac": "one +um+ two", "acdcb": "two +um+ one", "ba": "three"}
    bench = Bench(run, tmp_path, [(spoken[sounds], frames) for sounds, frames in takes(0, list(spoken), 6, noise=0.5)])
    lexicon = bench.write("lexicon", "ONE a b\nONE(2) c b\nTWO a c\nTHREE b a\nFOUR q a\n")
    fillers = bench.write("fillers", "<sil> SIL\n+um+ +UM+\n")
    bench.train(f"{PHONES} --units phone", "--lexicon", lexicon, "--fillers", fillers)
    assert "FOUR" in bench.stderr  # no clip has its phone q
    rows = bench.recognize(
        takes(1, ["cb", "ab", "acdab"], 1, noise=0.5), "--language-weight", 1, "--insertion-penalty", 3
    )
    assert [row["text"] for row in rows] == ["ONE", "ONE", "TWO ONE"]


@pytest.mark.parametrize(("frames", "states"), [(7, 3), (14, 4)])
def test_slow_phones_get_a_state_more(frames, states):
    language = Language({"ab": (("a", "b"),), "c": (("c",),)})
    inventory = design({"ab c": [3 * frames], "c": [frames] * 2}, Settings(units="phone"), language, 10.0)
    assert {len(inventory.units[phone].states) for phone in "abc"} == {states}


def test_all_words_missing_from_the_lexicon_are_listed_at_once(run, tmp_path):
    bench = Bench(run, tmp_path, takes(0, ["ab cd", "ab dc"], 1))
    bench.train("--units phone", "--lexicon", bench.write("lexicon", "AB a b\n"), status=1)
    assert "cd, dc" in bench.stderr
