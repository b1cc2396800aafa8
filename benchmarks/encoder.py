"""The row of the encoder beside torch. Only the layers are timed, once they are loaded and warm.

As a script it is our side of that: FOLDER SPECTROGRAMS CORES OUTPUT.
"""

import importlib.util
import sys
from collections import deque
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from benchmarks.bench import THREADS, Bench, fetch_encoder
from benchmarks.peers.warm import cases, time_cases
from benchmarks.table import Line, Skipped
from benchmarks.timing import Job, Timing, race
from hmmasr.audio.resample import resample
from hmmasr.encoder import logmel
from hmmasr.encoder.transformer import STEP, Transformer
from hmmasr.features.encoder import DEFAULT, Encoder
from hmmasr.jobs import Workers

BATCH = 32
MOST_DIFFERENCE = 0.01  # between the two sides' frames, as a share of their RMS


def torch(bench: Bench) -> Iterator[Line]:
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        raise Skipped("it needs torch and transformers. Install them with `pip install torch transformers`.")
    folder = fetch_encoder(DEFAULT)
    encoder, inputs = Encoder.load(folder), bench.work / "spectrograms.npy"
    seconds = (np.resize(resample(*clip.audio(), logmel.RATE), logmel.RATE) for clip in bench.train[:BATCH])
    padded = (np.pad(second, (encoder.lead_in * STEP, encoder.lead_out * STEP)) for second in seconds)
    spectrograms = np.stack([logmel.log_mel(samples, encoder.transformer.bands) for samples in padded])
    np.save(inputs, spectrograms)
    arguments, output = (folder, inputs, bench.jobs), bench.work / "encoder.npz"
    script = ["env", *(f"{variable}=1" for variable in THREADS), sys.executable, "-m", "benchmarks.encoder"]
    blocks = len(encoder.transformer.blocks)
    jobs = [
        Job([*script, *arguments, output], output, slow=True),
        bench.peer("whisper", blocks, *arguments, output="torch.npz", threads=bench.jobs, slow=True),
    ]
    memory = [timing.megabytes for timing in race(jobs, 1)]
    ours, theirs = (np.load(bench.made(job)) for job in jobs)
    if np.linalg.norm(ours["frames"] - theirs["frames"]) > MOST_DIFFERENCE * np.linalg.norm(theirs["frames"]):
        raise AssertionError("the two sides of the row give different frames")
    every_case = cases(len(spectrograms), bench.jobs)
    for case, *times in zip(every_case, ours["seconds"], theirs["seconds"], strict=True):
        peaks = memory if case == every_case[-1] else [None, None]  # the largest case sets the peak
        own, other = (Timing(float(time), peak, 1) for time, peak in zip(times, peaks, strict=True))
        name = ", ".join(f"{n} {noun}{'s' * (n > 1)}" for n, noun in zip(case, ("clip", "core"), strict=True))
        yield Line(name, own, "", "torch", other)


@cache
def _loaded(folder: str) -> Transformer:
    return Encoder.load(folder).transformer


def _encode(folder: str, spectrogram: np.ndarray) -> np.ndarray:
    """rows x bands in, frames x width out."""
    transformer = _loaded(folder)
    return deque(transformer.layers(transformer.convolved(spectrogram)), maxlen=1)[0].frames


def main(folder: str, inputs: str, cores: str, output: str) -> None:
    """As the commands do it: clip by clip, in a process for each core."""
    from benchmarks.encoder import _encode  # by a name that workers can import

    with Workers(1) as one, Workers(int(cores)) as every:

        def encode(spectrograms: np.ndarray, cores: int) -> np.ndarray:
            return np.stack(list((one if cores == 1 else every).map(partial(_encode, folder), list(spectrograms))))

        time_cases(encode, inputs, int(cores), output)


if __name__ == "__main__":
    main(*sys.argv[1:])
