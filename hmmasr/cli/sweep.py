import json
from pathlib import Path
from typing import Any

import click

from hmmasr.cli import experiment_options, grid, options
from hmmasr.corpus.read import read_corpus
from hmmasr.errors import UsageError, import_extra
from hmmasr.jobs import Workers
from hmmasr.reports.plots import figure, sweep
from hmmasr.reports.sweep import Run, format_sweep
from hmmasr.scoring.report import score
from hmmasr.store.files import check_file
from hmmasr.training.heldout.evaluation import run_experiments
from hmmasr.training.heldout.experiment import Protocol


@click.command(cls=experiment_options.Command)
@click.argument("corpus", type=options.PATH)
@click.option(
    "--vary",
    "axes",
    type=grid.AxisType(),
    multiple=True,
    required=True,
    metavar="OPTION=VALUE,VALUE...",
    help="An option of any stage, or seed, and the values to try. Repeat it for a grid.",
)
@click.option(
    "--test", type=options.PATH, metavar="CORPUS", show_default="cross-validate", help="The corpus to test on."
)
@experiment_options.folding
@click.option("--json", "as_json", is_flag=True, help="Print a list of each run's options and `score --json` figures.")
@click.option("--plot", type=options.PATH, metavar="FILE", help="Also draw the results: .png, .svg or .pdf.")
@options.pattern
@options.seed
@options.jobs
@options.scheduler
@options.skip_bad
@options.quiet
def command(
    corpus: Path,
    axes: tuple[grid.Axis, ...],
    test: Path | None,
    by: str | None,
    count: int | None,
    as_json: bool,
    plot: Path | None,
    pattern: str | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    skip_bad: bool,
    quiet: bool,
    **chosen: Any,
) -> None:
    """Train on CORPUS with every combination of some options, and compare the accuracies.

    Each run is `extract`, `train-codebook` if it needs one, `train-hmm` and `recognize`. Runs share the stages in which
    they do not differ. An option of the codebook, such as size, implies a discrete model. The values of a flag are no
    and yes, and the value `default` leaves an option out. An option given in the usual way holds for every run.

    \b
    Example:
      hmmasr sweep data/demo/train --test data/demo/test --vary size=4,16,64 --vary states=3,8 --plot sweep.png
      hmmasr sweep data/demo/train --vary kind=mfcc,lpcc --mixtures 2
    """
    if test and (by or count):
        raise UsageError("--by and --folds are for cross-validation, which --test replaces. Leave them out.")
    cells = grid.expand(axes, options.given(chosen), seed)
    if plot:  # find out now, not after the work
        figure.format_of(plot)
        check_file(plot)
        import_extra("matplotlib", "plot")
    clips = read_corpus(corpus, pattern)
    if test:
        protocol = Protocol.with_test_set(clips, read_corpus(test, pattern))
        method = f"Tested on the {len(protocol.testing)} clips of {test}"
    else:
        protocol = experiment_options.cross_validation(clips, by, count, seed)
        unit = "speaker" if protocol.tests_new_speakers() else "clip"
        method = f"Cross-validated on {len(clips)} clips, in {len(protocol.splits)} folds by {unit}"
    experiments = [cell.experiment for cell in cells]
    experiment_options.warn_of_untrained(protocol, experiments)
    with Workers(jobs, scheduler, quiet) as workers:
        measured = run_experiments(experiments, protocol, workers)

    runs = [
        Run(cell.options, score(protocol.testing, (outcome.hypothesis for outcome in outcomes)))
        for cell, (outcomes, _) in zip(cells, measured, strict=True)
    ]
    if as_json:
        folds = {} if test else {"folds": len(protocol.splits)}
        figures = [{"options": run.options, **run.report.to_json(), **folds} for run in runs]
        click.echo(json.dumps(figures, ensure_ascii=False, indent=2, default=str))
    else:
        click.echo(format_sweep(runs, method))
    if plot:
        with figure.new_figure() as picture:
            sweep.draw(picture, runs, method)
            figure.save(picture, plot, figure.DPI)
    options.finish(list(dict.fromkeys(problem for _, problems in measured for problem in problems)), skip_bad)
