"""JSGF grammars, compiled into acceptors."""

from collections.abc import Collection
from math import log
from pathlib import Path

from hmmasr.errors import HmmasrError
from hmmasr.language.acceptor import Acceptor, Arc
from hmmasr.language.jsgf_imports import Grammars, RuleKey
from hmmasr.language.jsgf_syntax import Choice, Expansion, Reference, Repeat, Series
from hmmasr.language.simplify import simplify
from hmmasr.limits import MAX_GRAMMAR_ARCS, MAX_GRAMMAR_DEPTH

_START, _END = 0, 1


def read_grammar(path: Path | str, known: Collection[str] | None = None) -> Acceptor:
    """The sentences of the file's own public rules, as an acceptor without epsilons.

    A quoted token with spaces is one word, unless `known` is given and lacks it: then it is its words in turn.
    """
    grammars = Grammars(str(path))
    public = [Reference(name, rule.line, str(path)) for name, rule in grammars.main.rules.items() if rule.public]
    if not public:
        raise HmmasrError(
            f"{path}, line {grammars.main.last_line}: no rule is public. "
            "Write `public` before each rule that may be spoken."
        )
    labels = None if known is None else {label.casefold() for label in known}
    acceptor = simplify(_expand(grammars, public, labels), _START, _END, MAX_GRAMMAR_ARCS)
    line = public[0].line
    if acceptor is None:
        raise _too_large(f"{path}, line {line}")
    if not acceptor.arcs:
        raise HmmasrError(
            f"{path}, line {line}: the public rules allow no words. Look for <VOID>, or recursion that never ends."
        )
    return acceptor


def _expand(grammars: Grammars, public: list[Reference], labels: set[str] | None) -> list[Arc]:
    """Thompson's construction. A task lays one expansion between two states, inside a chain of rule references."""
    tasks: list[tuple[Expansion, int, int, float, tuple[Reference, ...]]] = [
        (reference, _START, _END, -log(len(public)), ()) for reference in public
    ]
    arcs: list[Arc] = []
    # A rule is laid once for each state it leads to. A reference at its own right end leads to the same state, and
    # so finds that copy: this is right recursion.
    entries: dict[tuple[RuleKey, int], int] = {}
    states = 2
    while tasks:
        expansion, source, target, weight, chain = tasks.pop()
        match expansion:
            case str() if " " in expansion and labels is not None and expansion.casefold() not in labels:
                tasks.append((Series(tuple(expansion.split())), source, target, weight, chain))
            case str():
                arcs.append(Arc(source, target, expansion, weight))
            case Series(()):
                arcs.append(Arc(source, target, None, weight))
            case Series(items):
                stops = [source, *range(states, states + len(items) - 1), target]
                states += len(items) - 1
                tasks += [(item, stops[i], stops[i + 1], 0.0 if i else weight, chain) for i, item in enumerate(items)]
            case Choice(options):
                tasks += [(item, source, target, weight + share, chain) for item, share in options]
                states += not options  # so that <VOID> too counts toward the limit
            case Repeat(item):
                first, last, states = states, states + 1, states + 2
                arcs += [Arc(source, first, None, weight), Arc(last, first, None, 0.0), Arc(last, target, None, 0.0)]
                tasks.append((item, first, last, 0.0, chain))
            case Reference():
                key = grammars.resolve(expansion)
                if (key, target) not in entries:
                    _check_nesting(expansion, chain, grammars)
                    entries[key, target], states = states, states + 1
                    tasks.append((grammars.rule(key).expansion, entries[key, target], target, 0.0, (*chain, expansion)))
                arcs.append(Arc(source, entries[key, target], None, weight))
        if chain and max(len(arcs), states) > MAX_GRAMMAR_ARCS:
            raise _too_large(f"{chain[0].file}, line {chain[0].line}")
    return arcs


def _check_nesting(reference: Reference, chain: tuple[Reference, ...], grammars: Grammars) -> None:
    place = f"{reference.file}, line {reference.line}"
    if grammars.resolve(reference) in map(grammars.resolve, chain):
        raise HmmasrError(
            f"{place}: <{reference.name}> is used inside itself with more to follow. "
            "A rule may recur only as its last item; repeat with * or + instead."
        )
    if len(chain) > MAX_GRAMMAR_DEPTH:
        raise HmmasrError(f"{place}: rules nest deeper than the limit of {MAX_GRAMMAR_DEPTH}. Join some rules.")


def _too_large(place: str) -> HmmasrError:
    return HmmasrError(
        f"{place}: the grammar expands past the limit of {MAX_GRAMMAR_ARCS:,} arcs. "
        "Simplify it, or use an n-gram model (train-lm)."
    )
