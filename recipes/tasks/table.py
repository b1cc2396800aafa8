"""Print Markdown tables of accuracy and of rejection, from the hypotheses that the tasks have left."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.textfile import read_table
from recipes.support import markdown, run
from recipes.tasks.definitions import TASKS

KNOWN_PERCENT = 5
HEADINGS = {"base": "with the encoder", "none": "without"}
OTHER_VOICES = ("commands-1", "commands-5", "mandarin-lent")  # all their words are known, but some are rejected


class Results(NamedTuple):
    """An entry for each test clip."""

    unknown: np.ndarray
    right: np.ndarray
    confidence: np.ndarray
    rejected: np.ndarray  # at the model's own threshold


def read_run(clips: Path, folder: Path) -> Results:
    """Hypotheses are in the order of the clips. An unusable clip has no confidence."""
    said = np.array([row["text"] for _, row in read_table(clips, "table", ["text"])])
    rows = [row for _, row in read_table(folder / "hypotheses.tsv", "table", ["text", "confidence"])]
    confidence = np.array([float(row["confidence"] or 0) for row in rows])
    threshold = json.loads((folder / "model.json").read_bytes())["threshold"]
    return Results(said == UNKNOWN, said == np.array([row["text"] for row in rows]), confidence, confidence < threshold)


def pooled(runs: list[Results]) -> Results:
    return Results(*map(np.concatenate, zip(*runs, strict=True)))


def rejected_at_fixed_loss(results: Results) -> np.ndarray:
    """Which unknown clips fall below the threshold that loses KNOWN_PERCENT of the known ones."""
    known = np.sort(results.confidence[~results.unknown])
    return results.confidence[results.unknown] < known[len(known) * KNOWN_PERCENT // 100]  # ties never flatter


def worst_at_fixed_loss(runs: list[Results]) -> np.ndarray:
    return min(map(rejected_at_fixed_loss, runs), key=np.mean)


Measure = Callable[[list[Results]], np.ndarray]  # from the runs of a task, yes or no for each clip that counts
RIGHT: Measure = lambda runs: pooled(runs).right[~pooled(runs).unknown]  # noqa: E731
REJECTION: dict[str, Measure] = {
    "known words lost": lambda runs: pooled(runs).rejected[~pooled(runs).unknown],
    "unknown words rejected": lambda runs: pooled(runs).rejected[pooled(runs).unknown],
    f"the same, when {KNOWN_PERCENT}% are lost": lambda runs: rejected_at_fixed_loss(pooled(runs)),
}
BY_RUN: dict[str, Measure] = {"the same, for the worst three": worst_at_fixed_loss}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--systems", nargs="+", required=True)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, required=True)
    arguments = parser.parse_args()
    accuracy, rejection = [], []
    for task in arguments.tasks:
        manifests = sorted(arguments.folder.glob(f"clips/{task}/*/test.tsv"))
        systems = [
            [read_run(clips, arguments.folder / system / task / clips.parent.name) for clips in manifests]
            for system in arguments.systems
        ]

        def cells(measure: Measure, systems: list[list[Results]] = systems) -> list[str]:
            return [f"{len(measure(systems[0])):,}", *(f"{100 * measure(runs).mean():.2f}" for runs in systems)]

        title, measures = TASKS[task].title, list((REJECTION | (BY_RUN if task == "unknown-others" else {})).items())
        if not task.startswith("unknown") and task != "one-word":
            accuracy.append([title, *cells(RIGHT)])
        shown = measures if pooled(systems[0]).unknown.any() else measures[: task in OTHER_VOICES]
        rejection += [[title * (n == 0), name, *cells(measure)] for n, (name, measure) in enumerate(shown)]
    columns = ["clips", *(HEADINGS.get(system, system) for system in arguments.systems)]
    tables = [(["words right, %", *columns], accuracy), (["rejection, %", "", *columns], rejection)]
    print("\n\n".join(markdown(header, rows) for header, rows in tables if rows))


if __name__ == "__main__":
    run(main)
