"""What `record` and `listen` share: the device options and the level meter."""

import os
import sys
from collections.abc import Iterable, Iterator
from typing import Self

import click

from hmmasr.audio.read import Audio
from hmmasr.audio.takes import peak_decibels
from hmmasr.cli import options
from hmmasr.console import is_terminal
from hmmasr.limits import MAX_CHANNELS
from hmmasr.textfile import format_row, shown_width

METER_CELLS = 20
METER_DB = 60
METER_FALL_DB = 3  # a block, so that the eye can follow a peak


def _list_devices(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked and not ctx.resilient_parsing:
        from hmmasr.audio.microphone import Device, list_devices

        for row in [Device._fields, *((*one[:-1], "yes" if one.default else "no") for one in list_devices())]:
            click.echo(format_row(row))
        ctx.exit()


channel = click.option(
    "--channel",
    type=click.IntRange(1, MAX_CHANNELS),
    metavar="N",
    show_default="a mix of them",
    help="Use only this channel, counted from 1.",
)
device = options.together(
    click.option("--device", metavar="NUMBER|NAME", show_default="the system's", help="The microphone to use."),
    channel,
    click.option(
        "--list-devices",
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_list_devices,
        help="List the microphones, and exit.",
    ),
)


class Meter:
    """One line on the terminal, redrawn in place: the input level, then `label`."""

    def __init__(self, wanted: bool) -> None:
        self.shown = wanted and is_terminal(sys.stderr)
        self.label = ""

    def watch(self, blocks: Iterable[Audio]) -> Iterator[Audio]:
        level = -float(METER_DB)
        for block in blocks:
            if self.shown:
                level = max(peak_decibels(block.samples), level - METER_FALL_DB, -METER_DB)
                bar = "#" * round(METER_CELLS * (1 + min(level, 0) / METER_DB))
                self._draw(f"[{bar:{METER_CELLS}}] {round(level):3} dB  {self.label}")
            yield block

    def clear(self) -> None:
        if self.shown:
            self._draw("")

    def _draw(self, line: str) -> None:
        """Cut to the terminal's width, since a line that wraps cannot be redrawn."""
        room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
        while (width := shown_width(line)) > room:
            line = line[:-1]
        click.echo(f"\r{line}{' ' * (room - width)}\r", err=True, nl=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()
