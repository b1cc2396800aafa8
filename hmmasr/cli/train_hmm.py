from pathlib import Path
from typing import Any

import click

from hmmasr.cli import options, training_options
from hmmasr.features.folder import FeatureFolder
from hmmasr.jobs import Workers
from hmmasr.models import repository
from hmmasr.models.codebook import load_codebook
from hmmasr.reports.training import summary
from hmmasr.store.artifact import check_target
from hmmasr.store.workspace import workspace
from hmmasr.training.hmm import train_hmm
from hmmasr.training.settings import Settings, default_emission
from hmmasr.training.stages.units import read_language


@click.command()
@click.argument("feats", type=options.PATH)
@options.output("MODEL", "The model folder to write.")
@click.option(
    "--codebook", type=options.PATH, metavar="CODEBOOK", help="The codebook of a discrete or semicontinuous model."
)
@training_options.methods
@training_options.units
@options.seed
@options.jobs
@options.scheduler
@options.quiet
def command(
    feats: Path,
    output: Path,
    codebook: Path | None,
    emission: Any,
    lexicon: Path | None,
    fillers: Path | None,
    questions: Path | None,
    jobs: int | None,
    scheduler: str | None,
    quiet: bool,
    **chosen: Any,
) -> None:
    """Train a hidden Markov model for each word of FEATS.

    With no option it trains Gaussian mixtures and sizes them from the data. If it is interrupted, the same command
    resumes from the last finished stage.

    \b
    Example:
      hmmasr train-hmm feats -o model
      hmmasr train-hmm feats -o discrete --codebook codebook
    """
    settings = Settings(emission or default_emission(chosen, bool(codebook), pretrained=False), **chosen)
    settings.check(bool(codebook), bool(lexicon), bool(fillers), bool(questions))
    check_target(output, repository.KIND)
    folder, language, codewords = FeatureFolder.open(feats), read_language(lexicon, fillers, questions), None
    if not emission and folder.front_end.unrelated_speech:
        settings = Settings(default_emission(chosen, bool(codebook), pretrained=True), **chosen)
    if codebook:
        codewords, front_end = load_codebook(codebook)
        folder.front_end.require_same(front_end, str(feats), str(codebook))
    with workspace(output) as scratch, Workers(jobs, scheduler, quiet) as workers:
        model = train_hmm(folder, settings, scratch, workers, language, codewords).model
        repository.save_model(
            output, model, {"command": "train-hmm", "clips": len(folder.entries), "settings": settings}
        )
        workers.say(f"{output}: {summary(model)}")
