from itertools import product
from math import inf, log

import numpy as np
import pytest

from hmmasr.decoding.alignment import ForcedAlignment
from hmmasr.decoding.isolated import IsolatedSearch, WordScorer
from hmmasr.decoding.search import BeamSearch
from hmmasr.language.acceptor import Acceptor, Arc, sequence, word_loop
from hmmasr.language.estimate import Estimation, estimate
from hmmasr.models.network import compile_network
from tests.toys import BruteForce, random_model, sentence_weight

FRAMES, SCALE, PENALTY = 5, 1.5, -0.7
KINDS = ["word", "phone", "word-internal", "cross-word"]


def language(name, generator):
    """An acceptor, and what it should give each sentence."""
    if name == "loop":
        shares = {"x": 0.2, "y": 0.5, "z": 0.3}
        return word_loop(shares), lambda words: sum(log(shares[word]) for word in words) if words else -inf
    if name == "grammar":
        arcs = [Arc(*generator.integers(4, size=2).tolist(), word, -generator.random()) for word in "xyzxyzxy"]
        arcs += [Arc(state, state + 1, None, -generator.random()) for state in (0, 2)] + [Arc(0, 2, "y", -1.0)]
        acceptor = Acceptor(4, 0, arcs, {1: -2.0, 3: -0.3})
        return acceptor, lambda words: sentence_weight(acceptor, words)
    text = [generator.choice(list("xyz"), generator.integers(1, 4)).tolist() for _ in range(5)] + [list("xyz")]
    ngrams = estimate(text, Estimation(order=3 if name == "trigram" else 2))
    if name == "back-off":  # two levels of epsilon arcs
        arcs = [
            Arc(state, int(generator.integers(4)), word, -generator.random()) for state in range(4) for word in "xy"
        ]
        arcs += [Arc(0, 1, "z", -1.0), Arc(3, 1, None, -0.2), Arc(2, 1, None, -0.4), Arc(1, 0, None, -0.3)]
        acceptor = Acceptor(4, 3, arcs, {0: -1.0, 2: -0.3})
        return acceptor, lambda words: sentence_weight(acceptor, words)
    return ngrams.acceptor("xyz"), lambda words: ngrams.sentence_log10(words) * log(10)


def decoder_of(model, acceptor, tree=True, beam=inf, count=1):
    network = compile_network(acceptor, model.inventory, tree, SCALE, PENALTY, True)
    return BeamSearch(network, model.log_transitions, beam, count)


def search_of(model, acceptor, tree=True):
    return lambda table, beam, count=1: decoder_of(model, acceptor, tree, beam, count).decode([table])[0]


def sentences(inventory):
    every = (words for count in range(FRAMES + 1) for words in product("xyz", repeat=count))
    return [words for words in every if inventory.shortest(words) <= FRAMES]


@pytest.mark.parametrize("name", ["loop", "grammar", "bigram", "trigram", "back-off"])
@pytest.mark.parametrize("fillers", [False, True], ids=["plain", "fillers"])
@pytest.mark.parametrize("kind", KINDS)
def test_flat_and_tree_search_equal_brute_force(kind, fillers, name):
    generator = np.random.default_rng(list(f"{kind}{fillers}{name}".encode()))
    model = random_model(generator, kind, fillers)
    acceptor, weight = language(name, generator)
    searches = [search_of(model, acceptor, tree) for tree in (False, True)]
    weights = {words: SCALE * weight(words) - PENALTY * len(words) for words in sentences(model.inventory)}
    for _ in range(1 if fillers else 3):
        table = generator.normal(0, 4, (FRAMES, model.inventory.states))
        oracle = BruteForce(model, table, fillers)
        scores = {words: oracle.best(words) + extra for words, extra in weights.items() if extra > -inf}
        for search in searches:
            (best,) = search(table, inf)
            assert best.score == pytest.approx(max(scores.values()))
            assert best.score == pytest.approx(scores[best.words])  # homophones may tie

            ranked = search(table, inf, 6)
            assert [one.score for one in ranked] == pytest.approx(
                [s for s in sorted(scores.values())[:-7:-1] if s > -inf]
            )
            assert [one.score for one in ranked] == pytest.approx([scores[one.words] for one in ranked])
            assert len({one.words for one in ranked}) == len(ranked)


def test_the_n_best_of_single_words_are_all_the_words_in_order():
    generator = np.random.default_rng(0)
    model = random_model(generator, "phone")
    table = generator.normal(size=(6, model.inventory.states))
    table[:, model.inventory.senones("<sil>")] = -50
    acceptor = Acceptor(2, 0, [Arc(0, 1, word, 0.0) for word in "xyz"], {1: 0.0})
    expected = sorted(((BruteForce(model, table).best(word) - PENALTY, word) for word in "xyz"), reverse=True)
    found = search_of(model, acceptor)(table, inf, 10)
    assert [one.words for one in found] == [(word,) for _, word in expected]
    assert [one.score for one in found] == pytest.approx([score for score, _ in expected])


@pytest.mark.parametrize("kind", KINDS)
def test_a_beam_that_loses_every_path_is_retried(kind):
    model, words = random_model(np.random.default_rng(0), kind), ("y", "z")
    table = np.full((model.inventory.shortest(words) + 1, model.inventory.states), -100.0)
    table[:, model.inventory.senones("<sil>")] = 0  # a narrow beam waits in the first pause until it is too late
    (found,) = search_of(model, sequence(words))(table, 1.0)
    assert found.words == words
    assert found.score == pytest.approx(BruteForce(model, table).best(words) - 2 * PENALTY)


def test_a_table_too_short_for_any_sentence_gives_none():
    model = random_model(np.random.default_rng(0), "phone")
    assert search_of(model, sequence("zz"))(np.zeros((3, model.inventory.states)), 10.0) == []


def test_a_beam_never_beats_the_full_search_and_a_wide_one_equals_it():
    generator = np.random.default_rng(0)
    model = random_model(generator, "cross-word", fillers=True)
    search = search_of(model, language("trigram", generator)[0])
    table = generator.normal(0, 3, (60, model.inventory.states))
    narrow, wide, full = (search(table, beam)[0] for beam in (2.0, 60.0, inf))
    assert narrow.score < full.score
    assert wide == full


def test_asking_for_more_sentences_never_costs_the_best(monkeypatch):
    monkeypatch.setattr("hmmasr.decoding.search.MOST_TOKENS", 12)
    generator = np.random.default_rng(1)
    model = random_model(generator, "cross-word")
    search = search_of(model, language("trigram", generator)[0])
    for table in generator.normal(0, 2, (5, 30, model.inventory.states)):
        ranked = search(table, 50.0, 20)
        assert len(ranked) > 1
        assert ranked[0].score == search(table, 50.0)[0].score


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [1, 3])
def test_the_back_pointers_give_the_times_of_forced_alignment(kind, count):
    generator = np.random.default_rng(2)
    model = random_model(generator, kind)
    table = generator.normal(0, 3, (450, model.inventory.states))  # long enough for rows to be released
    for found in search_of(model, language("bigram", generator)[0])(table, inf, count):
        ((aligned,),) = ForcedAlignment(model, found.words).decode([table])
        assert [timed[:3] for timed in found.times] == [timed[:3] for timed in aligned.times]


def three_decoders(model):
    scorer = WordScorer(model, ["x", "y", "z x"], viterbi=True)
    loop = decoder_of(model, word_loop(dict.fromkeys("xyz", 1.0)), beam=30.0)
    return {"beam": loop, "isolated": IsolatedSearch(scorer), "forced": ForcedAlignment(model, ("z", "x"))}


@pytest.mark.parametrize("name", ["beam", "isolated", "forced"])
def test_advancing_in_pieces_gives_what_decoding_the_whole_does(name):
    generator = np.random.default_rng(0)
    model = random_model(generator, "phone")
    decoder, table = three_decoders(model)[name], generator.normal(0, 3, (80, model.inventory.states))
    decoding = decoder.start()
    final = [word for piece in np.split(table, [1, 1, 7, 30, 31, 60]) for word in decoding.advance(piece)]
    (rest,), ((whole,),) = decoding.finish(), decoder.decode([table])
    assert (*final, *rest.times) == whole.times
    assert tuple(timed.word for timed in whole.times) == whole.words
    assert rest.score == whole.score
    assert bool(final) == (name == "beam")


def test_a_forced_alignment_scores_as_brute_force_does():
    generator = np.random.default_rng(0)
    model = random_model(generator, "cross-word")
    table = generator.normal(0, 3, (8, model.inventory.states))
    (found,), too_short = ForcedAlignment(model, ("z", "x")).decode([table, table[:1]])
    assert found.score == pytest.approx(BruteForce(model, table).best("zx"))
    assert too_short == []


def test_an_endless_stream_gives_its_words_as_they_end_and_keeps_few_back_pointers():
    generator = np.random.default_rng(0)
    model = random_model(generator, "phone")
    decoding = decoder_of(model, word_loop(dict.fromkeys("xyz", 1.0)), beam=30.0).start()
    states = np.repeat([*model.inventory.word_states("y")[0], *model.inventory.senones("<sil>")], 5)
    table = np.where(np.arange(model.inventory.states) == states[:, None], 0.0, -20.0)
    heard = []
    for number in range(200):
        heard += decoding.advance(table)
        assert [timed.word for timed in heard + decoding.partial()] == ["y"] * (number + 1)
        assert decoding.pointers.size < 20
    assert len(heard) >= 199
    assert [timed[1:3] for timed in heard[:199]] == [(n * len(table), (n + 1) * len(table) - 5) for n in range(199)]
