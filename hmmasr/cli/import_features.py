from pathlib import Path

import click

from hmmasr.cli import options
from hmmasr.errors import UsageError
from hmmasr.features.exporting import FORMATS
from hmmasr.features.importing import import_features
from hmmasr.jobs import Workers
from hmmasr.models.front_ends import front_end_of


@click.command()
@click.argument("source", type=options.PATH)
@options.output("FEATS", "The folder of features to write.")
@click.option("--format", type=click.Choice(FORMATS), show_default="told from SOURCE", help="The toolkit that made it.")
@click.option(
    "--labels",
    type=options.PATH,
    metavar="CORPUS|FILE",
    show_default="text or words.mlf beside the features",
    help="A corpus, a Kaldi text file or an HTK master label file.",
)
@options.pattern
@click.option(
    "--like",
    type=options.PATH,
    metavar="FEATS|MODEL",
    help="Declare that SOURCE was made with the same front end as these features or this model.",
)
@click.option(
    "--step-ms", type=options.Number(0.1, 1000), show_default="the source's, or 10", help="Time between frames."
)
@options.skip_bad
@options.quiet
def command(
    source: Path,
    output: Path,
    format: str | None,
    labels: Path | None,
    pattern: str | None,
    like: Path | None,
    step_ms: float | None,
    skip_bad: bool,
    quiet: bool,
) -> None:
    """Read the features that HTK or Kaldi made, to train on them or recognize them.

    SOURCE is a Kaldi data directory, .scp or .ark file; or an HTK parameter file, a folder of them, or a .scp list.

    \b
    Example:
      hmmasr import-features htk-feats -o imported
    """
    if pattern and not labels:
        raise UsageError("--pattern reads the file names of the corpus in --labels, so it needs that option.")
    front_end = front_end_of(like) if like else None
    done = import_features(source, output, format, labels, pattern, front_end, step_ms and step_ms / 1000)
    Workers(quiet=quiet).say(f"{output}: {done.clips} clips, {done.front_end.dimensions} values a frame")
    options.finish(done.problems, skip_bad)
