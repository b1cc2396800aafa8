"""The options of the commands that train HMMs."""

from collections.abc import Callable
from typing import Any, get_args

import click

from hmmasr.cli import options
from hmmasr.emissions.registry import EMISSIONS
from hmmasr.hmm.topology import Name
from hmmasr.models.inventory import MAX_STATES, Units
from hmmasr.training import settings
from hmmasr.training.settings import Settings

FROM_DATA = "from the data"


def _choice(name: str, choices: Any, help: str, **extra: Any) -> Callable[[Any], Any]:
    extra.setdefault("default", getattr(Settings, name))
    return click.option(f"--{name}", type=click.Choice(get_args(choices)), help=help, **extra)


def _size(name: str, metavar: str, most: int, help: str) -> Callable[[Any], Any]:
    return click.option(f"--{name}", type=click.IntRange(1, most), metavar=metavar, show_default=FROM_DATA, help=help)


units = options.together(
    _choice("units", Units, "Train a model for each whole text, each word, each phone, or each phone in context."),
    click.option("--lexicon", type=options.PATH, metavar="FILE", help="Pronunciations, in CMUdict or Kaldi form."),
    click.option(
        "--fillers",
        type=options.PATH,
        metavar="FILE",
        help="The words that stand for silence and noises, written as a lexicon.",
    ),
    click.option(
        "--questions",
        type=options.PATH,
        metavar="FILE",
        show_default=FROM_DATA,
        help="Classes of phones, for tying the states of triphones.",
    ),
)

methods = options.together(
    click.option(
        "--emission",
        type=click.Choice(list(EMISSIONS)),
        show_default="gmm; discrete with --codebook; cosine for encoder features",
        help="How a state scores a frame.",
    ),
    _choice("topology", Name, "Which states may follow a state.", show_default="bakis; linear for phones"),
    _size("states", "N", MAX_STATES, "States in each word or phone."),
    _size("mixtures", "M", 256, "Gaussians or Laplacian densities in each state."),
    _choice("covariance", settings.Covariance, "The kind of covariance matrix that each Gaussian has."),
    _choice("algorithm", settings.Algorithm, "Estimate from all paths, or only from the best path."),
    _size("iterations", "I", 10_000, "Make at most this many passes over the data."),
    click.option(
        "--tolerance",
        type=options.Number(min=0),
        metavar="T",
        help="Train until a pass raises the log-likelihood of a frame by less than T, and say whether it converged.",
    ),
    _choice(
        "start",
        settings.Start,
        "What training starts from: equal segments, random parameters, frames dealt to random states, "
        "or a discrete model's segments.",
    ),
    click.option("--mmi", is_flag=True, help="End with maximum mutual information training."),
    click.option("--duration", is_flag=True, help="Learn how long each state lasts."),
    click.option(
        "--variants",
        type=click.IntRange(1, 64),
        default=Settings.variants,
        metavar="V",
        help="The number of parallel models for each word.",
    ),
    _choice(
        "context",
        settings.Context,
        "Whether the context of a triphone reaches into the next word.",
        show_default="word-internal",
    ),
    _size("senones", "N", 100_000, "The number of tied triphone states."),
    _size("epochs", "E", 10_000, "Passes over the data for the networks of a hybrid model."),
)
