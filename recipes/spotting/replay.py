"""Lets many vocabularies hear one stream for little more than the cost of one, by keeping what they share.

Neither the voice activity nor an encoder's frames depend on the words. The frames are also kept on disk.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hmmasr.audio.segments import Endpointing
from hmmasr.features.frontend import Features
from hmmasr.features.settings import FrontEnd
from hmmasr.listening.activity import Activity, ActivityDetector
from hmmasr.listening.frames import Analyser, BlockAnalysis
from hmmasr.listening.recording import Recording
from hmmasr.store.files import write_file
from recipes.spotting.streams import RATE, Stream


class Replay(Analyser):
    def __init__(self, stream: Stream, front_end: FrontEnd, folder: Path | None = None) -> None:
        super().__init__(front_end, Recording(RATE))
        self._samples = stream.samples
        name = f"{getattr(front_end, 'encoder', '').replace('/', '-')}-{hashlib.sha1(stream.samples).hexdigest()[:16]}"
        self._file = folder and folder / f"{name}.frames"
        self._known = pickle.loads(self._file.read_bytes()) if self._file and self._file.exists() else {}

    def activities(self) -> Iterator[Activity]:
        """Each block of the stream, once the recording has it."""
        detector, known = ActivityDetector(RATE, Endpointing()), len(self._known)
        for at in range(0, len(self._samples), detector.block_size):
            activity = detector.feed(self._samples[at : at + detector.block_size])
            self.recording.append(activity.samples)
            yield activity
        yield detector.finish()
        if self._file and len(self._known) > known:
            write_file(self._file, pickle.dumps(self._known))

    def clip(self, start: float, end: float) -> Features:
        return self._once((round(start, 3), round(end, 3)), lambda: Analyser.clip(self, start, end))

    def utterance(self, start: float) -> BlockAnalysis:
        analyse = super().utterance(start)
        return lambda *block: self._once((round(start, 3), *block), lambda: analyse(*block))

    def _once(self, key: tuple[float, ...], compute: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]
