from pathlib import Path
from typing import Any

import click

from hmmasr import api
from hmmasr.cli import options
from hmmasr.store.workspace import workspace


@click.command()
@click.argument("model_path", metavar="MODEL", type=options.PATH)
@click.argument("corpus", type=options.PATH)
@options.output("MODEL", "The model folder to write; it may be the old one.")
@click.option(
    "--drop-networks",
    is_flag=True,
    help="Needed for a model that `train` made without the encoder: keep only its Gaussian mixtures.",
)
@options.pattern
@options.seed
@options.jobs
@options.skip_bad
@options.quiet
def command(model_path: Path, corpus: Path, output: Path, skip_bad: bool, **chosen: Any) -> None:
    """Put the new words of CORPUS into MODEL. The recordings of its old words are not needed.

    A model that was trained with the encoder also learns from more takes of its own words, and from _unknown_ clips.

    CORPUS may also be a features folder, made with `extract --like MODEL`.

    \b
    Example:
      hmmasr add model new-words -o bigger-model
    """
    with workspace(output):  # locked before the model is read, since -o may be MODEL
        training = api.load(model_path).add(corpus, output, **chosen).training
    assert training
    options.finish(training.unusable, skip_bad)
