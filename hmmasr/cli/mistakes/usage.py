"""Mistakes in how a command line is written: commands, options, and too many or too few arguments."""

import difflib
import os
import re
from collections.abc import Iterable

import click

from hmmasr.cli.mistakes.line import DESCRIPTIONS, Line, content, label
from hmmasr.errors import quoted, some

# What other tools call our commands.
SYNONYMS = {
    **dict.fromkeys(("predict", "decode", "transcribe", "classify", "infer", "run"), "recognize"),
    **dict.fromkeys(("fit", "learn"), "train"),
    **dict.fromkeys(("test", "wer"), "score"),
    **dict.fromkeys(("features", "mfcc"), "extract"),
    **dict.fromkeys(("info", "show"), "inspect"),
    **dict.fromkeys(("mic", "live", "stream"), "listen"),
}
DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"  # what word processors and web pages make of - and --


def unknown_command(typed: str, rest: list[str], commands: list[str]) -> str:
    """The message for a first word that is no command."""
    if typed in ("help", "version"):
        about = [word for word in rest[:1] if word in commands]
        advice = f"Try: {' '.join(['hmmasr', *about, '--' + typed])}"
    elif typed.lower() in SYNONYMS:
        advice = f"Did you mean `{SYNONYMS[typed.lower()]}`?"
    elif close := _closest(typed, commands):
        advice = f"Did you mean `{close}`?"
    elif content(typed) == "model":
        advice = f"The command comes first. Try: hmmasr recognize {' '.join(map(quoted, [typed, *rest[:5]]))}"
    else:
        advice = f"The commands are {', '.join(commands)}."
    return f"No such command {typed!r}. {advice}"


def explain(line: Line, error: click.UsageError, group: click.Group) -> str | None:
    """A better message for a line that Click could not parse, if we know one."""
    context = click.Context(group)
    if line.words and (joined := f"{line.name}-{line.words[0]}") in group.list_commands(context):
        return f"`{line.name} {line.words[0]}` is written as one word: hmmasr {joined}"
    if better := _wrong_dashes(line):
        return better
    if isinstance(error, click.NoSuchOption):
        return f"No such option {error.option_name!r}. {_unknown_option(line, error.option_name, group)}"
    if isinstance(error, click.MissingParameter):
        return _too_many(line) or _too_few(line, error)
    if isinstance(error, click.BadParameter):
        return _wrong_choice(line, error)
    return _too_many(line) if "extra argument" in error.message else None


def _closest(typed: str, names: Iterable[str]) -> str | None:
    typed, names = typed.lower().replace("_", "-"), list(names)
    longer = [name for name in names if name.startswith(typed) and len(typed.lstrip("-")) > 2]
    return next(iter(longer + difflib.get_close_matches(typed, names, 1, cutoff=0.72)), None)


def _wrong_dashes(line: Line) -> str | None:
    for index, word in enumerate(line.words):
        if not (match := re.fullmatch(f"[-{DASHES}]+([a-z-]+)(=.*)?", word)):
            continue
        right = ("-" if len(match[1]) == 1 else "--") + match[1]
        if right in line.options and word.partition("=")[0] != right:
            hyphens = "one plain hyphen" if len(match[1]) == 1 else "two plain hyphens"
            return f"{word} must be typed {right}, with {hyphens}. {line.mended({index: [right + (match[2] or '')]})}"
    return None


def _unknown_option(line: Line, typed: str, group: click.Group) -> str:
    if typed.lstrip("-").upper() in map(label, line.arguments):
        return f"Give that without an option: hmmasr {line.name} {line.usage}"
    context = click.Context(group)
    commands = {name: group.get_command(context, name) for name in group.list_commands(context)}
    owners = [name for name, command in commands.items() if command and typed in Line(name, command, []).options]
    close = _closest(typed, line.options)
    advice = [f"Did you mean {close}?"] if close else []
    advice += [f"{typed} belongs to {some(f'`{name}`' for name in owners)}, not to `{line.name}`."] if owners else []
    return " ".join(advice) or f"`hmmasr {line.name} --help` lists the options."


def _too_many(line: Line) -> str | None:
    extras = [given for given in line.given if given.parameter is None]
    typed = [given for given in line.given if not isinstance(given.parameter, click.Option)]
    for count in range(2, 7):
        for run in (line.given[start : start + count] for start in range(len(line.given) - count + 1)):
            path = " ".join(given.value for given in run)
            if extras and os.path.exists(path):
                changes: dict[int, list[str]] = {given.place: [] for given in run} | {run[0].place: [path]}
                return f"a path with spaces needs quotes around it. {line.mended(changes)}"
    last = extras[-1] if extras else None
    if last is None:
        return None
    used = {given.parameter for given in line.given}
    found = content(last.value)
    for spelling, option in line.options.items():
        is_output = option.name == "output" and found in ("missing", "folder", "model", "features", "codebook")
        if len(extras) == 1 and option not in used and (is_output or line.takes(option)[:1] == (found,)):
            return f"{last.value} needs {spelling} before it. {line.mended({last.place: [spelling, last.value]})}"
    values = some((given.value for given in typed), 3)
    message = f"`{line.name}` takes {line.usage}, but {len(typed)} arguments were given: {values}."
    if found == "audio" and "CORPUS" in line.usage:
        return f"{message} Give the folder that holds a subfolder of clips for each word, not the clips."
    if content(typed[0].value) == "model" and "MODEL" not in line.usage:
        return f"{message} To test a model that you have, run `hmmasr recognize` and then `hmmasr score`."
    return f"{message} To use several folders, list their clips in a manifest." if found == "recordings" else message


def _too_few(line: Line, error: click.MissingParameter) -> str | None:
    if not isinstance(error.param, click.Argument):
        return None
    for given in line.given[:1]:
        found = content(given.value)
        if given.takes and found not in given.takes and found in line.takes(error.param) and given.parameter:
            return (
                f"{label(given.parameter)} is missing: {given.value} is {DESCRIPTIONS[found]}, "
                f"and `{line.name}` takes {line.usage}"
            )
    return None


def _wrong_choice(line: Line, error: click.BadParameter) -> str | None:
    if error.param is None or not isinstance(error.param.type, click.Choice):
        return None
    choices = [str(choice) for choice in error.param.type.choices]
    for given in (given for given in line.given if given.parameter is error.param):
        for other in line.given:
            if other.value in choices and isinstance(error.param, click.Argument):
                advice = line.mended({given.place: [other.value], other.place: [given.value]})
                return f"the arguments are in the wrong order: `{line.name}` takes {line.usage}\n{advice}"
        if close := _closest(given.value, choices):
            return f"{error.format_message()} Did you mean {close}?"
    return None
