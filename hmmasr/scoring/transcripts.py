"""Transcript files of our own and of other tools, as an id and a text for each utterance."""

import json
import os
import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self
from urllib.parse import unquote

from hmmasr.corpus.folder import AUDIO_EXTENSIONS
from hmmasr.corpus.mlf import parse_mlf
from hmmasr.corpus.sidecars import spans
from hmmasr.errors import HmmasrError, warn
from hmmasr.limits import MAX_TEXT_BYTES
from hmmasr.scoring import timed
from hmmasr.scoring.detection import TRN, UNMARKED, detect_format
from hmmasr.scoring.hypothesis import Hypothesis, as_confidence
from hmmasr.textfile import FilePath, Lines, normalise, parse_table, read_text, repeats_header, split_lines

_SPHINX_MARKS = ("<s>", "</s>", "<sil>")
_COMMENT = re.compile(r";;.*|# .*[^)]")  # in trn, # can be a word
_SCORED = re.compile(r"([^\t]+)\t([^\t]*)\t([01]\.\d+)(\t.*)?")  # id, text, confidence
_NOT_READ = {  # by their first lines
    "a Praat TextGrid": r'File type = "ooTextFile.*',
    "subtitles": r"WEBVTT.*|\[?\d\d:[\d:]+[.,]\d+ --> .*",
    "a list of speaker turns (RTTM)": r"(SPEAKER|SPKR-INFO) .* <NA> .*",
    "a master label file without its first line, #!MLF!#": r'"[^" ]*\.(lab|rec)"',
    "an ARPA language model": r"\\data\\",
    "a JSGF grammar": r"#JSGF .*",
}


class Row(NamedTuple):
    line: int
    id: str
    text: str
    confidence: object = None
    speaker: str = ""


@dataclass(frozen=True)
class TranscriptFile:
    path: FilePath  # for messages; the file is not read again
    what: str
    text: str
    lines: Lines  # but for blank ones and comments
    format: str

    @classmethod
    def open(cls, path: FilePath, what: str, format: str | None = None, ids: Collection[str] = ()) -> Self:
        """`-` is standard input. Without `format` it is detected, and the expected `ids` settle a doubt."""
        with rereadable(path) as source:
            text = read_text(source, what)
        lines = [(number, line) for number, line in split_lines(text) if not _COMMENT.fullmatch(line)]
        if format in (None, "tsv"):
            detected = detect_format([line for _, line in lines], str(source), ids)
            if format is None:
                _check_guess(detected, lines, source, ids)
            format = detected if format is None or detected == "manifest" else format
        return cls(source, what, text, lines, format)

    @property
    def bare_lines(self) -> list[str]:
        return [line for _, line in self.lines]

    def read_as(self, format: str) -> Self:
        return replace(self, format=format)

    def rows(self, ids: Collection[str] = ()) -> list[Row]:
        """One for each utterance. The wildcards of a master label file stand for those of `ids` that they fit."""
        format = "kaldi" if self.format == UNMARKED else self.format
        found: dict[str, Row] = {}
        for row in _mlf(self, ids) if format == "mlf" else _READERS[format](self):
            if not row.id:
                raise HmmasrError(f"{self.path}, line {row.line}: there is no id. Give every utterance one.")
            if row.id in found:
                raise HmmasrError(
                    f"{self.path}, line {row.line}: the id {row.id!r} was already used on line {found[row.id].line} "
                    f"(read as {format}). Give each utterance one line, with an id of its own."
                )
            found[row.id] = row._replace(text=normalise(row.text))
        return list(found.values())

    def hypotheses(self, ids: Collection[str] = ()) -> list[Hypothesis]:
        return [Hypothesis(row.id, row.text, as_confidence(row.confidence)) for row in self.rows(ids)]


def read_transcripts(path: FilePath, what: str = "transcript", ids: Collection[str] = ()) -> list[Hypothesis]:
    """The id, text and confidence of each utterance of a file that has ids."""
    return TranscriptFile.open(path, what, ids=ids).hypotheses(ids)


def describe_source(path: FilePath) -> str:
    return "standard input" if str(path) == "-" else str(path)


@dataclass(frozen=True)
class _Copy:
    path: Path
    name: str

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return self.name


@contextmanager
def rereadable(path: FilePath) -> Iterator[FilePath]:
    """The path itself, or for a pipe, which gives its bytes only once, a copy that goes by the same name."""
    if str(path) != "-" and (os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)):
        yield path
        return
    import tempfile

    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        stream = sys.stdin.buffer if str(path) == "-" else stack.enter_context(open(path, "rb"))
        copy = _Copy(Path(folder, "copy"), describe_source(path))
        copy.path.write_bytes(stream.read(MAX_TEXT_BYTES + 1))
        yield copy


def _check_guess(format: str, lines: Lines, path: FilePath, ids: Collection[str]) -> None:
    """Refuse a file that only passes for the detected format, and warn where the format is in doubt."""
    if format in (UNMARKED, "stm"):
        for kind, layout in _NOT_READ.items():
            if any(re.fullmatch(layout, line) for _, line in lines[:2]):
                raise HmmasrError(f"{path}: this is {kind}, not a transcript file. Give a table of id and text.")
    if format == UNMARKED:
        _refuse_timed_labels(lines, path)
        _check_headless_table(lines, path)
    if format == "trn" and not str(path).lower().endswith(".trn"):
        names = [match["id"] for _, line in lines if (match := TRN.fullmatch(normalise(line)))]
        if len(names) == len(lines) and all(name.isalpha() and len(name) > 1 and name not in ids for name in names):
            warn(
                f"{path}: the word in brackets at the end of each line, such as {names[0]!r}, is taken for an id. "
                "If it was spoken, name the format as plain (see --help)."
            )


def _refuse_timed_labels(lines: Lines, path: FilePath) -> None:
    times = spans([line for _, line in lines])
    if len(times) > 1 and all(end <= start for (_, end), (start, _) in pairwise(times)):
        raise HmmasrError(
            f"{path}: these look like the timed labels of one recording. Give the folder that holds it and its "
            "labels, or a table of id and text. If the numbers are not times, name the format (see --help)."
        )


def _check_headless_table(lines: Lines, path: FilePath) -> None:
    if lines and all("\t" in line for _, line in lines):
        for number, line in lines:
            first, rest = line.split("\t", 1)
            spaced = " " in first.strip() and not first.lower().endswith(AUDIO_EXTENSIONS)
            if (spaced or "\t" in rest.strip()) and not _SCORED.fullmatch(line):
                warn(
                    f"{path}, line {number}: there is no header, so all that follows {line.split()[0]!r} is read as "
                    "words. If these are columns, name them in a first line, with id and text among them."
                )
                break
    cells = [re.match(r"([\w./\\:-]+)([,;|])", line) for _, line in lines]
    if cells and all(cell and cells[0] and cell[2] == cells[0][2] for cell in cells):
        names = [cell[1] for cell in cells if cell]
        if all(re.search(r"\d|\.\w", name) for name in names[1:] or names) and not all(map(str.isdigit, names)):
            mark = lines[0][1][len(names[0])]
            raise HmmasrError(
                f"{path}: this looks like a table, but no line names its columns id and text. "
                f"Start it with the line id{mark}text, or name its format as plain or kaldi (see --help)."
            )


def _table(file: TranscriptFile) -> Iterator[Row]:
    required = ("path" if file.format == "manifest" else "id", "text")
    for number, row in parse_table(file.text, file.path, file.what, required):
        if not repeats_header(row):
            id = row.get("id") or row.get("path", "").replace("\\", "/")
            yield Row(number, id, row["text"], row.get("confidence"), normalise(row.get("speaker", "")))


def _jsonl(file: TranscriptFile) -> Iterator[Row]:
    for number, line in file.lines:
        try:
            row = json.loads(line)
        except (ValueError, RecursionError):
            row = None
        if not isinstance(row, dict) or type(row.get("id")) not in (str, int) or not isinstance(row.get("text"), str):
            raise HmmasrError(
                f'{file.path}, line {number}: expected one JSON object a line, such as {{"id": "a", "text": "yes"}}.'
            )
        id, text = (str(row[key]).encode(errors="replace").decode() for key in ("id", "text"))  # lone surrogates
        yield Row(number, id, text, row.get("confidence"))


def _trn(file: TranscriptFile) -> Iterator[Row]:
    for number, line in file.lines:
        if not (match := TRN.fullmatch(normalise(line))):
            raise HmmasrError(
                f"{file.path}, line {number}: expected words and then an id without spaces: yes (clip-1). "
                "If the brackets hold no ids, name the format (see --help)."
            )
        timed.refuse_alternatives(match["text"], f"{file.path}, line {number}")
        yield Row(number, unquote(match["id"]), _without_marks(match["text"]))


def _kaldi(file: TranscriptFile) -> Iterator[Row]:
    """Also a TSV that lost its header, whose third column is the confidence."""
    for number, line in file.lines:
        scored = _SCORED.fullmatch(line)
        named = line.partition("\t")[0].lower().endswith(AUDIO_EXTENSIONS) and "\t" in line  # it may hold spaces
        id, *text = scored.group(1, 2) if scored else line.split("\t" if named else None, 1)
        yield Row(number, unquote(id), "".join(text), scored and scored[3])


def _plain(file: TranscriptFile) -> Iterator[Row]:
    return (Row(number, f"line {number}", line) for number, line in file.lines)


def _recordings(file: TranscriptFile) -> Iterator[Row]:
    parts = (timed.parse_stm if file.format == "stm" else timed.parse_ctm)(file.lines, file.path)
    speakers: dict[str, str] = {}
    for part in parts:
        if not part.ignored and speakers.setdefault(part.file, part.speaker) != part.speaker:
            speakers[part.file] = ""
    for number, one in timed.whole_recordings(parts, file.path):
        yield Row(number, one.id, one.text, one.confidence, speakers.get(one.id, ""))


def _mlf(file: TranscriptFile, ids: Collection[str]) -> Iterator[Row]:
    """An id is an entry's name without */ and its extension."""
    master = parse_mlf(file.lines, file.path)
    named = set()
    for definition in master.definitions:
        if definition.name:
            named.add(id := re.sub(r"\.(lab|rec)$", "", definition.name))
            text = master.find(definition.name) if master.patterns else None  # an earlier pattern wins
            yield Row(definition.line, id, _without_marks(definition.text if text is None else text))
    if not master.patterns:
        return
    line, by_name = master.patterns[0].line, replace(master, definitions=[d for d in master.definitions if d.name])
    if not ids:
        raise HmmasrError(
            f"{file.path}, line {line}: a name with a wildcard does not say which clips exist. Name each clip in full."
        )
    warn(f"{file.path}, line {line}: wildcards are matched to the other file's ids, so missing clips go unnoticed.")
    for id in ids:
        if id not in named and by_name.find(id) is None and (text := master.find(id)) is not None:
            yield Row(line, id, _without_marks(text))


def _without_marks(text: str) -> str:
    return " ".join(word for word in text.split() if word not in _SPHINX_MARKS)


_READERS: dict[str, Callable[[TranscriptFile], Iterator[Row]]] = {
    "manifest": _table,
    "tsv": _table,
    "jsonl": _jsonl,
    "trn": _trn,
    "kaldi": _kaldi,
    "plain": _plain,
    "ctm": _recordings,
    "stm": _recordings,
}
