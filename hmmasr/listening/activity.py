"""Voice activity detection: the cheap first stage, which hears all of a stream and knows nothing of words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmasr.audio.dropouts import Concealer
from hmmasr.audio.segments import FRAME_SECONDS, STEP_FRAMES, Endpointing, Segment, Segmenter
from hmmasr.listening.events import Dropped

KEEN = 1.7  # the sensitivity with which we look for sounds that were missed
BRIEF_SECONDS = 0.08


class Activity(NamedTuple):
    """One block of a stream, and what is known after it. An utterance is the sound between two pauses."""

    samples: np.ndarray
    ended: list[Segment]  # the utterances that this block brought to an end
    sounding: tuple[float, float] | None  # the start, and the end so far, of one that goes on
    missed: list[Dropped]  # sounds that were too faint or too short to count as utterances


class ActivityDetector:
    def __init__(self, rate: int, endpointing: Endpointing, find_missed: bool = False) -> None:
        """With `find_missed`, a second, keener segmenter looks for what the first passes over."""
        self.block_size = STEP_FRAMES * round(rate * FRAME_SECONDS)
        self._concealer, self._segmenter = Concealer(rate), Segmenter(rate, endpointing)
        self._keen = Segmenter(rate, replace(endpointing, brief=True, sensitivity=KEEN)) if find_missed else None
        self._last_sound = -1.0  # when the latest utterance ended, or has got to

    def feed(self, block: np.ndarray) -> Activity:
        """`block` has `block_size` samples, unless it is the last."""
        block = self._concealer(block)
        return self._activity(block, self._segmenter.feed(block), self._keen.feed(block) if self._keen else [])

    def finish(self) -> Activity:
        nothing = np.zeros(0, np.float32)
        return self._activity(nothing, self._segmenter.finish(), self._keen.finish() if self._keen else [])

    def _activity(self, block: np.ndarray, ended: list[Segment], keenly_heard: list[Segment]) -> Activity:
        sounding = self._segmenter.sounding
        if sounding or ended:
            self._last_sound = sounding[1] if sounding else ended[-1].end
        missed = [_why_missed(sound) for sound in keenly_heard if sound.start > self._last_sound]
        return Activity(block, ended, sounding, missed)


def _why_missed(sound: Segment) -> Dropped:
    if sound.end - sound.start < BRIEF_SECONDS and sound.clarity > 10:
        return Dropped(sound.start, sound.end, "too short for a word")
    return Dropped(sound.start, sound.end, f"too faint: only {max(sound.clarity, 1):.0f} dB above the background")
