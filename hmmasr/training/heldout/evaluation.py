"""Runs experiments. Features are extracted once for each front end, and a codebook is trained once for each split."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from hmmasr.decoding.batch import Outcome, recognize_all
from hmmasr.decoding.inputs import Utterance, from_clips, list_utterances
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, define
from hmmasr.errors import HmmasrError
from hmmasr.features.extract import Augmentation, extract
from hmmasr.features.folder import FeatureFolder
from hmmasr.features.plan import FeaturePlan
from hmmasr.jobs import Workers
from hmmasr.models.codebook import load_codebook
from hmmasr.models.repository import Model
from hmmasr.training.codebook import CodebookSettings, train_codebook
from hmmasr.training.heldout.experiment import Experiment, OneStep, Protocol, Recognition, Split, Stages
from hmmasr.training.hmm import train_hmm
from hmmasr.training.recipe import train_best
from hmmasr.training.updating.adaptation import self_adapt
from hmmasr.vq.codebook import Codebook

Item = TypeVar("Item")


class Measured(NamedTuple):
    outcomes: list[Outcome]  # of each test clip, in the protocol's order
    problems: list[str]  # the clips that were unusable, in training or in testing


class Prepared(NamedTuple):
    """One split, with the stages done that come before `train-hmm`."""

    train: FeatureFolder
    test: list[Utterance]
    problems: list[str]  # of the training clips
    codebook: Codebook | None = None


def run_experiments(experiments: Sequence[Experiment], protocol: Protocol, workers: Workers) -> list[Measured]:
    """What each experiment made of the test clips. One task of a worker trains one model and recognizes with it."""
    runs, splits = _distinct(experiments), protocol.splits
    # Ctrl-C ends a worker before it can clean up, so all that can see it work inside a folder of ours.
    with tempfile.TemporaryDirectory(prefix="hmmasr-", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder) if _is_shared(Path(folder), workers) else None
        recipes = _distinct(run.recipe for run in runs if isinstance(run.recipe, Stages))
        prepared = _prepare(recipes, protocol, scratch, workers) if scratch else []
        tasks: list[tuple[Experiment, Split | Prepared]] = []
        for run in runs:
            ready = prepared[recipes.index(run.recipe)] if prepared and isinstance(run.recipe, Stages) else None
            tasks += [(run, part) for part in ready or splits]
        done, measured = workers.map(partial(_run_task, scratch), tasks), []
        for number, run in enumerate(runs, 1):
            parts = []
            for fold, split in enumerate(splits, 1):
                parts.append(next(done))
                if len(runs) == 1 and len(splits) > 1:
                    workers.say(f"fold {fold} of {len(splits)} done: {len(split.test)} clips")
            measured.append(_pooled(parts, protocol))
            if len(runs) > 1:
                workers.say(f"run {number} of {len(runs)} done: {run.name}")
    return [measured[runs.index(experiment)] for experiment in experiments]


def _distinct(items: Iterable[Item]) -> list[Item]:
    """Each item once. Some hold tables, so they cannot go into a set."""
    kept: list[Item] = []
    for item in items:
        if item not in kept:
            kept.append(item)
    return kept


def _is_shared(scratch: Path, workers: Workers) -> bool:
    try:
        workers.require_shared(scratch)
    except HmmasrError:
        workers.say(
            f"the workers cannot see {scratch.parent}, so each task extracts its own features. "
            "To extract them once, set TMPDIR to a folder that every machine mounts."
        )
        return False
    return True


def _pooled(parts: Sequence[Measured], protocol: Protocol) -> Measured:
    by_id = {outcome.hypothesis.id: outcome for part in parts for outcome in part.outcomes}
    outcomes = [by_id[clip.id] for clip in protocol.testing]
    problems = [outcome.problem for outcome in outcomes if outcome.problem]
    if protocol.testing is not protocol.training:  # or each has been named as a test clip
        problems += [problem for part in parts for problem in part.problems]
    return Measured(outcomes, list(dict.fromkeys(problems)))


def _prepare(recipes: Sequence[Stages], protocol: Protocol, scratch: Path, workers: Workers) -> list[list[Prepared]]:
    """For each recipe, each split with its features and its codebook."""
    plans = _distinct(recipe.features for recipe in recipes)
    extracted = [_extract(plan, protocol, scratch / f"{n}", workers) for n, plan in enumerate(plans)]
    prepared = [extracted[plans.index(recipe.features)] for recipe in recipes]
    tasks = [
        (part.train, recipe.codebook)
        for recipe, parts in zip(recipes, prepared, strict=True)
        for part in parts
        if recipe.codebook
    ]
    codebooks = iter(list(workers.map(_codebook, tasks, "codebooks")))
    return [
        [part._replace(codebook=next(codebooks)) for part in parts] if recipe.codebook else parts
        for recipe, parts in zip(recipes, prepared, strict=True)
    ]


def _extract(plan: FeaturePlan, protocol: Protocol, scratch: Path, workers: Workers) -> list[Prepared]:
    """The features of every clip, seen as each split needs them. Augmented copies train, and are never tested."""
    scratch.mkdir()
    front_end, tested = plan.front_end_for(protocol.training), scratch / "train"
    extract(protocol.training, scratch / "train", front_end, plan.augmentation, workers)
    if protocol.testing is not protocol.training:
        tested = scratch / "test"
        extract(protocol.testing, tested, front_end, Augmentation(), workers)
    folder = FeatureFolder.open(scratch / "train")
    utterances = {utterance.id: utterance for utterance in list_utterances([tested], folder.front_end)}
    prepared = []
    for train, test in protocol.splits:
        ids = {clip.id for clip in train}
        entries = [entry for entry in folder.entries if (entry.copy_of or entry.id) in ids]
        problems = [cause for id, cause in (folder.unusable or {}).items() if id in ids]
        if not entries:
            raise HmmasrError("\n  ".join(["no clip is usable for training in one of the folds:", *problems[:5]]))
        prepared.append(Prepared(folder.only(entries), [utterances[clip.id] for clip in test], problems))
    return prepared


def _codebook(task: tuple[FeatureFolder, CodebookSettings | Path]) -> Codebook:
    features, source = task
    if isinstance(source, CodebookSettings):
        return train_codebook(features, source)
    codebook, front_end = load_codebook(source)
    features.front_end.require_same(front_end, "the corpus's features", str(source))
    return codebook


def _run_task(parent: Path | None, task: tuple[Experiment, Split | Prepared]) -> Measured:
    """Train one model and recognize with it. Given a bare split, do the earlier stages too."""
    experiment, part = task
    recipe, settings, language = experiment.recipe, experiment.settings, experiment.language
    with _named(experiment), tempfile.TemporaryDirectory(dir=parent) as folder, Workers() as workers:
        scratch = Path(folder)
        if isinstance(part, Split):
            if isinstance(recipe, OneStep):
                best = train_best(part.train, settings, language, recipe.noises, scratch, workers)
                return Measured(_recognize(best.model, from_clips(part.test), experiment.recognition), best.problems)
            ((part,),) = _prepare([recipe], Protocol.with_test_set(*part), scratch, workers)
        model = train_hmm(part.train, settings, scratch, workers, language, part.codebook).model
        return Measured(_recognize(model, part.test, experiment.recognition), part.problems)


def _recognize(model: Model, utterances: Sequence[Utterance], how: Recognition) -> list[Outcome]:
    recognizer = Recognizer(*define(model, Search(reject=how.reject), grammar=how.grammar, lm=how.lm))
    return list(recognize_all(recognizer, utterances, Workers(), self_adapt if how.adapt else None))


@contextmanager
def _named(experiment: Experiment) -> Iterator[None]:
    """Say which run of a sweep an error belongs to."""
    try:
        yield
    except HmmasrError as error:
        if not experiment.name:
            raise
        raise HmmasrError(f"with {experiment.name}: {error}") from error
