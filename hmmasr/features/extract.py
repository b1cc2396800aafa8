"""Extraction: a corpus in, a FEATS folder out, in parallel, and without redoing clips that have not changed."""

import os
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import tee
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.audio.read import Audio, probe, read_blocks
from hmmasr.audio.resample import resample
from hmmasr.corpus.clip import Clip
from hmmasr.corpus.read import read_corpus
from hmmasr.errors import ClipError, HmmasrError, some
from hmmasr.features import folder
from hmmasr.features.folder import Entry, FeatureFolder
from hmmasr.features.frontend import BaseFrontEnd, Features, Uncut
from hmmasr.features.settings import FrontEnd
from hmmasr.jobs import Workers, chunks
from hmmasr.store import artifact
from hmmasr.version import __version__

TELEPHONE_RATE = 8000
FILES_A_TASK, FEWEST_FILES_A_TASK = 128, 4


@dataclass(frozen=True)
class Augmentation:
    copies: int = 0
    noises: tuple[str, ...] = ()  # the user's noise recordings
    seed: int = 0


class Extracted(NamedTuple):
    clips: int  # with features, copies included
    unchanged: int
    problems: list[str]


@dataclass
class _Written:
    """What a task, or all of them, put into the draft."""

    rows: list[Entry] = field(default_factory=list)
    loudness: dict[str, np.ndarray] = field(default_factory=dict)  # by file, if the front end stores it
    unusable: dict[str, str] = field(default_factory=dict)  # id -> cause
    unchanged: int = 0


def corpus_rate(clips: Sequence[Clip], most: int = BaseFrontEnd.rate) -> int:
    """The highest rate, up to `most`, whose whole band every clip fills."""
    rates = []
    for path in dict.fromkeys(clip.path for clip in clips):
        with suppress(ClipError):  # extraction names it
            rates.append(probe(path).rate)
            if rates[-1] <= TELEPHONE_RATE:
                return TELEPHONE_RATE
    return min([most, *rates])


def noise_files(path: Path | None) -> tuple[str, ...]:
    """The recordings in a folder of noise, each checked to be readable."""
    if path is None:
        return ()
    files = [str(path.absolute())] if path.is_file() else [clip.path for clip in read_corpus(path, labelled=False)]
    for file in files:
        block = next(iter(read_blocks(file, 1.0)), None)
        if block is None:
            raise HmmasrError(f"{file}: this noise recording is empty. Remove it.")
    return tuple(files)


def extract(
    clips: Sequence[Clip], path: Path, front_end: FrontEnd, augmentation: Augmentation, workers: Workers
) -> Extracted:
    """Write the features of `clips`, and of their augmented copies, to the folder `path`."""
    with artifact.writing(path, folder.KIND) as draft:
        old, earlier = _earlier(path, front_end)
        tasks, size = [], 0 if front_end.costly else FILES_A_TASK // (1 + augmentation.copies)
        for some_clips in chunks(list(enumerate(clips)), max(FEWEST_FILES_A_TASK, size)):
            entries = [entry for _, clip in some_clips for entry in earlier.get(clip.id, ())]
            tasks.append((some_clips, old.only(entries)))
        whole = _Written()
        for part in workers.map(partial(_extract_some, draft, front_end, augmentation), tasks, "extracting"):
            whole.rows += part.rows
            whole.loudness |= part.loudness
            whole.unusable |= part.unusable
            whole.unchanged += part.unchanged
        rows, unusable = whole.rows, whole.unusable
        if len(unusable) == len(clips):
            raise HmmasrError("no clip is usable:\n  " + some(unusable.values(), 5).replace("., ", ".\n  "))
        if front_end.normalise_by == "speaker":
            rows = _normalise_speakers(FeatureFolder(draft, front_end, rows, loudness=whole.loudness))
        made = {"command": "extract", "clips": len(clips), "augmentation": augmentation}
        folder.finish(draft, front_end, rows, unusable, made, whole.loudness)
    return Extracted(len(rows) - len(unusable), whole.unchanged, list(unusable.values()))


def versions(audio: Audio, name: str, front_end: FrontEnd, augmentation: Augmentation) -> Iterator[Uncut]:
    """A clip, then its augmented copies, each ready for `front_end.compute_many`."""
    if audio.rate != front_end.rate:
        audio = Audio(resample(audio.samples, audio.rate, front_end.rate), front_end.rate)
    yield Uncut(audio, name)
    if augmentation.copies and len(audio.samples) >= front_end.frame_length:
        from numpy.random import default_rng

        from hmmasr.audio.augment import augment

        # Seeded by the sound itself, a clip's copies depend on neither its name nor its place in the corpus.
        generator = default_rng([augmentation.seed, zlib.crc32(audio.samples.tobytes())])
        for _ in range(augmentation.copies):
            copy, warp = augment(audio, generator, augmentation.seed, augmentation.noises)
            yield Uncut(copy, name, warp)


def _extract_some(
    draft: Path,
    front_end: FrontEnd,
    augmentation: Augmentation,
    task: tuple[Sequence[tuple[int, Clip]], FeatureFolder],
) -> _Written:
    """Write some clips, each given with its number in the corpus. The folder holds what an earlier run made of them."""
    clips, old = task
    written, earlier = _Written(), _by_original(old.entries)
    recipe = f"{__version__} {augmentation} {[_file_stamp(noise) for noise in augmentation.noises]}"

    def sources(clip: Clip, stamp: str) -> Iterable[Features | Uncut]:
        if (entries := earlier.get(clip.id)) and entries[0].stamp == stamp:
            with suppress(HmmasrError):  # a damaged file is simply made again
                kept = [old.features(entry) for entry in entries]
                written.unchanged += len(kept)
                return kept
        return versions(clip.audio(), clip.path, front_end, augmentation)

    def rows() -> Iterator[tuple[tuple[int, Clip, str, bool], Features | Uncut | ClipError]]:
        """The clip's number, the clip, its stamp and whether this is a copy; then what to analyse."""
        for number, clip in clips:
            part = (clip.path, clip.start, clip.end, clip.channel, recipe)
            stamp = f"{_file_stamp(clip.path)}-{zlib.crc32(ascii(part).encode()):x}"
            try:
                for copy, source in enumerate(sources(clip, stamp)):
                    yield (number, clip, stamp, copy > 0), source
            except ClipError as error:
                yield (number, clip, stamp, False), error

    to_write, to_analyse = tee(rows())
    analysed, copy = front_end.compute_many(source for _, source in to_analyse), 0
    for features, ((number, clip, stamp, is_copy), _) in zip(analysed, to_write, strict=True):
        if is_copy and (isinstance(features, ClipError) or clip.id in written.unusable):
            continue  # a clip of one frame may be sped up to none
        copy = copy + 1 if is_copy else 0
        if isinstance(features, ClipError):
            written.unusable[clip.id] = str(features)
            file, frames, offset, crc = "", 0, 0.0, 0
        else:
            file = folder.place(number, copy)
            frames, offset, crc = len(features.frames), features.offset, folder.write(draft, file, features.frames)
            if front_end.stores_loudness:
                written.loudness[file] = features.loudness
        id, copy_of = (f"{clip.id}#{copy}", clip.id) if copy else (clip.id, "")
        origin = (clip.path, clip.start, clip.end)
        written.rows.append(Entry(id, file, clip.text, clip.speaker, frames, offset, *origin, copy_of, stamp, crc))
    return written


def _file_stamp(path: str) -> str:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return ""
    # The change time catches a file replaced by one of the same size and modification time.
    return f"{status.st_size:x}-{status.st_mtime_ns ^ status.st_ctime_ns << 1:x}"


def _earlier(path: Path, front_end: FrontEnd) -> tuple[FeatureFolder, dict[str, list[Entry]]]:
    """The folder that an earlier run left at `path`, and those of its entries that could serve again."""
    with suppress(HmmasrError):
        old = FeatureFolder.open(path)
        if old.front_end == front_end and front_end.normalise_by == "clip":
            return old.for_workers(), _by_original(old.entries)
    return FeatureFolder(path, front_end, ()).for_workers(), {}


def _by_original(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    """For the id of each original clip, its entry and then those of its copies."""
    found = defaultdict(list)
    for entry in entries:
        found[entry.copy_of or entry.id].append(entry)
    return found


def _normalise_speakers(draft: FeatureFolder) -> list[Entry]:
    """Rewrite each clip with its speaker's moments removed. A clip with no speaker stands alone."""
    rows = list(draft.entries)
    speakers = defaultdict(list)
    for number, entry in enumerate(rows):
        if entry.file:
            speakers[entry.speaker or number].append(number)
    for numbers in speakers.values():
        normalise = draft.front_end.speaker_normaliser(draft.load(rows[number]) for number in numbers)
        for number in numbers:
            rows[number] = folder.put(draft.path, rows[number], normalise(draft.features(rows[number])).frames)
    return rows
