from pathlib import Path
from typing import Any, get_args

import click

from hmmasr.cli import options
from hmmasr.reports.plots.figure import DPI, format_of, new_figure, save
from hmmasr.reports.plots.kinds import PLOTS, draw
from hmmasr.reports.plots.trellis import Quantity
from hmmasr.textfile import normalise

KINDS = "\n".join(f"  {kind:<12} {plot.takes:<18} {plot.summary}" for kind, plot in PLOTS.items())
HELP = f"""Draw any stage of the pipeline, as a PNG, SVG or PDF file.

\b
KIND, and the paths that it takes:
{KINDS}

LIKE is features, a codebook or a model: the audio is then analysed with its settings. REF and HYP are as for `score`.

\b
Example:
  hmmasr plot spectrogram clip.wav -o clip.png
  hmmasr plot alignment model clip.wav -o alignment.svg
  hmmasr plot trellis model clip.wav --show alpha -o alpha.png
"""


@click.command(help=HELP)
@click.argument("kind", type=click.Choice(list(PLOTS)), metavar="KIND")
@click.argument("paths", type=options.PATH, nargs=-1, metavar="PATH...")
@options.output("FILE", "The picture to write: .png, .svg or .pdf.")
@click.option("--text", metavar="WORDS", help="For plots of a model: the word or words to show.")
@click.option(
    "--state", type=options.COUNT, metavar="N", show_default="all", help="For emissions: which state, from 1."
)
@click.option(
    "--show", type=click.Choice(get_args(Quantity)), show_default="gamma", help="For trellis: which quantity."
)
@click.option(
    "--at", type=options.Number(min=0), metavar="SECONDS", show_default="the loudest", help="For spectrum: which frame."
)
@click.option("--dpi", type=click.IntRange(30, 300), default=DPI, help="Pixels an inch.")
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
