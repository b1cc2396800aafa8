"""Write a FEATS folder as HTK parameter files or as a Kaldi data directory."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from hmmasr.corpus.mlf import format_mlf
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.features import htk, kaldi
from hmmasr.features.folder import Entry, FeatureFolder
from hmmasr.store.artifact import LITTER
from hmmasr.store.files import WINDOWS_DEVICES, drafting, recover, swap_in
from hmmasr.store.lock import check_parent, resolve
from hmmasr.textfile import format_row, read_table

FORMATS = ("htk", "kaldi")
TABLE = "clips.tsv"  # the ids and labels that the other toolkits' names cannot hold
COLUMNS = ("key", "id", "text", "speaker", "copy_of")
HTK_FILES = ("files.scp", "words.mlf")
KALDI_FILES = ("feats.ark", "feats.scp", "text", "utt2spk", "spk2utt", "utt2num_frames", "frame_shift")


def export_features(folder: FeatureFolder, path: Path, format: str) -> None:
    """Write the folder `path` in one step. It may replace an empty folder or an earlier export."""
    target = resolve(path)
    clips = _keyed(folder.entries)
    check_parent(path)
    with drafting(path) as draft:
        recover(target)
        _check_target(path)
        draft.mkdir()
        {"htk": _write_htk, "kaldi": _write_kaldi}[format](folder, clips, draft, target)
        rows = [(key, entry.id, entry.text, entry.speaker, entry.copy_of) for key, entry in clips.items()]
        _write(draft / TABLE, map(format_row, [COLUMNS, *rows]))
        _check_target(path)  # the user may have put files there meanwhile
        swap_in(draft, target)
    if folder.unusable:
        warn(f"{folder.path} has no features for these clips, so they were left out: {some(folder.unusable)}.")


def _keyed(entries: Sequence[Entry]) -> dict[str, Entry]:
    """Names that are safe as files on any system, and that begin with the speaker, as Kaldi's sorting needs."""
    clips, taken = {}, set(WINDOWS_DEVICES)
    for number, entry in enumerate(entries):
        key, speaker = _plain(without_extension(entry.id)), _speaker(entry)
        if speaker and not key.startswith(f"{speaker}-"):
            key = f"{speaker}-{key}"
        while not key or key.casefold() in taken:
            key += f"_{number}"
        taken.add(key.casefold())
        clips[key] = entry
    return clips


def without_extension(name: str) -> str:
    return re.sub(r"\.[A-Za-z]\w{1,4}$", "", name)


def _plain(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name).encode()[:110].decode(errors="ignore")


def _speaker(entry: Entry) -> str:
    return _plain(entry.speaker).replace("-", "_")


def _write_htk(folder: FeatureFolder, clips: dict[str, Entry], draft: Path, target: Path) -> None:
    for key, entry in clips.items():
        (draft / f"{key}.htk").write_bytes(htk.encode(folder.load(entry), folder.front_end))
    files = ((target / f"{key}.htk").as_posix() for key in clips)
    _write(draft / "files.scp", (f'"{file}"' if " " in file else file for file in files))
    _write(draft / "words.mlf", format_mlf((key, entry.text) for key, entry in clips.items()))


def _write_kaldi(folder: FeatureFolder, clips: dict[str, Entry], draft: Path, target: Path) -> None:
    keys = sorted(clips)  # code points sort as UTF-8 bytes do, which is Kaldi's order
    with (draft / "feats.ark").open("wb") as archive:
        offsets = [kaldi.append(archive, key, folder.load(clips[key])) for key in keys]
    speakers = {key: _speaker(clips[key]) or key for key in keys}  # an unknown speaker is one of its own
    spoken = defaultdict(list)
    for key, speaker in speakers.items():
        spoken[speaker].append(key)
    tables: dict[str, dict[str, object]] = {
        "feats.scp": {key: f"{target / 'feats.ark'}:{offset}" for key, offset in zip(keys, offsets, strict=True)},
        "text": {key: clips[key].text for key in keys},
        "utt2spk": dict(speakers),
        "spk2utt": {speaker: " ".join(spoken[speaker]) for speaker in sorted(spoken)},
        "utt2num_frames": {key: clips[key].frames for key in keys},
    }
    for name, table in tables.items():
        _write(draft / name, (f"{key} {value}".rstrip() for key, value in table.items()))
    _write(draft / "frame_shift", [str(folder.front_end.frame_step)])


def _write(path: Path, lines: Iterable[str]) -> None:
    path.write_bytes("".join(f"{line}\n" for line in lines).encode(errors="backslashreplace"))


def _check_target(path: Path) -> None:
    if not os.path.exists(path):
        return
    if not path.is_dir() or Path.cwd().is_relative_to(resolve(path)):
        raise HmmasrError(f"{path} is a file or holds the current folder, so it cannot be replaced. Name a new folder.")
    ours = set()
    if is_export(path):
        keys = (row["key"] for _, row in read_table(path / TABLE, "table of clips", COLUMNS))
        ours = {TABLE, *HTK_FILES, *KALDI_FILES, *(f"{key}.htk" for key in keys)}
    foreign = sorted(name for name in os.listdir(path) if name not in ours and not LITTER.fullmatch(name))
    if foreign:
        raise HmmasrError(
            f"{path} holds other files, which replacing it would delete: {some(foreign, 4)}. "
            "Move them away, or choose a new folder."
        )


def is_export(folder: Path) -> bool:
    """Whether the folder's table of clips is ours, not a user's file of the same name."""
    if not (folder / TABLE).is_file():
        return False
    with (folder / TABLE).open("rb") as file:
        return file.readline(100).split() == [column.encode() for column in COLUMNS]
