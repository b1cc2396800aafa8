"""Score what `hmmasr listen` printed, NAME.heard, against the NAME.tsv and NAME.wav beside it."""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hmmasr.audio.read import Audio, probe, read_blocks
from hmmasr.audio.segments import Endpointing, segments
from recipes.support import run


def read_rows(path: Path) -> list[tuple[float, float, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return [(float(row["start"]), float(row["end"]), row["text"]) for row in csv.DictReader(file, delimiter="\t")]


def moments(stream: Path) -> dict[float, float]:
    """For each segment's start, the seconds of audio that `listen` needs before it can print that row."""
    fed = 0.0

    def blocks() -> Iterator[Audio]:
        nonlocal fed
        for block in read_blocks(stream, 0.01):
            fed += len(block.samples) / block.rate
            yield block

    return {round(segment.start, 2): fed for segment in segments(blocks(), Endpointing())}


def report(heard: Path) -> str:
    said, rows, stream = read_rows(heard.with_suffix(".tsv")), read_rows(heard), heard.with_suffix(".wav")
    if not said:
        minutes = probe(stream).seconds / 60
        return f"rows on noise   {len(rows)} in {minutes:.1f} minutes: {len(rows) / minutes:.2f} a minute"
    printed, right, found, delays = moments(stream), 0, set(), []
    for start, end, text in said:
        if overlapping := [row for row in rows if row[0] < end and row[1] > start and row not in found]:
            row = max(overlapping, key=lambda row: min(row[1], end) - max(row[0], start))
            found.add(row)
            right += row[2] == text
            delays += [printed[row[0]] - end] if row[0] in printed else []
    extra = len(rows) - len(found)
    delay = f"median {np.median(delays):.2f} s, longest {max(delays):.2f} s" if delays else "no rows"
    lines = [
        f"words right     {right} of {len(said)}: {100 * right / len(said):.2f}%",
        f"words wrong     {len(found) - right}",
        f"words missed    {len(said) - len(found)}",
        f"extra rows      {extra}: {100 * extra / len(said):.2f}%",
        f"delay           {delay} (audio after the clip's end, at the default --pause)",
    ]
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("heard", type=Path, nargs="+")
    print("\n".join(map(report, parser.parse_args().heard)))


if __name__ == "__main__":
    run(main)
