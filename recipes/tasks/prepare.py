"""Write train.tsv and test.tsv for each run of a task, into folders numbered from 1."""

import argparse
from pathlib import Path

import numpy as np
import soundfile

from hmmasr.audio.read import read_audio
from hmmasr.audio.resample import resample
from hmmasr.corpus.read import read_corpus
from hmmasr.errors import HmmasrError
from recipes.support import Row, run, write_manifest
from recipes.tasks.definitions import TASKS

NOISE_DECIBELS = 5  # below the clip's mean power


def read_rows(manifest: Path) -> list[Row]:
    return [(clip.path, clip.text, clip.speaker) for clip in read_corpus(manifest)]


def add_noise(rows: list[Row], noise_folder: Path, folder: Path) -> list[Row]:
    """Copies of the clips, each with a random stretch of a random noise. They are floats, so nothing clips."""
    random = np.random.default_rng(0)
    noises = [read_audio(file) for file in sorted(noise_folder.glob("*.flac"))]
    (folder / "audio").mkdir(parents=True, exist_ok=True)
    noisy = []
    for number, (path, text, speaker) in enumerate(rows):
        samples, rate = read_audio(path)
        noise = resample(*noises[random.integers(len(noises))], rate)
        stretch = noise.take(
            random.integers(max(len(noise) - len(samples), 0) + 1) + np.arange(len(samples)), mode="wrap"
        )
        gain = np.sqrt(np.mean(samples**2) / np.mean(stretch**2) / 10 ** (NOISE_DECIBELS / 10))
        name = f"audio/{number:04d}-{Path(path).stem}.wav"
        soundfile.write(folder / name, samples + gain * stretch, rate, "FLOAT")
        noisy.append((name, text, speaker))
    return noisy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=TASKS)
    parser.add_argument("runs", type=int, help="how many the task has")
    parser.add_argument("corpora", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    corpus = arguments.corpora / TASKS[arguments.task].corpus
    runs = list(TASKS[arguments.task].runs(read_rows(corpus / "train.tsv"), read_rows(corpus / "test.tsv")))
    if len(runs) != arguments.runs or not all(train and test for train, test in runs):
        raise HmmasrError(f"{corpus} lacks the clips for {arguments.task}. Use a complete copy of the corpus.")
    for number, (train, test) in enumerate(runs, 1):
        folder = arguments.folder / str(number)
        if arguments.task == "noise":
            test = add_noise(test, arguments.corpora / "noise", folder)
        write_manifest(folder / "train.tsv", train)
        write_manifest(folder / "test.tsv", test)


if __name__ == "__main__":
    run(main)
