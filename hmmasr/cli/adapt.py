from pathlib import Path

import click

from hmmasr.cli import options
from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.inputs import list_utterances
from hmmasr.decoding.transcribed import with_frames
from hmmasr.emissions.protocol import METHODS, Method
from hmmasr.errors import HmmasrError
from hmmasr.jobs import Workers
from hmmasr.models import repository
from hmmasr.store.artifact import check_target, describe
from hmmasr.store.workspace import workspace
from hmmasr.training.updating.adaptation import adapt, adaptable


@click.command()
@click.argument("model_path", metavar="MODEL", type=options.PATH)
@click.argument("corpus", type=options.PATH)
@options.output("MODEL", "The model folder to write; it may be the old one.")
@click.option(
    "--method",
    "methods",
    type=click.Choice(METHODS),
    multiple=True,
    default=METHODS,
    help="The method of adaptation. Repeat the option to combine several.",
)
@options.pattern
@options.skip_bad
@options.quiet
def command(
    model_path: Path,
    corpus: Path,
    output: Path,
    methods: tuple[Method, ...],
    pattern: str | None,
    skip_bad: bool,
    quiet: bool,
) -> None:
    """Fit MODEL to one speaker, from the labelled clips of CORPUS. One take of each word already helps.

    \b
    Example:
      hmmasr adapt model my-takes -o my-model
    """
    check_target(output, repository.KIND)
    with workspace(output), Workers(1, None, quiet) as workers:  # locked first, as the output may be the input
        model = adaptable(repository.load_model(model_path))
        clips, problems = with_frames(model, list_utterances([corpus], model.front_end, pattern, labelled=True), corpus)
        if not clips:
            raise HmmasrError(f"no clip is usable. The first: {problems[0]}")
        if all(words == (UNKNOWN,) for _, words in clips):
            raise HmmasrError(f"{corpus}: there are only examples to reject. Add recordings of the model's words.")
        made = {"command": "adapt", "clips": len(clips), "methods": methods, "from": describe(model_path)["made"]}
        repository.save_model(output, adapt(model, clips, methods), made)
        workers.say(f"{output}: adapted to {len(clips)} clips by {', '.join(methods)}")
    options.finish(problems, skip_bad)
