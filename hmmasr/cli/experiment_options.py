"""The options that `evaluate` and `sweep` share: those of every stage, from the stages' own declarations."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import click

from hmmasr.cli import codebook_options, feature_options, options, training_options
from hmmasr.corpus.clip import Clip
from hmmasr.corpus.split import DEFAULT_FOLDS, folds
from hmmasr.decoding.task import LOOP
from hmmasr.errors import UsageError, some, warn
from hmmasr.features.extract import noise_files
from hmmasr.features.plan import FeaturePlan
from hmmasr.language.arpa import read_arpa
from hmmasr.language.jsgf import read_grammar
from hmmasr.training.encoder_recipe import AUTO, NONE, choose_encoder, encoder_recipe
from hmmasr.training.heldout.experiment import Experiment, OneStep, Protocol, Recognition, Stages
from hmmasr.training.settings import Settings, default_emission
from hmmasr.training.stages.units import read_language

Typed = Mapping[str, Any]  # the options that the user gave, by the names of their parameters
Declared = dict[str, click.Parameter]

CODEBOOK_PREFIX = "codebook_"  # for an option of train-codebook whose name train-hmm uses too
ONE_STEP = {"units", "lexicon", "fillers", "questions", "noise", "encoder"}  # those that `train` has


def _parameters(*decorators: Callable[[Any], Any]) -> Declared:
    command = click.command()(options.together(*decorators)(lambda: None))
    return {str(parameter.name): parameter for parameter in command.params}


FEATURES = _parameters(feature_options.declared)
CODEBOOK = _parameters(codebook_options.declared)
HMM = _parameters(
    click.option("--codebook", type=options.PATH, metavar="CODEBOOK", help="Use this codebook, and train none."),
    training_options.methods,
    training_options.units,
)
RECOGNITION = _parameters(
    click.option("--adapt", is_flag=True, help="Recognize with --adapt."),
    click.option("--reject", is_flag=True, help="Recognize with --reject."),
    click.option("--grammar", metavar="loop|FILE.jsgf", help="Recognize with this grammar."),
    click.option("--lm", type=options.PATH, metavar="FILE.arpa", help="Recognize with this n-gram model."),
)
SHARED = CODEBOOK.keys() & HMM.keys()


def _all_stages() -> Declared:
    """A name that two stages share takes the values of both. The codebook's also gets a name of its own."""
    declared = RECOGNITION | FEATURES
    for name, parameter in CODEBOOK.items():
        if name in SHARED:
            parameter, name = copy.copy(parameter), CODEBOOK_PREFIX + name
            parameter.name, parameter.opts = name, ["--" + name.replace("_", "-")]
        declared[name] = parameter
    for name, parameter in HMM.items():
        if name in SHARED and _choices(parameter):
            parameter = copy.copy(parameter)
            parameter.type = click.Choice([*_choices(parameter), *_choices(CODEBOOK[name])])
        declared[name] = parameter
    return declared


def _choices(parameter: click.Parameter) -> Sequence[str]:
    return parameter.type.choices if isinstance(parameter.type, click.Choice) else ()


PARAMETERS = _all_stages()

folding = options.together(
    click.option(
        "--by",
        type=click.Choice(["speaker", "clip"]),
        show_default="speaker, if there are enough",
        help="Divide the corpus into folds by speaker, or by clip.",
    ),
    click.option(
        "--folds",
        "count",
        type=click.IntRange(min=2),
        metavar="K",
        show_default=f"{DEFAULT_FOLDS}; with --by speaker, one each",
        help="Number of folds.",
    ),
)


class Command(click.Command):
    """A command that takes the options of every stage after its own, and lists them by stage in its help."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.params += PARAMETERS.values()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        stages = {"extract": FEATURES, "train-hmm": HMM, "recognize": RECOGNITION}
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            stage = next((stage for stage, declared in stages.items() if parameter.name in declared), "train-codebook")
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                title = f"Options of {stage}" if parameter.name in PARAMETERS else "Options"
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def cross_validation(clips: Sequence[Clip], by: str | None, count: int | None, seed: int) -> Protocol:
    """The folds that --by and --folds ask for."""
    count = count or (None if by == "speaker" else min(DEFAULT_FOLDS, max(2, len(clips))))
    return Protocol.cross_validation(clips, folds(clips, count, by == "speaker" if by else None, seed))


def warn_of_untrained(protocol: Protocol, experiments: Sequence[Experiment]) -> None:
    whole_texts = any(experiment.settings.units == "label" for experiment in experiments)
    if whole_texts and (texts := protocol.untrained_texts()):
        if protocol.testing is protocol.training:
            warn(f"all clips of these words are in one fold, which cannot get them right: {some(texts)}.")
        else:
            warn(f"the test corpus has words that the training corpus lacks: {some(texts)}.")


def build(
    typed: Typed,
    seed: int,
    one_step: bool = False,
    name: str = "",
    plan: Callable[..., FeaturePlan] = feature_options.plan,
) -> Experiment:
    """The experiment that these options describe. With `one_step`, it trains as `train` does unless they go beyond it.

    An option of the codebook implies a discrete model. A model that has no codebook ignores such options.
    A grid passes a `plan` that remembers its results, so that all its runs share one copy of an encoder.
    """
    analysis, clustering = _of(FEATURES, typed), _of_codebook(typed)
    training = {key: value for key, value in _of(HMM, typed).items() if not _is_the_codebooks(key, value)}
    finished = training.pop("codebook", None)
    files = [training.pop(key, None) for key in ("lexicon", "fillers", "questions")]
    if finished and clustering:
        raise UsageError(f"--codebook gives a finished codebook, so leave {_flags(clustering)} out.")
    one_step = one_step and typed.keys() <= ONE_STEP | RECOGNITION.keys()
    if finished and analysis.keys() <= {"augment", "noise"}:
        analysis["like"] = finished
    features = None if one_step else _features(analysis, seed, plan)
    pretrained = bool(features and features.front_end.unrelated_speech)
    emission = default_emission(training, bool(finished or clustering), pretrained)
    settings = Settings(**{"emission": emission, **training}, seed=seed)
    coded = settings.coded or (settings.start == "discrete" and bool(finished or clustering))
    settings.check(coded, *map(bool, files))
    recognition = _recognition(settings, **_of(RECOGNITION, typed))

    recipe: OneStep | Stages
    if features is None:
        recipe = OneStep(noise_files(typed.get("noise")))
        if encoder := choose_encoder(typed.get("encoder", AUTO), say := options.announcer()):
            features, settings = encoder_recipe(encoder, settings, recipe.noises)
            recipe = Stages(features, None)  # the same as `train`, but each clip is encoded once for all folds
            if say:
                say(f"using the pretrained encoder {encoder.encoder}")
    else:
        codebook = finished.absolute() if finished else codebook_options.settings(seed, **clustering)
        recipe = Stages(features, codebook if coded else None)
    return Experiment(recipe, settings, read_language(*files), recognition, name)


def _features(analysis: dict[str, Any], seed: int, plan: Callable[..., FeaturePlan]) -> FeaturePlan:
    if analysis.get("encoder") == AUTO:
        raise UsageError("--encoder auto does not go with options of the stages. Give base, or none.")
    if analysis.get("encoder") == NONE:
        if analysis.get("kind") == "encoder":
            raise UsageError("--kind encoder needs an encoder, so leave --encoder none out.")
        analysis = {name: value for name, value in analysis.items() if name != "encoder"}
    # Only augmentation draws on the seed, so without it, runs that differ in their seeds share their features.
    return plan(seed if analysis.get("augment") else 0, **analysis)


def require_codebook_use(runs: Sequence[tuple[Typed, Experiment]]) -> None:
    """Refuse options of the codebook if no run has one."""
    if any(isinstance(experiment.recipe, Stages) and experiment.recipe.codebook for _, experiment in runs):
        return
    for typed, experiment in runs:
        if unused := _flags(_of_codebook(typed)) or "--codebook" * ("codebook" in typed):
            raise UsageError(
                f"--emission {experiment.settings.emission} uses no codebook, except with --start discrete, "
                f"so leave {unused} out."
            )


def input_files(typed: Typed) -> list[Path | str]:
    """The files that these options name, which no output may replace."""
    return [value for key, value in typed.items() if isinstance(value, Path) or key == "grammar"]


def _of(stage: Declared, typed: Typed) -> dict[str, Any]:
    return {name: value for name, value in typed.items() if name in stage}


def _is_the_codebooks(name: str, value: Any) -> bool:
    return name in CODEBOOK and (name not in SHARED or value in _choices(CODEBOOK[name]))


def _of_codebook(typed: Typed) -> dict[str, Any]:
    """The options of the codebook, under the names that train-codebook gives them."""
    chosen = {name: value for name, value in typed.items() if _is_the_codebooks(name, value)}
    for name in SHARED:
        if (own := typed.get(CODEBOOK_PREFIX + name)) is not None and chosen.setdefault(name, own) != own:
            raise UsageError(f"--{name} {chosen[name]} and --codebook-{name} {own} disagree. Give one of them.")
    return chosen


def _flags(clustering: Typed) -> str:
    return ", ".join(CODEBOOK[name].opts[-1] for name in clustering)


def _recognition(
    settings: Settings, adapt: bool = False, reject: bool = False, grammar: str | None = None, lm: Path | None = None
) -> Recognition:
    if adapt and settings.coded:
        raise UsageError(f"--adapt does not work on a {settings.emission} model.")
    if grammar and lm:
        raise UsageError("--grammar and --lm both say which sentences to expect; give one of them.")
    if grammar and grammar != LOOP:
        _check_file(read_grammar, grammar)
        grammar = str(Path(grammar).absolute())
    if lm:
        _check_file(read_arpa, lm)
    return Recognition(adapt, reject, grammar, lm and lm.absolute())


@cache
def _check_file(read: Callable[[Path], object], path: Path | str) -> None:
    """Read a file now, so that a mistake in it costs no training, but only once for a whole grid."""
    read(Path(path))
