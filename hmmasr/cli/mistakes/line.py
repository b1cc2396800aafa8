"""A command line as it was typed, and what each path in it turns out to be."""

import itertools
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import click

from hmmasr.corpus.read import is_audio
from hmmasr.errors import HmmasrError, quoted
from hmmasr.store.artifact import FILE, NOUNS, kind_of

Content = Literal["model", "features", "codebook", "audio", "recordings", "file", "folder", "part", "missing", "other"]
DESCRIPTIONS = NOUNS | {"audio": "an audio file", "recordings": "a folder of recordings", "file": "a file"}
ARTIFACTS: tuple[Content, ...] = ("model", "features", "codebook")
MOST_FILES = 2000  # to look at in one folder

# What a parameter takes, by the name that its help shows. So a new command is covered if it uses these names.
TAKES: dict[str, tuple[Content, ...]] = {
    "MODEL": ("model",),
    "FEATS": ("features",),
    "CODEBOOK": ("codebook",),
    "CODEBOOK|MODEL": ("codebook", "model"),
    "FEATS|MODEL": ("features", "model", "codebook"),
    "CORPUS": ("recordings", "file"),
    "INPUT": ("audio", "recordings", "file", "features"),
    "FILE|-": ("audio", "file"),
    "RECORDING": ("audio", "file"),
    "SOURCE": ("file", "folder"),
    "REF": ("recordings", "file", "features"),
    "HYP": ("file",),
    "HYP2": ("file",),
    "PATH": ("model", "features", "codebook", "audio", "recordings", "file"),
}
CORPUS_MAY_BE_FEATURES = ("add", "adapt", "align")


class Given(NamedTuple):
    """One value on the command line."""

    place: int  # in `Line.words`
    value: str
    parameter: click.Parameter | None  # None for an argument too many
    takes: tuple[Content, ...]  # empty unless the parameter is an input that we know


@dataclass
class Line:
    name: str
    command: click.Command
    words: list[str]  # what follows the command's name

    @cached_property
    def options(self) -> dict[str, click.Option]:
        options = [parameter for parameter in self.command.params if isinstance(parameter, click.Option)]
        return {spelling: option for option in options for spelling in (*option.opts, *option.secondary_opts)}

    @cached_property
    def arguments(self) -> list[click.Argument]:
        return [parameter for parameter in self.command.params if isinstance(parameter, click.Argument)]

    @cached_property
    def given(self) -> list[Given]:
        """The arguments, and the values that follow options, in the order typed."""
        found, waiting, option = [], list(self.arguments), None
        for index, word in enumerate(self.words):
            if option is None and word.startswith("-") and word != "-":
                option = self.options.get(word)
                option = None if option is None or option.is_flag else option
                continue
            parameter = option or (waiting[0] if waiting else None)
            if not option and waiting and waiting[0].nargs == 1:
                waiting.pop(0)
            found.append(Given(index, word, parameter, self.takes(parameter)))
            option = None
        return found

    @property
    def usage(self) -> str:
        return " ".join(parameter.make_metavar(click.Context(self.command)) for parameter in self.arguments)

    def takes(self, parameter: click.Parameter | None) -> tuple[Content, ...]:
        if parameter is None or parameter.name == "output" or (self.name, label(parameter)) == ("record", "CORPUS"):
            return ()
        if label(parameter) == "CORPUS" and self.name in CORPUS_MAY_BE_FEATURES:
            return (*TAKES["CORPUS"], "features")
        return TAKES.get(label(parameter), ())

    def mended(self, changes: dict[int, list[str]]) -> str:
        """Advice to run the line with some of its words replaced, each by any number of others."""
        words = [new for index, word in enumerate(self.words) for new in changes.get(index, [word])]
        return "Try: " + " ".join(["hmmasr", self.name, *map(quoted, words[:20]), *["..."] * (len(words) > 20)])


def label(parameter: click.Parameter) -> str:
    return (parameter.metavar or parameter.human_readable_name).strip("[].")


def content(path: str) -> Content:
    """What is at `path`. A "part" lies inside an artifact, and a "folder" has no recordings."""
    if not os.path.exists(path):
        return "other" if path == "-" else "missing"
    try:
        if kind := kind_of(path):
            return next((artifact for artifact in ARTIFACTS if artifact == kind), "other")
    except HmmasrError:
        return "other"
    if artifact_around(path):
        return "part"
    if not os.path.isdir(path):
        return "other" if not os.path.isfile(path) else "audio" if is_audio(path) else "file"
    files = (os.path.join(folder, name) for folder, _, names in os.walk(path) for name in names)
    has_clips = any(file.endswith("wav.scp") or is_audio(file) for file in itertools.islice(files, MOST_FILES))
    return "recordings" if has_clips else "folder"


def artifact_around(path: str) -> str | None:
    """The artifact that holds `path`, one or two levels up."""
    parents = (os.path.normpath(os.path.join(path, *[os.pardir] * levels)) for levels in (1, 2))
    return next((parent for parent in parents if os.path.isfile(os.path.join(parent, FILE))), None)


def children(folder: str) -> list[str]:
    """The paths in a folder, spelt as the folder was; "" is the current one."""
    try:
        names = sorted(name for name in os.listdir(folder or os.curdir) if not name.startswith("."))
    except (OSError, ValueError):
        return []
    return [os.path.join(folder, name) for name in names[:MOST_FILES]]
