"""The options of `extract`, which `evaluate` and `sweep` take too."""

from pathlib import Path
from typing import Any, get_args

import click

from hmmasr.cli import options
from hmmasr.errors import UsageError
from hmmasr.features import encoder, settings
from hmmasr.features.extract import Augmentation, noise_files
from hmmasr.features.frontend import Scope, Window
from hmmasr.features.plan import FeaturePlan
from hmmasr.features.spectral import Mfcc, Normalise
from hmmasr.limits import MAX_RATE
from hmmasr.models.front_ends import front_end_of

declared = options.together(
    click.option("--kind", type=click.Choice(list(settings.KINDS)), default=Mfcc.tag, help="The kind of features."),
    click.option(
        "--encoder",
        metavar="tiny|base|small|FOLDER",
        show_default=encoder.DEFAULT,
        help="The Whisper model of --kind encoder. In `evaluate`, also auto or none, as for `train`.",
    ),
    click.option(
        "--preset",
        type=click.Choice(list(settings.PRESETS)),
        help="Give the 13 values a frame of Kaldi's default MFCC.",
    ),
    click.option(
        "--rate",
        type=int,
        metavar="HZ",
        show_default="the corpus's lowest, from 8000 to 16000",
        help="Resample to this rate.",
    ),
    click.option(
        "--like",
        type=options.PATH,
        metavar="FEATS|MODEL",
        help="Take every setting from these features, codebook or model.",
    ),
    click.option(
        "--window",
        type=click.Choice(get_args(Window)),
        default=Mfcc.window,
        help="The window function applied to each frame.",
    ),
    click.option("--frame-ms", type=options.Number(), default=Mfcc.frame_ms, help="Frame length, 10 to 45 ms."),
    click.option("--step-ms", type=options.Number(), default=Mfcc.step_ms, help="Time between frames."),
    click.option(
        "--pre-emphasis",
        type=options.Number(),
        default=Mfcc.pre_emphasis,
        help="The pre-emphasis coefficient; 0 turns it off.",
    ),
    click.option("--bands", type=int, default=Mfcc.bands, help="The number of mel filters."),
    click.option("--coefficients", type=int, default=Mfcc.coefficients, help="Static values a frame, energy included."),
    click.option(
        "--differences",
        type=click.IntRange(0, 2),
        default=Mfcc.differences,
        help="1 adds deltas, and 2 adds accelerations too.",
    ),
    click.option(
        "--normalise",
        type=click.Choice(get_args(Normalise)),
        default=Mfcc.normalise,
        help="How to normalise the mean and variance of the features.",
    ),
    click.option(
        "--normalise-by",
        type=click.Choice(get_args(Scope)),
        default=Mfcc.normalise_by,
        help="Take the mean and variance of each clip, or of each speaker.",
    ),
    click.option("--endpoints/--no-endpoints", default=Mfcc.endpoints, help="Cut the quiet before and after speech."),
    click.option(
        "--augment",
        type=click.IntRange(0, 1000),
        default=Augmentation.copies,
        metavar="N",
        help="Add N altered copies of each clip.",
    ),
    options.noise,
)


def plan(
    seed: int,
    preset: str | None = None,
    like: Path | None = None,
    augment: int = 0,
    noise: Path | None = None,
    **analysis: Any,
) -> FeaturePlan:
    """What these options ask for. Pass only those that the user typed."""
    if like and (analysis or preset):
        raise UsageError("--like copies every front-end setting, so leave the other front-end options out.")
    if preset and analysis.keys() & {"kind", "window", "encoder"}:
        raise UsageError("--preset kaldi sets the kind and the window itself, so leave --kind and --window out.")
    if noise and not augment:
        raise UsageError("--noise is mixed into augmented copies, so it needs --augment.")
    if "encoder" in analysis and analysis.setdefault("kind", encoder.Encoder.tag) != encoder.Encoder.tag:
        raise UsageError(f"--encoder belongs to --kind encoder, so leave it out with --kind {analysis['kind']}.")
    if analysis.get("kind") == encoder.Encoder.tag:
        analysis["say"] = options.announcer()
    try:
        front_end = front_end_of(like) if like else settings.choose(preset=preset, **analysis)
    except ValueError as error:
        raise UsageError(f"{error}.") from error
    highest_rate = None if like or "rate" in analysis else MAX_RATE if preset else Mfcc.rate
    return FeaturePlan(front_end, highest_rate, Augmentation(augment, noise_files(noise), seed))
