from pathlib import Path

import click

from hmmasr.cli import options
from hmmasr.corpus.read import read_corpus
from hmmasr.corpus.split import hold_out
from hmmasr.corpus.write import write_manifests
from hmmasr.errors import HmmasrError, some, warn


@click.command()
@click.argument("corpus", type=options.PATH)
@options.output("DIR", "The folder for train.tsv and test.tsv.")
@click.option(
    "--test-share",
    type=options.Number(0, 1, min_open=True, max_open=True),
    default=0.2,
    help="The share of the clips to test on.",
)
@click.option(
    "--by",
    type=click.Choice(["auto", "speaker", "clip"]),
    default="auto",
    help="Hold out whole speakers or single clips; auto holds out speakers if there are enough.",
)
@options.pattern
@options.seed
@options.skip_bad
@options.quiet
def command(
    corpus: Path, output: Path, test_share: float, by: str, pattern: str | None, seed: int, skip_bad: bool, quiet: bool
) -> None:
    """Divide CORPUS into the manifests train.tsv and test.tsv. No audio is copied.

    The test set gets about the same share of every word. If the speakers are known, no speaker is in both sets, so
    the test shows how well the model does on new voices.

    \b
    Example:
      hmmasr split recordings -o lists
      hmmasr train lists/train.tsv -o model
      hmmasr recognize model lists/test.tsv -o results.tsv
      hmmasr score lists/test.tsv results.tsv
    """
    clips = read_corpus(corpus, pattern)
    usable = [clip for clip in clips if not clip.problem]
    train, test = hold_out(usable, test_share, seed, None if by == "auto" else by == "speaker")
    if not test:
        raise HmmasrError(f"{corpus}: no word has a usable clip to spare for a test. Record two or more of each.")
    write_manifests(output, {"train.tsv": train, "test.tsv": test}, source=corpus)
    heard = {word for clip in train for word in clip.text.split()}
    if unheard := sorted({word for clip in test for word in clip.text.split()} - heard):
        warn(f"only the test speakers say {some(unheard)}, so no model can learn that. Try --by clip.")
    if not quiet:
        for name, part in (("train.tsv", train), ("test.tsv", test)):
            speakers = len({clip.speaker for clip in part} - {""})
            counts = {"clips": len(part), "texts": len({clip.text for clip in part}), "speakers": speakers}
            click.echo(f"{output / name}: " + ", ".join(f"{what} {n}" for what, n in counts.items() if n), err=True)
        if {clip.speaker for clip in train} & {clip.speaker for clip in test}:
            click.echo("Divided clip by clip: the test set may hold voices that training has heard.", err=True)
    options.finish([clip.problem for clip in clips if clip.problem], skip_bad)
