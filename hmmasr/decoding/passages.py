"""Features for a recording of minutes, in which the voice or its distance from the microphone may change.

A front end measures loudness and the mean spectrum over a whole clip. Over minutes, a quiet passage would sink into
the floor beneath a loud one. So a long recording is cut in its pauses, each passage is analysed as a clip of its own,
and the frames are joined again for one search.
"""

from itertools import pairwise

import numpy as np

from hmmasr.audio.read import Audio
from hmmasr.audio.segments import Endpointing, segments
from hmmasr.features.frontend import Excerpt, Features
from hmmasr.features.settings import FrontEnd

PASSAGES = Endpointing(pause=0.2, longest=30.0, margin=0.0)
FAINT_DB = 30.0  # a sound this far below the typical one is a breath or a rustle, which must not be amplified


def analyse_passages(front_end: FrontEnd, excerpt: Excerpt) -> Features:
    """The excerpt's features, with frames evenly spaced from its start to its end, as for any clip."""
    step, rate = front_end.step_length, front_end.rate
    count = 1 + (len(excerpt.samples) - front_end.frame_length) // step
    cuts = {round(seconds / front_end.frame_step) for seconds in _pauses(Audio(excerpt.samples, rate))}
    edges = list(pairwise(sorted({0, count, *(cut for cut in cuts if cut < count)})))  # in frames
    passages = (
        Excerpt(excerpt.samples[first * step : (end - 1) * step + front_end.frame_length], first * front_end.frame_step)
        for first, end in edges
    )
    frames, loudness = [], []
    for (first, end), passage in zip(edges, front_end.compute_many(passages), strict=True):
        own = np.arange(first, end) - round(passage.offset / front_end.frame_step)  # a front end may add padding
        frames.append(passage.frames.take(own, axis=0, mode="clip"))
        loudness.append(passage.loudness.take(own, mode="clip"))
    return Features(np.concatenate(frames), excerpt.offset, np.concatenate(loudness))


def _pauses(audio: Audio) -> list[float]:
    """The middle of each pause between two sounds, in seconds."""
    samples, rate = audio
    seconds = (Audio(samples[start : start + rate], rate) for start in range(0, len(samples), rate))
    sounds = list(segments(seconds, PASSAGES))
    if not sounds:
        return []
    peaks = [float(abs(sound.audio.samples).max(initial=0)) for sound in sounds]
    least = float(np.median(peaks)) * 10 ** (-FAINT_DB / 20)
    clear = [sound for sound, peak in zip(sounds, peaks, strict=True) if peak >= least]
    return [(before.end + after.start) / 2 for before, after in pairwise(clear)]
