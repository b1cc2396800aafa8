"""The rows with no peer: how long a user waits for `train` and for an answer, and what the quicker options save."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.bench import HMMASR, MANY_MIXTURES, Bench, command_name
from benchmarks.table import Line
from benchmarks.timing import Job, Timing, race
from hmmasr.corpus.clip import Clip

TAKES = 3  # of each word, in a small corpus
BAND = 5
SHORTLIST = 4
QUIET_DECIBELS = -60


def train_few(bench: Bench) -> Iterator[Line]:
    return _trainings(_few_takes(bench), "none")


def train_few_encoder(bench: Bench) -> Iterator[Line]:
    return _trainings(_few_takes(bench), "tiny", "base")


def train_all(bench: Bench) -> Iterator[Line]:
    return _trainings(bench, "none")


def train_all_encoder(bench: Bench) -> Iterator[Line]:
    return _trainings(bench, "base")


def _trainings(bench: Bench, *encoders: str) -> Iterator[Line]:
    for encoder in encoders:
        job = bench.train_command(bench.manifest("train"), encoder)
        (timing,) = race([job], 1)
        accuracy = bench.accuracy(bench.recognize(bench.made(job), bench.manifest("test")), "test")
        yield Line(f"{command_name(encoder)}, {len(bench.train):,} clips", timing, accuracy)


def _few_takes(bench: Bench) -> Bench:
    """The first takes of each word by one speaker, and that speaker's test clips."""
    own = bench.one_speaker()
    words = sorted({clip.text for clip in own.train})
    train = [clip for word in words for clip in [clip for clip in own.train if clip.text == word][:TAKES]]
    (bench.work / "few").mkdir(exist_ok=True)
    return replace(own, train=train, work=bench.work / "few")


def start_up(bench: Bench) -> Iterator[Line]:
    gmm = bench.made(bench.train_hmm(bench.features("train")))
    commands = {
        "`import numpy` alone": [sys.executable, "-c", "import numpy"],
        "`--help`": [*HMMASR, "--help"],
        "`recognize`, model of `train-hmm`": [*HMMASR, "recognize", gmm, bench.test[0].path],
    }
    for name, timing in zip(commands, race([*map(Job, commands.values())], 2 * bench.runs), strict=True):
        yield Line(name, timing)


def first_answer(bench: Bench) -> Iterator[Line]:
    return _first_answers(bench, "none")


def first_answer_encoder(bench: Bench) -> Iterator[Line]:
    return _first_answers(bench, "tiny", "base")


def _first_answers(bench: Bench, *encoders: str) -> Iterator[Line]:
    """From the start of the process to its end, on a recording of one word."""
    few = _few_takes(bench)
    clip = few.test[0]
    recording = _in_a_quiet_room(clip, few.work / "one-word.wav")
    for encoder in encoders:
        model = few.made(few.train_command(few.manifest("train"), encoder))
        for command in ("recognize", "listen", "listen --spot"):
            words = [*HMMASR, *command.split(), str(model), str(recording), "--quiet"]
            (timing,) = race([Job(words)], bench.runs)
            rows = subprocess.run(words, stdout=subprocess.PIPE, check=True, encoding="utf-8").stdout.splitlines()
            right = any(clip.text in row.split("\t") for row in rows[1:])
            yield Line(f"`{command}`, model of {command_name(encoder)}", timing, "" if right else "word not heard")


def _in_a_quiet_room(clip: Clip, path: Path) -> Path:
    samples, rate = clip.audio()
    padded = np.pad(samples, rate // 2)
    noise = np.random.default_rng(0).normal(0, 10 ** (QUIET_DECIBELS / 20), len(padded))
    soundfile.write(path, (padded + noise).clip(-1, 1), rate, "PCM_16")
    return path


def band(bench: Bench) -> Iterator[Line]:
    trainings = [
        bench.ours("train-dtw", bench.features("train"), "--band", BAND, output="banded"),
        bench.ours("train-dtw", bench.features("train"), output="templates"),
    ]
    jobs = [bench.recognize(bench.made(training), bench.features("test")) for training in trainings]
    name = f"DTW with `--band {BAND}`, {len(bench.test):,} x {len(bench.train):,} pairs"
    yield _with_and_without(bench, name, jobs, "test")


def shortlist(bench: Bench) -> Iterator[Line]:
    model = bench.made(bench.train_large_gmm())
    arguments = ("recognize", model, bench.features("all"))
    jobs = [
        bench.ours(*arguments, "--shortlist", SHORTLIST, output="shortlist.hyp"),
        bench.ours(*arguments, output="every-gaussian.hyp"),
    ]
    name = f"`--shortlist {SHORTLIST}` of {MANY_MIXTURES} Gaussians, {len(bench.train) + len(bench.test):,} clips"
    yield _with_and_without(bench, name, jobs, "all")


def _with_and_without(bench: Bench, name: str, jobs: list[Job], part: str) -> Line:
    timings, results = race(jobs, bench.runs), [bench.accuracy(job, part) for job in jobs]
    return Line(name, timings[0], results[0], "no option", timings[1], results[1])


def pipeline(bench: Bench) -> Iterator[Line]:
    """From audio to a score: the times of the five commands added up, and the memory of the largest."""
    training, test = bench.ours("train-hmm", bench.features("train"), output="default"), bench.manifest("test")
    recognition = bench.ours("recognize", training.output, test, output="default.hyp")
    score = Job([*HMMASR, "score", test, recognition.output])
    steps = race([bench.extract("train"), bench.train_codebook(), training, recognition, score], min(3, bench.runs))
    seconds, megabytes, runs = zip(*steps, strict=True)
    total = Timing(sum(seconds), max(filter(None, megabytes), default=None), min(runs))
    yield Line("the five core commands", total, bench.accuracy(recognition, "test"))
