"""The data and the commands that the rows share. Whatever a row needs and does not time is made on first use."""

import json
import subprocess
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.table import Skipped
from benchmarks.timing import Job
from hmmasr.corpus.clip import Clip
from hmmasr.encoder import hub
from hmmasr.errors import HmmasrError
from hmmasr.store.files import write_file
from hmmasr.textfile import format_row

HMMASR = (sys.executable, "-m", "hmmasr")
STATES, MIXTURES, PASSES, CODEWORDS = 10, 4, 15, 256
MANY_MIXTURES = 32
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def command_name(encoder: str) -> str:
    return f"`train --encoder {encoder}`"


def fetch_encoder(name: str) -> Path:
    """The folder of its weights. A download must not be timed, so rows call this first."""
    try:
        return hub.fetch(name, lambda message: print(message, file=sys.stderr))
    except HmmasrError as error:
        raise Skipped(str(error)) from error


@dataclass(frozen=True)
class Bench:
    train: Sequence[Clip]
    test: Sequence[Clip]
    work: Path
    jobs: int
    runs: int
    kaldi: str = ""  # the folder where it is installed, unless its programs are on the path

    def ours(self, command: str, *arguments: object, output: str) -> Job:
        options = ("-o", self.work / output, "--jobs", self.jobs, "--quiet")
        return Job([*HMMASR, command, *arguments, *options], self.work / output)

    def peer(self, name: str, *arguments: object, output: str, threads: int = 1, slow: bool = False) -> Job:
        """A script of peers/. One that starts processes gets one thread in each, as ours do."""
        limits = (f"{variable}={threads}" for variable in THREADS)
        command = ["env", *limits, sys.executable, "-m", f"benchmarks.peers.{name}", *arguments, self.work / output]
        return Job(command, self.work / output, slow)

    def made(self, job: Job) -> Path:
        """The output of a job, which runs only if that is not there yet."""
        assert job.output
        if not job.output.exists():
            job.run()
        return job.output

    def manifest(self, part: str, times: int = 1) -> Path:
        """The clips of train, test or all, each listed so many times."""
        clips = {"train": self.train, "test": self.test, "all": [*self.train, *self.test]}[part]
        rows = [(clip.path, clip.text, clip.speaker) for clip in clips] * times
        lines = [("id", "path", "text", "speaker"), *((f"{number:06d}", *row) for number, row in enumerate(rows))]
        path = self.work / f"{part}-{times}.tsv"
        write_file(path, "".join(format_row(line) + "\n" for line in lines))
        return path

    def one_speaker(self) -> "Bench":
        """With only the clips of the speaker who has the most. All test clips stay if none is that speaker's."""
        speaker = Counter(clip.speaker for clip in self.train).most_common(1)[0][0]
        train, test = ([clip for clip in clips if clip.speaker == speaker] for clips in (self.train, self.test))
        return replace(self, train=train, test=test or self.test)

    def train_command(self, corpus: Path, encoder: str) -> Job:
        if encoder != "none":
            fetch_encoder(encoder)
        return self.ours("train", corpus, "--encoder", encoder, output=f"{corpus.stem}.{encoder}")._replace(slow=True)

    def extract(self, part: str, times: int = 1) -> Job:
        return self.ours("extract", self.manifest(part, times), output=f"{part}-{times}")

    def features(self, part: str, times: int = 1) -> Path:
        return self.made(self.extract(part, times))

    def train_hmm(self, features: Path) -> Job:
        size = ("--states", STATES, "--mixtures", MIXTURES, "--iterations", PASSES)
        return self.ours("train-hmm", features, *size, output=f"{features.name}.gmm")

    def train_large_gmm(self) -> Job:
        return self.ours("train-hmm", self.features("train"), "--mixtures", MANY_MIXTURES, output="large.gmm")

    def train_hmmlearn(self) -> Job:
        arguments = (self.features("train"), STATES, MIXTURES, PASSES, self.jobs)
        return self.peer("hmm", "train", *arguments, output="hmmlearn.npz", slow=True)

    def train_codebook(self) -> Job:
        return self.ours("train-codebook", self.features("train"), "--size", CODEWORDS, output="codebook")

    def recognize(self, model: Path, features: Path) -> Job:
        return self.ours("recognize", model, features, output=f"{model.name}.{features.name}.hyp")

    def recognize_hmmlearn(self, part: str) -> Job:
        arguments = (self.made(self.train_hmmlearn()), self.features(part), self.jobs)
        return self.peer("hmm", "recognize", *arguments, output=f"hmmlearn.{part}.hyp", slow=True)

    def accuracy(self, recognition: Job, part: str, times: int = 1) -> str:
        return self.score(self.made(recognition), self.manifest(part, times))

    def score(self, hypotheses: Path, corpus: Path) -> str:
        command = [*HMMASR, "score", str(corpus), str(hypotheses), "--json"]
        score = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        return f"{score['accuracy']:.2f}%"

    def test_accuracy(self, training: Job, features: Path | None = None) -> str:
        return self.accuracy(self.recognize(self.made(training), features or self.features("test")), "test")
