"""The rows that show how time and memory grow with the number of clips and with the number of words.

Few corpora have a hundred words, so here a word is two of the corpus's own, said by one speaker and joined.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.bench import Bench, command_name
from benchmarks.table import Line, Skipped
from benchmarks.timing import Job, race
from hmmasr.audio.read import read_audio
from hmmasr.audio.resample import resample
from hmmasr.corpus.clip import Clip
from recipes.support import write_manifest

WORDS, TAKES = 10, 2  # of the small job
TEST_CLIPS = 100
Pair = tuple[str, str]


def ten_times(bench: Bench) -> Iterator[Line]:
    def line(command: str, jobs: list[Job], judge: Callable[[Job, int], str]) -> Line:
        ours, theirs = race([jobs[0]._replace(slow=True), jobs[1]], min(3, bench.runs))
        result, their_result = judge(jobs[0], 10), judge(jobs[1], 1)
        return Line(f"`{command}`, clips x 10", ours, result, "clips x 1", theirs, their_result)

    yield line("extract", [bench.extract("train", times) for times in (10, 1)], lambda *_: "")
    features = [bench.features("train", times) for times in (10, 1)]
    trainings = [bench.train_hmm(folder) for folder in features]
    yield line("train-hmm", trainings, lambda job, _: bench.test_accuracy(job))
    jobs = [bench.recognize(bench.made(trainings[1]), folder) for folder in features]
    yield line("recognize", jobs, lambda job, times: bench.accuracy(job, "train", times))


def train_growth(bench: Bench) -> Iterator[Line]:
    return _lines(bench, "none")


def train_growth_encoder(bench: Bench) -> Iterator[Line]:
    return _lines(bench, "base")


def _lines(bench: Bench, encoder: str) -> Iterator[Line]:
    own = bench.one_speaker()
    train, test = own.train, own.test
    words = sorted({clip.text for clip in train} & {clip.text for clip in test})[:WORDS]
    many = [
        (word, words[(place + step) % len(words)]) for step in range(len(words)) for place, word in enumerate(words)
    ]
    few = many[: len(many) // 10]
    if len(few) < 2:
        raise Skipped("it needs five words or more from one speaker.")
    sizes = [(few, TAKES), (few, 10 * TAKES), (many[: 10 * len(few)], TAKES)]

    def training(pairs: list[Pair], takes: int) -> Job:
        corpus = _joined(bench.work / f"pairs-{len(pairs)}-{takes}", train, pairs, takes)
        return bench.train_command(corpus, encoder)

    def accuracy(job: Job, pairs: list[Pair]) -> str:
        corpus = _joined(bench.work / f"pairs-{len(pairs)}-test", test, pairs, max(1, TEST_CLIPS // len(pairs)))
        return bench.score(bench.made(bench.recognize(bench.made(job), corpus)), corpus)

    jobs = [training(*size) for size in sizes]
    timings = race(jobs, 1)
    results = [accuracy(job, pairs) for job, (pairs, _) in zip(jobs, sizes, strict=True)]
    names = [f"{len(pairs)} words x {takes} takes" for pairs, takes in sizes]
    for name, timing, result in list(zip(names, timings, results, strict=True))[1:]:
        yield Line(f"{command_name(encoder)}, {name}", timing, result, names[0], timings[0], results[0])


def _joined(folder: Path, clips: Sequence[Clip], pairs: list[Pair], takes: int) -> Path:
    """The manifest of `takes` recordings of each pair. The clips of a word are used in turn."""
    folder.mkdir(exist_ok=True)
    words = {word for pair in pairs for word in pair}
    turns = {word: itertools.cycle([clip for clip in clips if clip.text == word]) for word in words}
    rows = []
    for number, pair in enumerate(pairs * takes):
        first, second = (read_audio(next(turns[word]).path) for word in pair)
        samples = np.concatenate([first.samples, resample(second.samples, second.rate, first.rate)])
        soundfile.write(folder / f"{number}.wav", samples, first.rate, "PCM_16")
        rows.append((f"{number}.wav", "-".join(pair), "one"))
    write_manifest(folder / f"{folder.name}.tsv", rows)
    return folder / f"{folder.name}.tsv"
