"""Print Markdown tables of word error and cost from the score files, named ROW.json, that systems.mk has left."""

import functools
import json
import sys
from itertools import groupby, takewhile
from pathlib import Path
from typing import Any

from hmmasr.audio.read import probe
from hmmasr.corpus.read import read_corpus
from recipes.cost import megabytes
from recipes.support import markdown, run

# A row belongs to the table that its name starts with.
TITLES = {
    "search": "Search options",
    "ngram": "Exact and approximate trigram search",
    "typed": "Words from a typed lexicon",
    "large": "A large lexicon",
}
HEADER = ["row", "trained by", "recognized with", "words", "word error %", "utterances right %"]
HEADER += ["train s", "train MB", "recognize s", "recognize MB", "times faster than real time", "recognize CPU s"]


def read_cost(output: object, command: tuple[str, ...]) -> dict[str, Any]:
    """What it took to make `output`, with its command from the subcommand up to -o."""
    cost = json.loads(Path(f"{output}.cost").read_bytes())
    start = next(place for place, word in enumerate(cost["command"]) if word in command)
    return cost | {"command": list(takewhile("-o".__ne__, cost["command"][start:]))}


@functools.cache
def audio_seconds(manifest: str) -> float:
    return sum(probe(clip.path).seconds for clip in read_corpus(manifest))


def code(words: list[str]) -> str:
    return f"`{' '.join(Path(word).name for word in words)}`" if words else ""


def cells(file: Path) -> list[object]:
    score, search = json.loads(file.read_bytes()), read_cost(file.with_suffix(".hyp"), ("recognize",))
    _, model, clips, *options = search["command"]
    stages = [read_cost(model, ("train", "train-hmm"))]
    trainer, source, *settings = stages[0]["command"]
    if trainer == "train-hmm":
        stages.append(read_cost(source, ("extract",)))
    return [
        file.stem,
        code([trainer, *takewhile("--lexicon".__ne__, settings)]),
        code(options),
        score["words"],
        f"{score['wer']:.2f}",
        f"{score['accuracy']:.2f}",
        f"{sum(stage['seconds'] for stage in stages):.1f}",
        megabytes(max(stage["megabytes"] or 0 for stage in stages)),
        f"{search['seconds']:.1f}",
        megabytes(search["megabytes"]),
        f"{audio_seconds(clips) / search['seconds']:.1f}",
        f"{search['cpu_seconds']:.1f}" if search.get("cpu_seconds") else "-",
    ]


def main() -> None:
    for title, files in groupby(map(Path, sys.argv[1:]), lambda file: TITLES.get(file.stem.split("-")[0], "Systems")):
        print(f"## {title}\n\n{markdown(HEADER, map(cells, files))}\n")
    print("Times are of whole processes, from audio. Memory is the peak of the sum over a command's processes.")


if __name__ == "__main__":
    run(main)
