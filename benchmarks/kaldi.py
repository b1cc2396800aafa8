"""The rows beside Kaldi. Each word is one phone, with an optional silence of one state on either side."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import soundfile

from benchmarks.bench import MIXTURES, PASSES, STATES, THREADS, Bench
from benchmarks.peers.files import read_table, write_hypotheses
from benchmarks.table import Line, Skipped
from benchmarks.timing import Job, race
from hmmasr.audio.read import probe, read_audio

SCRIPT = Path(__file__).with_name("peers") / "kaldi.sh"
PROGRAMS = ("compute-mfcc-feats", "gmm-init-mono", "gmm-decode-faster", "fstcompile")
WIDE_BEAM, DEFAULT_BEAM = 30, 16  # the wide one is there to match our search, which prunes nothing
SILENCE = 1  # its phone; word n, counted from 1, is phone n + 1


@dataclass(frozen=True)
class Kaldi:
    """The jobs of peers/kaldi.sh. Lists, lexicon and decoding graph are made beforehand, and not timed."""

    bench: Bench

    def __post_init__(self) -> None:
        if missing := [name for name in PROGRAMS if not shutil.which(name, path=self.search_path)]:
            raise Skipped(
                f"Kaldi's `{missing[0]}` was not found. Install conda-forge's `kaldi`, and give its folder as `KALDI`."
            )

    @property
    def search_path(self) -> str:
        folders = [os.path.join(self.bench.kaldi, "bin"), self.bench.kaldi] if self.bench.kaldi else []
        return os.pathsep.join([*folders, os.environ["PATH"]])

    @property
    def words(self) -> list[str]:
        return sorted({clip.text for clip in (*self.bench.train, *self.bench.test)})

    def extract(self, part: str) -> Job:
        rate = min(probe(clip.path).rate for clip in (*self.bench.train, *self.bench.test))
        return self._job("extract", self._data(part), rate, output=f"kaldi-{part}.features")

    def train(self) -> Job:
        states = 1 + STATES * len(self.words)
        features = self.bench.made(self.extract("train"))
        return self._job("train", self._data("train"), features, states, MIXTURES * states, PASSES, output="kaldi.gmm")

    def recognize(self, part: str, beam: int) -> Job:
        model = self.bench.made(self.train())
        graph = self.bench.made(self._job("graph", self._data("train"), model, output="kaldi.graph"))
        features = self.bench.made(self.extract(part))
        return self._job("recognize", model, graph, features, beam, output=f"kaldi-{part}-{beam}.words")

    def accuracy(self, part: str, beam: int = WIDE_BEAM) -> str:
        folder, words = self.bench.made(self.recognize(part, beam)), self.words
        rows = [line.split() for file in folder.glob("words.*") for line in file.read_text().splitlines()]
        texts = [" ".join(words[int(number) - 1] for number in numbers) for _, *numbers in rows]
        write_hypotheses(str(folder / "hypotheses.tsv"), [row[0] for row in rows], texts)
        return self.bench.score(folder / "hypotheses.tsv", self.bench.manifest(part))

    def _job(self, stage: str, *arguments: object, output: str) -> Job:
        environment = [f"PATH={self.search_path}", *(f"{variable}=1" for variable in THREADS)]
        command = ["env", *environment, "bash", SCRIPT, stage, self.bench.jobs, *arguments, self.bench.work / output]
        return Job(command, self.bench.work / output)

    def _data(self, part: str) -> Path:
        """The clips dealt into a list for each process, and the descriptions of the models."""
        folder = self.bench.work / f"kaldi-{part}.data"
        if (folder / "L.fst").exists():
            return folder
        folder.mkdir(exist_ok=True)
        rows, jobs = read_table(self.bench.manifest(part)), self.bench.jobs
        numbers = {word: number for number, word in enumerate(self.words, 1)}
        for job in range(jobs):
            paths = (f"{row['id']} {_as_wav(row['path'], folder / (row['id'] + '.wav'))}\n" for row in rows[job::jobs])
            (folder / f"wav.{job}").write_text("".join(paths))
            texts = (f"{row['id']} {numbers[row['text']]}\n" for row in rows[job::jobs])
            (folder / f"text.{job}").write_text("".join(texts))
        phones = {number + 1: number for number in numbers.values()}
        entries = _topology([SILENCE], 1) + _topology(list(phones), STATES)
        (folder / "topology").write_text(f"<Topology>\n{entries}</Topology>\n")
        # Arcs are: from, to, phone, word. A word leads from state 0 or 1 to 2, and silence from 0 to 1 and 2 to 3.
        arcs = [f"{start} 2 {phone} {word}\n" for start in (0, 1) for phone, word in phones.items()]
        lexicon = "".join([f"0 1 {SILENCE} 0\n", *arcs, f"2 3 {SILENCE} 0\n2\n3\n"])
        (folder / "G.txt").write_text("".join(["any-word \n", *(f"0 1 {n} {n}\n" for n in phones.values()), "1\n\n"]))
        environment = os.environ | {"PATH": self.search_path}
        command = "fstcompile | fstarcsort --sort_type=olabel"
        compiled = subprocess.check_output(command, shell=True, input=lexicon.encode(), env=environment)
        (folder / "L.fst").write_bytes(compiled)
        return folder


def _topology(phones: list[int], states: int) -> str:
    lines = [
        f"<State> {n} <PdfClass> {n} <Transition> {n} 0.75 <Transition> {n + 1} 0.25 </State>" for n in range(states)
    ]
    head = f"<TopologyEntry> <ForPhones> {' '.join(map(str, phones))} </ForPhones>"
    return "\n".join([head, *lines, f"<State> {states} </State>", "</TopologyEntry>\n"])


def _as_wav(path: str, copy: Path) -> str | Path:
    """Kaldi reads only 16-bit WAV, so it gets a copy of any other clip."""
    if path.lower().endswith(".wav") and soundfile.info(path).subtype == "PCM_16":
        return path
    soundfile.write(copy, *read_audio(path), "PCM_16")
    return copy


def kaldi_extract(bench: Bench) -> Iterator[Line]:
    ours, theirs = race([bench.extract("all"), Kaldi(bench).extract("all")], bench.runs)
    yield Line(f"`extract`, {len(bench.train) + len(bench.test):,} files", ours, "", "Kaldi", theirs)


def kaldi_train_hmm(bench: Bench) -> Iterator[Line]:
    kaldi = Kaldi(bench)
    training = bench.train_hmm(bench.features("train"))
    ours, theirs = race([training, kaldi.train()], bench.runs)
    job = f"`train-hmm`, {len(bench.train):,} clips"
    yield Line(job, ours, bench.test_accuracy(training), "Kaldi", theirs, kaldi.accuracy("test"))


def kaldi_recognize(bench: Bench) -> Iterator[Line]:
    kaldi = Kaldi(bench)
    recognition = bench.recognize(bench.made(bench.train_hmm(bench.features("train"))), bench.features("all"))
    beams = (WIDE_BEAM, DEFAULT_BEAM)
    ours, *others = race([recognition, *(kaldi.recognize("all", beam) for beam in beams)], bench.runs)
    job = f"`recognize`, {len(bench.train) + len(bench.test):,} clips"
    accuracy = bench.accuracy(recognition, "all")
    for beam, theirs in zip(beams, others, strict=True):
        yield Line(job, ours, accuracy, f"Kaldi, beam {beam}", theirs, kaldi.accuracy("all", beam))
