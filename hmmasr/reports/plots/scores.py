"""One clip's score for every word of a model."""

from pathlib import Path

import numpy as np

from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Task
from hmmasr.hmm.graph import IMPOSSIBLE
from hmmasr.models.repository import load_model
from hmmasr.reports.plots.figure import BLUE, GREY, ORANGE, WIDTH, Figure, label
from hmmasr.reports.plots.inputs import features_of, for_audio

MOST_WORDS = 150
ROW_INCHES = 0.19


def scores(figure: Figure, source: Path, audio: Path) -> None:
    """The words by rank, each as if the clip held it alone. Scores have no natural zero, so they are dots, not bars."""
    model = load_model(source)
    features = features_of(audio, for_audio(model.front_end, source))
    recognizer = Recognizer(model, Task(dict.fromkeys(model.words, 1.0)))
    found, (answer,) = recognizer.scores([features]), recognizer([str(audio)], [features])
    ranked = np.argsort(-found.words[0], kind="stable")[:MOST_WORDS]
    words, values = [recognizer.texts[column] for column in ranked], found.words[0, ranked]

    figure.set_size_inches(WIDTH, max(2.6, 1.6 + ROW_INCHES * len(words)))
    axes = figure.subplots()
    (possible,) = np.nonzero(values > IMPOSSIBLE)
    colours = [ORANGE if words[row] == answer.text else BLUE for row in possible]
    axes.scatter(values[possible], possible, 30, colours, zorder=3)
    if (noise := found.noise[0]) > IMPOSSIBLE:
        axes.axvline(noise, color=GREY, linestyle="dashed", linewidth=1, label=f"noise or an unknown word: {noise:.1f}")
        figure.legend(loc="outside lower center")
    axes.set_yticks(range(len(words)), [label(word, 30) for word in words])
    axes.set(xlabel="Score (nats; for an HMM, the log-likelihood). Higher is better", ylim=(len(words) - 0.5, -0.5))
    axes.grid(axis="y", color="#eeeeee")
    figures = [f"{value:.1f}" if value > IMPOSSIBLE else "too long for the clip" for value in values]
    right = axes.secondary_yaxis("right")
    right.set_yticks(range(len(words)), figures)
    right.tick_params(length=0)
    right.spines[:].set_visible(False)
    cut = f"\nThe best {len(words)} of {len(model.words)} words" * (len(words) < len(model.words))
    alone = " as a single word" * model.sentences
    figure.suptitle(
        f"{label(audio)}{alone}: {label(answer.text, 30)}, with confidence {answer.confidence or 0:.2f}{cut}"
    )
