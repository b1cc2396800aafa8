"""Measures that tell a word from talk that resembles it, for cosine emissions. Weighted, they sum to its log-odds.

`make spotting-weights` fits the weights by logistic regression, on many vocabularies, and writes `weights/`.
"""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.emissions.cosine import Cosine
from hmmasr.emissions.cosine_measures import MEASURES, Match, stretches

WEIGHTS = Path(__file__).with_name("weights")
BACKGROUND_SHARE = 0.5  # of a frame's cosine to unrelated speech, which a state's cosine is judged against
ISOLATED = (  # the measures of an isolated word that serve here too
    *("constant", "worst_frames", "worst_states", "unevenness", "least_distance", "most_distance"),
    *("background", "fit", "lead", "unexplained", "scarcity", "vocabulary"),
)

Measures = dict[str, float]


class Weights(NamedTuple):
    """Log-odds are 0 where talk gives about one false alarm an hour."""

    live: Measures  # of the measures on the frames of the search
    clip: Measures  # of those, and of the measures on the same sound encoded as a clip, whose names begin "clip_"
    least_live: float  # the live log-odds from which a word inside talk is worth encoding as a clip
    alone: float  # is added for a word that is a whole utterance


@cache
def weights_for(width: int) -> Weights:
    """Those fitted for the encoder of this width, or else for the nearest."""
    path = min(sorted(WEIGHTS.glob("*.json")), key=lambda path: abs(int(path.stem) - width))
    return Weights(**json.loads(path.read_text(encoding="utf-8")))


def log_odds(weights: Measures, measures: Measures) -> float:
    return sum(weight * measures[name] for name, weight in weights.items())


def measure(emission: Cosine, match: Match, states: np.ndarray) -> Measures:
    """The measures of an isolated word, and more. `states` has the state of each frame of the word.

    Most of these give every state one vote, since in talk a path lingers where it fits and hurries past the rest.
    """
    entered = np.flatnonzero(np.diff(states, prepend=-1))
    stays = np.diff(entered, append=len(states))
    own, background = (np.add.reduceat(values, entered) / stays for values in (match.cosines, match.background))
    excess, count = own - BACKGROUND_SHARE * background, len(entered)
    in_talk = emission.directions.means[states[entered]] @ emission.directions.speech.T  # states x codewords
    measures = {name: MEASURES[name](match) for name in ISOLATED} | {
        "state_cosine": own.mean(),
        "state_background": background.mean(),
        "segments": match.segments.mean(),
        "shortfall": np.minimum(own - background, 0).mean(),
        "weakest_part": stretches(excess).min(),
        "weaker_end": min(excess[:2].mean(), excess[-2:].mean()),
        "distance": np.sqrt(match.distances.mean()),
        "rivalry": np.mean(match.rivals - match.cosines),
        "hurried": np.mean(stays == 1),
        "slowness": np.log(len(states) / count),
        # These put all words on one scale: by chance, talk fits a short word, or one of common sounds, far better.
        "length": np.sqrt(count),
        "excess_by_length": excess.mean() * np.sqrt(count),
        "talk_mean": in_talk.mean(),
        "talk_deviation": in_talk.std(axis=1).mean(),
        "talk_best": in_talk.max(axis=1).mean(),
    }
    return {name: float(value) for name, value in measures.items()}
