"""The front end on a stream: the frames of an utterance that is still going on, and those of a stretch as a clip."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hmmasr.audio.read import Audio
from hmmasr.audio.resample import resample
from hmmasr.decoding.inputs import Utterance, load
from hmmasr.encoder.live import LiveEncoder
from hmmasr.errors import ClipError
from hmmasr.features.encoder import Encoder
from hmmasr.features.frontend import Features
from hmmasr.features.settings import FrontEnd
from hmmasr.listening.recording import Recording

BLOCK_SECONDS = 0.44
AHEAD_SECONDS = 0.2  # a block waits for this much of what follows it
MARGIN_SECONDS = 0.3  # on both sides of an utterance, since noise hides weak syllables from the activity detector
BEHIND_SECONDS = 0.6  # a window's context before its block

# Given the frames that are done, the count of the next block's and the count of those that have come after it:
# frames x dimensions, and which of those frames are the block's own.
BlockAnalysis = Callable[[int, int, int], tuple[np.ndarray, slice]]


class Analyser:
    """All the frames of a listener come from here. Times are seconds into the stream."""

    def __init__(self, front_end: FrontEnd, recording: Recording) -> None:
        self.front_end, self.recording = front_end, recording

    def clip(self, start: float, end: float) -> Features:
        """The frames that training would make of this stretch. A ClipError if it is shorter than one frame."""
        return _features(self.front_end, self.recording.between(start, end))

    def utterance(self, start: float) -> BlockAnalysis:
        """The analysis of an utterance that begins at `start`. Call it for each block in turn."""
        if isinstance(self.front_end, Encoder):
            return partial(self._encoded, self.front_end.live(), start)
        uncut = replace(self.front_end, endpoints=False)  # type: ignore[arg-type]
        return partial(self._windowed, uncut, start)

    def _windowed(
        self, front_end: FrontEnd, start: float, done: int, count: int, after: int
    ) -> tuple[np.ndarray, slice]:
        """The block is analysed with the sound around it, as if that were a clip."""
        before, step = min(done, front_end.frames_in(BEHIND_SECONDS)), front_end.frame_step
        end = start + (done + count + after) * step + (front_end.frame_ms - front_end.step_ms / 2) / 1000
        window = self.recording.between(start + (done - before) * step, end, "symmetric")
        return _features(front_end, window).frames, slice(before, before + count)

    def _encoded(
        self, encoder: LiveEncoder, start: float, done: int, count: int, after: int
    ) -> tuple[np.ndarray, slice]:
        step = self.front_end.frame_step
        window = self.recording.between(start + done * step, start + (done + count + after) * step, "constant")
        return encoder.encode(resample(*window, self.front_end.rate), count), slice(None)


class Blocks:
    """Cuts one utterance into blocks of frames as its sound arrives."""

    def __init__(self, analyser: Analyser, start: float) -> None:
        self._analyser, self._start = analyser, start - MARGIN_SECONDS
        self._analyse = analyser.utterance(self._start)
        self.step = analyser.front_end.frame_step
        self._done = 0  # frames

    def advance(self, end: float | None = None) -> Iterator[tuple[np.ndarray, slice]]:
        """For each block that is now complete: frames x dimensions, and which of those frames are the block's own.

        Given the `end` of the utterance, what is left of it makes a last block.
        """
        block, ahead = map(self._analyser.front_end.frames_in, (BLOCK_SECONDS, AHEAD_SECONDS))
        arrived = self._frames_until(self._analyser.recording.seconds)
        if end is None:
            last = self._done + max(0, arrived - ahead - self._done) // block * block
        else:
            last = min(arrived, self._frames_until(end + MARGIN_SECONDS))
        while self._done < last:
            count = last - self._done if last - self._done < 2 * block else block
            yield self._analyse(self._done, count, min(ahead, arrived - self._done - count))
            self._done += count

    def _frames_until(self, seconds: float) -> int:
        return int((seconds - self._start) / self.step + 1e-6)

    def seconds(self, frame: float) -> float:
        """The time in the stream at which a frame of the utterance begins."""
        return max(0.0, self._start + frame * self.step)


def _features(front_end: FrontEnd, audio: Audio) -> Features:
    (features,) = load([Utterance("the sound", "", "", audio)], front_end)
    if isinstance(features, ClipError):
        raise features
    return features
