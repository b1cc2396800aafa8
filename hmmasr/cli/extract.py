from pathlib import Path
from typing import Any

import click

from hmmasr.cli import feature_options, options
from hmmasr.corpus.read import read_corpus
from hmmasr.features.extract import extract
from hmmasr.features.folder import KIND
from hmmasr.jobs import Workers
from hmmasr.store.artifact import check_target
from hmmasr.store.workspace import workspace


@click.command()
@click.argument("corpus", type=options.PATH)
@options.output("FEATS", "The folder of features to write.")
@options.pattern
@feature_options.declared
@options.seed
@options.jobs
@options.scheduler
@options.skip_bad
@options.quiet
def command(
    corpus: Path,
    output: Path,
    pattern: str | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    skip_bad: bool,
    quiet: bool,
    **chosen: Any,
) -> None:
    """Turn the recordings of CORPUS into features, one .npy file a clip.

    CORPUS is a folder with one subfolder a word, any folder with --pattern, a TSV or CSV manifest, or a Kaldi data
    directory. Clips that have not changed since the last run are not analysed again.

    \b
    Example:
      hmmasr extract data/demo/train -o feats
      hmmasr extract data/demo/test -o test-feats --like feats
    """
    plan = feature_options.plan(seed, **options.given(chosen))
    check_target(output, KIND)
    clips = read_corpus(corpus, pattern)
    with workspace(output) as scratch, Workers(jobs, scheduler, quiet) as workers:
        workers.require_shared(scratch)
        front_end = plan.front_end_for(clips)
        done = extract(clips, output, front_end, plan.augmentation, workers)
        unchanged = f" ({done.unchanged} unchanged)" if done.unchanged else ""
        workers.say(
            f"{output}: {done.clips} clips{unchanged}, {front_end.dimensions} values a frame, {front_end.rate} Hz"
        )
    options.finish(done.problems, skip_bad)
