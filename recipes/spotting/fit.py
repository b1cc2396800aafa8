"""Fit the weights of the measures that tell a word from talk, on the training parts, and write them into the package.

The weights that are there choose which candidates are encoded as clips, so fit twice after a large change.
"""

import argparse
import json
import pickle
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from hmmasr.decoding.task import Search, define
from hmmasr.listening.cosine_judge import CosineJudge, Reading, both
from hmmasr.listening.frames import Analyser
from hmmasr.listening.measures import WEIGHTS, Measures, Weights, log_odds
from hmmasr.store.files import write_file
from recipes.spotting import streams
from recipes.spotting.hear import guesses, trained
from recipes.spotting.replay import Replay
from recipes.spotting.vocabularies import Vocabulary, corpus, for_settings
from recipes.support import run

TALK_PARTS = 3
TALK_GAP = 1.3  # seconds of talk between commands
RIDGE = 3.0  # on the weights of standardised measures
# False alarms an hour, as a mean over the vocabularies...
SPOT_RATE = 1.0  # ...at log-odds 0
ALONE_RATE = 0.35  # ...of whole utterances
SECOND_LOOKS = 40.0  # ...at `least_live`
TAIL = 12  # the strongest false alarms, from which the level for a low rate is extrapolated


class Trial(NamedTuple):
    vocabulary: str
    alone: bool
    right: bool
    measures: Measures  # with those of the clip, if there was one


class Recorder(CosineJudge):
    """Notes each stretch that it weighs."""

    noted: list[tuple[float, str, bool, Measures]]

    def _weigh(
        self, analyser: Analyser, start: float, end: float, live: Reading, alone: bool
    ) -> tuple[Reading | None, float]:
        clip, odds = super()._weigh(analyser, start, end, live, alone)
        self.noted.append(((start + end) / 2, (clip or live).text, alone, both(live, clip) if clip else live.measures))
        return clip, odds


def jobs(vocabularies: Sequence[Vocabulary]) -> list[str]:
    """Vocabularies that listen for the same clips share a stream, which is named after the first."""
    firsts = {tuple(one.said): one.name for one in reversed(vocabularies)}.values()
    commands = [f"{setting}-{name}" for name in firsts for setting in ("amid", "alone")]
    return commands + [f"talk-{number}" for number in range(TALK_PARTS)]


def collect(job: str, corpora: Path, out: Path, encoder: str) -> tuple[float, list[Trial]]:
    """The hours of talk, summed over the vocabularies; and the commands, or in talk the false alarms."""
    vocabularies, talk = list(for_settings(corpora)), corpus(corpora, "talk", "train")
    setting, _, name = job.partition("-")
    if setting == "talk":
        stream = streams.part(talk[::2], int(name))
    else:
        (said,) = (one.said for one in vocabularies if one.name == name)
        between = [clip for clip in talk[1::2] if not any(one.is_in(clip.text) for one in vocabularies)][::5]
        gap = TALK_GAP if setting == "amid" else None
        stream = streams.commands(said, setting, between, streams.synthetic_noise(), gap)
        vocabularies = [one for one in vocabularies if one.said == said]
    models = [trained(one, encoder, out / encoder / "models") for one in vocabularies]
    recorders = [Recorder(model, model.emission, define(model, Search())[1]) for model in models]
    for recorder in recorders:
        recorder.noted = []
    guesses(recorders, Replay(stream, models[0].front_end, out / "frames"))

    hours, trials = 0.0, []
    for vocabulary, recorder in zip(vocabularies, recorders, strict=True):
        own = [one for one in stream.said if vocabulary.is_in(one.text)]
        hours += (stream.seconds - sum(one.end - one.start for one in own)) / 3600 * (setting == "talk")
        for middle, text, alone, measures in recorder.noted:
            there = [one.text for one in own if one.start <= middle <= one.end]
            right = text in there and setting == ("alone" if alone else "amid")
            if right or (setting == "talk" and not there):
                trials.append(Trial(vocabulary.name, alone, right, measures))
    return hours, trials


def regression(trials: Sequence[Trial], names: Sequence[str]) -> Measures:
    """Logistic regression. Commands said alone get an intercept of their own, which is then left out."""
    values = np.array([[trial.measures[name] for name in names] + [trial.alone] for trial in trials])
    right = np.array([trial.right for trial in trials])
    # A vocabulary with more commands in its streams is not more often spoken.
    counts = Counter(trial.vocabulary for trial in trials if trial.right)
    shares = np.array([counts[trial.vocabulary] ** -0.5 if trial.right else 1.0 for trial in trials])
    shares[right] /= shares[right].mean()
    spread = np.where(values.std(axis=0) > 1e-6, values.std(axis=0), np.inf)
    inputs = np.column_stack([(values - values.mean(axis=0)) / spread, np.ones(len(trials))])

    def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
        odds, shrunk = inputs @ line, np.append(line[:-1], 0)
        value = shares @ (np.logaddexp(0, odds) - right * odds) + RIDGE * shrunk @ shrunk / 2
        return value, inputs.T @ (shares * (expit(odds) - right)) + RIDGE * shrunk

    line = minimize(loss, np.zeros(inputs.shape[1]), jac=True, method="L-BFGS-B").x[:-1] / spread
    return {name: round(float(weight), 3) for name, weight in zip(names, line, strict=False) if weight}


def level(weights: Measures, trials: Sequence[Trial], allowed: float) -> float:
    """The log-odds that `allowed` of the false alarms among the trials reach."""
    peaks = np.sort([log_odds(weights, trial.measures) for trial in trials if not trial.right])[::-1]
    if allowed >= TAIL:
        return float(peaks[min(int(allowed), len(peaks) - 1)])
    return float(peaks[TAIL] + (peaks[:TAIL].mean() - peaks[TAIL]) * np.log(TAIL / allowed))


def fit(trials: Sequence[Trial], hours: float) -> Weights:
    twice = [trial for trial in trials if "clip_constant" in trial.measures]
    names = list(twice[0].measures)
    live, clip = regression(trials, [name for name in names if not name.startswith("clip_")]), regression(twice, names)
    for weights, fitted in ((live, trials), (clip, twice)):
        weights["constant"] = -round(level(weights, [one for one in fitted if not one.alone], SPOT_RATE * hours), 3)
    least_live = level(live, [trial for trial in trials if not trial.alone], SECOND_LOOKS * hours)
    alone = -level(clip, [trial for trial in twice if trial.alone], ALONE_RATE * hours)
    return Weights(live, clip, round(least_live, 2), round(alone, 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("out", type=Path, help="the folder for models, frames and trials")
    parser.add_argument("encoder")
    arguments = parser.parse_args()
    vocabularies, hours, trials = list(for_settings(arguments.corpora)), 0.0, []
    for job in jobs(vocabularies):
        path = arguments.out / arguments.encoder / "trials" / job
        if not path.exists():
            more, found = collect(job, **vars(arguments))
            write_file(path, pickle.dumps((more, list(map(tuple, found)))))
        more, found = pickle.loads(path.read_bytes())
        hours, trials = hours + more, trials + [Trial(*one) for one in found]
    model = trained(vocabularies[0], arguments.encoder, arguments.out / arguments.encoder / "models")
    path = WEIGHTS / f"{model.emission.dimensions}.json"
    write_file(path, json.dumps(fit(trials, hours)._asdict(), indent=1) + "\n")
    print(f"{path}: from {sum(trial.right for trial in trials)} commands, and {hours:.1f} hours of talk in all")


if __name__ == "__main__":
    run(main)
