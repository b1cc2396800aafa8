from pathlib import Path

import click

from hmmasr import api
from hmmasr.cli import options
from hmmasr.errors import some
from hmmasr.store.lock import locked


@click.command()
@click.argument("model_path", metavar="MODEL", type=options.PATH)
@click.argument("words", metavar="WORD...", nargs=-1, required=True)
@options.output("MODEL", "The model folder to write; it may be the old one.")
@options.quiet
def command(model_path: Path, words: tuple[str, ...], output: Path, quiet: bool) -> None:
    """Take words out of MODEL. No recordings are needed, and the other words stay as they are.

    \b
    Example:
      hmmasr remove model "lights on" stop -o model
    """
    with locked(output):  # before the model is read, since -o may be MODEL
        smaller = api.load(model_path).remove(*words)
        smaller.save(output)
    if not quiet:
        click.echo(f"{output} now knows {some(smaller.words, 20)}", err=True)
