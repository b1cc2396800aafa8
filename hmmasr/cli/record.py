from pathlib import Path

import click

from hmmasr.audio.microphone import microphone
from hmmasr.audio.read import Audio
from hmmasr.audio.resample import resample
from hmmasr.audio.segments import Segment
from hmmasr.audio.takes import Takes, fault, is_brief, peak_decibels
from hmmasr.cli import live, options
from hmmasr.corpus.clip import UNKNOWN_FOLDER
from hmmasr.corpus.takes import save_take, speaker_name, word_folders
from hmmasr.errors import HmmasrError, quoted
from hmmasr.features.spectral import Mfcc
from hmmasr.limits import MAX_RATE, MIN_RATE

MOST_TRIES = 5


@click.command()
@click.argument("corpus", type=options.PATH)
@click.argument("words", metavar="WORD...", nargs=-1, required=True)
@click.option("--takes", type=options.COUNT, default=5, metavar="N", help="New takes of each word.")
@click.option("--speaker", default="me", metavar="NAME", help="Who speaks; it begins each file's name.")
@live.device
@click.option(
    "--rate",
    type=click.IntRange(MIN_RATE, MAX_RATE),
    default=Mfcc.rate,
    metavar="HZ",
    help="The sample rate of the files, unless the device gives less.",
)
@options.quiet
def command(
    corpus: Path,
    words: tuple[str, ...],
    takes: int,
    speaker: str,
    device: str | None,
    channel: int | None,
    rate: int,
    quiet: bool,
) -> None:
    """Record takes of each WORD from the microphone into the folder CORPUS, ready for `hmmasr train`.

    Say each word when it shows, then pause; there is no key to press. A silent, faint or clipped take is asked for
    again. Takes that are already there stay, and Ctrl-C keeps what was recorded. Put a phrase in quotes. For the word
    _unknown_, say anything that should be rejected.

    \b
    Example:
      hmmasr record recordings "lights on" "lights off" stop _unknown_
    """
    speaker, folders = speaker_name(speaker), word_folders(corpus, words)
    # In rounds: a word said five times in a row varies less than it will in use.
    rounds = ((number, folder) for number in range(1, takes + 1) for folder in folders)
    with microphone(device, channel) as (opened, blocks), live.Meter(not quiet) as meter:
        click.echo(f"Recording from {opened.name}. Say each word when it shows, then pause. Ctrl-C stops.", err=True)
        heard = Takes(meter.watch(blocks))
        spoken: set[Path] = set()  # words with a take of ordinary length; for them, a brief sound is only a knock
        for number, folder in rounds:
            what = "any other word, a new one each time" if folder.name == UNKNOWN_FOLDER else f'"{folder.name}"'
            take = _ask(heard, meter, f"Say {what} ({number} of {takes})", allow_brief=folder not in spoken)
            audio = take.audio
            kept = min(rate, audio.rate)
            path = save_take(folder, speaker, Audio(resample(audio.samples, audio.rate, kept), kept))
            click.echo(f"{path}\t{len(audio.samples) / audio.rate:.2f} s\t{peak_decibels(audio.samples):.0f} dB")
            if not is_brief(take):
                spoken.add(folder)
            elif number == 1:
                click.echo("That was a very short sound. If it was only a key or a knock, delete the file.", err=True)
    if not quiet:
        click.echo(f"Done. Next: hmmasr train {quoted(corpus)} -o model", err=True)


def _ask(heard: Takes, meter: live.Meter, prompt: str, allow_brief: bool) -> Segment:
    meter.label = prompt
    for _ in range(MOST_TRIES):
        if not meter.shown:
            click.echo(prompt, err=True)
        take = heard.next(allow_brief)
        meter.clear()
        if not (problem := fault(take)):
            assert take
            return take
        click.echo(f"Not kept: {problem}.", err=True)
    raise HmmasrError(
        f"{MOST_TRIES} takes in a row were unusable; any earlier ones are saved. Check the input level in the system's "
        "sound settings, or choose another --device (--list-devices shows them)."
    )
