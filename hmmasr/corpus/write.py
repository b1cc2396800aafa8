"""Writing clips as manifests."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from hmmasr.corpus.clip import Clip
from hmmasr.corpus.manifest import CHANNEL
from hmmasr.corpus.paths import readable
from hmmasr.errors import HmmasrError
from hmmasr.store.files import flush, replacing, write_file
from hmmasr.textfile import FilePath, format_row

RECORD = ".hmmasr-split"  # checksums of the manifests written here, which tell them from the user's own


def write_manifests(folder: Path, manifests: Mapping[str, Sequence[Clip]], source: Path) -> None:
    """Write each named manifest into `folder`. Only unedited ones of an earlier call are replaced, never `source`."""
    if folder.exists() and not folder.is_dir():
        raise HmmasrError(f"{folder} is a file. Give -o a folder.")
    contents = {folder / name: format_manifest(clips, folder).encode() for name, clips in manifests.items()}
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as renames:  # all are on the disk before the first takes its place
        drafts = {path: renames.enter_context(replacing(path)) for path in contents}
        record = folder / RECORD
        ours = record.read_text("ascii", "replace").split() if record.is_file() else []
        checksums = [_checksum(data) for data in contents.values()]
        for path in filter(Path.is_file, contents):
            if path.samefile(source):
                raise HmmasrError(f"{path} is the corpus that is being divided. Give -o another folder.")
            checksums.append(_checksum(path.read_bytes()))  # kept on record, in case this run is killed
            if checksums[-1] not in ours and checksums[-1] != _checksum(contents[path]):
                raise HmmasrError(
                    f"{path} was not written by hmmasr split, or was edited since. Move it, or give -o another folder."
                )
        for path, draft in drafts.items():
            draft.write_bytes(contents[path])
            flush(draft)
        write_file(record, "".join(f"{checksum}\n" for checksum in dict.fromkeys(checksums)))


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def format_manifest(clips: Sequence[Clip], folder: FilePath) -> str:
    """The text of a manifest that, saved in `folder`, gives these clips with their ids."""
    base = os.path.realpath(folder)
    timed = any(clip.start is not None or clip.end is not None for clip in clips)
    picked = any(clip.channel is not None for clip in clips)
    rows: list[list[object]] = [["id", "path", "text", "speaker", *["start", "end"] * timed, *[CHANNEL] * picked]]
    for clip in clips:
        times = ["" if time is None else time for time in (clip.start, clip.end)]
        channel = ["" if clip.channel is None else clip.channel + 1]
        rows.append([clip.id, _relative(clip.path, base), clip.text, clip.speaker, *times * timed, *channel * picked])
    return "".join(format_row(row) + "\n" for row in rows)


def _relative(path: str, base: str) -> str:
    """Relative where the two share a folder, so that they can move together."""
    try:
        shared = os.path.commonpath([path, base])
        if shared != os.path.dirname(shared):
            path = os.path.relpath(path, base)
    except ValueError:  # on different drives
        pass
    return readable(path.replace(os.sep, "/"))
