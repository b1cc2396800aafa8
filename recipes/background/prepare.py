"""Write the manifest of the clips that `make background` learns from. All come from the corpora's training parts.

A clip's text is CORPUS/WORD. Talk and synthetic noise have no word, and altered copies have the speaker ALTERED.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from pathlib import Path

import numpy as np
import soundfile

from hmmasr.audio.augment import augment, some_noise
from hmmasr.corpus.clip import Clip
from hmmasr.corpus.read import read_corpus
from hmmasr.errors import ClipError
from recipes.support import Row, run, write_manifest

TALK, NOISE, ALTERED = "talk/", "noise/", "altered"
SENTENCES = 250
NOISES = 40
ALTERED_SHARE = 0.25
MANDARIN_SPEAKERS = 10
RATE = 16000


def some_of_each(clips: list[Clip], count: int, kind: Callable[[Clip], Hashable]) -> list[Clip]:
    """`count` clips of each kind, evenly spread."""
    kinds = defaultdict(list)
    for clip in clips:
        kinds[kind(clip)].append(clip)
    return [clip for same in kinds.values() for clip in same[:: max(1, len(same) // count)][:count]]


def words(corpora: Path) -> dict[str, list[Clip]]:
    commands, fsdd, mandarin, wake, many = (
        list(read_corpus(corpora / name / "train.tsv")) for name in ("commands", "fsdd", "mandarin", "wake", "many")
    )
    speakers, takes = sorted({clip.speaker for clip in mandarin})[:MANDARIN_SPEAKERS], Counter(c.text for c in many)
    mandarin = [clip for clip in mandarin if clip.speaker in speakers]
    return {
        "commands": some_of_each(commands, 60, lambda clip: clip.text),
        "fsdd": some_of_each(fsdd, 8, lambda clip: (clip.text, clip.speaker)),
        "mandarin": some_of_each(mandarin, 6, lambda clip: (clip.text, clip.speaker)),
        "wake": some_of_each(wake, 35, lambda clip: clip.text),
        "many": [clip for clip in many if takes[clip.text] > 1],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("manifest", type=Path)
    arguments = parser.parse_args()
    random, folder = np.random.default_rng(0), arguments.manifest.parent / "audio"
    folder.mkdir(parents=True, exist_ok=True)
    talk = some_of_each(list(read_corpus(arguments.corpora / "talk/train.tsv")), SENTENCES, lambda clip: "")
    rows: list[Row] = [(clip.path, TALK, clip.speaker) for clip in talk]

    def add(samples: np.ndarray, rate: int, text: str, speaker: str) -> None:
        soundfile.write(folder / f"{len(rows)}.wav", samples, rate, "FLOAT")
        rows.append((f"audio/{len(rows)}.wav", text, speaker))

    for corpus, clips in words(arguments.corpora).items():
        for clip in clips:
            try:
                audio = clip.audio()
            except ClipError:
                continue
            rows.append((clip.path, f"{corpus}/{clip.text}", clip.speaker))
            if random.random() < ALTERED_SHARE:
                add(*augment(audio, random, 0)[0], f"{corpus}/{clip.text}", ALTERED)
    for _ in range(NOISES):
        noise = some_noise(round(RATE * random.uniform(0.3, 1.5)), RATE, random, 0)
        add(0.1 * noise / noise.std(), RATE, NOISE, "")
    write_manifest(arguments.manifest, rows)


if __name__ == "__main__":
    run(main)
