import gzip
import random
from itertools import product
from math import log, log10

import numpy as np
import pytest
from pytest import approx

from hmmasr.errors import HmmasrError
from hmmasr.language.arpa import format_arpa, read_arpa
from hmmasr.language.estimate import SMOOTHINGS, Estimation, estimate
from hmmasr.language.ngram import NGramModel
from hmmasr.language.ngram_table import NGramTable

# "a b" is listed as less likely than its back-off route.
ARPA = """\\data\\
ngram 1=4
ngram 2=3

\\1-grams:
-99\t<s>\t-0.5
-0.6\t</s>
-0.4\ta\t-0.1
-0.5\tb\t-0.2

\\2-grams:
-0.1\t<s> a
-2.0\ta b
-0.2\ta </s>

\\end\\
"""
SENTENCES = [words for length in range(4) for words in product("abcd", repeat=length)]


def text(count, seed=0):
    generator = random.Random(seed)
    return [
        generator.choices("abcdefghijkl", [1 / n**2 for n in range(1, 13)], k=generator.randint(1, 6))
        for _ in range(count)
    ]


def pruned(model, seed):
    """Random weights and missing n-grams, as no sound estimator would leave them."""
    generator = random.Random(seed)
    kept = {gram: -2 * generator.random() for gram in model.probabilities if len(gram) == 1 or generator.random() < 0.6}
    return NGramModel(model.order, kept, {gram: generator.uniform(-1, 0.3) for gram in kept if len(gram) < model.order})


@pytest.mark.parametrize(
    "content",
    [
        ARPA,
        "Marks are \\data\\ and\n\\data\\\nngram 1=nr\n\\end\\\n"
        + ARPA.replace("=", " =   ").replace("\t", "  ")
        + "more",
        ARPA.replace("\n", " \r\n").replace("s>", "S>").replace("-99", "-inf"),
    ],
)
def test_scores_worked_by_hand(write, content):
    path = write(content)
    for data in (path.read_bytes(), gzip.compress(path.read_bytes())):
        path.write_bytes(data)
        model = read_arpa(path)
        assert model.sentence_log10("aba") == approx(-0.1 - 2.0 - 0.2 - 0.4 - 0.2)
        assert model.perplexity(["a", "zb"]) == approx((10 ** ((0.1 + 0.2 + 0.5 + 0.2 + 0.6) / 4), 2, 3, 1))


@pytest.mark.parametrize(("order", "smoothing"), list(product([2, 3, 4], SMOOTHINGS)))
def test_scores_equal_kenlms(write, order, smoothing):
    kenlm = pytest.importorskip("kenlm")
    path = write(format_arpa(estimate(text(200), Estimation(order, smoothing))))
    ours, theirs = read_arpa(path), kenlm.Model(str(path))
    for words in [*text(100, seed=1), [], ["a", "unseen", "b"]]:
        assert ours.sentence_log10(words) == approx(theirs.score(" ".join(words)), abs=1e-4)


def test_an_unknown_word_without_unk_scores_as_in_kenlm(write):
    kenlm = pytest.importorskip("kenlm")
    assert read_arpa(write(ARPA)).sentence_log10("azb") == approx(kenlm.Model(str(write(ARPA))).score("a z b"))


@pytest.mark.parametrize(("order", "smoothing", "count"), list(product([1, 2, 3], SMOOTHINGS, [1, 3, 300])))
def test_every_distribution_sums_to_one(write, order, smoothing, count):
    model = read_arpa(write(format_arpa(estimate(text(count), Estimation(order, smoothing)))))
    for history in product(["<s>", "a", "b", "f", "unseen"], repeat=2):
        assert sum(10 ** model.log10(word, history) for word in [*model.words, "</s>", "<unk>"]) == approx(1, abs=1e-5)


def test_estimates_worked_by_hand():
    # Witten-Bell: 7 tokens of 3 kinds over 4 symbols; "a" is followed 3 times, by 2 kinds.
    unigram = (2 + 3 / 4) / (7 + 3)
    model = estimate(["ab", "aba"], Estimation(2, "witten-bell"))
    assert model.log10("b", "a") == approx(log10((2 + 2 * unigram) / (3 + 2)))
    # Kneser-Ney: a, b and </s> follow 2, 1 and 2 kinds of word; the discounts are 0.5 for 1 and 1 for 2.
    unigram = (1 - 0.5 + 2.5 / 4) / 5
    model = estimate(["ab", "aba"], Estimation(2, "kneser-ney"))
    assert model.log10("b", "a") == approx(log10((2 - 1 + 1.5 * unigram) / 3))


def test_kneser_ney_discounts_come_from_the_counts_of_counts():
    # 4, 2, 1 and 1 words (</s> is one of the first) occur 1, 2, 3 and 4 times, so Y = 1/2 and D = 1/2, 5/4, 1.
    model = estimate(["abcddeefffgggg"], Estimation(1))
    assert model.log10("d") == approx(log10((2 - 1.25 + (4 * 0.5 + 2 * 1.25 + 2 * 1) / 9) / 15))


@pytest.mark.parametrize(("order", "seed"), list(product([1, 2, 3, 4], range(3))))
def test_the_acceptors_best_path_is_the_models_score(best_score, order, seed):
    sound = estimate(text(25, seed), Estimation(order))
    for model in (sound, pruned(sound, seed)):
        acceptor = model.acceptor([*"abcd", "unseen", "<s>", "<unk>"])
        assert acceptor.words == sorted(set("abcd") & set(model.words))
        for words in SENTENCES:
            if set(words) <= set(model.words):
                assert best_score(acceptor, words) == approx(model.sentence_log10(words) * log(10))


@pytest.mark.parametrize(("order", "seed"), list(product([1, 2, 3, 4, 5], range(3))))
def test_the_table_gives_the_models_score(order, seed, monkeypatch):
    monkeypatch.setattr("hmmasr.language.ngram_table.MOST_TABULATED", seed * 1000)
    sound = estimate(text(40, seed), Estimation(order))
    for model in (sound, pruned(sound, seed)):
        table = NGramTable(model, {word: word.upper() for word in "abc"})
        sentences = np.array(list(product(range(3), repeat=5)))
        totals, contexts = 0, np.full(len(sentences), table.start)
        for words in [*sentences.T, table.end]:
            weights, contexts = table.step(contexts, words)
            totals += weights
        assert totals == approx([model.sentence_log10(words) * log(10) for words in product("abc", repeat=5)])


def test_a_model_too_large_to_be_exact_gives_no_acceptor(write):
    assert estimate(text(60), Estimation(3)).acceptor("abcd", max_arcs=10) is None
    assert read_arpa(write(ARPA)).acceptor("ab", max_arcs=0) is None


def test_a_history_is_expanded_when_backing_off_would_win(write, best_score):
    acceptor = read_arpa(write(ARPA)).acceptor("ab")
    assert best_score(acceptor, "ab") == approx((-0.1 - 2.0 - 0.2 - 0.6) * log(10))
    assert acceptor.states == 3  # <s>, a, and the empty history, into which b collapses


def test_the_an4_model_is_a_small_loop(corpora, best_score):
    model = read_arpa(corpora / "an4/an4.lm")
    acceptor = model.acceptor(model.words)
    assert (acceptor.states, len(acceptor.arcs)) == (2, 105)
    assert best_score(acceptor, ["YES", "A"]) == approx(3 * -2.0253 * log(10))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\data\\", "data", "not an ARPA"),
        ("2=3", "2=4", "line 3: 4 2-grams are announced, but 3 follow"),
        ("2=3", "2=x", "line 3: expected `ngram"),
        ("\\2-", "\\3-", "line 11: .3-grams: is out of order"),
        ("\\end\\", "", "line 14: the file stops"),
        ("a b", "a z", "line 13: 'z' is not among"),
        ("a b", "a", "line 13: expected a log10"),
        ("a b", "<s> a", "line 13: '<s> a' is listed twice"),
        ("-2.0", "0.3", "line 13: 0.3 is above 0"),
        ("-2.0", "nan", "line 13: 'nan' stands where"),
        ("</s>", "c", "line 16: the model has no 1-gram </s>"),
    ],
)
def test_a_fault_is_named_with_its_line(write, old, new, message):
    with pytest.raises(HmmasrError, match=message):
        read_arpa(write(ARPA.replace(old, new)))


def test_a_model_for_other_words_is_refused(write):
    with pytest.raises(HmmasrError, match="none of the words"):
        read_arpa(write(ARPA)).acceptor(["yes"])


def test_words_that_look_alike_score_as_in_kenlm(write):
    kenlm = pytest.importorskip("kenlm")
    unigrams = (
        "-1\t<unk>\t-0.1\n-2\t<UNK>\t-0.2\n-0.9\ta\u200b\t-0.3\n-0.8\t\u200b\n-0.7\té\n-0.3\te\u0301\n-1.1\t<S>\n"
    )
    bigrams = "-0.11\ta <unk>\n-0.22\ta <UNK>\n-0.33\t<UNK> a\n-0.44\ta\u200b b\n"
    content = ARPA.replace("1=4", "1=11").replace("2=3", "2=7")
    path = write(content.replace("-0.4\ta", unigrams + "-0.4\ta").replace("-2.0\ta b", bigrams + "-2.0\ta b"))
    ours, theirs = read_arpa(path), kenlm.Model(str(path))
    for words in product(["a", "b", "a\u200b", "\u200b", "é", "e\u0301", "<S>", "<UNK>", "unseen"], repeat=2):
        assert ours.sentence_log10(words) == approx(theirs.score(" ".join(words)), abs=1e-5)


def test_a_word_with_no_twin_is_cleaned_like_any_text(write):
    assert read_arpa(write(ARPA.replace("\tb", "\te\u0301\u200b").replace(" b", " e\u0301\u200b"))).words == ["a", "é"]
