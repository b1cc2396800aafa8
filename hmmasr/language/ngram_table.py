"""An n-gram model as arrays, in which a search looks up many histories and words at once."""

from collections.abc import Mapping
from math import log

import numpy as np

from hmmasr.language.acceptor import Acceptor, Arc
from hmmasr.language.ngram import BEGIN, END, Gram, NGramModel

LEAST_LOOK_AHEAD = log(1e-6)  # a word that only longer n-grams make likely must not fall out of the beam at its start
MOST_TABULATED = 500_000  # up to this many pairs of a context and a word, every step is worked out beforehand
_LN10 = log(10)


class NGramTable:
    """A *context* is the number of the last few words that still matter; 0 is the empty one. Weights are natural logs.

    Unlike an epsilon arc, `step` backs off only where the n-gram is not listed, so it is exact at any order.
    """

    def __init__(self, model: NGramModel, spelling: Mapping[str, str]) -> None:
        """`spelling` gives the model's words that can be said, each with a name of its own for the search."""
        own = sorted(spelling, key=spelling.__getitem__)
        self.words = [spelling[word] for word in own]
        self.end = len(own)  # the number of </s>
        numbers = {word: number for number, word in enumerate([*own, END])}
        following = model.following(set(own))
        # Single words are always contexts, so that a search can tell the last word from the context.
        singles = [(word,) for word in (BEGIN, *own)]
        weighted = [gram for gram in model.backoffs if gram[-1] != END and gram[-1] in following.get(gram[:-1], ())]
        contexts = {gram: number for number, gram in enumerate(dict.fromkeys([*following, *singles, *weighted]))}

        def context_of(words: Gram) -> int:
            return next(contexts[words[cut:]] for cut in range(len(words) + 1) if words[cut:] in contexts)

        self.start = contexts[BEGIN,]
        self.last_word = np.array([numbers.get(gram[-1], self.end) if gram else self.end for gram in contexts])
        self._shorter = np.array([context_of(gram[1:]) for gram in contexts])
        self._backoff = _LN10 * np.array([model.backoffs.get(gram, 0.0) for gram in contexts])
        listed = sorted(
            (contexts[history] * len(numbers) + numbers[word], model.log10(word, history), context_of((*history, word)))
            for history, words in following.items()
            for word in words
        )
        keys, weights, targets = zip(*listed, strict=True)
        self._keys, self._weights, self._targets = np.array(keys), _LN10 * np.array(weights), np.array(targets)
        self.look_ahead = np.maximum(self._weights[: len(own)], LEAST_LOOK_AHEAD)  # words: their unigrams
        self._tabulated: tuple[np.ndarray, np.ndarray] | None = None
        if (pairs := len(contexts) * len(numbers)) <= MOST_TABULATED:
            self._tabulated = self.step(*np.divmod(np.arange(pairs), len(numbers)))

    def step(self, contexts: np.ndarray, words: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """For each context and word number: log p(word | context), and the context after the word."""
        if self._tabulated:
            keys = contexts * (self.end + 1) + words
            return self._tabulated[0][keys], self._tabulated[1][keys]
        weights = np.zeros(len(contexts))
        while True:
            keys = contexts * (self.end + 1) + words
            places = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
            unlisted = self._keys[places] != keys
            if not unlisted.any():  # the empty context lists every word
                return weights + self._weights[places], self._targets[places]
            weights += self._backoff[contexts] * unlisted
            contexts = np.where(unlisted, self._shorter[contexts], contexts)

    def loop(self) -> Acceptor:
        """Any sequence of the words, each weighted by its `look_ahead`."""
        arcs = [Arc(0, 0, word, weight) for word, weight in zip(self.words, self.look_ahead.tolist(), strict=True)]
        return Acceptor(1, 0, arcs, {0: 0.0})
