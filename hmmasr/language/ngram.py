"""Back-off n-gram models: the probability of a word, of a sentence, and the model as an acceptor."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from math import log
from typing import NamedTuple

from hmmasr.errors import HmmasrError, some
from hmmasr.language.acceptor import Acceptor, Arc

BEGIN, END, UNK = "<s>", "</s>", "<unk>"
NEVER = -99.0  # how ARPA files write log10(0)
_UNLISTED = -100.0  # KenLM's score for an unknown word in a model without <unk>
_LN10 = log(10)

Gram = tuple[str, ...]


class Perplexity(NamedTuple):
    value: float  # for each known word and sentence end
    sentences: int
    words: int
    unknown: int


@dataclass(frozen=True)
class NGramModel:
    """p(w | h) is `probabilities[h + w]` if listed, else `backoffs[h]` times p(w | h less its first word); in log10."""

    order: int
    probabilities: dict[Gram, float]
    backoffs: dict[Gram, float]

    @property
    def words(self) -> list[str]:
        """The vocabulary, sorted, without <s>, </s> and <unk>."""
        return sorted({gram[0] for gram in self.probabilities if len(gram) == 1} - {BEGIN, END, UNK})

    def log10(self, word: str, history: Sequence[str] = ()) -> float:
        """log10 p(word | history). Words outside the vocabulary are <unk>."""
        gram = tuple(w if (w,) in self.probabilities or w == BEGIN else UNK for w in (*history, word)[-self.order :])
        backoff = 0.0
        while gram and gram not in self.probabilities:
            backoff += self.backoffs.get(gram[:-1], 0.0)
            gram = gram[1:]
        return backoff + self.probabilities.get(gram, _UNLISTED)

    def sentence_log10(self, words: Sequence[str]) -> float:
        """log10 of the probability of a whole sentence, with its end."""
        return sum(self._scores(words))

    def perplexity(self, sentences: Iterable[Sequence[str]]) -> Perplexity:
        """Words outside the vocabulary are counted and left out, as SRILM does."""
        listed = list(sentences)
        scored = [pair for words in listed for pair in zip([*words, END], self._scores(words), strict=True)]
        known = [score for word, score in scored if (word,) in self.probabilities and word != UNK]
        value = 10 ** min(-sum(known) / max(len(known), 1), 300)
        return Perplexity(value, len(listed), len(scored) - len(listed), len(scored) - len(known))

    def shortened(self, order: int) -> "NGramModel":
        """The model without its n-grams that are longer than `order`."""
        if order >= self.order:
            return self
        probabilities = {gram: value for gram, value in self.probabilities.items() if len(gram) <= order}
        return NGramModel(order, probabilities, {gram: v for gram, v in self.backoffs.items() if len(gram) < order})

    def acceptor(self, words: Collection[str], max_arcs: int = 20_000) -> Acceptor | None:
        """The model over those of `words` that it knows, spelled as in `self.words`; None if that would be too large.

        A state is a history, and backing off is an epsilon arc. A search may take that arc even where the n-gram is
        listed, and so score too high. So histories are expanded, with an arc for every word and no epsilon. Beyond
        bigrams all are, in at most `max_arcs`; else those where backing off would win, in ten times as many.
        """
        vocabulary = sorted(set(self.words).intersection(words))
        if not vocabulary:
            raise HmmasrError(
                f"the language model has none of the words that can be recognized ({some(sorted(words), 4)}); "
                f"its words are {some(self.words, 4)}. Make one for these words with train-lm."
            )
        following = self.following(set(vocabulary))
        full = self._to_expand(following, len(vocabulary), max_arcs)
        if full is None:
            return None
        number, queue = {self._last((BEGIN,)): 0}, [self._last((BEGIN,))]
        arcs: list[Arc] = []
        finals: dict[int, float] = {}

        def connect(history: Gram, word: str | None, target: Gram, weight: float) -> None:
            while target not in following:  # nothing is listed after it, so it backs off at once
                weight, target = weight + self.backoffs.get(target, 0.0), target[1:]
            if target not in number:
                number[target] = len(queue)
                queue.append(target)
            arcs.append(Arc(number[history], number[target], word, weight * _LN10))

        for history in queue:
            expanded = history in full
            for word in [*vocabulary, END] if expanded else sorted(following.get(history, ())):
                if word == END:
                    finals[number[history]] = self.log10(END, history) * _LN10
                else:
                    connect(history, word, self._last((*history, word)), self.log10(word, history))
            if not expanded:
                connect(history, None, history[1:], self.backoffs.get(history, 0.0))
        return Acceptor(len(queue), 0, arcs, finals)

    def _scores(self, words: Sequence[str]) -> list[float]:
        padded = [BEGIN, *words, END]
        return [self.log10(padded[i], padded[max(0, i - self.order + 1) : i]) for i in range(1, len(padded))]

    def _last(self, words: Gram) -> Gram:
        return words[max(0, len(words) - self.order + 1) :]

    def following(self, vocabulary: set[str]) -> dict[Gram, set[str]]:
        """The words listed after each history. Pruned models can lack an n-gram's beginning; it is put back."""
        following: dict[Gram, set[str]] = {(): set()}
        for gram in self.probabilities:
            first, stop = gram[0] == BEGIN, len(gram) - (gram[-1] == END)
            if vocabulary.issuperset(gram[first:stop]):
                for position in range(first, len(gram)):
                    following.setdefault(gram[:position], set()).add(gram[position])
        return following

    def _to_expand(self, following: dict[Gram, set[str]], words: int, max_arcs: int) -> set[Gram] | None:
        # Beyond bigrams, backing off also forgets a word, which may pay later; so only full expansion is exact.
        if self.order > 2:
            return set(following) if len(following) * words <= max_arcs else None
        gains = {
            history: self.backoffs.get(history, 0.0)
            + max(self.log10(word, history[1:]) - self.log10(word, history) for word in listed)
            for history, listed in following.items()
            if history
        }
        unsafe = {history for history, gain in gains.items() if gain > 1e-9}
        return {(), *unsafe} if len(unsafe) * words <= 10 * max_arcs else None
