from pathlib import Path
from typing import Any

import click

from hmmasr import api
from hmmasr.cli import options, training_options
from hmmasr.errors import warn


@click.command()
@click.argument("corpus", type=options.PATH)
@options.output("MODEL", "The model folder to write.")
@click.option(
    "--encoder",
    metavar="auto|none|tiny|base|small|FOLDER",
    default="auto",
    help="The pretrained Whisper encoder to use. auto is base if the extra `encoder` is installed, and otherwise none.",
)
@options.pattern
@options.noise
@training_options.units
@options.seed
@options.jobs
@options.scheduler
@options.skip_bad
@options.quiet
def command(corpus: Path, output: Path, skip_bad: bool, **chosen: Any) -> None:
    """Train the most accurate recognizer we can from the recordings of CORPUS. There is nothing to tune.

    CORPUS is a folder with one subfolder a word, any folder with --pattern, a TSV or CSV manifest, or a Kaldi data
    directory. One take a word is enough to start; a subfolder _unknown_ may hold examples of what to reject.

    \b
    Example:
      hmmasr train data/demo/train -o model
    """
    training = api.train(corpus, output, **chosen).training
    assert training
    if training.suspects:
        warn("listen to these training clips, which may be mislabelled or broken:\n  " + "\n  ".join(training.suspects))
    options.finish(training.unusable, skip_bad)
