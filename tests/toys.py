"""Tiny models and corpora, and the brute-force oracles that the tests of the core share."""

import json
from functools import cache
from itertools import combinations, product
from math import inf, log

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from hmmasr.emissions.gaussians import Gaussians
from hmmasr.emissions.gmm import Gmm
from hmmasr.features.folder import Entry, write_features
from hmmasr.features.spectral import Mfcc
from hmmasr.hmm.graph import OUTSIDE
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE, Inventory, Question, Unit
from hmmasr.models.repository import load_model

UNKNOWN = "<unk>"
FRONT_END = Mfcc(coefficients=2, differences=1, normalise="none")  # two streams of two; column 0 is the energy
TOPOLOGIES = ("linear", "bakis", "left-right", "ergodic")
LEXICON = {"x": (("a",),), "y": (("a", "b"), ("c", "b")), "z": (("a", "b", "c"), ("a", "c"))}
SOUNDS = {"a": (0, 3, 0, 0), "b": (0, -3, 0, 0), "c": (0, 0, 3, 0), "d": (0, 0, -3, 0), "-": (-9, 0, 0, 0)}


def random_gaussians(generator, count, size, full=False):
    variances = generator.uniform(0.5, 2, (count, size))
    if full:
        roots = generator.normal(0, 0.5, (count, size, size))
        variances = roots @ roots.transpose(0, 2, 1) + 0.5 * np.eye(size)
    return Gaussians(generator.normal(0, 1.5, (count, size)), variances, generator.normal(size=size), np.ones(size))


def random_gmm(generator, states, mixtures, size, full=False):
    weights = generator.dirichlet(np.full(mixtures, 3.0), states)
    return Gmm(weights, random_gaussians(generator, states * mixtures, size, full))


def log_densities(gaussians, frames):
    """frames x Gaussians, from SciPy."""
    pairs = zip(gaussians.means, gaussians.variances, strict=True)
    return np.column_stack([multivariate_normal(mean, variance).logpdf(frames) for mean, variance in pairs])


def random_model(generator, kind, fillers=False):
    """A model of the words x, y and z. `kind` is word, phone, word-internal or cross-word."""
    numbers, questions = iter(range(1000)), []

    def tree(depth):
        if not depth or kind in ("word", "phone"):
            return next(numbers)
        place = len(questions)
        questions.append(None)
        phones = tuple(generator.choice([SILENCE, "a", "b", "c"], 2, replace=False).tolist())
        questions[place] = Question(("left", "right")[generator.integers(2)], phones, tree(depth - 1), tree(depth - 1))
        return ~place

    units = {name: Unit((next(numbers),)) for name in (SILENCE, UNKNOWN, "+um+")}
    for name, size in zip("abc", generator.permutation([1, 1, 3 if kind == "word" else 2]), strict=True):
        shape = TOPOLOGIES[generator.integers(4)], int(generator.integers(1, 3))
        units[name] = Unit(tuple(tree(2) for _ in range(size)), *shape)
    inventory = Inventory(
        kind if kind in ("word", "phone") else "triphone",
        units,
        {"x": (("a",),), "y": (("b",), ("c",)), "z": (("c",),)} if kind == "word" else LEXICON,
        {"um": (("+um+",),)} if fillers else {},
        tuple(questions),
        kind == "cross-word",
    )
    odds, rows = generator.uniform(0.2, 1, len(inventory.transition_rows)), inventory.transition_rows
    emission = random_gmm(generator, inventory.states, 1, FRONT_END.dimensions)
    return HmmModel(FRONT_END, inventory, odds / np.bincount(rows, odds)[rows], emission, np.ones(inventory.states))


def every_path(graph, table):
    """(arcs, score) of each way through the graph that takes all the frames of the table."""
    paths = [((), 0.0, OUTSIDE)]
    for row in [*table, None]:
        paths = [
            ((*arcs, arc), score + graph.weight[arc] + (0 if row is None else float(row[graph.states[target]])), target)
            for arcs, score, node in paths
            for arc, target in enumerate(graph.target.tolist())
            if graph.source[arc] == node and (target == OUTSIDE) == (row is None)
        ]
    return [(arcs, score) for arcs, score, _ in paths if score > -inf]


def sentence_weight(acceptor, words):
    @cache
    def onward(state, done):
        ends = [acceptor.finals.get(state, -inf) if done == len(words) else -inf]
        arcs = (arc for arc in acceptor.arcs if arc.source == state and arc.word in (None, *words[done : done + 1]))
        return max(ends + [arc.weight + onward(arc.target, done + (arc.word is not None)) for arc in arcs])

    return onward(acceptor.start, 0)


class BruteForce:
    """Scores a sentence by listing its pronunciations, pauses and segmentations. No graph is built."""

    def __init__(self, model, table, fillers=False):
        self.model, self.table = model, table
        self.noises = [(unit,) for unit in ("+um+", SILENCE)] if fillers else []
        self._through = cache(self._through)
        spellings = self._spellings
        self._spellings = cache(lambda words, room: list(spellings(words, room)))

    def best(self, words):
        return max((max(scores) for *_, scores in self.ways(words)), default=-inf)

    def total(self, words):
        return logsumexp([score for *_, scores in self.ways(words) for score in scores] or [-inf])

    def ways(self, words):
        """(units, the frame at which each ends, the scores of all paths that are cut so)."""
        inventory, frames = self.model.inventory, len(self.table)
        for pieces, weight in self._spellings(tuple(words), frames):
            units = [unit for piece in pieces for unit in piece]
            senones = []
            for piece in [units] if inventory.cross_word else pieces:
                heard = [SILENCE, *(SILENCE if unit in ("+um+", UNKNOWN) else unit for unit in piece), SILENCE]
                senones += [inventory.senones(unit, heard[i], heard[i + 2]) for i, unit in enumerate(piece)]
            for cuts in combinations(range(1, frames), len(units) - 1) if units else ():
                parts = map(self._through, units, senones, (0, *cuts), (*cuts, frames))
                if scores := [weight + sum(choice) for choice in product(*parts)]:
                    yield units, (*cuts, frames), scores

    def _spellings(self, words, room):
        """Any number of noises, then a pause or none, then the next word."""
        if room < 0:
            return
        for noise in self.noises:
            yield from (([noise, *rest], w + log(1 / 16)) for rest, w in self._spellings(words, room - 1))
        for pause in ([], [(SILENCE,)]):
            if not words:
                yield pause, log(0.5)
                continue
            ways = self.model.inventory.pronunciations(words[0])
            for way in ways:
                for rest, weight in self._spellings(words[1:], room - len(way) - len(pause)):
                    yield [*pause, way, *rest], weight + log(0.5 / len(ways))

    def _through(self, unit, senones, start, end):
        shape, first = self.model.inventory.units[unit].shape, self.model.inventory.first_transition[unit]
        paths = [(0, 0.0)]
        for row in self.table[start:end]:
            paths = [
                (
                    shape.target[arc],
                    score + row[senones[shape.position[node]]] + log(self.model.transitions[first + arc]),
                )
                for node, score in paths
                for arc in np.flatnonzero(shape.source == node)
            ]
        return [score for node, score in paths if node == OUTSIDE]


def say(generator, sounds, noise=1.0, frames=(3, 7)):
    """Frames for a string of SOUNDS."""
    means = np.repeat([SOUNDS[sound] for sound in sounds], generator.integers(*frames, len(sounds)), axis=0)
    return (means + noise * generator.normal(size=means.shape) * [0.3, 1, 1, 1]).astype(np.float32)


def takes(seed, texts, count, noise=1.0):
    """(text, frames) pairs. A word is spelled as it sounds, with silence around the text."""
    generator = np.random.default_rng(seed)
    return [(text, say(generator, f"-{text.replace(' ', '')}-", noise)) for _ in range(count) for text in texts]


def write_takes(path, clips):
    entries = [(Entry(f"clip{n}", text=text), np.asarray(frames)) for n, (text, frames) in enumerate(clips)]
    write_features(path, FRONT_END, entries, {})
    return path


def files(folder):
    """The bytes of everything in a folder."""
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def vowel(rate, seconds=0.4, pitch=120, formants=(700, 1200, 2600)):
    """A synthetic vowel that swells and fades, with a peak of 0.3."""
    time = np.arange(int(rate * seconds)) / rate
    harmonics = np.arange(pitch, 3700, pitch)[:, None]
    gains = sum(1 / (1 + ((harmonics - formant) / 90) ** 2) for formant in formants)
    samples = (gains * np.sin(2 * np.pi * harmonics * time)).sum(axis=0) * np.sin(np.pi * time / seconds) ** 0.3
    return (0.3 * samples / abs(samples).max()).astype(np.float32)


class Bench:
    """Trains and recognizes toy clips through the commands, in one folder."""

    def __init__(self, run, folder, clips, codewords=8):
        self.run, self.folder, self.codewords = run, folder, codewords
        self.feats, self.path = write_takes(folder / "feats", clips), folder / "model"

    def train(self, options, *more, status=0):
        """The model. A codebook is supplied where the emission needs one."""
        if "--emission discrete" in options or "--emission semicontinuous" in options:
            more = ("--codebook", self.folder / "codebook", *more)
            if not more[1].exists():
                self.run(
                    "train-codebook", self.feats, "-o", more[1], "--size", self.codewords, "--streams", "--jobs", 1
                )
        arguments = ("train-hmm", self.feats, "-o", self.path, "--jobs", 1, *options.split(), *more)
        self.stderr = self.run(*arguments, status=status).stderr
        return None if status else load_model(self.path)

    def recognize(self, clips, *options):
        """The rows of the jsonl format."""
        feats = write_takes(self.folder / "test", clips)
        result = self.run("recognize", self.path, feats, "--format", "jsonl", "--jobs", 1, *options)
        return [json.loads(line) for line in result.stdout.splitlines()]

    def accuracy(self, clips, *options):
        return np.mean(
            [row["text"] == text for row, (text, _) in zip(self.recognize(clips, *options), clips, strict=True)]
        )

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name
