"""Fits a model's confidence and rejection threshold to clips that it has not seen.

The confidence is the chance that an answer is right, when about one clip in ten holds no known word. Such clips are
made up by recognizing each held-out word again with that word taken out of the model.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmasr.decoding.alignment import ForcedAlignment
from hmmasr.decoding.isolated import WordScorer, best_columns
from hmmasr.emissions.scores import FrameScores, WordScores
from hmmasr.hmm.graph import LOG_ZERO
from hmmasr.models.calibration import Calibration, Steadiness
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import Model
from hmmasr.training.loop.shards import Shard

UNKNOWN_SHARE = 0.1
REJECTED_SHARE = 0.05  # of the held-out words, by the stored threshold
THRESHOLD_EVIDENCE = (-2.0, 2.5)  # never so lax as to pass noise, nor so strict as clips of one sitting would allow
MASKED = -1e6  # the score of a state that is taken out of the model
PRIOR_CLIPS = np.array([4.0, 0.5])  # hold the slope and offset near their defaults when there are few errors to go by


class Trials(NamedTuple):
    """One entry for each held-out word."""

    evidence: np.ndarray  # for the word that won
    right: np.ndarray
    impostor: np.ndarray  # the evidence for the word that won without the right one


def without_said(scores: WordScores, said: Sequence[int]) -> WordScores:
    """The scores with the right word ruled out. `said` gives each clip's column."""
    right = np.arange(scores.words.shape[1]) == np.array(said)[:, None]
    return scores._replace(words=np.where(right, LOG_ZERO, scores.words))


def try_shard(words: Sequence[str], task: tuple[HmmModel, Shard]) -> list[Trials]:
    """Recognize each word of a shard among `words`: once as it is, and once without the right word."""
    model, shard = task
    scorer = WordScorer(model, words)
    if not (heard := list(_single_words(model, scorer, shard))):
        return []
    said, clips = [scorer.columns[word] for word, _ in heard], [clip for _, clip in heard]

    def best_evidence(scores: WordScores) -> np.ndarray:
        return model.emission.evidence(scorer.candidates(clips, scores, best_columns(scores, 1))).max(axis=1)

    scores = scorer.score_tables(clip.table for clip in clips)
    evidence, right = best_evidence(scores), scores.words.argmax(axis=1) == said
    if not model.subword:  # phones serve other words too, so they stay
        for word, clip in heard:
            clip.table[:, np.concatenate(model.inventory.word_states(word))] = MASKED
        scores = scorer.score_tables(clip.table for clip in clips)
    return [Trials(evidence, right, best_evidence(without_said(scores, said)))]


def _single_words(model: HmmModel, scorer: WordScorer, shard: Shard) -> Iterator[tuple[str, FrameScores]]:
    """Each word that the scorer knows, with its scores. Those of a sentence are cut out by forced alignment."""
    for text, clips, *_ in shard.read():
        said = model.split(text)
        if scorer.columns.keys().isdisjoint(said):
            continue
        least = max(scorer.least, model.inventory.shortest(said))
        for scores in model.emission.score_many([model.prepare(frames, least) for frames in clips]):
            if len(said) == 1:
                yield text, scores
                continue
            ((sentence,),) = ForcedAlignment(model, said).decode([scores.table])
            yield from ((word, scores[start:end]) for word, start, end, _ in sentence.times if word in scorer.columns)


def unchanged(parts: Sequence[Trials]) -> Calibration:
    """For evidence that is already log-odds: no correction, a threshold at even odds, and the held-out accuracy."""
    right = np.concatenate([np.zeros(0, bool), *(part.right for part in parts)])
    accuracy = 100 * float(right.mean()) if len(right) else None
    return Calibration(threshold=0.5, held_out=len(right), held_out_accuracy=accuracy, steadiness=Steadiness(weight=0))


def calibrate(model: Model, parts: Sequence[Trials]) -> Calibration:
    """Logistic regression on the evidence, by Newton's method; the defaults when nothing was held out."""
    if not parts:
        return replace(model.calibration, offset=model.calibration.offset + model.uncalibrated_offset)
    trials = Trials(*map(np.concatenate, zip(*parts, strict=True)))
    count = len(trials.right)
    inputs = np.column_stack([np.concatenate([trials.evidence, trials.impostor]).clip(-15, 15), np.ones(2 * count)])
    targets, weights = np.append(trials.right, np.zeros(count)), np.repeat([1 - UNKNOWN_SHARE, UNKNOWN_SHARE], count)
    line = default = np.array([Calibration.slope, Calibration.offset])

    def loss(line: np.ndarray) -> float:
        odds = inputs @ line
        return float(weights @ (np.logaddexp(0, odds) - targets * odds) + PRIOR_CLIPS @ (line - default) ** 2 / 2)

    for _ in range(20):
        chances = 0.5 + 0.5 * np.tanh(0.5 * inputs @ line)
        gradient = inputs.T @ (weights * (targets - chances)) - PRIOR_CLIPS * (line - default)
        curvature = (inputs.T * (weights * chances * (1 - chances))) @ inputs + np.diag(PRIOR_CLIPS)
        step = np.linalg.solve(curvature, gradient)
        if abs(step).max() < 1e-8:
            break
        line = min((line + share * step for share in (1, 1 / 4, 1 / 16, 1 / 64)), key=loss)  # a full one can overshoot
    slope, offset = max(float(line[0]), 0.2), float(line[1])
    least = np.sort(trials.evidence)[int(REJECTED_SHARE * (count - 1))].clip(*THRESHOLD_EVIDENCE)
    threshold = float(Calibration(slope, offset).confidence(least))
    return Calibration(slope, offset, threshold, count, 100 * float(trials.right.mean()), model.calibration.steadiness)
