"""Transcripts as people type them, and what a lexicon gives a trained model."""

import pytest

from hmmasr.errors import HmmasrWarning
from hmmasr.training.settings import Settings
from hmmasr.training.stages.units import Language, design, read_language, spell


def test_phones_match_a_transcript_without_its_punctuation():
    language = Language({"two": (("T", "UW"),), "seven": (("S", "N"),), "a.m.": (("EY", "M"),)})
    spelled = spell(["Two, seven.", "<s> seven — a.m. </s>"], Settings(units="phone"), language)
    assert list(spelled.values()) == ["two seven", "seven a.m."]


def test_words_lose_their_punctuation_and_the_capital_that_starts_a_sentence():
    texts = ["Two, seven.", "seven two", "Bill, don't!", "pay Bill the bill"]
    with pytest.warns(HmmasrWarning, match="capitals of Two only"):
        spelled = spell(texts, Settings(units="word"), Language())
    assert list(spelled.values()) == ["two seven", "seven two", "Bill don't", "pay Bill the bill"]


def test_a_model_keeps_the_probabilities_and_outputs_of_its_lexicon(tmp_path):
    (tmp_path / "lexicon").write_text("two [2] 1 T UW\ntwo [2] 0.25 T AH\n")
    inventory = design({"two": [30]}, Settings(units="phone"), read_language(tmp_path / "lexicon", None, None), 10.0)
    assert [inventory.probability("two", way) for way in inventory.lexicon["two"]] == [1, 0.25]
    assert inventory.outputs == {"two": "2"}
