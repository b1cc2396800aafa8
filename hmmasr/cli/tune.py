from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hmmasr.audio.pipe import Raw, open_blocks
from hmmasr.cli import live, options
from hmmasr.cli.rows import COLUMNS
from hmmasr.corpus.clip import UNKNOWN_FOLDER
from hmmasr.corpus.takes import save_take, word_folders
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, define
from hmmasr.errors import HmmasrError, quoted, warn
from hmmasr.listening.alarms import alarms, threshold_for
from hmmasr.listening.room import Survey
from hmmasr.models import repository
from hmmasr.store.artifact import check_target, describe
from hmmasr.store.lock import locked
from hmmasr.textfile import format_row

LEAST_SECONDS = 10
ADVISED_SECONDS = 300
STRICT = 0.95  # a threshold above this misses many commands


@click.command()
@click.argument("model_path", metavar="MODEL", type=options.PATH)
@click.argument("recordings", metavar="RECORDING...", nargs=-1, required=True)
@options.output("MODEL", "The model folder to write; it may be the old one.")
@click.option(
    "--false-alarms",
    "rate",
    type=options.Number(0, 3600, min_open=True),
    default=0.5,
    metavar="N",
    help="How many false alarms an hour to allow.",
)
@click.option(
    "--save-alarms",
    "corpus",
    type=options.PATH,
    metavar="FOLDER",
    help=f"Save the sounds that came near to a row in FOLDER/{UNKNOWN_FOLDER}, for `hmmasr add`.",
)
@live.channel
@options.language
@options.quiet
def command(
    model_path: Path,
    recordings: tuple[str, ...],
    output: Path,
    rate: float,
    corpus: Path | None,
    channel: int | None,
    quiet: bool,
    **language: Any,
) -> None:
    """Set the threshold of `listen` from recordings of your room, and store it in the model.

    Each RECORDING is a sound file of ordinary talk, television or noise in which nobody says a command. Ten minutes
    or more are best. The sounds that came nearest to a false alarm are printed.

    \b
    Example:
      hmmasr tune model evening.flac --false-alarms 0.2 -o model
    """
    check_target(output, repository.KIND)
    folder = word_folders(corpus, [UNKNOWN_FOLDER])[0] if corpus else None
    with locked(output):  # before the model is read, since -o may be MODEL
        model = repository.load_model(model_path)
        recognizer = Recognizer(*define(model, Search(), **language))
        surveys = [
            Survey.of(recognizer, open_blocks(path, Raw(), model.front_end.rate, channel)) for path in recordings
        ]
        seconds, usual = sum(survey.seconds for survey in surveys), model.calibration.threshold
        if seconds < LEAST_SECONDS:
            raise HmmasrError(
                f"{recordings[0]}: {seconds:.0f} s say nothing about an hour. Record ten minutes or more."
            )
        thresholds, lines = [], []
        for spot, mode in ((False, "By default"), (True, "With --spot or --wake")):
            heard = [row.confidence for survey in surveys for row in alarms(survey.guesses, spot)]
            old, new = model.calibration.for_listening(spot), threshold_for(heard, seconds / 3600, rate, usual)
            before, after = (sum(confidence >= least for confidence in heard) for least in (old, new.threshold))
            how = "counted" if new.counted else "estimated"
            lines.append(
                f"{mode}: threshold {old:.4f} -> {new.threshold:.4f} ({how}); false alarms here {before} -> {after}."
            )
            thresholds.append(new.threshold)
        calibration = replace(model.calibration, listen_threshold=thresholds[0], spot_threshold=thresholds[1])
        made = {"command": "tune", "false_alarms": rate, "from": describe(model_path)["made"]}
        repository.save_model(output, replace(model, calibration=calibration), made)

    saved = _list_sounds(dict(zip(recordings, surveys, strict=False)), folder)
    if not quiet:
        click.echo(
            "\n".join([f"{output}: for {rate:g} false alarms an hour, from {seconds / 60:.1f} minutes.", *lines]),
            err=True,
        )
        if saved and corpus:
            add = f"hmmasr add {quoted(output)} {quoted(corpus)} -o {quoted(output)}"
            click.echo(f"Saved {saved} in {folder}. Delete any that is a command, then: {add}", err=True)
    if seconds < ADVISED_SECONDS:
        warn("the recording is short, so the threshold is a rough guess. Ten minutes or more are best.")
    if max(thresholds) > STRICT:
        warn(
            "so high a threshold misses many commands. Check that nobody says one at the times listed. "
            "If not, teach the model these sounds with --save-alarms, or choose longer commands."
        )


def _list_sounds(surveys: dict[str, Survey], folder: Path | None) -> int:
    """Print a row for each near miss, and save its sound in `folder`. The number saved."""
    click.echo(format_row(("recording", *COLUMNS, "saved")))
    saved = 0
    for recording, survey in surveys.items():
        for (start, end, text, confidence), audio in survey.sounds():
            path = save_take(folder, "room", audio) if folder else ""
            click.echo(format_row((recording, f"{start:.2f}", f"{end:.2f}", text, f"{confidence:.4f}", str(path))))
            saved += bool(folder)
    return saved
