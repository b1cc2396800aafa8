"""HTK's label files and master label files (MLF), as the HTK Book lays them out."""

import fnmatch
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from hmmasr.errors import HmmasrError, warn
from hmmasr.textfile import FilePath, Lines, normalise, read_lines

MARK = "#!MLF!#"
EXTENSIONS = (".lab", ".rec")

_LABEL = re.compile(
    r"""(?P<times>(?:\d+(?:\.\d*)?\s+){0,2})
        (?:"(?P<double>(?:\\.|[^"\\])*+)" | '(?P<single>(?:\\.|[^'\\])*+)' | (?P<bare>\S+))
        (?P<rest>.*)""",
    re.VERBOSE,
)
_NAME = re.compile(r'"([^"]*)"|(\S+\.(?:lab|rec))')
_SEARCH = re.compile(r'"([^"]*)"\s*([-=]>)\s*"([^"]*)"')


@dataclass(frozen=True)
class Definition:
    """The labels of the files that fit a pattern, or with `search`, the folder in which to look for them."""

    line: int
    pattern: str
    text: str = ""
    search: str = ""  # -> looks for the file's name in the folder; => also with ever more of its own folders
    folder: str = ""

    @property
    def name(self) -> str:
        """The one file that is meant, or nothing if the pattern may fit many."""
        name = self.pattern.removeprefix("*/")
        return "" if self.search or "*" in name or "?" in name else name


@dataclass(frozen=True)
class MasterLabelFile:
    path: FilePath
    definitions: list[Definition]

    @cached_property
    def patterns(self) -> list[Definition]:
        """The definitions that name no one file."""
        return [definition for definition in self.definitions if not definition.name]

    def find(self, file: str) -> str | None:
        """The text for a recording or feature file, from the first definition that fits it, as in HTK."""
        stem = re.sub(r"\.[A-Za-z]\w{1,4}$", "", file := file.replace("\\", "/"))
        names = [name + extension for name in dict.fromkeys((stem, file)) for extension in EXTENSIONS]
        named = [self._named[ending] for name in names for ending in _endings(name) if ending in self._named]
        for definition in sorted([*self.patterns, *named], key=lambda definition: definition.line):
            if definition.name:
                return definition.text
            pattern = definition.pattern.replace("[", "[[]")  # only * and ? are wildcards
            for name in names:
                if fnmatch.fnmatchcase(name, pattern) or fnmatch.fnmatchcase(f"./{name}", pattern):
                    text = self._look_in_folder(definition, name) if definition.search else definition.text
                    if text is not None:
                        return text
        return None

    @cached_property
    def _named(self) -> dict[str, Definition]:
        return {definition.name: definition for definition in reversed(self.definitions) if definition.name}

    def _look_in_folder(self, definition: Definition, name: str) -> str | None:
        endings = _endings(name)[::-1]
        for base in (os.path.dirname(self.path), os.curdir):
            for ending in endings[:1] if definition.search == "->" else endings:
                if os.path.isfile(path := os.path.join(base, definition.folder, ending.lstrip("/"))):
                    return label_text(read_lines(path, "label file"), path)
        return None


def parse_mlf(lines: Lines, path: FilePath) -> MasterLabelFile:
    """`lines` are those of `read_lines`. Times, scores and alternative transcriptions are left out."""
    definitions = []
    remaining = iter(lines)
    for number, line in remaining:
        if line == MARK:  # joined files repeat it
            continue
        if search := _SEARCH.fullmatch(line):
            definitions.append(Definition(number, _pattern(search[1]), search=search[2], folder=search[3]))
        elif name := _NAME.fullmatch(line):
            text = label_text(list(_until_full_stop(remaining, path)), path, doubts=not definitions)
            definitions.append(Definition(number, _pattern(name[1] or name[2] or ""), text))
        else:
            raise HmmasrError(f'{path}, line {number}: expected a name such as "*/clip.lab", and then its labels.')
    return MasterLabelFile(path, definitions)


def label_text(lines: Sequence[tuple[int, str]], path: FilePath, doubts: bool = True) -> str:
    """The words of label lines, [START [END]] LABEL [SCORE ...], up to the first alternative."""
    words = []
    for number, line in lines:
        if line == "///":
            break
        if label := _LABEL.match(line):
            words.append(_unescape(label["bare"] or label["double"] or label["single"] or ""))
            if doubts and not label["times"] and re.match(r"\s+[^\W\d]", label["rest"]):
                doubts = False
                warn(
                    f"{path}, line {number}: a line holds one label, so only {words[-1]!r} is read. "
                    "Write one word a line, or put double quotes around them all."
                )
    return normalise(" ".join(words))


def format_mlf(texts: Iterable[tuple[str, str]]) -> list[str]:
    """The lines of a master label file of (file stem, text), one word a line."""
    lines = [MARK]
    for stem, text in texts:
        lines += [f'"*/{stem}.lab"', *map(_quote, text.split()), "."]
    return lines


def _until_full_stop(lines: Iterator[tuple[int, str]], path: FilePath) -> Iterator[tuple[int, str]]:
    for number, line in lines:
        if line == ".":
            return
        if re.fullmatch(r'".*\.(lab|rec)"', line):
            raise HmmasrError(f"{path}, line {number}: the entry before has no end. Add a line with a full stop.")
        yield number, line


def _endings(name: str) -> list[str]:
    """The path, and then the same with ever fewer of its leading folders."""
    parts = name.split("/")
    return ["/".join(parts[start:]) for start in range(len(parts))]


def _pattern(written: str) -> str:
    """Only an octal escape is decoded: on Windows, a backslash divides folders."""
    return normalise(_unescape(re.sub(r"\\+(?![23][0-7]{2})", "/", written)))


def _quote(word: str) -> str:
    """Bare, a number would be read as a time and a full stop as the end. Quoted, x.lab would begin an entry."""
    escaped = re.sub(r"\.(?=lab$|rec$)", r"\\056", re.sub(r'(["\\])', r"\\\1", word))
    return word if word.isalpha() else f'"{escaped}"'


def _unescape(label: str) -> str:
    """HTK writes a byte outside ASCII as three octal digits after a backslash."""
    data = re.sub(rb"\\([0-3][0-7]{2})|\\(.)", lambda match: match[2] or bytes([int(match[1], 8)]), label.encode())
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
