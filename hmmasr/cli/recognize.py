import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import click

from hmmasr.cli import options
from hmmasr.decoding.batch import recognize_all
from hmmasr.decoding.inputs import list_utterances
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, Structure, define
from hmmasr.errors import UsageError
from hmmasr.jobs import Workers
from hmmasr.models.repository import load_model
from hmmasr.scoring.formats import FORMATS, format_hypotheses
from hmmasr.scoring.hypothesis import Hypothesis
from hmmasr.store.files import check_file, write_file


@click.command()
@click.argument("model_path", metavar="MODEL", type=options.PATH)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@options.output("HYP", "Write the results here, not to standard output.", required=False)
@click.option(
    "--format",
    "format_",
    type=click.Choice(FORMATS),
    default=FORMATS[0],
    help="The format of the results; jsonl and ctm include word times.",
)
@click.option(
    "--nbest",
    type=click.IntRange(1, 1000),
    default=Search.nbest,
    metavar="N",
    help="Give the N best answers, in tsv or jsonl.",
)
@click.option("--reject", is_flag=True, help="Say <unk> for silence, noise and unknown words.")
@options.threshold
@click.option("--adapt", is_flag=True, help="First fit the model to each speaker's clips, without labels.")
@click.option(
    "--score",
    type=click.Choice(["forward", "viterbi"]),
    default="forward",
    help="Score an isolated word by the sum of all paths, or by the best path.",
)
@options.language
@click.option(
    "--search",
    type=click.Choice(["tree", "flat"]),
    default="tree",
    help="With tree, words share their first phones. With flat, they do not.",
)
@click.option(
    "--structure",
    type=click.Choice(get_args(Structure)),
    default=Search.structure,
    help="How to search an n-gram model. Any choice but exact may miss the best sentence.",
)
@click.option(
    "--trees",
    type=click.IntRange(1, 100),
    default=Search.trees,
    metavar="K",
    help="The number of trees for --structure switching.",
)
@click.option(
    "--beam",
    type=options.Number(min=0),
    default=Search.beam,
    help="Drop paths this far behind the best. A wider beam is slower and safer; 0 drops none.",
)
@click.option(
    "--shortlist",
    type=options.COUNT,
    metavar="N",
    help="Faster for a large GMM: score only N Gaussians a state, on average.",
)
@click.option(
    "--language-weight",
    type=options.Number(0, 1000),
    show_default="suits the model",
    help="The factor on the log-probabilities of words.",
)
@click.option(
    "--insertion-penalty",
    type=options.Number(-1e4, 1e4),
    show_default="suits the model",
    help="Subtracted from the score for each word. Raise it if you get extra words.",
)
@options.pattern
@options.jobs
@options.scheduler
@options.skip_bad
@options.quiet
def command(
    model_path: Path,
    inputs: tuple[str, ...],
    output: Path | None,
    format_: str,
    reject: bool,
    adapt: bool,
    score: str,
    vocabulary: Path | None,
    lexicon: Path | None,
    grammar: str | None,
    lm: Path | None,
    search: str,
    beam: float,
    pattern: str | None,
    jobs: int | None,
    scheduler: str | None,
    skip_bad: bool,
    quiet: bool,
    **chosen: Any,
) -> None:
    """Say which word each clip holds, and how sure the model is.

    INPUT is audio files, a corpus, a features folder, or - for audio on standard input. A clip holds one word or
    label, unless the model was trained on sentences or you give --grammar or --lm.

    \b
    Example:
      hmmasr recognize model data/demo/test -o hyp.tsv
      hmmasr recognize model data/demo/test --reject --nbest 2
    """
    if chosen["nbest"] > 1 and format_ not in ("tsv", "jsonl"):
        raise UsageError(f"the {format_} format cannot hold the alternatives of --nbest. Use tsv or jsonl.")
    if "trees" in options.given(chosen) and chosen["structure"] != "switching":
        raise UsageError("--trees applies only to --structure switching. Add that, or leave --trees out.")
    if output and str(output) != "-":
        check_file(output)
        options.protect(output, [*inputs, vocabulary, lexicon, grammar, lm])
    settings = Search(
        viterbi=score == "viterbi",
        reject=reject or chosen["threshold"] is not None,
        times=format_ in ("jsonl", "ctm"),
        tree=search == "tree",
        beam=beam or float("inf"),
        **chosen,
    )
    model, task = define(load_model(model_path), settings, vocabulary, lexicon, grammar, lm)
    adapter = None
    if adapt:
        from hmmasr.training.updating.adaptation import adaptable, self_adapt

        model, adapter = adaptable(model), self_adapt
    problems = []
    with Workers(jobs, scheduler, quiet) as workers:
        utterances = list_utterances(inputs, model.front_end, pattern)

        def hypotheses() -> Iterator[Hypothesis]:
            for hypothesis, problem in recognize_all(Recognizer(model, task), utterances, workers, adapter):
                problems.extend([problem] if problem else [])
                yield hypothesis

        lines = (f"{line}\n" for line in format_hypotheses(hypotheses(), format_, settings.nbest))
        if output and str(output) != "-":
            write_file(output, "".join(lines))
        else:
            for line in lines:
                sys.stdout.write(line)
    options.finish(problems, skip_bad)
