"""How sure the recognizer is: the acoustic model's evidence for a word, less that for steady noise, calibrated."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from hmmasr.decoding.decoder import TimedWord
from hmmasr.decoding.isolated import WordScorer
from hmmasr.emissions.scores import FrameScores
from hmmasr.features.settings import FrontEnd
from hmmasr.hmm.graph import offsets
from hmmasr.models.calibration import Steadiness
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import Model

LEAST_LAGS = 5  # a clip shorter than this many windows is too short to be called steady


def confidences(model: Model, evidence: np.ndarray, clips: Sequence[np.ndarray]) -> np.ndarray:
    """From clips x words evidence, and each clip's frames x dimensions, to clips x words confidences."""
    steady = steadiness(clips, model.front_end, model.calibration.steadiness)
    return model.calibration.confidence(evidence + steady[:, None])


def word_evidence(model: HmmModel, scorer: WordScorer, scores: FrameScores, words: Sequence[TimedWord]) -> np.ndarray:
    """The evidence for each word of a sentence, against the other words that the scorer knows.

    Each is judged as if its frames were a clip, so that one calibration serves isolated and connected words.
    """
    if not words:
        return np.zeros(0)
    stretches = [scores[word.start : word.end] for word in words]
    wanted = np.array([[scorer.columns[word.word]] for word in words])
    candidates = scorer.candidates(stretches, scorer.score_tables(each.table for each in stretches), wanted)
    return np.take_along_axis(model.emission.evidence(candidates), wanted, axis=1)[:, 0]


def steadiness(clips: Sequence[np.ndarray], front_end: FrontEnd, measure: Steadiness) -> np.ndarray:
    """For each clip's frames x dimensions, the evidence against it: negative for hiss or hum, and 0 for speech.

    In speech, some feature moves smoothly. In steady noise, frames that do not overlap are uncorrelated.
    """
    if not measure.weight:
        return np.zeros(len(clips))
    lengths, lag = np.array([len(frames) for frames in clips]), ceil(front_end.frame_ms / front_end.step_ms)
    starts, width = offsets(lengths)[:-1], front_end.streams[0]
    static = np.concatenate([frames[:, :width] for frames in clips]).T.copy()  # features x the frames of all clips
    centred = static - (np.add.reduceat(static, starts, axis=1) / lengths).astype(static.dtype).repeat(lengths, axis=1)
    change = np.zeros_like(static)
    np.subtract(static[:, lag:], static[:, :-lag], out=change[:, lag:])
    change[:, np.arange(lengths.sum()) - starts.repeat(lengths) < lag] = 0  # these reach into the clip before
    squared_change, squared_spread = (np.add.reduceat(each * each, starts, axis=1) for each in (change, centred))
    # The mean square of the change over a lag is 2 (1 - correlation) times the variance.
    least_share = ((squared_change + 2e-6) / (squared_spread + 1e-6)).min(axis=0)
    correlation = 1 - least_share / 2 * lengths / np.maximum(lengths - lag, 1)
    lacking = np.minimum(correlation - measure.least_correlation, 0)
    return np.where(lengths >= LEAST_LAGS * lag, measure.weight * lacking, 0)
