"""Reads an actions file: TOML that maps each text to the command that it runs."""

import difflib
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from hmmasr.actions.runner import Command
from hmmasr.errors import HmmasrError, warn
from hmmasr.language.lexicon import match_words
from hmmasr.textfile import normalise, read_text

SECTION = "actions"  # an optional heading above the entries
EXAMPLE = """"lights on" = 'python switch.py on'"""
# What TOML makes of "C:\temp" or "C:\new": a drive letter, then a control character.
_ESCAPED_PATH = re.compile(r"\b[A-Za-z]:[\t\n\r\b\f]\w")


def read_actions(path: Path, words: Collection[str], connected: bool = False) -> dict[str, Command]:
    """The command of each text, with the text spelled as in `words`, the vocabulary that is listened for.

    With `connected`, a text may be several of the words. One that can never be heard is left out, with a warning.
    """
    actions: dict[str, Command] = {}
    for typed, command in _entries(path):
        text = _spelling(normalise(typed), words, connected)
        if text is None:
            warn(
                f"{path}: {typed!r} is not among the words that are listened for, so its action will never run. "
                f"The nearest is {_nearest(normalise(typed), words, connected)!r}."
            )
        elif text in actions:
            raise HmmasrError(f"{path}: {text!r} has two actions, under different spellings. Keep one.")
        else:
            actions[text] = command
    return actions


def _entries(path: Path) -> list[tuple[str, Command]]:
    table = _parse(path)
    section = next((name for name in table if name.lower() == SECTION and isinstance(table[name], dict)), None)
    listed = list(table.pop(section).items()) if section else []
    entries = [(text, _command(path, text, value)) for text, value in [*table.items(), *listed]]
    if not entries:
        raise HmmasrError(f"{path}: the actions file lists no action. Write a line for each, such as: {EXAMPLE}")
    return entries


def _parse(path: Path) -> dict[str, Any]:
    source = read_text(path, "actions file").replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    try:
        return tomllib.loads(source)
    except RecursionError as error:
        raise HmmasrError(f"{path}: the lists are nested too deeply. Write a line such as: {EXAMPLE}") from error
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = source.split("\n")[int(place[1]) - 1] if place else ""
        raise HmmasrError(
            f"{path}: the actions file is not valid TOML: {error}. {_remedy(str(error), line)}"
        ) from error


def _remedy(error: str, line: str) -> str:
    if "overwrite" in error:
        return "A text stands twice. Keep one line, and join its commands with &&."
    if re.search("[“”‘’„]", line):
        return "Replace the curly quotes with straight ones."
    if "\\" in line:
        return "Put a command that holds a backslash in 'single quotes'."
    return f"Put quotes around the text and around the command, such as: {EXAMPLE}"


def _command(path: Path, text: str, value: Any) -> Command:
    parts = value if isinstance(value, list) else [value]
    if not parts or not all(isinstance(part, str) for part in parts) or not parts[0].strip():
        raise HmmasrError(
            f"{path}: the action of {text!r} must be a command in quotes, or a list of a program and its arguments. "
            f"Write a line such as: {EXAMPLE}"
        )
    if any(_ESCAPED_PATH.search(part) for part in parts):
        raise HmmasrError(
            f"{path}: in the action of {text!r}, TOML reads a backslash of the path as an escape. "
            "Put the command in 'single quotes'."
        )
    return value


def _spelling(text: str, words: Collection[str], connected: bool) -> str | None:
    """`text` as a row would spell it, or None when the words cannot make it."""
    tokens = text.split()
    if not connected:
        return match_words([text], words)[0].get(text)
    # A word may hold spaces, so try every run of tokens. spelled[n] is the spelling of the first n tokens.
    longest = max(len(word.split()) for word in words)
    runs = {
        (start, end): " ".join(tokens[start:end])
        for start in range(len(tokens))
        for end in range(start + 1, min(start + longest, len(tokens)) + 1)
    }
    known = match_words(runs.values(), words)[0]
    spelled = {0: ""}
    for (start, end), run in runs.items():
        if start in spelled and run in known:
            spelled.setdefault(end, f"{spelled[start]} {known[run]}".lstrip())
    return spelled.get(len(tokens)) or None


def _nearest(text: str, words: Collection[str], connected: bool) -> str:
    by_case = {word.casefold(): word for word in words}
    word_by_word = connected and not any(" " in word for word in words)
    parts = text.casefold().split() if word_by_word else [text.casefold()]
    return " ".join(by_case[difflib.get_close_matches(part, by_case, n=1, cutoff=0)[0]] for part in parts)
