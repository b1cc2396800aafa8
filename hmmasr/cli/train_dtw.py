from pathlib import Path
from typing import get_args

import click

from hmmasr.cli import options
from hmmasr.errors import UsageError
from hmmasr.features.folder import FeatureFolder
from hmmasr.jobs import Workers
from hmmasr.models import repository
from hmmasr.models.templates import Step, TemplateModel
from hmmasr.reports.training import summary
from hmmasr.store.artifact import check_target
from hmmasr.training.templates import BAND_SHORTLIST, CODEWORDS, train_templates


@click.command()
@click.argument("feats", type=options.PATH)
@options.output("MODEL", "The model folder to write.")
@click.option(
    "--step",
    type=click.Choice(get_args(Step)),
    default=TemplateModel.step,
    help="How time may warp; unordered ignores time, with a codebook for each word.",
)
@click.option(
    "--band",
    type=click.IntRange(0, 100_000),
    metavar="R",
    show_default="no limit",
    help=f"Faster: stay within R frames of the diagonal, and warp only the {BAND_SHORTLIST} nearest templates a word.",
)
@click.option(
    "--templates",
    type=options.COUNT,
    metavar="K",
    show_default="every clip",
    help="Cluster each word's clips into K templates.",
)
@click.option(
    "--codewords",
    type=click.IntRange(1, 4096),
    default=CODEWORDS,
    metavar="N",
    help="For --step unordered: the size of each codebook.",
)
@options.seed
@options.jobs
@options.scheduler
@options.quiet
def command(
    feats: Path,
    output: Path,
    step: Step,
    band: int | None,
    templates: int | None,
    codewords: int,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    quiet: bool,
) -> None:
    """Make templates of the words in FEATS, for recognition by dynamic time warping.

    \b
    Example:
      hmmasr train-dtw feats -o templates --templates 8
    """
    if band is not None and step in ("linear", "none"):
        raise UsageError(f"--band limits how far a path may stray, and --step {step} has only one path.")
    if step == "unordered" and (band is not None or templates):
        raise UsageError("--step unordered makes one codebook a word, so --band and --templates do not apply.")
    if step != "unordered" and options.given({"codewords": codewords}):
        raise UsageError("--codewords is the size of each word's codebook, so it needs --step unordered.")
    check_target(output, repository.KIND)
    folder = FeatureFolder.open(feats)
    with Workers(jobs, scheduler, quiet) as workers:
        model = train_templates(folder, step, band, templates, seed, workers, codewords)
        made = {"command": "train-dtw", "clips": len(folder.entries), "templates": templates, "seed": seed}
        repository.save_model(output, model, made)
        workers.say(f"{output}: {summary(model)}")
