"""How sure the recognizer is: the acoustic model's evidence for a word, less that for steady noise, calibrated."""

from collections.abc import Sequence

import numpy as np

from hmmasr.decoding.decoder import TimedWord
from hmmasr.decoding.isolated import WordScorer
from hmmasr.emissions.scores import FrameScores
from hmmasr.features.settings import FrontEnd
from hmmasr.models.calibration import Steadiness
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import Model


def confidences(model: Model, evidence: np.ndarray, clips: Sequence[np.ndarray]) -> np.ndarray:
    """From clips x words evidence, and each clip's frames x dimensions, to clips x words confidences."""
    steady = [steadiness(frames, model.front_end, model.calibration.steadiness) for frames in clips]
    return model.calibration.confidence(evidence + np.array(steady)[:, None])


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


def steadiness(frames: np.ndarray, front_end: FrontEnd, measure: Steadiness) -> float:
    """Evidence against a clip (frames x dimensions) of steady noise: negative for hiss or hum, and 0 for speech.

    In speech, some feature moves smoothly. In steady noise, frames that do not overlap are uncorrelated.
    """
    static, lag = frames[:, : front_end.streams[0]], -int(-front_end.frame_ms // front_end.step_ms)
    if len(static) < 5 * lag or not measure.weight:
        return 0.0
    change, centred = static[lag:] - static[:-lag], static - static.sum(axis=0) / len(static)
    # The mean square of the change over a lag is 2 (1 - correlation) times the variance.
    shares = (np.einsum("td,td->d", change, change) + 2e-6) / (np.einsum("td,td->d", centred, centred) + 1e-6)
    correlation = 1 - float(shares.min()) / 2 * len(centred) / len(change)
    return measure.weight * min(0.0, correlation - measure.least_correlation)
