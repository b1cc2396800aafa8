import json
from dataclasses import replace
from itertools import product
from math import inf, log

import numpy as np
import pytest

from hmmasr.decoding.ngram_search import NGramSearch
from hmmasr.decoding.search import BeamSearch
from hmmasr.hmm.graph import NULL, OUTSIDE
from hmmasr.language.arpa import format_arpa
from hmmasr.language.estimate import Estimation, estimate
from hmmasr.language.ngram import NGramModel
from hmmasr.language.ngram_table import NGramTable
from hmmasr.models.network import compile_network
from tests import commands
from tests.toys import BruteForce, random_model

FRAMES, SCALE, PENALTY = 5, 1.5, -0.7
APPROXIMATE = ["bigram", "switching", "pseudo-trigram"]


def random_ngrams(generator, order):
    """With n-grams that are less likely than their back-off routes, which an epsilon arc would get wrong."""
    text = [generator.choice(list("xyz"), generator.integers(1, 5)).tolist() for _ in range(12)] + [list("xyz")]
    grams = [
        gram for gram in estimate(text, Estimation(order)).probabilities if len(gram) == 1 or generator.random() < 0.7
    ]
    backoffs = {gram: generator.uniform(-1, 0.3) for gram in grams if len(gram) < order}
    return NGramModel(order, {gram: -3 * generator.random() for gram in grams}, backoffs)


def searcher(model, ngrams, structure="exact", tree=True, trees=2, beam=inf, count=1):
    table = NGramTable(ngrams, {word: word for word in "xyz"})
    network = compile_network(table.loop(), model.inventory, tree, SCALE, PENALTY, True)
    return network, NGramSearch(network, model.log_transitions, table, SCALE, structure, trees, beam, count)


def best(table, *arguments, **options):
    return searcher(*arguments, **options)[1].decode([table])[0][0]


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", ["word", "phone", "word-internal", "cross-word"])
def test_the_exact_search_equals_brute_force_and_no_other_beats_it(kind, order):
    generator = np.random.default_rng(list(f"{kind}{order}".encode()))
    fillers = order == 2
    model, ngrams = random_model(generator, kind, fillers), random_ngrams(generator, order)
    table = generator.normal(0, 4, (FRAMES, model.inventory.states))
    oracle = BruteForce(model, table, fillers)
    scores = {
        words: oracle.best(words) + SCALE * log(10) * ngrams.sentence_log10(words) - PENALTY * len(words)
        for count in range(FRAMES + 1)
        for words in product("xyz", repeat=count)
        if model.inventory.shortest(words) <= FRAMES
    }
    for tree, count in product([False, True], [1, 5]):
        (ranked,) = searcher(model, ngrams, tree=tree, count=count)[1].decode([table])
        assert [one.score for one in ranked] == pytest.approx(sorted(scores.values(), reverse=True)[:count])
        assert [one.score for one in ranked] == pytest.approx([scores[one.words] for one in ranked])
    for structure in APPROXIMATE:
        found = best(table, model, ngrams, structure)
        assert found.score <= scores[found.words] + 1e-9


def one_token_at_a_time(network, model, ngrams, table, copy_of):
    """The best score, where a token is (score, words, the frame at which its word began), one to a node and copy."""
    graph = network.graph(model.log_transitions)
    tokens = {(OUTSIDE, None): (0.0, ("<s>",), 0)}
    for frame, row in enumerate([*table, None]):
        reached, moving = {}, list(tokens.items())
        while moving:
            (node, _), (score, words, began) = moving.pop()
            for arc in np.flatnonzero(graph.source == node):
                target, number = graph.target[arc], network.word[arc]
                total, said = score + graph.weight[arc], words
                if number > 0:
                    word = network.words[number]
                    total, said = (
                        total + SCALE * log(10) * (ngrams.log10(word, said) - ngrams.log10(word)),
                        (*said, word),
                    )
                if target == OUTSIDE:
                    total += SCALE * log(10) * ngrams.log10("</s>", said)
                token = (total, said, frame if number >= 0 else began)
                key = (target, copy_of(*token[1:]))
                if token > reached.get(key, (-inf,)):
                    reached[key] = token
            # Null nodes are left once every token has reached them.
            if not moving:
                moving = [
                    (key, reached.pop(key))
                    for key in list(reached)
                    if key[0] != OUTSIDE and graph.states[key[0]] == NULL
                ]
        if row is None:
            return max(token[0] for (node, _), token in reached.items() if node == OUTSIDE)
        tokens = {
            key: (score + row[graph.states[key[0]]], *rest)
            for key, (score, *rest) in reached.items()
            if key[0] != OUTSIDE
        }


@pytest.mark.parametrize(
    ("structure", "copy_of"),
    [
        ("bigram", lambda words, began: words[-1]),
        ("switching", lambda words, began: began % 2),
        ("pseudo-trigram", lambda words, began: 0),
    ],
)
def test_each_structure_equals_its_plain_recursion_and_sometimes_loses(structure, copy_of):
    generator, losses = np.random.default_rng(0), 0
    for kind in ("word", "phone", "cross-word") * 2:
        model, ngrams = random_model(generator, kind), random_ngrams(generator, 3)
        table = generator.normal(0, 2, (30, model.inventory.states))
        network, search = searcher(model, ngrams, structure)
        ((found,),) = search.decode([table])
        assert found.score == pytest.approx(one_token_at_a_time(network, model, ngrams, table, copy_of))
        losses += found.score < best(table, model, ngrams).score - 1e-6
    assert losses


@pytest.mark.parametrize(("telling", "survivors"), [(("y", "z"), {"bigram"}), (("y", "z", "x"), set())])
def test_a_word_that_loses_at_its_end_is_gone_as_a_history(telling, survivors):
    """The first word sounds a little more like x than y, but only y makes a later word likely."""
    model = random_model(np.random.default_rng(0), "word")
    distinct = {"x": (("a",),), "y": (("b",),), "z": (("c",),)}
    model = replace(model, inventory=replace(model.inventory, lexicon=distinct))
    grams = {(word,): -1.0 for word in ("x", "y", "z", "<s>", "</s>")} | {("x", "y"): -30.0, ("z", "z"): -30.0}
    ngrams = NGramModel(3, grams | {telling: -0.1, ("x", *telling[1:]): -30.0}, {})
    pieces = []
    for fits in ({"x": 0.0, "y": -2.0}, {"z": 0.0}, {"x": 0.0}):
        pieces.append(np.full((4, model.inventory.states), -1000.0))
        for word, score in fits.items():
            pieces[-1][:, model.inventory.word_states(word)[0]] = score
    table = np.concatenate(pieces)
    found = {structure: best(table, model, ngrams, structure, trees=3) for structure in ["exact", *APPROXIMATE]}
    assert found["exact"].words == ("y", "z", "x")
    lost = {structure for structure, one in found.items() if one.score < found["exact"].score - 1}
    assert lost == set(APPROXIMATE) - survivors


def test_a_long_stream_keeps_its_contexts_while_rows_are_freed():
    generator = np.random.default_rng(0)
    model, ngrams = random_model(generator, "phone"), random_ngrams(generator, 4)
    table = generator.normal(0, 3, (450, model.inventory.states))
    static = compile_network(ngrams.acceptor("xyz"), model.inventory, True, SCALE, PENALTY, True)
    ((expected,),) = BeamSearch(static, model.log_transitions).decode([table])
    found = best(table, model, ngrams)
    assert found.score == pytest.approx(expected.score) and len(found.words) > 30


def test_the_switches_of_recognize(run, small, tmp_path, monkeypatch):
    lm = commands.write(tmp_path / "lm", format_arpa(estimate([[word] for word in commands.WORDS], Estimation(3))))

    def scores(*options):
        printed = run("recognize", small.gmm, small.clip, "--lm", lm, "--format", "jsonl", "-j", 1, *options).stdout
        return json.loads(printed)["text"], json.loads(printed)["score"]

    text, score = scores()
    assert text == "derecha" and scores("--structure", "pseudo-bigram")[0] == text
    assert all(scores("--structure", structure) == (text, pytest.approx(score)) for structure in APPROXIMATE)
    monkeypatch.setattr(NGramModel, "acceptor", lambda *_: None)  # as for a model too large to expand
    assert scores() == (text, pytest.approx(score))
    assert "needs --lm" in run("recognize", small.gmm, small.clip, "--structure", "bigram", status=2).stderr
    assert "only to --structure switching" in run("recognize", small.gmm, small.clip, "--trees", 2, status=2).stderr
