"""Cross-validation: train without each fold of a corpus, and recognize that fold."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hmmasr.corpus.clip import Clip
from hmmasr.decoding.batch import Outcome, recognize_all
from hmmasr.decoding.inputs import from_clips
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, define
from hmmasr.errors import some, warn
from hmmasr.features.extract import Augmentation, corpus_rate, extract
from hmmasr.features.folder import FeatureFolder
from hmmasr.features.settings import FrontEnd
from hmmasr.jobs import Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.training.codebook import CodebookSettings, train_codebook
from hmmasr.training.hmm import train_hmm
from hmmasr.training.recipe import train_best
from hmmasr.training.settings import Settings
from hmmasr.training.stages.units import Language
from hmmasr.training.updating.adaptation import self_adapt


@dataclass(frozen=True)
class Experiment:
    settings: Settings
    language: Language
    best: bool  # train as `hmmasr train` does; else as `extract` and `train-hmm` with these settings
    copies: int = 0
    noises: tuple[str, ...] = ()
    adapt: bool = False
    reject: bool = False
    grammar: str | None = None
    lm: Path | None = None


def cross_validate(
    clips: Sequence[Clip], folds: Sequence[Sequence[int]], experiment: Experiment, workers: Workers
) -> list[Outcome]:
    """The outcome of every clip, in the order of `clips`. Each fold is one worker's task."""
    tasks = []
    for fold in folds:
        held = set(fold)
        tasks.append(
            ([clip for number, clip in enumerate(clips) if number not in held], [clips[number] for number in fold])
        )
    if experiment.settings.units == "label":
        unseen = {
            clip.text
            for train, test in tasks
            for heard in [{c.text for c in train}]
            for clip in test
            if clip.text not in heard
        }
        if unseen := unseen - {""}:
            warn(f"all clips of these words are in one fold, which cannot get them right: {some(sorted(unseen))}.")
    outcomes: dict[int, Outcome] = {}
    # Ctrl-C ends a worker before it can clean up, so those of this machine work inside a folder of ours.
    with tempfile.TemporaryDirectory(prefix="hmmasr-", ignore_cleanup_errors=True) as scratch:
        parts = workers.map(partial(_run_fold, experiment, None if workers.scheduler else scratch), tasks)
        for number, (fold, part) in enumerate(zip(folds, parts, strict=True), 1):
            workers.say(f"fold {number} of {len(tasks)} done: {len(part)} clips")
            outcomes.update(zip(fold, part, strict=True))
    return [outcomes[number] for number in sorted(outcomes)]


def _run_fold(experiment: Experiment, parent: str | None, fold: tuple[list[Clip], list[Clip]]) -> list[Outcome]:
    train, test = fold
    with tempfile.TemporaryDirectory(dir=parent) as scratch, Workers() as workers:
        model = _train(experiment, train, Path(scratch), workers)
        recognizer = Recognizer(
            *define(model, Search(reject=experiment.reject), grammar=experiment.grammar, lm=experiment.lm)
        )
        return list(recognize_all(recognizer, from_clips(test), workers, self_adapt if experiment.adapt else None))


def _train(experiment: Experiment, clips: list[Clip], scratch: Path, workers: Workers) -> HmmModel:
    settings, language = experiment.settings, experiment.language
    if experiment.best:
        return train_best(clips, settings, language, experiment.noises, scratch, workers).model
    augmentation = Augmentation(experiment.copies, experiment.noises, settings.seed)
    extract(clips, scratch / "features", FrontEnd(rate=corpus_rate(clips)), augmentation, workers)
    folder = FeatureFolder.open(scratch / "features")
    codebook = train_codebook(folder, CodebookSettings(seed=settings.seed), workers) if settings.coded else None
    return train_hmm(folder, settings, scratch, workers, language, codebook).model
