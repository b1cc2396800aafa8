"""Print the delay of rows, the share of a core and the memory of a listener. Leave the machine idle."""

import argparse
import resource
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import hmmasr
from recipes.spotting import streams
from recipes.spotting.hear import trained
from recipes.spotting.scoring import is_in
from recipes.spotting.streams import RATE, Stream
from recipes.spotting.vocabularies import corpus, measured
from recipes.support import markdown, run

VOCABULARY = "mandarin-own-10"
PIECE = RATE // 20  # samples, as a microphone gives them
COMMANDS = 40
QUIET_SECONDS = 300


def pieces(samples: np.ndarray) -> Iterator[np.ndarray]:
    return (samples[at : at + PIECE] for at in range(0, len(samples), PIECE))


def delays(model: hmmasr.Model, stream: Stream, spot: bool) -> str:
    """From the end of each command to its row. A piece is taken up when it has arrived and the last one is done."""
    listener, clock, found = model.listen(RATE, spot), 0.0, []
    for number, piece in enumerate(pieces(stream.samples), 1):
        began = time.perf_counter()
        rows = listener.feed(piece)
        clock = max(clock, number * PIECE / RATE) + time.perf_counter() - began
        found += [clock - one.end for row in rows for one in stream.said if row.text == one.text and is_in(row, one)]
    if not found:
        return "no rows"
    return f"median {np.median(found):.2f} s; nine in ten within {np.quantile(found, 0.9):.2f} s"


def share(listener: hmmasr.Listener, sound: Iterable[np.ndarray]) -> str:
    busy = seconds = 0.0
    for samples in sound:
        began = time.process_time()
        for piece in pieces(samples):
            listener.feed(piece)
        busy, seconds = busy + time.process_time() - began, seconds + len(samples) / RATE
    return f"{100 * busy / seconds:.1f}%"


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def constant_talk(corpora: Path, minutes: float, peaks: list[float]) -> Iterator[np.ndarray]:
    """Sentences without their pauses. The peak of memory so far is noted after each half minute."""
    talk = streams.stretches(corpus(corpora, "talk", "test"), 30)
    for _, samples in zip(range(round(2 * minutes)), talk, strict=False):
        yield samples
        peaks.append(peak_megabytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("models", type=Path, help="OUT/ENCODER/models")
    parser.add_argument("--minutes", type=float, default=60, help="of constant talk")
    arguments = parser.parse_args()
    (vocabulary,) = (one for one in measured(arguments.corpora) if one.name == VOCABULARY)
    trained(vocabulary, arguments.models.parent.name, arguments.models)
    model, peaks = hmmasr.load(arguments.models / VOCABULARY), []
    talk = [clip for clip in corpus(arguments.corpora, "talk", "test")[::23] if not vocabulary.is_in(clip.text)]
    said = vocabulary.said[:: len(vocabulary.said) // COMMANDS]
    with threadpool_limits(1):
        in_talk = share(model.listen(RATE, spot=True), constant_talk(arguments.corpora, arguments.minutes, peaks))
        quiet = streams.ROOM_NOISE * np.random.default_rng(0).standard_normal(QUIET_SECONDS * RATE, np.float32)
        rows = [
            ("from the end of a command to its row", delays(model, streams.commands(said, "alone"), spot=False)),
            ("the same amid talk, with `--spot`", delays(model, streams.commands(said, "amid", talk), spot=True)),
            ("share of one core in constant talk", in_talk),
            ("share of one core in a quiet room", share(model.listen(RATE), [quiet])),
            (
                f"peak memory after {arguments.minutes / 10:g} and {arguments.minutes:g} minutes of talk",
                f"{peaks[len(peaks) // 10]:.0f} and {peaks[-1]:.0f} MB",
            ),
        ]
    print(markdown([f"--encoder {arguments.models.parent.name}", ""], rows))


if __name__ == "__main__":
    run(main)
