import json
from pathlib import Path
from typing import Any

import click

from hmmasr.cli import experiment_options, options
from hmmasr.corpus.read import read_corpus
from hmmasr.errors import UsageError
from hmmasr.jobs import Workers
from hmmasr.reports.score_text import format_report
from hmmasr.scoring.formats import format_hypotheses
from hmmasr.scoring.report import score
from hmmasr.store.files import check_file, write_file
from hmmasr.training.heldout.evaluation import run_experiments


@click.command(cls=experiment_options.Command)
@click.argument("corpus", type=options.PATH)
@experiment_options.folding
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, as `score --json` does.")
@options.output("HYP", "Also write every clip's result here, for `score --html`.", required=False)
@options.pattern
@options.seed
@options.jobs
@options.scheduler
@options.skip_bad
@options.quiet
def command(
    corpus: Path,
    by: str | None,
    count: int | None,
    as_json: bool,
    output: Path | None,
    pattern: str | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    skip_bad: bool,
    quiet: bool,
    **chosen: Any,
) -> None:
    """Measure how well training on CORPUS works, by training without each fold and recognizing it.

    Each fold is trained as `hmmasr train` would, which may use a pretrained --encoder. Give any other option of
    `extract`, `train-codebook` or `train-hmm` to train by those stages instead. An option of the codebook, such as
    --size, implies a discrete model.

    \b
    Example:
      hmmasr evaluate data/demo/train --folds 3 --emission gmm
      hmmasr evaluate data/demo/train --folds 3 --kind lpcc --size 64
    """
    if str(output) == "-":
        raise UsageError("standard output is for the report, so -o needs the name of a file.")
    typed = options.given(chosen)
    experiment = experiment_options.build(typed, seed, one_step=True)
    experiment_options.require_codebook_use([(typed, experiment)])
    if output:
        check_file(output)
        options.protect(output, [corpus, *experiment_options.input_files(typed)])
    protocol = experiment_options.cross_validation(read_corpus(corpus, pattern), by, count, seed)
    experiment_options.warn_of_untrained(protocol, [experiment])
    with Workers(jobs, scheduler, quiet) as workers:
        ((outcomes, problems),) = run_experiments([experiment], protocol, workers)
    hypotheses = [outcome.hypothesis for outcome in outcomes]
    if output:
        write_file(output, "".join(f"{line}\n" for line in format_hypotheses(hypotheses, "tsv")))
    report = score(protocol.testing, hypotheses)
    click.echo(
        json.dumps(report.to_json() | {"folds": len(protocol.splits)}, ensure_ascii=False, indent=2)
        if as_json
        else format_report(report)
    )
    options.finish(problems, skip_bad)
