"""Options and endings that mean the same in every command."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)  # the library, not Click, says what is wrong with a path: status 1, with a remedy
COUNT = click.IntRange(min=1)
SOME_CLIPS_UNUSABLE = 3


class Number(click.FloatRange):
    """A float range that also refuses nan and inf."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


def _without_single_quotes(_: click.Context, __: click.Parameter, value: str | None) -> str | None:
    """cmd.exe passes single quotes on as part of the argument."""
    return value[1:-1] if value and len(value) > 2 and value[0] == value[-1] == "'" else value


jobs = click.option("-j", "--jobs", type=COUNT, show_default="all cores", help="The number of worker processes.")
seed = click.option("--seed", type=click.IntRange(min=0), default=0, help="Seed of every random choice.")
quiet = click.option("-q", "--quiet", is_flag=True, help="Show no progress; warnings and errors still show.")
skip_bad = click.option("--skip-bad", is_flag=True, help="Exit with 0, not 3, when some clips are unusable.")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
pattern = click.option(
    "--pattern",
    metavar="PATTERN",
    callback=_without_single_quotes,
    help='Read labels from file names, such as "{text}_{speaker}_{take}".',
)
noise = click.option(
    "--noise",
    type=PATH,
    metavar="FOLDER",
    help="A folder of your own background noise, to mix into the training clips.",
)
threshold = click.option(
    "--threshold", type=Number(0, 1), show_default="the model's", help="Reject below this confidence."
)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


language = together(
    click.option(
        "--vocabulary",
        type=PATH,
        metavar="FILE",
        help="Listen only for these words: one a line, with an optional weight.",
    ),
    click.option(
        "--lexicon", type=PATH, metavar="FILE", help="Listen for these pronunciations, with a model of phones."
    ),
    click.option(
        "--grammar",
        metavar="loop|FILE.jsgf",
        help="Recognize connected words: in any order with loop, or as a JSGF grammar allows.",
    ),
    click.option(
        "--lm", type=PATH, metavar="FILE.arpa", help="Recognize connected words, weighted by an ARPA n-gram model."
    ),
)


def protect(output: Path, inputs: Sequence[Path | str | None]) -> None:
    """Refuse to write a file over one that is being read."""
    if output.is_file() and any(path and Path(path).is_file() and output.samefile(path) for path in inputs):
        raise click.UsageError(f"{output} is also an input, and would be overwritten. Choose another name for -o.")


def announcer() -> Callable[[str], None] | None:
    """What prints a line of progress before any workers exist; None with --quiet."""
    context = click.get_current_context(silent=True)
    return None if context is None or context.params.get("quiet") else lambda line: click.echo(line, err=True)


def given(values: dict[str, Any]) -> dict[str, Any]:
    """Those of the options that the user typed."""
    source = click.get_current_context().get_parameter_source
    return {name: value for name, value in values.items() if source(name) != click.core.ParameterSource.DEFAULT}


def output(metavar: str, help: str, required: bool = True) -> Callable[[Any], Any]:
    return click.option("-o", "--output", type=PATH, metavar=metavar, required=required, help=help)


def finish(problems: Sequence[str], skip_bad: bool) -> None:
    """Name each unusable clip, and exit with status 3 unless told to skip them."""
    for problem in problems:
        click.echo(f"Unusable: {problem}", err=True)
    if problems and not skip_bad:
        count = "1 clip was" if len(problems) == 1 else f"{len(problems)} clips were"
        click.echo(f"Done, but {count} unusable. Mend or remove them, or pass --skip-bad.", err=True)
        raise click.exceptions.Exit(SOME_CLIPS_UNUSABLE)
