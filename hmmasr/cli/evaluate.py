import json
from pathlib import Path
from typing import Any

import click

from hmmasr.cli import options, training_options
from hmmasr.corpus.read import read_corpus
from hmmasr.corpus.split import DEFAULT_FOLDS, folds
from hmmasr.decoding.task import LOOP
from hmmasr.errors import UsageError
from hmmasr.features.extract import noise_files
from hmmasr.jobs import Workers
from hmmasr.reports.score_text import format_report
from hmmasr.scoring.formats import format_hypotheses
from hmmasr.scoring.report import score
from hmmasr.store.files import check_file, write_file
from hmmasr.textfile import read_text
from hmmasr.training.heldout.evaluation import Experiment, cross_validate
from hmmasr.training.settings import Settings
from hmmasr.training.stages.units import read_language


@click.command()
@click.argument("corpus", type=options.PATH)
@click.option(
    "--by",
    type=click.Choice(["speaker", "clip"]),
    show_default="speaker, if there are enough",
    help="What a fold keeps whole.",
)
@click.option(
    "--folds",
    "count",
    type=click.IntRange(min=2),
    metavar="K",
    show_default=f"{DEFAULT_FOLDS}; with --by speaker, one each",
    help="Number of folds.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, as `score --json` does.")
@options.output("HYP", "Also write every clip's result here, for `score --html`.", required=False)
@click.option("--adapt", is_flag=True, help="Recognize with --adapt.")
@click.option("--reject", is_flag=True, help="Recognize with --reject.")
@click.option("--grammar", metavar="loop|FILE.jsgf", help="Recognize with this grammar.")
@click.option("--lm", type=options.PATH, metavar="FILE.arpa", help="Recognize with this n-gram model.")
@click.option(
    "--augment", type=click.IntRange(0, 1000), default=0, metavar="N", help="Altered copies of each training clip."
)
@options.noise
@training_options.methods
@training_options.units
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
    adapt: bool,
    reject: bool,
    grammar: str | None,
    lm: Path | None,
    noise: Path | None,
    lexicon: Path | None,
    fillers: Path | None,
    questions: Path | None,
    pattern: str | None,
    jobs: int | None,
    scheduler: str | None,
    skip_bad: bool,
    quiet: bool,
    **chosen: Any,
) -> None:
    """Measure how well training on CORPUS works, by training without each fold and recognizing it.

    Each fold is trained as `hmmasr train` would. Give any option of `train-hmm`, such as --emission gmm, to train that
    way instead, which is far quicker.

    \b
    Example:
      hmmasr evaluate data/demo/train --folds 3 --emission gmm
    """
    best = not options.given(chosen).keys() - {"units", "seed"}
    copies = chosen.pop("augment")
    settings = Settings(chosen.pop("emission") or "gmm", **chosen)
    settings.check(settings.coded, bool(lexicon), bool(fillers), bool(questions))
    for senseless, reason in (
        (adapt and settings.coded, f"--adapt moves Gaussian mixtures, which a {settings.emission} model lacks."),
        (grammar and lm, "--grammar and --lm both say which sentences to expect; give one of them."),
        (str(output) == "-", "standard output is for the report, so -o needs the name of a file."),
        (noise and not (best or copies), "--noise is mixed into augmented copies, so it needs --augment."),
    ):
        if senseless:
            raise UsageError(reason)
    if output:
        check_file(output)
        options.protect(output, [corpus, lexicon, fillers, questions, grammar, lm])
    # Read now, so that a wrong path costs no training; absolute, for workers that stand in another folder.
    if grammar and grammar != LOOP:
        read_text(grammar, "grammar")
        grammar = str(Path(grammar).absolute())
    if lm:
        read_text(lm, "language model")
        lm = lm.absolute()
    language = read_language(lexicon, fillers, questions)
    experiment = Experiment(settings, language, best, copies, noise_files(noise), adapt, reject, grammar, lm)
    clips = read_corpus(corpus, pattern)
    parts = folds(
        clips,
        count or (None if by == "speaker" else min(DEFAULT_FOLDS, max(2, len(clips)))),
        by == "speaker" if by else None,
        settings.seed,
    )
    with Workers(jobs, scheduler, quiet) as workers:
        outcomes = cross_validate(clips, parts, experiment, workers)
    hypotheses = [outcome.hypothesis for outcome in outcomes]
    if output:
        write_file(output, "".join(f"{line}\n" for line in format_hypotheses(hypotheses, "tsv")))
    report = score(clips, hypotheses)
    click.echo(
        json.dumps(report.to_json() | {"folds": len(parts)}, ensure_ascii=False, indent=2)
        if as_json
        else format_report(report)
    )
    options.finish([outcome.problem for outcome in outcomes if outcome.problem], skip_bad)
