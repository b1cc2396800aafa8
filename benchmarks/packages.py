"""The rows beside other Python packages."""

from collections.abc import Iterator

import numpy as np

from benchmarks.bench import CODEWORDS, Bench
from benchmarks.peers import kmeans
from benchmarks.peers.files import read_features, read_table
from benchmarks.table import Line
from benchmarks.timing import race
from hmmasr.features.external import External
from hmmasr.features.folder import Entry, write_features
from hmmasr.models.codebook import load_codebook
from hmmasr.models.repository import load_model
from hmmasr.models.templates import TemplateModel


def train_hmm(bench: Bench) -> Iterator[Line]:
    training = bench.train_hmm(bench.features("train"))
    ours, theirs = race([training, bench.train_hmmlearn()], bench.runs)
    results = bench.test_accuracy(training), bench.accuracy(bench.recognize_hmmlearn("test"), "test")
    job = f"`train-hmm`, {len(bench.train):,} clips"
    yield Line(job, ours, results[0], "hmmlearn", theirs, results[1])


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
    yield Line(job, ours, result, "python_speech_features", theirs, their_result)


def train_codebook(bench: Bench) -> Iterator[Line]:
    features = bench.features("train")
    vectors = kmeans.read_vectors(features)
    distortion = kmeans.distortion(vectors, load_codebook(bench.made(bench.train_codebook()))[0].codewords[0])
    passes = kmeans.passes_to_reach(vectors, CODEWORDS, distortion)
    peers = {"KMeans, defaults": 0, f"KMeans, {passes} passes": passes}
    jobs = [
        bench.peer("kmeans", features, CODEWORDS, most, output=f"kmeans-{most}.npy", threads=bench.jobs)
        for most in peers.values()
    ]
    ours, *others = race([bench.train_codebook(), *jobs], bench.runs)
    for peer, job, theirs in zip(peers, jobs, others, strict=True):
        result = f"{kmeans.distortion(vectors, np.load(bench.made(job))):.2f}"
        yield Line(f"`train-codebook --size {CODEWORDS}`", ours, f"{distortion:.2f}", peer, theirs, result)


def recognize(bench: Bench) -> Iterator[Line]:
    model = bench.made(bench.train_hmm(bench.features("train")))
    jobs = [bench.recognize(model, bench.features("all")), bench.recognize_hmmlearn("all")]
    (ours, theirs), (result, their_result) = race(jobs, bench.runs), (bench.accuracy(job, "all") for job in jobs)
    job = f"`recognize`, {len(bench.train) + len(bench.test):,} clips"
    yield Line(job, ours, result, "hmmlearn", theirs, their_result)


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
    yield Line(job, ours, result, "dtaidistance", theirs, their_result)
