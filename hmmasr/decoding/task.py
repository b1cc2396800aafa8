"""What a recognizer should listen for, and how it should search."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from hmmasr.errors import HmmasrError, UsageError, some, warn
from hmmasr.language.acceptor import Acceptor, word_loop
from hmmasr.language.lexicon import match_words, read_lexicon
from hmmasr.language.ngram_table import NGramTable
from hmmasr.models.hmm import HmmModel
from hmmasr.models.pronunciations import SILENT_WORDS, by_pronunciation, speakable, with_silence
from hmmasr.models.repository import Model, require_hmm

Matcher = Callable[[Iterable[str], Iterable[str]], tuple[dict[str, str], list[str]]]
Structure = Literal["exact", "bigram", "switching", "pseudo-trigram", "pseudo-bigram"]  # see ngram_search.py

LOOP = "loop"
NEEDS_STATES = "templates match whole clips, so --grammar, --lm, --lexicon and --score need a model from train-hmm."


@dataclass(frozen=True)
class Search:
    """None stands for a default that suits the model."""

    viterbi: bool = False  # isolated words: the best path's score in place of the sum over paths
    nbest: int = 1
    reject: bool = False
    threshold: float | None = None
    times: bool = False  # find the times of words even where that takes extra work
    tree: bool = True
    beam: float = 16.0  # in units of the model's default language weight
    shortlist: int | None = None  # Gaussians scored for each state, on average
    language_weight: float | None = None
    insertion_penalty: float | None = None
    structure: Structure = "exact"
    trees: int = 3  # that switch


@dataclass(frozen=True)
class Task:
    vocabulary: dict[str, float]  # spelled as the model does, with weights
    acceptor: Acceptor | None = None  # None for isolated words
    search: Search = field(default_factory=Search)
    ngrams: NGramTable | None = None  # for the search to look up; the acceptor is then their loop of words


def define(
    model: Model,
    search: Search,
    vocabulary: Path | None = None,
    lexicon: Path | None = None,
    grammar: str | None = None,
    lm: Path | None = None,
) -> tuple[Model, Task]:
    """The task that the user's files describe, and the model with the words that they add."""
    if grammar and lm:
        raise UsageError("--grammar and --lm both say which sentences to expect; give one of them.")
    if search.structure != "exact" and not lm:
        raise UsageError("--structure says how to search an n-gram model, so it needs --lm.")
    if grammar or lm or search.viterbi:
        require_hmm(model, NEEDS_STATES)
    if search.shortlist and "shortlist" not in model.abilities:
        warn("--shortlist has no effect on this model. It selects among the Gaussians of a GMM from train-hmm.")
        search = replace(search, shortlist=None)
    if vocabulary and grammar not in (None, LOOP):
        raise UsageError("a grammar file lists its own words, so leave --vocabulary out.")
    words = dict.fromkeys(model.words, 1.0)
    if lexicon:
        model, typed = with_lexicon(require_hmm(model, NEEDS_STATES), lexicon)
        words = dict.fromkeys(typed, 1.0)
    if vocabulary:
        words = _vocabulary(model, vocabulary)
    elif model.sentences and not (grammar or lm or lexicon):
        grammar = LOOP

    acceptor, ngrams = None, None
    if grammar == LOOP:
        acceptor = _phrase_loop(model, words)
    elif grammar:
        from hmmasr.language.jsgf import read_grammar

        acceptor = read_grammar(Path(grammar), known=model.words)
        if not acceptor.words:
            raise HmmasrError(f"{grammar}: the grammar allows no word. Add a public rule with words.")
        acceptor = acceptor.respelled(known_spelling(model, acceptor.words, grammar))
    elif lm:
        from hmmasr.decoding.language_model import read_language_model

        acceptor, ngrams = read_language_model(
            lm, words if vocabulary else model.words, search.structure, bool(vocabulary)
        )
    return model, Task(dict.fromkeys(acceptor.words, 1.0) if acceptor else words, acceptor, search, ngrams)


def with_lexicon(model: HmmModel, path: Path) -> tuple[HmmModel, list[str]]:
    """The model with the pronunciations in a file, and the words that the file gives."""
    inventory = model.inventory
    if not inventory.subword:
        raise UsageError("this model has whole words, not phones, so --lexicon cannot add to it. Use `hmmasr add`.")
    lexicon = read_lexicon(path)
    typed = {w: ways for w, ways in with_silence(lexicon.pronunciations).items() if w not in SILENT_WORDS}
    phones = {phone for ways in typed.values() for way in ways for phone in way}
    # CMUdict marks stress with a digit, which a model may have been trained without.
    bare = {phone: phone if phone in inventory.units else phone.rstrip("012") or phone for phone in phones}
    spelling = match_words(bare.values(), inventory.units)[0]
    typed = {
        word: tuple(tuple(spelling.get(bare[phone], phone) for phone in way) for way in ways)
        for word, ways in typed.items()
    }
    probabilities = by_pronunciation(typed, lexicon.probabilities)
    typed = speakable({word: tuple(dict.fromkeys(ways)) for word, ways in typed.items()}, set(inventory.units))
    if not typed:
        known = some(sorted(inventory.units.keys() - inventory.noises), 100)
        raise HmmasrError(f"{path}: no word is made only of the model's phones, which are {known}.")
    inventory = replace(
        inventory,
        lexicon=inventory.lexicon | typed,
        probabilities={word: old for word, old in inventory.probabilities.items() if word not in typed} | probabilities,
        outputs={word: old for word, old in inventory.outputs.items() if word not in typed} | lexicon.outputs,
    )
    return replace(model, inventory=inventory), list(typed)


def known_spelling(model: Model, words: Iterable[str], source: object, match: Matcher = match_words) -> dict[str, str]:
    """Each word as the model spells it. All that it lacks are refused at once."""
    spelling, missing = match(words, model.words)
    if missing:
        remedy = "Give their pronunciations with --lexicon" if model.subword else f"It knows {some(model.words, 20)}"
        raise HmmasrError(f"{source}: the model does not know {some(map(repr, missing), 200)}. {remedy}.")
    return spelling


def _vocabulary(model: Model, path: Path) -> dict[str, float]:
    from hmmasr.language.vocabulary import read_vocabulary

    listed = read_vocabulary(path, model.words)
    spelling = known_spelling(model, [word for text in listed for word in model.split(text)], path)
    weights: dict[str, float] = {}
    for text, weight in listed.items():
        if weights.setdefault(" ".join(spelling[word] for word in model.split(text)), weight) != weight:
            raise HmmasrError(f"{path}: {text!r} is listed again in another case, with another weight. Keep one line.")
    return weights


def _phrase_loop(model: Model, weights: dict[str, float]) -> Acceptor:
    """A word loop in which an entry of several words becomes a chain."""
    loop = word_loop(weights)
    states, arcs = loop.states, []
    for arc in loop.arcs:
        *leading, last = model.split(arc.word) if arc.word else (None,)
        for word in leading:
            arcs.append(arc._replace(target=states, word=word))
            arc = arc._replace(source=states, weight=0.0)
            states += 1
        arcs.append(arc._replace(word=last))
    return replace(loop, states=states, arcs=arcs)
