"""Fits a model's confidence and rejection threshold to clips that it has not seen.

The confidence is the chance that an answer is right, when about one clip in ten holds no known word. Such clips are
made up by recognizing each held-out word again with that word taken out of the model.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmasr.decoding.alignment import align_table
from hmmasr.decoding.confidence import evidence, posteriors, testifies, testimony
from hmmasr.decoding.isolated import Scores, WordScorer
from hmmasr.hmm.graph import LOG_ZERO
from hmmasr.models.calibration import Calibration
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import Model
from hmmasr.training.loop.shards import Shard

UNKNOWN_SHARE = 0.1
REJECTED_SHARE = 0.05  # of the held-out words, by the stored threshold
THRESHOLD_EVIDENCE = (-2.0, 2.5)  # never so lax as to pass noise, nor so strict as clips of one sitting would allow
FEW_CLIPS_OFFSET = 2.0  # networks that have met few takes find even a good one strange
PRIOR_CLIPS = np.array([4.0, 0.5])  # hold the slope and offset near their defaults when there are few errors to go by


class Trials(NamedTuple):
    """One entry for each held-out word."""

    evidence: np.ndarray  # for the word that won
    right: np.ndarray
    impostor: np.ndarray  # the evidence for the word that won without the right one


def judge(
    model: Model, scores: Scores, without: Scores, said: Sequence[int], heard: np.ndarray | None = None
) -> Trials:
    """`said` gives each clip's column of the scores."""
    others = np.where(np.arange(scores.words.shape[1]) == np.array(said)[:, None], LOG_ZERO, without.words)
    return Trials(
        evidence(model, scores, heard).max(axis=1),
        scores.words.argmax(axis=1) == said,
        evidence(model, without._replace(words=others), heard).max(axis=1),
    )


def try_shard(words: Sequence[str], task: tuple[HmmModel, Shard]) -> list[Trials]:
    """Recognize a shard's words one by one; those of a sentence are cut out by forced alignment."""
    model, shard = task
    inventory, scorer = model.inventory, WordScorer(model, words)
    columns = {word: column for column, word in enumerate(words)}
    heard: list[tuple[str, np.ndarray]] = []
    witnessed = []
    for text, clips, *_ in shard.read():
        said = inventory.words(text)
        for frames in clips if any(word in columns for word in said) else ():
            least = max(scorer.least, inventory.shortest(said))
            table = model.emission.evaluate([model.prepare(frames, least)])[0]
            witnessed += [posteriors(model, frames, least)] if testifies(model) else []
            spans = align_table(model, table, said).words if len(said) > 1 else [(text, 0, len(table))]
            heard += [(word, table[start:end]) for word, start, end in spans if word in columns]
    if not heard:
        return []
    scores = without = scorer.score_tables(table for _, table in heard)
    if inventory.kind in ("label", "word"):  # phones serve other words too, so they stay
        for word, table in heard:
            table[:, [state for (unit,) in inventory.lexicon[word] for state in inventory.senones(unit)]] = -1e6
        without = scorer.score_tables(table for _, table in heard)
    testified = testimony(model, words, witnessed) if witnessed else None
    return [judge(model, scores, without, [columns[word] for word, _ in heard], testified)]


def calibrate(model: Model, parts: Sequence[Trials]) -> Calibration:
    """Logistic regression on the evidence, by Newton's method; the defaults when nothing was held out."""
    if not parts:
        return Calibration(offset=FEW_CLIPS_OFFSET * testifies(model))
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
        line = min((line + share * step for share in (1, 1 / 4, 1 / 16, 1 / 64)), key=loss)  # a full one can overshoot
    slope, offset = max(float(line[0]), 0.2), float(line[1])
    least = np.sort(trials.evidence)[int(REJECTED_SHARE * (count - 1))].clip(*THRESHOLD_EVIDENCE)
    threshold = float(Calibration(slope, offset).confidence(least))
    return Calibration(slope, offset, threshold, count, 100 * float(trials.right.mean()))
