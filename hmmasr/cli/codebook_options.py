"""The options of `train-codebook`, which `evaluate` and `sweep` take too."""

from typing import Any

import click

from hmmasr.cli import options
from hmmasr.errors import UsageError
from hmmasr.training.codebook import CodebookSettings
from hmmasr.vq.cluster import ALGORITHMS
from hmmasr.vq.codebook import MAX_TUPLE
from hmmasr.vq.distances import DISTANCES, MIN_POWER

DEFAULT = CodebookSettings()

declared = options.together(
    click.option("--size", type=options.COUNT, default=DEFAULT.size, help="Codewords in each stream."),
    click.option(
        "--algorithm",
        type=click.Choice(list(ALGORITHMS)),
        default=DEFAULT.algorithm,
        help="The clustering algorithm of the codebook.",
    ),
    click.option(
        "--distance",
        type=click.Choice(DISTANCES),
        default=DEFAULT.distance,
        help="The distance between a frame and a codeword.",
    ),
    click.option(
        "--power",
        type=options.Number(min=MIN_POWER),
        default=DEFAULT.power,
        help="The exponent p of --distance minkowski.",
    ),
    click.option("--streams", is_flag=True, help="One codebook each for static values, deltas and accelerations."),
    click.option(
        "--tuple",
        "frames",
        type=click.IntRange(1, MAX_TUPLE),
        default=DEFAULT.frames,
        metavar="K",
        help="Code K consecutive frames as one vector.",
    ),
)


def settings(seed: int, **typed: Any) -> CodebookSettings:
    """What these options ask for. Pass only those that the user typed."""
    chosen = CodebookSettings(seed=seed, **typed)
    if "power" in typed and chosen.distance != "minkowski":
        raise UsageError("--power belongs to --distance minkowski. Add that, or leave --power out.")
    return chosen
