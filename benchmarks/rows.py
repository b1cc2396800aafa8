"""Measure one row of the benchmark, and print its lines of the table as JSON."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.bench import CODEWORDS, HMMASR, Bench
from benchmarks.peers import kmeans
from benchmarks.peers.files import read_features, read_table
from benchmarks.timing import Job, Timing, race
from hmmasr.corpus.read import read_corpus
from hmmasr.features.external import External
from hmmasr.features.folder import Entry, write_features
from hmmasr.jobs import cores
from hmmasr.models.codebook import load_codebook
from hmmasr.models.repository import load_model
from hmmasr.models.templates import TemplateModel
from recipes.support import run

FEW_CLIPS = 100  # enough to train a hybrid whose only use is to be loaded


class Line(NamedTuple):
    job: str
    ours: Timing
    result: str = ""
    peer: str = ""
    theirs: Timing | None = None
    their_result: str = ""
    faster: float | None = None  # the target: at least this many times the peer's speed,
    within: float | None = None  # or at most this many times its time
    memory_within: float | None = None
    as_accurate: bool = False  # the target also asks for the peer's accuracy


def train_hmm(bench: Bench) -> Iterator[Line]:
    training = bench.train_hmm(bench.features("train"))
    ours, theirs = race([training, bench.train_hmmlearn()], bench.runs)
    results = bench.test_accuracy(training), bench.accuracy(bench.recognize_hmmlearn("test"), "test")
    job = f"`train-hmm`, {len(bench.train):,} clips"
    yield Line(job, ours, results[0], "hmmlearn", theirs, results[1], faster=35, as_accurate=True)


def extract(bench: Bench) -> Iterator[Line]:
    """Each side's features are judged by the accuracy of the same recognizer on them."""
    peer = bench.peer("mfcc", bench.manifest("all"), bench.jobs, output="mfcc")
    ours, theirs = race([bench.extract("all"), peer], bench.runs)
    files = iter(sorted((bench.work / "mfcc").iterdir()))
    for part in ("train", "test"):
        entries = [Entry(row["id"], "", row["text"], row["speaker"]) for row in read_table(bench.manifest(part))]
        clips = zip(entries, map(np.load, files), strict=False)
        write_features(bench.work / f"mfcc-{part}", External(39), clips, {})
    result = bench.test_accuracy(bench.train_hmm(bench.features("train")))
    their_result = bench.test_accuracy(bench.train_hmm(bench.work / "mfcc-train"), bench.work / "mfcc-test")
    job = f"`extract`, {len(bench.train) + len(bench.test):,} files"
    yield Line(job, ours, result, "python_speech_features", theirs, their_result, faster=3)


def train_codebook(bench: Bench) -> Iterator[Line]:
    features = bench.features("train")
    vectors = kmeans.read_vectors(features)
    distortion = kmeans.distortion(vectors, load_codebook(bench.made(bench.train_codebook()))[0].codewords[0])
    passes = kmeans.passes_to_reach(vectors, CODEWORDS, distortion)
    peers = {
        "KMeans, defaults": (0, 5),
        f"KMeans, {passes} passes": (passes, 1),
    }
    jobs = [
        bench.peer("kmeans", features, CODEWORDS, most, output=f"kmeans-{most}.npy", threads=bench.jobs)
        for most, _ in peers.values()
    ]
    ours, *others = race([bench.train_codebook(), *jobs], bench.runs)
    for (peer, (_, target)), job, theirs in zip(peers.items(), jobs, others, strict=True):
        result = f"{kmeans.distortion(vectors, np.load(bench.made(job))):.2f}"
        yield Line(f"`train-codebook --size {CODEWORDS}`", ours, f"{distortion:.2f}", peer, theirs, result, target)


def recognize(bench: Bench) -> Iterator[Line]:
    model = bench.made(bench.train_hmm(bench.features("train")))
    jobs = [bench.recognize(model, bench.features("all")), bench.recognize_hmmlearn("all")]
    (ours, theirs), (result, their_result) = race(jobs, bench.runs), (bench.accuracy(job, "all") for job in jobs)
    job = f"`recognize`, {len(bench.train) + len(bench.test):,} clips"
    yield Line(job, ours, result, "hmmlearn", theirs, their_result, faster=20)


def dtw(bench: Bench) -> Iterator[Line]:
    """The peer is handed the sequences as we scale and trim them, so that both fill tables of the same sizes."""
    path = bench.made(bench.ours("train-dtw", bench.features("train"), output="templates"))
    model = load_model(path)
    assert isinstance(model, TemplateModel)
    rows, clips = read_features(bench.features("test"))
    sequences = [*map(model.prepare, clips), *model.templates]
    packed, ids = bench.work / "sequences.npz", [row["id"] for row in rows]
    np.savez(packed, frames=np.concatenate(sequences), lengths=[*map(len, sequences)], ids=ids, texts=model.texts)
    jobs = [
        bench.recognize(path, bench.features("test")),
        bench.peer("dtw", packed, output="dtw.hyp", threads=bench.jobs),
    ]
    (ours, theirs), (result, their_result) = race(jobs, bench.runs), (bench.accuracy(job, "test") for job in jobs)
    job = f"DTW, {len(clips):,} x {len(model.texts):,} pairs"
    yield Line(job, ours, result, "dtaidistance", theirs, their_result, faster=1)


def start_up(bench: Bench) -> Iterator[Line]:
    few = Bench(bench.train[:: max(1, len(bench.train) // FEW_CLIPS)], (), bench.work / "few", bench.jobs, 0)
    few.work.mkdir(exist_ok=True)
    gmm = bench.made(bench.train_hmm(bench.features("train")))
    hybrid = few.made(few.ours("train-hmm", few.features("train"), "--emission", "hybrid", output="hybrid"))
    commands = {
        "`--help`": (["--help"], 1.5),
        "`recognize`, one file, GMM": (["recognize", gmm, bench.test[0].path], 3),
        "`recognize`, one file, hybrid": (["recognize", hybrid, bench.test[0].path], 3),
    }
    jobs = [Job([*HMMASR, *arguments]) for arguments, _ in commands.values()]
    *timings, theirs = race([*jobs, Job([sys.executable, "-c", "import numpy"])], 4 * bench.runs)
    for (job, (_, target)), ours in zip(commands.items(), timings, strict=True):
        yield Line(job, ours, "", "`import numpy`", theirs, within=target)


def ten_times(bench: Bench) -> Iterator[Line]:
    def line(command: str, jobs: list[Job], judge: Callable[[Job, int], str]) -> Line:
        ours, theirs = race([jobs[0]._replace(slow=True), jobs[1]], min(3, bench.runs))
        result, their_result = judge(jobs[0], 10), judge(jobs[1], 1)
        return Line(f"`{command}`, clips x 10", ours, result, "hmmasr, clips x 1", theirs, their_result, None, 11, 2)

    yield line("extract", [bench.extract("train", times) for times in (10, 1)], lambda *_: "")
    features = [bench.features("train", times) for times in (10, 1)]
    trainings = [bench.train_hmm(folder) for folder in features]
    yield line("train-hmm", trainings, lambda job, _: bench.test_accuracy(job))
    jobs = [bench.recognize(bench.made(trainings[1]), folder) for folder in features]
    yield line("recognize", jobs, lambda job, times: bench.accuracy(job, "train", times))


def pipeline(bench: Bench) -> Iterator[Line]:
    """From audio to a score: the times of the five commands added up, and the memory of the largest."""
    training, test = bench.ours("train-hmm", bench.features("train"), output="default"), bench.manifest("test")
    recognition = bench.ours("recognize", training.output, test, output="default.hyp")
    score = Job([*HMMASR, "score", test, recognition.output])
    steps = race([bench.extract("train"), bench.train_codebook(), training, recognition, score], min(3, bench.runs))
    seconds, megabytes, runs = zip(*steps, strict=True)
    total = Timing(sum(seconds), max(filter(None, megabytes), default=None), min(runs))
    yield Line("the five core commands", total, bench.accuracy(recognition, "test"))


ROWS = {
    row.__name__.replace("_", "-"): row
    for row in (train_hmm, extract, train_codebook, recognize, dtw, start_up, ten_times, pipeline)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("row", choices=ROWS)
    for name in ("train", "test", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--pattern")
    parser.add_argument("--runs", type=int, required=True)
    parser.add_argument("--jobs", type=int, default=cores())
    given = parser.parse_args()
    if min(given.runs, given.jobs) < 1:
        parser.error("RUNS and JOBS must be at least 1")
    train, test = (read_corpus(corpus, given.pattern) for corpus in (given.train, given.test))
    if any(clip.start is not None or clip.end is not None for clip in (*train, *test)):
        parser.error("the peers read whole files, so the clips can have no start and end")
    print(f"Timing {given.row}", file=sys.stderr)
    lines = [line._asdict() for line in ROWS[given.row](Bench(train, test, given.work, given.jobs, given.runs))]
    print(json.dumps({"jobs": given.jobs, "lines": lines}))


if __name__ == "__main__":
    run(main)
