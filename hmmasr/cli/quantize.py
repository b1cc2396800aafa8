import sys
from functools import partial
from pathlib import Path

import click

from hmmasr.cli import options
from hmmasr.decoding.inputs import list_utterances
from hmmasr.jobs import Workers, chunks
from hmmasr.reports.symbols import codebook_at, quantize
from hmmasr.store.files import check_file, write_file
from hmmasr.textfile import format_row

CLIPS_A_TASK = 200


@click.command()
@click.argument("source", metavar="CODEBOOK|MODEL", type=options.PATH)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@options.output("FILE", "Write the table here, not to standard output.", required=False)
@options.pattern
@options.jobs
@options.scheduler
@options.skip_bad
@options.quiet
def command(
    source: Path,
    inputs: tuple[str, ...],
    output: Path | None,
    pattern: str | None,
    jobs: int | None,
    scheduler: str | None,
    skip_bad: bool,
    quiet: bool,
) -> None:
    """Print each clip as a discrete model sees it: the number of the nearest codeword, from 0, for each frame.

    MODEL must be a discrete or semicontinuous one. INPUT is audio files, a corpus, a features folder, or - for audio
    on standard input. With a codebook of several streams, commas join the numbers of one frame.

    \b
    Example:
      hmmasr quantize codebook data/demo/test/derecha/f5_0.flac
      hmmasr quantize codebook data/demo/train -o symbols.tsv
    """
    if str(output) == "-":
        output = None
    if output:
        check_file(output)
        options.protect(output, inputs)
    codebook, front_end = codebook_at(source)
    lines: list[str] = []
    problems = []
    emit = lines.append if output else sys.stdout.write
    with Workers(jobs, scheduler, quiet) as workers:
        tasks = chunks(list_utterances(inputs, front_end, pattern), CLIPS_A_TASK)
        emit(f"{format_row(['id', 'symbols'])}\n")
        for part in workers.map(partial(quantize, codebook, front_end), tasks, "quantizing"):
            for id, symbols, problem in part:
                emit(f"{format_row([id, symbols])}\n")
                problems += [problem] if problem else []
    if output:
        write_file(output, "".join(lines))
    options.finish(problems, skip_bad)
