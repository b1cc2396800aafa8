"""From the evidence for a word to a confidence, and the threshold below which it is rejected."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Steadiness:
    """Evidence against a clip of hiss or hum, in which frames that do not overlap are uncorrelated."""

    # Steady noise correlates about 0.2 by chance. Of training words in fsdd and Speech Commands, 99.8% are above this.
    least_correlation: float = 0.45
    weight: float = 50.0  # log-odds for each unit of correlation that is lacking; 0 turns the measure off


@dataclass(frozen=True)
class Calibration:
    """confidence = logistic(slope * evidence + offset)"""

    slope: float = 1.0
    offset: float = 0.0
    threshold: float = 0.6  # a confidence
    held_out: int = 0  # the clips that it was fitted on
    held_out_accuracy: float | None = None  # percent
    steadiness: Steadiness = field(default_factory=Steadiness)
    listen_threshold: float | None = None  # from the user's own room; None leaves `threshold` to serve
    spot_threshold: float | None = None  # the same, for finding words inside talk

    def __post_init__(self) -> None:
        thresholds = (self.threshold, self.for_listening(spot=False), self.for_listening(spot=True))
        if self.slope <= 0 or not all(0 <= threshold <= 1 for threshold in thresholds):
            raise ValueError("the calibration is out of range")

    def for_listening(self, spot: bool) -> float:
        """The threshold on a stream. With `spot`, words are also found inside talk."""
        tuned = self.spot_threshold if spot else self.listen_threshold
        return self.threshold if tuned is None else tuned

    def confidence(self, evidence: np.ndarray | float) -> np.ndarray:
        """The logistic function of the evidence, which never rounds to certainty."""
        return 0.5 + 0.5 * np.tanh(0.5 * np.minimum(self.slope * evidence + self.offset, 30))
