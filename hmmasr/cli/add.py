from pathlib import Path

import click

from hmmasr.cli import options
from hmmasr.corpus.read import read_corpus
from hmmasr.features.extract import Augmentation, extract
from hmmasr.features.folder import FeatureFolder
from hmmasr.jobs import Workers
from hmmasr.models import repository
from hmmasr.reports.training import summary
from hmmasr.store.artifact import check_target, describe, kind_of
from hmmasr.store.workspace import workspace
from hmmasr.training.updating.adding import add_words, copies_for, extensible


@click.command()
@click.argument("model_path", metavar="MODEL", type=options.PATH)
@click.argument("corpus", type=options.PATH)
@options.output("MODEL", "The model folder to write; it may be the old one.")
@click.option("--drop-networks", is_flag=True, help="For a model from `train`: keep only its Gaussian mixtures.")
@options.pattern
@options.seed
@options.jobs
@options.skip_bad
@options.quiet
def command(
    model_path: Path,
    corpus: Path,
    output: Path,
    drop_networks: bool,
    pattern: str | None,
    seed: int,
    jobs: int | None,
    skip_bad: bool,
    quiet: bool,
) -> None:
    """Put the new words of CORPUS into MODEL. The recordings of its old words are not needed.

    CORPUS may also be a features folder, made with `extract --like MODEL`.

    \b
    Example:
      hmmasr add model new-words -o bigger-model
    """
    check_target(output, repository.KIND)
    with workspace(output) as scratch, Workers(jobs, None, quiet) as workers:  # locked first: -o may be MODEL
        model = extensible(repository.load_model(model_path), drop_networks)
        features = corpus
        if not kind_of(corpus):
            clips, features = read_corpus(corpus, pattern), scratch / "features"
            extract(clips, features, model.front_end, Augmentation(copies_for(model, len(clips)), seed=seed), workers)
        folder = FeatureFolder.open(features)
        model.front_end.require_same(folder.front_end, "the model", str(corpus))
        grown = add_words(model, folder, scratch, seed, workers)
        count = sum(not entry.copy_of for entry in folder.entries)
        repository.save_model(output, grown, {"command": "add", "clips": count, "from": describe(model_path)["made"]})
        workers.say(f"{output}: {summary(grown)}")
    options.finish(list((folder.unusable or {}).values()), skip_bad)
