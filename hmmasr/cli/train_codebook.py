from pathlib import Path
from typing import Any

import click

from hmmasr.cli import codebook_options, options
from hmmasr.features.folder import FeatureFolder
from hmmasr.jobs import Workers
from hmmasr.models.codebook import KIND, save_codebook
from hmmasr.store.artifact import check_target
from hmmasr.training.codebook import train_codebook


@click.command()
@click.argument("feats", type=options.PATH)
@options.output("CODEBOOK", "The folder to write.")
@codebook_options.declared
@options.seed
@options.jobs
@options.quiet
def command(feats: Path, output: Path, seed: int, jobs: int | None, quiet: bool, **choices: Any) -> None:
    """Cluster the frames of FEATS into a codebook, for a discrete or semicontinuous model.

    \b
    Example:
      hmmasr train-codebook feats -o codebook --size 128
      hmmasr train-hmm feats --codebook codebook -o model
    """
    settings = codebook_options.settings(seed, **options.given(choices))
    check_target(output, KIND)
    folder = FeatureFolder.open(feats)
    with Workers(jobs, quiet=quiet) as workers:
        codebook = train_codebook(folder, settings, workers)
        save_codebook(output, codebook, folder.front_end, {"command": "train-codebook", "settings": settings})
        sizes = " + ".join(map(str, codebook.sizes))
        workers.say(f"Wrote {sizes} codewords to {output}; distortion {codebook.distortion:.4g}.")
