"""What the user's vocabulary, lexicon, grammar and language model make a recognizer listen for."""

from dataclasses import replace

import numpy as np
import pytest

from hmmasr.decoding.task import Search, define
from hmmasr.errors import HmmasrError, HmmasrWarning, UsageError
from tests.toys import random_model, sentence_weight

PHONES, WORDS = (random_model(np.random.default_rng(0), kind) for kind in ("cross-word", "word"))
LABELS = replace(
    WORDS, inventory=replace(WORDS.inventory, kind="label", lexicon={"lights on": (("a",),), "stop": (("b",),)})
)
UNIGRAMS = "\\data\\\nngram 1=5\n\n\\1-grams:\n-99 <s>\n-1 </s>\n-0.5 X\n-0.7 y\n-0.9 other\n\n\\end\\\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="list.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def grammar(file):
    return lambda rule: str(file(f"#JSGF V1.0;\ngrammar g;\npublic <s> = {rule};\n", "g.jsgf"))


def test_a_vocabulary_narrows_and_weighs_the_words_in_any_case(file):
    task = define(WORDS, Search(), vocabulary=file("X 3\nz\n"))[1]
    assert (task.vocabulary, task.acceptor) == ({"x": 3, "z": 1}, None)


def test_two_weights_for_one_word_are_refused(file):
    with pytest.raises(HmmasrError, match="'x' is listed again"):
        define(WORDS, Search(), vocabulary=file("X 3\nx 2\nz 1\n"))


def test_all_unknown_words_are_listed_at_once(file, grammar):
    for given in ({"vocabulary": file("x\np\nq\n")}, {"grammar": grammar("x p | q")}):
        with pytest.raises(HmmasrError, match=r"'p', 'q'.*--lexicon"):
            define(PHONES, Search(), **given)


def test_a_loop_over_phrases_keeps_each_phrase_whole(file):
    acceptor = define(WORDS, Search(), vocabulary=file("x y\t3\nz\t1\n"), grammar="loop")[1].acceptor
    assert sentence_weight(acceptor, tuple("xyzxy")) == pytest.approx(np.log(0.75 * 0.25 * 0.75))
    assert sentence_weight(acceptor, tuple("xz")) == -np.inf


@pytest.mark.parametrize(
    ("model", "rule", "sentence"),
    [(WORDS, '"X y" z', ("x", "y", "z")), (LABELS, '"Lights on" stop', ("lights on", "stop"))],
)
def test_a_quoted_token_is_a_label_or_else_its_words(grammar, model, rule, sentence):
    assert sentence_weight(define(model, Search(), grammar=grammar(rule))[1].acceptor, sentence) == 0


def test_a_lexicon_adds_words_never_recorded(file):
    with pytest.warns(HmmasrWarning, match="left out: odd"):
        model, task = define(PHONES, Search(), lexicon=file("new C A1 B\nnew(2) C A0 B\nodd Q A\n"))
    assert task.vocabulary.keys() == {"new"}
    assert model.inventory.pronunciations("new") == (("c", "a", "b"),)


def test_a_language_model_keeps_the_words_that_can_be_said(file):
    with pytest.warns(HmmasrWarning, match="other"):
        acceptor = define(WORDS, Search(), lm=file(UNIGRAMS, "lm.arpa"))[1].acceptor
    assert sentence_weight(acceptor, ("x", "y")) == pytest.approx(-2.2 * np.log(10))


@pytest.mark.parametrize(
    ("search", "given"),
    [
        (Search(), {"grammar": "loop", "lm": "lm.arpa"}),
        (Search(), {"grammar": "g.jsgf", "vocabulary": "list.txt"}),
        (Search(), {"lexicon": "list.txt"}),
    ],
)
def test_senseless_tasks_are_refused(search, given):
    with pytest.raises(UsageError):
        define(WORDS, search, **given)
