import gzip
from pathlib import Path

import click

from hmmasr.cli import options
from hmmasr.errors import UsageError
from hmmasr.language.arpa import format_arpa
from hmmasr.language.estimate import SMOOTHINGS, Estimation, estimate
from hmmasr.scoring.detection import READABLE
from hmmasr.scoring.references import read_sentences
from hmmasr.store.files import write_file


@click.command()
@click.argument("corpus", type=options.PATH)
@options.output("LM.arpa", "The ARPA file to write; compressed if its name ends in .gz.")
@click.option("--order", type=click.IntRange(1, 3), default=Estimation.order, help="The length of the longest n-gram.")
@click.option(
    "--smoothing", type=click.Choice(SMOOTHINGS), default=Estimation.smoothing, help="How to estimate unseen n-grams."
)
@click.option("--test", type=options.PATH, metavar="CORPUS", help="Also give the perplexity of these sentences.")
@click.option(
    "--format",
    type=click.Choice(READABLE),
    show_default="detected",
    help="The format of a transcript file; plain is one sentence a line.",
)
@options.pattern
@options.quiet
def command(
    corpus: Path,
    output: Path,
    order: int,
    smoothing: str,
    test: Path | None,
    format: str | None,
    pattern: str | None,
    quiet: bool,
) -> None:
    """Estimate an n-gram language model, and print its perplexity.

    CORPUS is any corpus, a features folder, a transcript file, or a text file with one sentence a line. Use the
    model with `recognize --lm`.

    \b
    Example:
      hmmasr train-lm train.tsv -o words.arpa --order 2 --test test.tsv
    """
    paths = [corpus, test] if test else [corpus]
    if output.resolve() in [path.resolve() for path in paths]:
        raise UsageError(f"{output} is also an input, and would be overwritten. Choose another name for the model.")
    texts = [read_sentences(path, pattern, format) for path in paths]
    model = estimate(texts[0], Estimation(order, smoothing))
    data = format_arpa(model).encode()
    write_file(output, gzip.compress(data, mtime=0) if output.suffix.lower() == ".gz" else data)
    for name, sentences in zip(("Training", "Test"), texts, strict=False):
        result = model.perplexity(sentences)
        click.echo(
            f"{name} perplexity {result.value:.2f} on {result.sentences} sentences of {result.words} words, "
            f"leaving out {result.unknown} unknown"
        )
