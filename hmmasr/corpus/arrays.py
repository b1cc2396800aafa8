"""The corpus of a Python call, which may be arrays of samples in memory as well as a path."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hmmasr.audio.read import Audio, from_array
from hmmasr.corpus.clip import UNKNOWN, UNKNOWN_FOLDER, Clip
from hmmasr.errors import ClipError, UsageError
from hmmasr.textfile import FilePath, normalise

# The takes of each text. A take is an array of samples, or the pair (samples, rate) that soundfile.read returns.
Takes = Mapping[str, Sequence[Any]]

EXAMPLE = '{"lights on": [samples, more_samples]}'


class Recordings:
    """A corpus, read and checked at once. `rate` is that of the takes that state none."""

    def __init__(self, corpus: FilePath | Takes, rate: float | None, pattern: str | None) -> None:
        from hmmasr.corpus.read import read_corpus

        self._in_memory: dict[str, Audio] = {}  # by the clip's id
        self._names: dict[str, str] = {}  # the id of each temporary file
        if isinstance(corpus, str | os.PathLike):
            self._clips = read_corpus(corpus, pattern)
        elif isinstance(corpus, Mapping) and corpus:
            self._clips = [clip for key, takes in corpus.items() for clip in self._read(key, takes, rate)]
        else:
            raise UsageError(f"the corpus must be a path, or a list of takes for each text, such as {EXAMPLE}.")

    def clips(self, scratch: Path) -> list[Clip]:
        """Takes in memory become files in `scratch`, so that workers read them as they read any clip."""
        import soundfile

        clips = []
        for number, clip in enumerate(self._clips):
            if audio := self._in_memory.get(clip.id):
                clip = replace(clip, path=str(scratch.absolute() / f"take-{number:06}.wav"))
                self._names[clip.path] = clip.id
                with open(clip.path, "wb") as file:
                    soundfile.write(file, audio.samples, audio.rate, "FLOAT", format="WAV")
            clips.append(clip)
        return clips

    def named(self, messages: Iterable[str]) -> tuple[str, ...]:
        """Messages about the clips, with each take's name in place of its temporary file."""
        renamed = []
        for message in messages:
            for path, name in self._names.items():
                message = message.replace(path, name)
            renamed.append(message)
        return tuple(renamed)

    def _read(self, key: object, takes: Any, rate: float | None) -> list[Clip]:
        if not isinstance(key, str) or not (text := normalise(key)):
            raise UsageError(f"each key must be the text that its takes say, as in {EXAMPLE}; not {key!r}.")
        if not isinstance(takes, list | tuple) or not takes or isinstance(takes[-1], int | float | np.number):
            raise UsageError(f"the takes of {key!r} must be a list of one or more arrays, as in {EXAMPLE}.")
        clips = []
        for number, take in enumerate(takes):
            clip = Clip(f"takes[{key!r}][{number}]", "", UNKNOWN if text.lower() == UNKNOWN_FOLDER else text)
            samples, its_rate = take if isinstance(take, tuple) and len(take) == 2 else (take, rate)
            if its_rate is None:
                raise UsageError(f"{clip.id} has no sample rate. Pass rate=, or give the take as (samples, rate).")
            try:
                self._in_memory[clip.id] = from_array(samples, its_rate, clip.id)
            except ClipError as error:
                clip = replace(clip, problem=str(error))
            clips.append(clip)
        return clips
