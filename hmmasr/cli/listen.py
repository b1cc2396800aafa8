import itertools
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from hmmasr.audio.microphone import microphone
from hmmasr.audio.pipe import ENCODINGS, Raw, open_blocks
from hmmasr.audio.segments import Endpointing
from hmmasr.cli import live, options, rows
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, define
from hmmasr.errors import UsageError
from hmmasr.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE
from hmmasr.listening.events import Dropped, Heard
from hmmasr.listening.listener import SENTENCE_PAUSE, Listener, Listening
from hmmasr.listening.pace import paced
from hmmasr.models.repository import load_model


@click.command()
@click.argument("model_path", metavar="MODEL", type=options.PATH)
@click.argument("source", metavar="[FILE|-]", required=False)
@live.device
@click.option("--spot", is_flag=True, help="Also find commands inside running talk.")
@click.option("--wake", metavar="WORD", help="Commands count only for a few seconds after this word.")
@options.threshold
@click.option("--explain", is_flag=True, help="Say on standard error why each sound gave no row.")
@click.option(
    "--pause",
    type=options.Number(0.1, 5),
    show_default=f"{Endpointing.pause}; {SENTENCE_PAUSE} for connected words",
    help="Seconds of quiet that end a command.",
)
@rows.options
@options.language
@click.option(
    "--rate",
    type=click.IntRange(MIN_RATE, MAX_RATE),
    metavar="HZ",
    show_default="the model's",
    help="The sample rate of raw samples.",
)
@click.option(
    "--channels",
    type=click.IntRange(1, MAX_CHANNELS),
    default=Raw.channels,
    help="The number of channels in raw samples.",
)
@click.option(
    "--encoding", type=click.Choice(list(ENCODINGS)), default=Raw.encoding, help="How raw samples are encoded."
)
@options.quiet
def command(
    model_path: Path,
    source: str | None,
    device: str | None,
    channel: int | None,
    spot: bool,
    wake: str | None,
    threshold: float | None,
    explain: bool,
    pause: float | None,
    output: rows.Output,
    rate: int | None,
    channels: int,
    encoding: str,
    quiet: bool,
    **language: Any,
) -> None:
    """Recognize commands as they are spoken, and print a row as each one ends. Ctrl-C stops.

    The sound comes from the microphone, from FILE, which may be hours long, or with - from WAV or raw samples on
    standard input. Say commands on their own, or one straight after another. Noise and other talk print nothing; if
    they do, see `hmmasr tune`.

    \b
    Example:
      hmmasr listen model
      hmmasr listen model --wake computer --actions actions.toml
      hmmasr listen model meeting.flac --spot
      arecord -f S16_LE -r 16000 | hmmasr listen model -
    """
    raw = Raw(rate, channels, encoding)
    if source is not None and device is not None:
        raise UsageError("--device chooses a microphone, so leave it out with a FILE or -.")
    if source is None and raw != Raw():
        raise UsageError("--rate, --channels and --encoding describe raw samples. Give a FILE, or - for a pipe.")
    recognizer = Recognizer(*define(load_model(model_path), Search(), **language))
    results = rows.Rows(output, recognizer.task)
    with ExitStack() as stack:
        meter = stack.enter_context(live.Meter(source is None and not quiet))
        if source is None:
            opened, blocks = stack.enter_context(microphone(device, channel))
            if not quiet:
                click.echo(f"Listening to {opened.name}. Ctrl-C stops.", err=True)
        else:
            blocks = open_blocks(source, raw, recognizer.model.front_end.rate, channel)

        def dropped(sound: Dropped) -> None:
            meter.clear()
            meter.label = sound.reason
            if explain:
                click.echo(str(sound), err=True)

        def report(commands: list[Heard]) -> None:
            for heard in commands:
                meter.clear()
                meter.label = ""
                results.write(heard)

        first = next(blocks)  # bad input fails before the header is printed
        explained = dropped if explain or meter.shown else None
        listener = Listener(recognizer, first.rate, Listening(spot, wake, threshold, pause), explained)
        stack.enter_context(results)
        blocks = meter.watch(itertools.chain([first], blocks))
        # A file can wait for us, however slow we are.
        in_time = (
            ((block, False) for block in blocks) if source and os.path.isfile(source) else paced(blocks, not source)
        )
        for block, too_late in in_time:
            report(listener.skip(block.samples) if too_late else listener.feed(block.samples))
        report(listener.finish())
