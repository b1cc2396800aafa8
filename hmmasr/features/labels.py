"""The ids, texts and speakers of features that another toolkit made."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from hmmasr.corpus import mlf
from hmmasr.corpus.read import read_corpus
from hmmasr.errors import HmmasrError, warn
from hmmasr.features.exporting import COLUMNS, TABLE, is_export, without_extension
from hmmasr.features.folder import Entry
from hmmasr.textfile import Lines, normalise, read_lines, read_table


class Names:
    """Values found by a clip's name, whatever its extension, and with more or fewer of its leading folders."""

    def __init__(self, pairs: Iterable[tuple[str, str]] = ()) -> None:
        self.exact = dict(pairs)
        self.whole: dict[str, set[str]] = defaultdict(set)
        self.ends: dict[str, set[str]] = defaultdict(set)
        for name, value in self.exact.items():
            self.whole[_endings(name)[0]].add(value)
            for ending in _endings(name):
                self.ends[ending].add(value)

    def find(self, name: str) -> str:
        """The value for `name`, or nothing if there is none or several would fit."""
        if name in self.exact:
            return self.exact[name]
        full, *shorter = _endings(name)
        fitting = next(filter(None, [self.whole.get(full), self.ends.get(full), *map(self.whole.get, shorter)]), ())
        return next(iter(fitting)) if len(fitting) == 1 else ""


class Labels:
    """Labels from a corpus or transcript file, or else from the usual files in `folder`, beside the features."""

    def __init__(self, folder: Path, given: Path | None = None, pattern: str | None = None) -> None:
        self.exported = exported_entries(folder)
        self.texts, self.speakers = Names(), Names()
        self.wildcards: mlf.MasterLabelFile | None = None
        usual = [] if given else [path for path in (folder / "text", folder / "words.mlf") if path.is_file()]
        if len(usual) > 1:
            warn(f"the texts are taken from {usual[0]}. To take them from {usual[1]}, name it in --labels.")
        source = given or next(iter(usual), None)
        self.use_label_files = source is None
        if source and (source / "text").is_file():
            source = source / "text"
        if source and (source.is_dir() or source.suffix.lower() in (".tsv", ".csv")):
            clips = read_corpus(source, pattern)
            self.texts = Names((clip.id, clip.text) for clip in clips)
            self.speakers = Names((clip.id, clip.speaker) for clip in clips)
            return
        if source:
            self._read_texts(source)
        utt2spk = next(
            filter(Path.is_file, ((source.parent if source else folder) / "utt2spk", folder / "utt2spk")), None
        )
        if utt2spk and not is_export(utt2spk.parent):  # an export's holds stand-ins for the speakers' names
            self.speakers = _names(_kaldi_rows(read_lines(utt2spk, "table of speakers")), utt2spk)

    def entry(self, name: str, file: str = "") -> Entry:
        """`file` is the path by which HTK would look for the clip's labels."""
        entry = self.exported.get(name) or self.exported.get(without_extension(name)) or Entry(name)
        text = self.wildcards and self.wildcards.find(file or name)
        text = text or self.texts.find(name) or self.texts.find(entry.id) or entry.text
        if not text and self.use_label_files and file and os.path.isfile(beside := without_extension(file) + ".lab"):
            text = mlf.label_text(read_lines(beside, "label file"), beside)
        speaker = self.speakers.find(name) or self.speakers.find(entry.id) or entry.speaker
        return entry._replace(text=text, speaker=speaker)

    def _read_texts(self, path: Path) -> None:
        """From a master label file, or Kaldi's lines of a name and a text."""
        lines = read_lines(path, "transcript file")
        if not lines or lines[0][1] != mlf.MARK:
            self.texts = _names(_kaldi_rows(lines), path)
            return
        master = mlf.parse_mlf(lines, path)
        self.texts = _names([(one.line, one.name, one.text) for one in master.definitions if one.name], path)
        self.wildcards = master if master.patterns else None


def exported_entries(folder: Path) -> dict[str, Entry]:
    """If `export-features` wrote this folder, the clip for which each of its keys stands."""
    rows = read_table(folder / TABLE, "table of clips", COLUMNS) if is_export(folder) else []
    return {
        row["key"]: Entry(row["id"], text=row["text"], speaker=row["speaker"], copy_of=row["copy_of"])
        for _, row in rows
    }


def _kaldi_rows(lines: Lines) -> list[tuple[int, str, str]]:
    return [(number, *normalise(line).partition(" ")[::2]) for number, line in lines]


def _names(rows: Iterable[tuple[int, str, str]], path: Path) -> Names:
    values: dict[str, str] = {}
    for number, name, value in rows:
        if values.setdefault(name, value) != value:
            raise HmmasrError(f"{path}, line {number}: {name} is listed twice, and differently. Remove one.")
    return Names(values.items())


def _endings(name: str) -> list[str]:
    parts = re.split(r"[/\\]", without_extension(name))
    return ["/".join(parts[start:]) for start in range(len(parts))]
