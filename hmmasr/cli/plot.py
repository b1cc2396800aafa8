from pathlib import Path
from typing import Any

import click

from hmmasr.cli import options
from hmmasr.reports.plots.figure import format_of, new_figure, save
from hmmasr.reports.plots.kinds import PLOTS, draw
from hmmasr.textfile import normalise

KINDS = "\n".join(f"  {kind:<12} {plot.takes:<18} {plot.summary}" for kind, plot in PLOTS.items())
HELP = f"""Draw any stage of the pipeline, as a PNG, SVG or PDF file.

\b
KIND, and the paths that it takes:
{KINDS}

LIKE is features, a codebook or a model, whose front-end settings then replace the defaults. REF and HYP are as for
`score`.

\b
Example:
  hmmasr plot spectrogram clip.wav -o clip.png
  hmmasr plot alignment model clip.wav -o alignment.svg
"""


@click.command(help=HELP)
@click.argument("kind", type=click.Choice(list(PLOTS)), metavar="KIND")
@click.argument("paths", type=options.PATH, nargs=-1, metavar="PATH...")
@options.output("FILE", "The picture to write: .png, .svg or .pdf.")
@click.option("--text", metavar="WORDS", help="For transitions, alignment and dtw: the word or words to show.")
@click.option(
    "--at", type=options.Number(min=0), metavar="SECONDS", show_default="the loudest", help="For spectrum: which frame."
)
@click.option("--dpi", type=click.IntRange(30, 300), default=100, help="Pixels an inch.")
@options.pattern
@options.quiet
def command(
    kind: str, paths: tuple[Path, ...], output: Path, text: str | None, dpi: int, quiet: bool, **choices: Any
) -> None:
    format_of(output)
    options.protect(output, paths)
    with new_figure() as figure:
        draw(figure, kind, paths, text=normalise(text or "") or None, **choices)
        save(figure, output, dpi)
