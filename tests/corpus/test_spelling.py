import sys

import jiwer

from hmmasr.corpus.spelling import match_spoken, strip_punctuation, without_punctuation


def test_all_of_unicodes_punctuation_goes_as_in_jiwer():
    text = "".join(chr(code) for code in range(sys.maxunicode // 8) if chr(code).isprintable() and chr(code) != " ")
    assert without_punctuation(text) == jiwer.RemovePunctuation()(text) != text


def test_only_the_punctuation_around_words_is_stripped():
    text = "«Two, seven.» ¿Sí? - don't 'quote', 'em C# well-known [noise], <sil> ++UM++ 是。"
    assert strip_punctuation(text) == "Two seven Sí don't quote 'em C# well-known [noise] <sil> ++UM++ 是"


def test_a_transcript_takes_the_known_spellings():
    known = ["two", "a.m.", "we're", "were", "don't", "one"]
    matched, missing = match_spoken(["Two,", "A.M.", "Were.", "don’t", "ｏｎｅ", "—", "we’re", "six."], known)
    assert matched == {"Two,": "two", "A.M.": "a.m.", "Were.": "were", "don’t": "don't", "ｏｎｅ": "one", "—": ""}
    assert missing == ["we’re", "six."]
