"""What `recognize` and `align` are given: corpora, features and audio files, as one list of utterances."""

import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hmmasr.audio.read import Audio, decode_audio, probe
from hmmasr.corpus.clip import Clip
from hmmasr.errors import ClipError, UsageError, some, warn
from hmmasr.features.folder import Entry, FeatureFolder
from hmmasr.features.frontend import Excerpt, Features, Uncut
from hmmasr.features.settings import FrontEnd
from hmmasr.jobs import chunks
from hmmasr.limits import MAX_AUDIO_BYTES
from hmmasr.store.artifact import kind_of

LONG_SECONDS = 60  # a longer recording is analysed a passage at a time
VALUES_AT_ONCE = 1 << 19  # of stored features that are read together


class Stored(NamedTuple):
    """A clip in a features folder."""

    folder: FeatureFolder  # without its other entries, so that it is light to send to a worker
    entry: Entry
    loudness: np.ndarray | None  # (frames,), if the folder stores it

    def features(self, frames: np.ndarray) -> Features:
        """Its frames x dimensions, with their time and loudness."""
        if self.loudness is None:
            return self.folder.front_end.features(frames, self.entry.offset)
        return Features(frames, self.entry.offset, self.loudness)


class Utterance(NamedTuple):
    """A clip, and where its sound or its features are."""

    id: str
    text: str
    speaker: str
    source: Clip | Audio | bytes | Stored | ClipError

    def read(self) -> Features | Uncut | ClipError:
        """Its stored features, or the sound to compute them from, or why it has neither."""
        source = self.source
        try:
            if isinstance(source, Clip):
                return Uncut(source.audio(), source.path)
            if isinstance(source, bytes):
                source = decode_audio(source, "standard input")
            if isinstance(source, Audio):
                return Uncut(source, self.id)
        except ClipError as error:
            return error
        return source.features(source.folder.load(source.entry)) if isinstance(source, Stored) else source

    def seconds(self) -> float:
        """The length of the clip; 0 if only its features are at hand."""
        clip = self.source
        return (clip.end or probe(clip.path).seconds) - (clip.start or 0) if isinstance(clip, Clip) else 0.0


def list_utterances(
    arguments: Sequence[str | Path], front_end: FrontEnd, pattern: str | None = None, labelled: bool = False
) -> list[Utterance]:
    utterances = []
    for argument in map(str, arguments):
        if argument == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise UsageError("- reads audio from standard input, but nothing is piped in.")
            utterances.append(Utterance("-", "", "", sys.stdin.buffer.read(MAX_AUDIO_BYTES + 1)))
        elif kind_of(argument):
            utterances += _from_features(argument, front_end)
        else:
            utterances += _from_recordings(argument, pattern, labelled)
    if len(arguments) > 1 and (twice := [id for id, count in Counter(u.id for u in utterances).items() if count > 1]):
        warn(f"several inputs have clips with the same id, which `score` cannot tell apart: {some(twice, 3)}")
    return [_with_text(utterance) for utterance in utterances] if labelled else utterances


def _from_features(path: str, front_end: FrontEnd) -> list[Utterance]:
    folder = FeatureFolder.open(path)
    front_end.require_same(folder.front_end, "the model", path)
    bare, causes = folder.only(()).for_workers(), folder.unusable or {}

    def source(row: Entry) -> Stored | ClipError:
        return Stored(bare, row, folder.loudness.get(row.file)) if row.file else ClipError(causes.get(row.id, row.id))

    return [Utterance(row.id, row.text, row.speaker, source(row)) for row in folder.rows]


def _from_recordings(path: str, pattern: str | None, labelled: bool) -> list[Utterance]:
    """Those of a corpus, or of one audio file."""
    from hmmasr.corpus.read import is_audio, read_corpus

    if labelled or not is_audio(path):
        return from_clips(read_corpus(path, pattern, labelled))
    id = path.replace(os.sep, "/")
    return [Utterance(id, "", "", Clip(id, str(Path(path).absolute())))]


def _with_text(utterance: Utterance) -> Utterance:
    """A corpus names its own clips that have no text; features and standard input do not."""
    if utterance.text or isinstance(utterance.source, Clip | ClipError):
        return utterance
    return utterance._replace(source=ClipError(f"{utterance.id} has no text. Give a corpus that says what it holds."))


def from_clips(clips: Sequence[Clip]) -> list[Utterance]:
    return [Utterance(clip.id, clip.text, clip.speaker, clip) for clip in clips]


def load(utterances: Sequence[Utterance], front_end: FrontEnd, pooled: bool = False) -> list[Features | ClipError]:
    """The features of each, or why it has none.

    Where the front end normalises by speaker, audio is normalised by speaker only if `pooled`, else a clip at a time.
    """
    if not pooled:
        return list(load_in_turn(utterances, front_end))
    loaded: list[Any] = list(_analysed(utterances, front_end))
    speakers = defaultdict(list)
    for number, utterance in enumerate(utterances):
        if _awaits_normalising(utterance, loaded[number], front_end):
            speakers[utterance.speaker].append(number)
    for numbers in speakers.values():
        normalise = front_end.speaker_normaliser(loaded[number].frames for number in numbers)
        for number in numbers:
            loaded[number] = normalise(loaded[number])
    return loaded


def load_in_turn(utterances: Sequence[Utterance], front_end: FrontEnd) -> Iterator[Features | ClipError]:
    """The same, with each clip taken alone. Only a few are in memory at once."""
    for utterance, found in zip(utterances, _analysed(utterances, front_end), strict=True):
        alone = _awaits_normalising(utterance, found, front_end)
        yield front_end.speaker_normaliser([found.frames])(found) if alone else found


def _awaits_normalising(utterance: Utterance, found: Features | ClipError, front_end: FrontEnd) -> bool:
    return front_end.normalise_by == "speaker" and isinstance(found, Features) and not is_extracted(utterance)


def _analysed(utterances: Sequence[Utterance], front_end: FrontEnd) -> Iterator[Any]:
    """Features or a ClipError for each. Neighbours are read, or analysed, together."""
    for _, neighbours in groupby(utterances, _folder_id):
        run = list(neighbours)
        stored = [utterance.source for utterance in run if isinstance(utterance.source, Stored)]
        if not stored:
            yield from front_end.compute_many(_read(utterance, front_end) for utterance in run)
            continue
        largest = max(clip.entry.frames for clip in stored) * front_end.dimensions
        for clips in chunks(stored, max(1, VALUES_AT_ONCE // largest)):
            yield from map(Stored.features, clips, clips[0].folder.load_many([clip.entry for clip in clips]))


def _folder_id(utterance: Utterance) -> int | None:
    return id(utterance.source.folder) if isinstance(utterance.source, Stored) else None


def _read(utterance: Utterance, front_end: FrontEnd) -> Features | Uncut | Excerpt | ClipError:
    found: Features | Uncut | Excerpt | ClipError = utterance.read()
    if isinstance(found, Uncut) and len(found.audio.samples) > LONG_SECONDS * found.audio.rate:
        try:
            found = front_end.excerpt(*found)
        except ClipError as error:
            return error
    if isinstance(found, Excerpt) and len(found.samples) > LONG_SECONDS * front_end.rate:
        from hmmasr.decoding.passages import analyse_passages

        return analyse_passages(front_end, found)
    return found


def is_extracted(utterance: Utterance) -> bool:
    return isinstance(utterance.source, Stored | ClipError)
