import pytest

from hmmasr.corpus.clip import Clip
from hmmasr.listening.events import Guess
from recipes.spotting.report import missed
from recipes.spotting.scoring import Hearing, alarms_an_hour, with_a_threshold_a_word
from recipes.spotting.streams import Said
from recipes.spotting.vocabularies import Vocabulary

SAID = [Said(1, 2, "on"), Said(3, 4, "on"), Said(5, 6, "off"), Said(7, 8, "off")]
# Right; right, but in talk; the wrong word; the right word too late.
GUESSES = [Guess(1, 2, "on", 0.9), Guess(3, 4, "on", 0.9, 0.6), Guess(5, 6, "on", 0.9), Guess(7.8, 9, "off", 0.9)]
COMMANDS = Hearing(10, SAID, 0.5, GUESSES)
TALK = Hearing(
    1900,
    [Said(0, 100, "turn it on")],
    0.5,
    [Guess(50, 51, "on", 0.99), Guess(200, 201, "on", 0.7), Guess(300, 301, "off", 0.95, 0.8)],
)


def test_a_command_is_found_by_a_row_with_its_text_whose_middle_lies_in_it():
    assert [COMMANDS.found(0.5, spot=False), COMMANDS.found(0.5, spot=True), COMMANDS.found(0.7, True)] == [25, 50, 25]


def test_sentences_that_hold_a_word_count_neither_as_alarms_nor_as_time():
    assert alarms_an_hour([TALK], [0.5, 0.75], spot=True) == pytest.approx([4, 2])
    assert alarms_an_hour([TALK], [0.5], spot=False) == pytest.approx([2])
    vocabulary = Vocabulary("one word", [Clip("", "", "open")], [])
    assert vocabulary.is_in("SHE OPENED IT") and not vocabulary.is_in("A PENNY TO REOPEN")


def test_misses_at_a_rate_of_false_alarms():
    streams = {"talk": [TALK], "amid": [COMMANDS]}
    assert missed(streams, "amid", [0.5, 4]).tolist() == [75, 50]
    ranked = with_a_threshold_a_word(streams)["amid"][0].guesses
    assert sorted(guess.confidence for guess in ranked) == [0.5] * 4  # no false alarm of the word scores as high
