"""From a model, a task and features to hypotheses."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Protocol, Self, cast

from hmmasr.decoding.hypotheses import rejected, with_outputs
from hmmasr.decoding.task import Task
from hmmasr.decoding.words import Guess, WordRecognizer
from hmmasr.emissions.scores import WordScores
from hmmasr.features.frontend import Features
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import Model
from hmmasr.scoring.hypothesis import Hypothesis


class Strategy(Protocol):
    """One way to recognize: isolated words (`words.py`), connected words (`sentences.py`) or `templates.py`.

    Each scores a clip's frames once, searches, and then weighs the evidence for what it found.
    """

    @property
    def costly(self) -> bool:
        """Whether a clip takes so long that workers should get only a few at a time."""

    def recognize(self, ids: Sequence[str], clips: Sequence[Features]) -> list[Hypothesis]: ...

    def word_scores(self, clips: Sequence[Features]) -> WordScores: ...


class AdaptableStrategy(Strategy, Protocol):
    """Those of HMMs."""

    def guesses(self, clips: Sequence[Features]) -> Iterator[Guess]: ...

    def adapted(self, model: HmmModel) -> Self: ...


class Recognizer:
    """It builds its graphs once and then never changes, so it can be sent to workers and shared by threads."""

    def __init__(self, model: Model, task: Task) -> None:
        self.model, self.task = model, task

    def __call__(self, ids: Sequence[str], clips: Sequence[Features]) -> list[Hypothesis]:
        """A hypothesis for each clip. It raises ClipError if one of them is unusable."""
        if not clips:
            return []
        hypotheses, options = self.strategy.recognize(ids, clips), self.task.search
        if self.model.outputs:
            hypotheses = [with_outputs(one, self.model) for one in hypotheses]
        if options.reject:
            threshold = self.model.calibration.threshold if options.threshold is None else options.threshold
            hypotheses = [rejected(one) if (one.confidence or 0) < threshold else one for one in hypotheses]
        return hypotheses

    @cached_property
    def strategy(self) -> Strategy:
        if not isinstance(self.model, HmmModel):
            from hmmasr.decoding.templates import TemplateRecognizer

            return TemplateRecognizer(self.model, self.task)
        if self.task.acceptor:
            from hmmasr.decoding.sentences import SentenceRecognizer

            return SentenceRecognizer(self.model, self.task, self.task.acceptor)
        return WordRecognizer(self.model, self.task)

    def prepare(self) -> None:
        """Build the graphs now, and not at the first clip."""
        _ = self.strategy

    @property
    def texts(self) -> list[str]:
        return list(self.task.vocabulary)

    def scores(self, clips: Sequence[Features]) -> WordScores:
        """The score of each clip as each of `texts`, said alone."""
        return self.strategy.word_scores(clips)

    def guesses(self, clips: Sequence[Features]) -> Iterator[Guess]:
        """For HMMs: a first answer for each clip, with the table that it was found in."""
        return cast(AdaptableStrategy, self.strategy).guesses(clips)

    def adapted(self, model: HmmModel) -> "Recognizer":
        """The same, for a model that differs only in its emission and transform. Graphs are kept if they can be."""
        other = Recognizer(model, self.task)
        other.strategy = cast(AdaptableStrategy, self.strategy).adapted(model)
        return other
